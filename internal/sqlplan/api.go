package sqlplan

import (
	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/pgerr"
	"github.com/probdb/probdb/internal/plan"
	"github.com/probdb/probdb/internal/schema"
	"github.com/probdb/probdb/internal/types"
)

// Stored is SQL text that means the same under any search_path.
type Stored struct {
	SQL     string
	Fields  []plan.Field        // A view's columns.
	Depends []schema.Dependency // Direct ones only. A regclass literal, as in nextval, is one.
}

// ExprKind is the job of an expression over a table, which decides what it may hold.
type ExprKind uint8

// The kinds of expression over a table.
const (
	DefaultExpr   ExprKind = iota // Reads no column.
	CheckExpr                     // A CHECK constraint.
	GeneratedExpr                 // Immutable, and reads no generated column.
	UsingExpr                     // ALTER COLUMN ... TYPE ... USING.
	IndexExpr                     // An index's key or predicate.
	CopyWhereExpr                 // COPY FROM ... WHERE.
)

// TableExpr is an expression over one table.
type TableExpr struct {
	Kind  ExprKind
	Table *schema.Relation // It need not be in the catalog yet.
	SQL   string
	// Column is the column that takes the value, by an assignment cast. Without
	// one, a condition is boolean and an index key keeps its own type.
	Column *schema.Column
}

// StoreView binds a view's query and gives the text to store. Names renames its first columns.
func StoreView(env *Env, query *Statement, names []string) (*Stored, error) {
	return nil, pgerr.Unsupported("a view")
}

// StoreExpr binds an expression and gives the text to store.
func StoreExpr(env *Env, e TableExpr) (*Stored, error) { return &Stored{SQL: e.SQL}, nil }

// BindExpr binds an expression over cols, one for each column of its table.
func BindExpr(env *Env, e TableExpr) (_ plan.Expr, cols []*plan.Column, _ error) {
	return nil, nil, pgerr.Unsupported("an expression")
}

// BindRules binds a table's defaults, checks and generated columns.
func BindRules(env *Env, table *schema.Relation) (*plan.Rules, error) { return &plan.Rules{}, nil }

// BindAs is Bind for a SELECT whose columns are assigned to the given types,
// as EXECUTE's arguments are to its parameters.
func BindAs(env *Env, s *Statement, params, results []types.Type) (*plan.Query, error) {
	return nil, pgerr.Unsupported("EXECUTE")
}

// DisplayView prints a stored view as pg_get_viewdef does: relations that the
// search path finds are not qualified. Pretty leaves out needless parentheses.
func DisplayView(cat *schema.Catalog, scope schema.Scope, sql string, pretty bool) (string, error) {
	return sql, nil
}

// DisplayExpr prints a stored expression as pg_get_expr does.
func DisplayExpr(cat *schema.Catalog, scope schema.Scope, sql string, pretty bool) (string, error) {
	return sql, nil
}

// RenameInView rewrites a stored view, which is right for env's catalog, for a
// later one in which schemas, relations or columns have other names.
func RenameInView(env *Env, after *schema.Catalog, sql string) (string, error) { return sql, nil }

// RenameInExpr is RenameInView for an expression, whose Table is as in env's catalog.
func RenameInExpr(env *Env, after *schema.Catalog, e TableExpr) (string, error) { return e.SQL, nil }

// exprText prints an expression, unbound, as SQL for a TableExpr.
func exprText(node *pg.Node) (string, error) { return "", pgerr.Unsupported("an expression") }

// query binds a whole SELECT, VALUES, INSERT, UPDATE or DELETE. It ignores a
// SELECT's own INTO clause, which is the caller's business.
func (b *binder) query(node *pg.Node) (*plan.Query, error) { return nil, pgerr.Unsupported("a query") }

// copiesProbability reports whether a column of the last query that b bound is
// a plain copy of a probability column, also through views and subqueries.
func (b *binder) copiesProbability(field int) bool { return false }

// relation looks a relation up, without checking any privilege on it.
func (b *binder) relation(rv *pg.RangeVar) (*schema.Relation, error) {
	rel, err := b.env.Catalog.LookupRelation(b.env.Scope, rangeName(rv))
	return rel, located(err, rv.Location)
}
