package sqlplan

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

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

const defaultPlace = "DEFAULT expressions"

func (k ExprKind) place() string {
	return [...]string{defaultPlace, "check constraints", "column generation expressions", "transform expressions",
		"index expressions", "COPY FROM WHERE conditions"}[k]
}

// singular turns a place such as "check constraints" into "check constraint".
func singular(place string) string { return strings.TrimSuffix(place, "s") }

// TableExpr is an expression over one table.
type TableExpr struct {
	Kind  ExprKind
	Table *schema.Relation // It need not be in the catalog yet.
	SQL   string
	// Column is the column that takes the value, by an assignment cast. Without
	// one, a condition is boolean and an index key keeps its own type.
	Column *schema.Column
}

// BindExpr binds an expression over cols, one for each column of its table.
func BindExpr(env *Env, e TableExpr) (_ plan.Expr, cols []*plan.Column, err error) {
	defer pgerr.Recover(&err)
	lv := newTextBinder(env, e.SQL).root()
	_, cols = lv.rowItem(e.Table, e.Table.Name)
	_, bound, err := lv.tableExpr(e)
	return bound, cols, err
}

// BindRules binds a table's defaults, checks and generated columns.
func BindRules(env *Env, table *schema.Relation) (_ *plan.Rules, err error) {
	defer pgerr.Recover(&err)
	lv := newTextBinder(env, "").root()
	lv.stored = true
	rules := &plan.Rules{
		Defaults:  make([]plan.Expr, len(table.Columns)),
		Generated: make([]plan.Expr, len(table.Columns)),
	}
	_, rules.Cols = lv.rowItem(table, table.Name)
	for i := range table.Columns {
		switch col := &table.Columns[i]; {
		case col.Generated:
			_, rules.Generated[i], err = lv.tableExpr(TableExpr{
				Kind:   GeneratedExpr,
				Table:  table,
				SQL:    col.Default,
				Column: col,
			})
		case lv.defaultSQL(col) != "" || col.Identity != 0:
			rules.Defaults[i], err = lv.defaultValue(table, col)
		}
		if err != nil {
			return nil, err
		}
		checks, err := lv.domainChecks(table.Columns[i].Domain, rules.Cols[i])
		if err != nil {
			return nil, err
		}
		for _, check := range checks {
			check.Column = i
			rules.Checks = append(rules.Checks, check)
		}
	}
	for _, con := range table.Constraints {
		if con.Kind == 'c' {
			_, cond, err := lv.tableExpr(TableExpr{Kind: CheckExpr, Table: table, SQL: con.Check})
			if err != nil {
				return nil, err
			}
			rules.Checks = append(rules.Checks, plan.Check{Name: con.Name, Cond: cond})
		}
	}
	for i := range table.ExprIndexes {
		if !table.ExprIndexes[i].Unique {
			continue
		}
		keys, predicate, err := lv.bindIndex(table, &table.ExprIndexes[i], rules.Cols)
		if err != nil {
			return nil, err
		}
		for _, key := range keys {
			if predicate != nil {
				key = onlyIf(predicate, key)
			}
			rules.Generated = append(rules.Generated, key)
		}
	}
	return rules, nil
}

// bindIndex binds an index's keys and its optional predicate over a row of its table.
func (b *binder) bindIndex(
	table *schema.Relation, index *schema.Index, row []*plan.Column,
) (keys []plan.Expr, predicate plan.Expr, err error) {
	defer b.enterStored(b.role)()
	lv := b.root()
	it, _ := lv.rowItem(table, table.Name)
	it.stand(plan.AsExprs(row))
	keys = make([]plan.Expr, len(index.Columns))
	for i, num := range index.Columns {
		if num != 0 {
			keys[i] = row[table.Position(num)]
			continue
		}
		_, keys[i], err = lv.tableExpr(TableExpr{Kind: IndexExpr, Table: table, SQL: index.Keys[i].Expr})
		if err != nil {
			return nil, nil, err
		}
	}
	if index.Where != "" {
		_, predicate, err = lv.tableExpr(TableExpr{Kind: CheckExpr, Table: table, SQL: index.Where})
	}
	return keys, predicate, err
}

// IndexKeyTypes returns the type of each of an index's keys. It refuses a predicate that is not immutable.
func IndexKeyTypes(env *Env, table *schema.Relation, index *schema.Index) (_ []types.Type, err error) {
	defer pgerr.Recover(&err)
	_, cols := tableFields(table)
	keys, predicate, err := newTextBinder(env, "").bindIndex(table, index, cols)
	if err != nil {
		return nil, err
	}
	if predicate != nil && !atMost(predicate, fn.Immutable) {
		return nil, pgerr.New(pgerr.InvalidObjectDefinition, "functions in index predicate must be marked IMMUTABLE")
	}
	return plan.TypesOf(keys), nil
}

// newTextBinder returns a binder for SQL that can have no parameters.
func newTextBinder(env *Env, text string) *binder {
	b := newBinder(env, text, nil)
	b.params = nil
	return b
}

// defaultValue returns what a column gets when it is given nothing. A generated
// column gets NULL, which the write replaces.
func (b *binder) defaultValue(table *schema.Relation, col *schema.Column) (plan.Expr, error) {
	switch {
	case col.Identity != 0:
		next, err := b.function("nextval", &plan.Const{Value: int64(col.Sequence), T: types.RegClass})
		if err != nil {
			return nil, err
		}
		return b.assign(next, col, "default expression", nil)
	case b.defaultSQL(col) == "" || col.Generated:
		return null(col.Type.Wire()), nil
	}
	defer b.enterStored(b.role)()
	_, e, err := b.root().tableExpr(TableExpr{Kind: DefaultExpr, Table: table, SQL: b.defaultSQL(col), Column: col})
	return e, err
}

// tableExpr parses and binds an expression, whose table's row lv has in scope.
func (lv *level) tableExpr(e TableExpr) (node *pg.Node, bound plan.Expr, err error) {
	node, err = parseExpr(e.SQL)
	if err != nil {
		return nil, nil, err
	}
	lv.budget += 4 * len(e.SQL)
	defer lv.in(e.Kind.place(), 0)()
	mark := len(lv.reads)
	bound, err = lv.expr(node)
	if err == nil {
		bound, err = lv.convertTableExpr(e, bound)
	}
	if err == nil {
		err = checkTableExpr(e, bound, lv.reads[mark:])
	}
	return node, bound, withoutPosition(err)
}

func (b *binder) convertTableExpr(e TableExpr, bound plan.Expr) (plan.Expr, error) {
	switch {
	case e.Column != nil && e.Kind == UsingExpr:
		cast, err := b.coerce(bound, e.Column.Type.Wire(), fn.Assignment)
		if cast == nil && err == nil {
			err = pgerr.New(pgerr.DatatypeMismatch,
				`result of USING clause for column "%s" cannot be cast automatically to type %s`,
				e.Column.Name, e.Column.Type.Bare()).WithHint("You might need to add an explicit cast.")
		}
		return cast, err
	case e.Column != nil:
		return b.assign(bound, e.Column, "default expression", nil)
	case e.Kind == CheckExpr:
		return b.require(bound, types.Bool, "CHECK", nil)
	case e.Kind == CopyWhereExpr:
		return b.require(bound, types.Bool, "WHERE", nil)
	}
	return b.settle(bound)
}

func checkTableExpr(e TableExpr, bound plan.Expr, reads []read) error {
	if e.Kind == IndexExpr && !atMost(bound, fn.Immutable) {
		return pgerr.New(pgerr.InvalidObjectDefinition, "functions in index expression must be marked IMMUTABLE")
	}
	if e.Kind != GeneratedExpr {
		return nil
	}
	for _, r := range reads {
		if r.field.num == 0 {
			return pgerr.New(pgerr.InvalidObjectDefinition,
				"cannot use whole-row variable in column generation expression")
		}
		if at := e.Table.Position(r.field.num); at >= 0 && (e.Table.Columns[at].Generated ||
			r.field.num == e.Column.Num) {
			return pgerr.New(pgerr.InvalidObjectDefinition,
				`cannot use generated column "%s" in column generation expression`, r.field.name).
				WithDetail("A generated column cannot reference another generated column.")
		}
	}
	if !atMost(bound, fn.Immutable) {
		return pgerr.New(pgerr.InvalidObjectDefinition, "generation expression is not immutable")
	}
	return nil
}
