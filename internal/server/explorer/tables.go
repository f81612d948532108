package explorer

import "context"

// listColumns has a row for each column that the user may read.
const listColumns = `SELECT c.oid::pg_catalog.regclass::text, c.relkind::text, pg_catalog.quote_ident(a.attname),
	pg_catalog.format_type(a.atttypid, a.atttypmod)
FROM pg_catalog.pg_class c
JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
JOIN pg_catalog.pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
WHERE c.relkind IN ('r', 'v', 'm', 'f') AND n.nspname NOT IN ('pg_catalog', 'information_schema')
	AND pg_catalog.has_column_privilege(c.oid, a.attnum, 'SELECT')
ORDER BY 1, a.attnum`

// table has its names as SQL writes them.
type table struct {
	Name    string   `json:"name"`
	Kind    string   `json:"kind"`
	Columns []column `json:"columns"`
}

func (v *visit) tables(ctx context.Context, _ *struct{}) ([]*table, error) {
	v.conn.MaxRows = 0
	r, err := v.conn.Exec(ctx, listColumns)
	if err != nil {
		return nil, err
	}
	tables := []*table{}
	for i := range r.Rows.N {
		text := func(column int) string { s, _ := r.Text(i, column); return s }
		if len(tables) == 0 || tables[len(tables)-1].Name != text(0) {
			tables = append(tables, &table{
				Name: text(0),
				Kind: map[string]string{"r": "table", "v": "view", "m": "view", "f": "foreign"}[text(1)],
			})
		}
		last := tables[len(tables)-1]
		last.Columns = append(last.Columns, column{Name: text(2), Type: text(3), Probability: text(3) == "probability"})
	}
	return tables, nil
}
