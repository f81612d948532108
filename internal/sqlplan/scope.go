package sqlplan

import (
	"slices"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// level is one query, or one WITH clause, among those that enclose an
// expression. It holds the names in scope there, and collects the aggregates,
// window functions and set-returning functions that its expressions call.
type level struct {
	*binder
	parent *level
	depth  int

	visible []*item // What a name can mean just now.
	items   []*item // Everything in the FROM clause, for error messages.
	ctes    []*cte  // Those that a name can mean just now.
	clause  *withClause
	place   place
	locking []*rowLock
	// recurses is set if the FROM clause reads the recursive query that it is a part of.
	recurses bool

	worlds plan.Expr // The argument of sample_worlds, if the FROM clause has it.
	givens []int32   // Where the WHERE clause calls given.

	aggs      []*aggregateCall
	groupings []*groupingCall
	windows   windows
	steps     []*step
	setUses   int // How many calls of set-returning functions were bound.
}

func (b *binder) root() *level { return &level{binder: b} }

func (lv *level) child() *level { return &level{binder: lv.binder, parent: lv, depth: lv.depth + 1} }

// place is the clause that an expression stands in.
type place struct {
	name   string // As in "aggregate functions are not allowed in WHERE".
	allows ability
	// setsHidden names the construct that keeps a set-returning function out.
	setsHidden string
}

// ability is a set of things that an expression may hold.
type ability uint8

const (
	allowAggregates ability = 1 << iota
	allowWindows
	allowSets
	allowSubqueries
	allowLets // The clause can compute a value once, in a step of its own.
	allowAll  = allowAggregates | allowWindows | allowSets | allowSubqueries | allowLets
)

// in makes a place the current one, until the function that it returns is called.
func (lv *level) in(name string, allows ability) (restore func()) {
	saved := lv.place
	lv.place = place{name: name, allows: allows}
	return func() { lv.place = saved }
}

// seeing does the same for the visible items.
func (lv *level) seeing(items []*item) (restore func()) {
	saved := lv.visible
	lv.visible = items
	return func() { lv.visible = saved }
}

// item is a table, subquery, function or join in a FROM clause.
type item struct {
	name    string // Empty for a join without an alias.
	aliased bool
	fields  []*field
	level   *level
	source  message // Its node in the parse tree.

	// A join shows its inputs' columns itself, so these answer only to a qualified name.
	qualifiedOnly bool
	// barred is set while the item is in scope but may not be read.
	barred bool
	scalar bool // A function of one unnamed column, which is its whole row.
	// guarded is set if reader's privilege has yet to be checked for each column that is read.
	guarded bool
	reader  types.OID

	rel                     *schema.Relation // Of a table or view.
	scan                    *plan.Scan       // Of a table.
	partition, partitionRow *plan.Column     // Of a partitioned table: each row's table, and its id there.
	destination             *destination     // Of what the statement writes.
	merged                  []*field         // Of a join: its inputs' columns that USING has merged.
	pinned                  bool             // Its whole row is read, so stored SQL must keep its columns' names.

	// On the nullable side of an outer join, an item whose row is read as a whole
	// has its plan, in slot, replaced by marked, which adds the column present.
	padded  bool
	slot    *plan.Node
	marked  *plan.Project
	present *plan.Column
}

// field is a named column of an item or a result.
type field struct {
	name  string
	expr  plan.Expr
	item  *item
	of    []*field  // For a column of a join: the one or two that it shows.
	table types.OID // With num, the stored column that it shows.
	num   int16
	at    int32 // Where a result's column is written.
	// probability marks a plain copy of a probability column.
	probability bool
	// untyped is the literal or parameter that a result's column stands for,
	// while the enclosing statement has yet to give it a type.
	untyped plan.Expr
	role    *plan.Role
	ownName string // A table's own name for a column that an alias renames. Its whole row keeps that.
}

// derive returns a field that shows f's value as e.
func (f *field) derive(e plan.Expr) *field {
	return &field{name: f.name, expr: e, table: f.table, num: f.num, at: f.at, probability: f.probability, role: f.role}
}

func (f *field) copy() *field { return f.derive(f.expr) }

// read is a use of one of a level's columns or aggregates.
type read struct {
	level      *level
	field      *field // Nil for an aggregate.
	at         int32
	aggregate  bool // It is the result of an aggregate.
	aggregated bool // It is in the argument of one.
	grouped    bool // It is in a clause that is evaluated after grouping.
}

// readsSince returns the reads after a mark that belong to lv or its ancestors.
func (lv *level) readsSince(mark int) []read {
	var outer []read
	for _, r := range lv.reads[mark:] {
		if r.level.depth <= lv.depth {
			outer = append(outer, r)
		}
	}
	return outer
}

// result is a bound query. Its fields are columns of node, which may have more.
type result struct {
	node   plan.Node
	fields []*field
	order  []plan.SortKey // Over node's columns, if the query has an ORDER BY.
	silent bool           // A write without RETURNING.
	// union is set if node is nothing but a UNION, or a UNION ALL, of these branches.
	union *plan.SetOp
}

func (r *result) columns() []*plan.Column {
	cols := make([]*plan.Column, len(r.fields))
	for i, f := range r.fields {
		cols[i] = f.expr.(*plan.Column)
	}
	return cols
}

// exact returns a plan that outputs the fields and nothing else.
func (r *result) exact() plan.Node {
	if cols := r.columns(); !slices.Equal(cols, r.node.Columns()) {
		return &plan.Project{Input: r.node, Defs: plan.Pass(cols)}
	}
	return r.node
}

func (r *result) branch() plan.Branch {
	return plan.Branch{Input: r.exact(), Exprs: plan.AsExprs(r.columns())}
}

// column returns a new column for the values of e.
func (b *binder) column(name string, e plan.Expr) *plan.Column {
	col := &plan.Column{Name: name, T: e.Type(), Domain: b.domainOf(e), ASCIILetters: collationOf(e).isASCII()}
	if source, ok := e.(*plan.Column); ok && source.Name == name {
		col.Table = source.Table
	}
	b.describe(col, b.recordFields(e))
	return col
}

// describe remembers the fields of a record, or of an array's records.
func (b *binder) describe(e plan.Expr, fields []types.Field) plan.Expr {
	if fields != nil {
		if b.records == nil {
			b.records = map[plan.Expr][]types.Field{}
		}
		b.records[e] = fields
	}
	return e
}

// recordFields returns the fields of e's records, or nil if they are not known.
func (b *binder) recordFields(e plan.Expr) []types.Field { return b.records[e] }

// sharedFields returns the fields of those exprs that have some, if they agree on their types.
func (b *binder) sharedFields(exprs ...plan.Expr) (fields []types.Field) {
	for _, e := range exprs {
		if own := b.recordFields(e); fields == nil {
			fields = own
		} else if own != nil &&
			!slices.EqualFunc(own, fields, func(x, y types.Field) bool { return x.Type == y.Type }) {
			return nil
		}
	}
	return fields
}
