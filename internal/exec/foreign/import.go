package foreign

import (
	"slices"
	"strconv"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
)

// describeSchema has a row for each column of a schema, with a domain as its base
// type. A schema without tables and a table without columns have one row of NULLs.
const describeSchema = `SELECT c.relname, c.relispartition, a.attname, a.attnotnull,
	CASE t.typtype WHEN 'd' THEN t.typbasetype ELSE t.oid END,
	CASE t.typtype WHEN 'd' THEN t.typtypmod ELSE a.atttypmod END
FROM pg_namespace n
LEFT JOIN pg_class c ON c.relnamespace = n.oid AND c.relkind IN ('r', 'v', 'm', 'f', 'p')
LEFT JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
LEFT JOIN pg_type t ON t.oid = a.atttypid
WHERE n.nspname = $1 ORDER BY c.relname, a.attnum`

// Import describes the tables and views of a remote schema, for IMPORT FOREIGN
// SCHEMA. It leaves out partitions that are not asked for by name. A column of a
// type that probdb lacks becomes text.
func (s *Statement) Import(
	server *schema.Server, user types.OID, command *stmt.ImportForeignSchema,
) (tables []*schema.Relation, err error) {
	notNull := true
	for _, o := range command.Options {
		if o.Name != "import_not_null" {
			return nil, pgerr.New(pgerr.FDWInvalidOptionName, `invalid option "%s"`, o.Name).
				WithHint("The only option here is import_not_null.")
		}
		value, err := types.Parse(types.Bool, o.Value, nil)
		if err != nil {
			return nil, err
		}
		notNull = value.(bool)
	}
	const columns = 6
	found := false
	describe := func(fields []pgconn.FieldDescription) error {
		if fields != nil && len(fields) != columns {
			return errNoCatalog(server)
		}
		return nil
	}
	err = s.query(server, user, describeSchema, [][]byte{[]byte(command.Remote)}, nil, describe,
		func(row [][]byte) error {
			found = true
			name := string(row[0])
			if row[0] == nil || string(row[1]) == "t" && !slices.Contains(command.LimitTo, name) {
				return nil
			}
			if len(tables) == 0 || tables[len(tables)-1].Name != name {
				tables = append(tables, &schema.Relation{
					Name:    name,
					Options: map[string]string{"schema_name": command.Remote, "table_name": name},
				})
			}
			if table := tables[len(tables)-1]; row[2] != nil {
				table.Columns = append(table.Columns,
					schema.Column{Name: string(row[2]), Type: localType(string(row[4]), string(row[5])),
						NotNull: notNull && string(row[3]) == "t",
						Options: map[string]string{"column_name": string(row[2])}})
			}
			return nil
		})
	if err == nil && !found {
		err = pgerr.New(pgerr.FDWSchemaNotFound, `schema "%s" is not present on foreign server "%s"`, command.Remote,
			server.Name)
	}
	return tables, err
}

// localType returns the type that a remote one is read as. Built-in types have the same OIDs everywhere.
func localType(oid, modifier string) types.Type {
	number, _ := strconv.ParseUint(oid, 10, 32)
	mod, err := strconv.ParseInt(modifier, 10, 32)
	t := types.Type{OID: types.OID(number), Mod: int32(mod)}
	if info := types.Lookup(t.OID); err != nil || info == nil || !info.Storable {
		return types.Text
	}
	elem := t
	if t.IsArray() {
		elem = t.Elem()
	}
	if !portable(elem) && !isOneOf(elem, types.JSON, types.JSONB, types.Oid) { // A regclass, say, means nothing here.
		return types.Text
	}
	return t
}
