package pgcatalog

import (
	"cmp"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan"
	"github.com/probdb/probdb/internal/types"
)

// builtin is an object that every database has.
type builtin struct {
	oid  types.OID
	name string
}

func accessMethodList() []builtin {
	return []builtin{
		{2, "heap"}, {403, "btree"}, {405, "hash"}, {783, "gist"}, {2742, "gin"}, {3580, "brin"}, {4000, "spgist"},
	}
}

func accessMethodOID(name string) types.OID {
	all := accessMethodList()
	return all[slices.IndexFunc(all, func(b builtin) bool { return b.name == name })].oid
}

func (s *scan) accessMethods() {
	for _, am := range accessMethodList() {
		s.emit(row{"oid": am.oid, "amname": am.name, "amtype": choose(am.name == "heap", "t", "i")})
	}
}

func methodOf(index *schema.Index) string { return cmp.Or(index.Method, "btree") }

// index returns the index with the given OID and its table, or nils.
func (n names) index(oid types.OID) (*schema.Relation, *schema.Index) {
	if rel := n.cat.Parent(oid); rel != nil && rel.Index(oid) != nil {
		return rel, rel.Index(oid)
	}
	return nil, nil
}

func keyOf(index *schema.Index, i int) schema.IndexKey {
	if i < len(index.Keys) {
		return index.Keys[i]
	}
	return schema.IndexKey{}
}

// constraintOf returns the primary key or unique constraint that an index serves, or nil.
func constraintOf(rel *schema.Relation, index *schema.Index) *schema.Constraint {
	for i, con := range rel.Constraints {
		if con.Index == index.OID && con.Kind != 'f' {
			return &rel.Constraints[i]
		}
	}
	return nil
}

// indexColumns describes an index's keys and included columns as columns of its own.
func (s *scan) indexColumns(rel *schema.Relation, index *schema.Index) (columns []schema.Column) {
	for i, num := range slices.Concat(index.Columns, index.Include) {
		c := schema.Column{Num: int16(i + 1), Name: "expr"}
		if num == 0 {
			c.Type = s.keyType(rel, index.Keys[i].Expr)
		} else {
			source := rel.Columns[rel.Position(num)]
			c.Name, c.Type, c.Domain, c.Collation = source.Name, source.Type, source.Domain, source.Collation
		}
		columns = append(columns, c)
	}
	return columns
}

// binding returns what binds the SQL that is stored with a relation.
func (r reader) binding(rel *schema.Relation) *sqlplan.Env {
	scope := schema.Scope{User: schema.FirstUser}
	if rel.Temporary {
		scope.TempSchema = r.schemaOf(rel)
	}
	format := *r.env.Format
	format.Names = NamesIn(r.cat, scope, r.registry)
	return &sqlplan.Env{Ctx: r.env.Ctx, Catalog: r.cat, Scope: scope, Registry: r.registry, Format: &format}
}

// writable reports whether statements may write a relation's rows, and which of its columns.
func (r reader) writable(rel *schema.Relation) (rows bool, columns []bool) {
	columns = sqlplan.WritableColumns(r.binding(rel), rel)
	if columns == nil {
		return false, make([]bool, len(rel.Columns))
	}
	return true, columns
}

// insertable reports whether a relation takes new rows.
func (r reader) insertable(rel *schema.Relation) bool {
	rows, columns := r.writable(rel)
	return rows && (rel.Kind == schema.Table || slices.Contains(columns, true))
}

func (s *scan) keyType(rel *schema.Relation, sql string) types.Type {
	expr, _, err := sqlplan.BindExpr(s.binding(rel), sqlplan.TableExpr{Kind: sqlplan.IndexExpr, Table: rel, SQL: sql})
	s.fail(err)
	if err != nil {
		return types.Text
	}
	return expr.Type()
}

// exprSeparator stands between the expressions of pg_index.indexprs.
const exprSeparator = "\n;\n"

func (s *scan) indexes() {
	for _, rel := range s.relations() {
		for _, index := range rel.AllIndexes() {
			var collations, classes []types.OID
			var options []int16
			var exprs []string
			for i, c := range s.indexColumns(rel, &index)[:len(index.Columns)] {
				key := keyOf(&index, i)
				class := operatorClassOf(c.Type)
				if key.Class != "" {
					class = operatorClassNamed(key.Class).oid
				}
				collations, classes = append(collations, collationOf(c)), append(classes, class)
				options = append(options, choose[int16](key.Descending, 1, 0)|choose[int16](key.NullsFirst, 2, 0))
				if key.Expr != "" {
					exprs = append(exprs, key.Expr)
				}
			}
			con := constraintOf(rel, &index)
			s.emit(row{"indexrelid": index.OID, "indrelid": rel.OID,
				"indnatts":    len(index.Columns) + len(index.Include),
				"indnkeyatts": len(index.Columns), "indisunique": index.Unique || index.Deferrable,
				"indisprimary": con != nil && con.Kind == 'p',
				"indimmediate": !index.Deferrable, "indisvalid": s.isComplete(rel, index.OID),
				"indisready": true, "indislive": true,
				"indkey": slices.Concat(index.Columns, index.Include), "indcollation": collations, "indclass": classes,
				"indoption": options, "indexprs": nonEmpty(strings.Join(exprs, exprSeparator)),
				"indpred": nonEmpty(index.Where)})
		}
	}
}
