package explorer

import (
	"context"

	"github.com/probdb/probdb/internal/fn"
)

// listColumns has a row for each column that the user may read.
const listColumns = `SELECT c.oid::pg_catalog.regclass::text, c.relkind::text, pg_catalog.quote_ident(a.attname),
	pg_catalog.format_type(a.atttypid, a.atttypmod)
FROM pg_catalog.pg_class c
JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
JOIN pg_catalog.pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
WHERE c.relkind IN ('r', 'v', 'm', 'f', 'p') AND n.nspname NOT IN ('pg_catalog', 'information_schema')
	AND pg_catalog.has_schema_privilege(n.oid, 'USAGE') AND pg_catalog.has_column_privilege(c.oid, a.attnum, 'SELECT')
ORDER BY 1, a.attnum`

// table has its names as SQL writes them.
type table struct {
	Name      string   `json:"name"`
	Kind      string   `json:"kind"`
	Uncertain bool     `json:"uncertain"`
	Columns   []column `json:"columns"`
}

var kinds = map[string]string{"r": "table", "p": "table", "v": "view", "m": "view", "f": "foreign"}

func (v *visit) tables(ctx context.Context, _ *struct{}) ([]*table, error) {
	rows, err := v.conn.Texts(ctx, listColumns)
	if err != nil {
		return nil, err
	}
	tables := []*table{}
	var queries []string
	for _, r := range rows {
		name, kind, columnName, columnType := r[0], r[1], r[2], r[3]
		if len(tables) == 0 || tables[len(tables)-1].Name != name {
			tables = append(tables, &table{Name: name, Kind: kinds[kind]})
			queries = append(queries, "SELECT FROM "+name)
		}
		last := tables[len(tables)-1]
		last.Columns = append(last.Columns,
			column{Name: columnName, Type: columnType, Probability: columnType == "probability"})
	}
	uncertain, err := v.conn.Uncertain(ctx, queries)
	for i, t := range tables {
		t.Uncertain = uncertain[i]
	}
	return tables, err
}

// identity is whose privileges the session has.
type identity struct {
	User     string `json:"user"`
	Role     string `json:"role"`
	Database string `json:"database"`
}

func (v *visit) identity(ctx context.Context, _ *struct{}) (*identity, error) {
	rows, err := v.conn.Texts(ctx, "SELECT session_user, current_user, pg_catalog.current_database()")
	if err != nil {
		return nil, err
	}
	return &identity{rows[0][0], rows[0][1], rows[0][2]}, nil
}

// functions returns the name and the description of each probabilistic function.
func (v *visit) functions(ctx context.Context, _ *struct{}) ([][]string, error) {
	return v.conn.Texts(ctx, `SELECT p.proname, min(pg_catalog.obj_description(p.oid, 'pg_proc'))
		FROM pg_catalog.pg_proc p JOIN pg_catalog.pg_namespace n ON n.oid = p.pronamespace
		WHERE n.nspname = $1 GROUP BY 1 ORDER BY 1`, fn.ProbdbSchema)
}
