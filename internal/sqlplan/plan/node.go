package plan

import (
	"slices"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/types"
)

// Node is a relational operator. Its rows are a bag, ordered only by a Sort
// with nothing but Project, Filter, Limit or Unnest above it.
type Node interface {
	// Columns returns the output columns, which the caller must not change.
	Columns() []*Column
	// Map returns a copy with m applied to each input and each expression. A
	// node reads its inputs' columns only through those expressions, so a pass
	// can treat a node that it does not know as a barrier.
	Map(m Mapper) Node
}

// Mapper rewrites the direct parts of a node. Both functions must be set.
type Mapper struct {
	Input func(Node) Node
	Expr  func(Expr) Expr
}

// Def defines a column by an expression. Def{c, c} passes c through.
type Def struct {
	Col  *Column
	Expr Expr
}

// SortKey is one key of an ordering.
type SortKey struct {
	Expr             Expr
	Desc, NullsFirst bool
}

// Scan reads a stored, virtual or foreign table.
type Scan struct {
	Table     *schema.Relation
	Alias     string
	Cols      []*Column
	Positions []int   // Of each of Cols in Table.Columns.
	RowID     *Column // Optional int8: the row's identity, for writes.
	Slot      *Column // Optional int8: the row's slot in the statement's snapshot.
	// Secret is set when the user reaches the table only through a view, so
	// that lineage must not show its rows.
	Secret bool
	// Unweighable is set when User may read some columns but not the probability, which prob() would give away.
	Unweighable bool
	// User is whose privileges and foreign-server mapping it reads with: the
	// session's user, or the owner of the view that it stands in.
	User types.OID
	// Stored is set where the table gives its stored rows even inside a query
	// that runs in each possible world. See ReadStored.
	Stored bool
	// Beneath has the tables of a materialised view's lineage, with nil for one that is gone.
	Beneath []*schema.Relation
}

// Uncertain reports whether the table's rows differ between worlds.
func (n *Scan) Uncertain() bool { return n.Table.Probability() >= 0 || n.Table.Lineage != nil }

// Values is literal rows. A SELECT without FROM reads one row of no columns.
type Values struct {
	Cols []*Column
	Rows [][]Expr
}

// Filter keeps the rows for which Cond is true.
type Filter struct {
	Input Node
	Cond  Expr
}

// Project computes its output from each input row.
type Project struct {
	Input Node
	Defs  []Def
}

// Unnest appends to each input row the rows of some functions, in step and
// padded with NULLs. It is both a function in FROM (over a Values of one row)
// and a set-returning function in a select list.
type Unnest struct {
	Input      Node
	Calls      []RowsCall
	Ordinality *Column // Optional int8.
}

// RowsCall calls a set-returning function, or a scalar one as a set of one row.
type RowsCall struct {
	Fn   *fn.Function
	Args []Expr
	Cols []*Column // One for each value that the function emits in a row.
	// Names are those of a column definition list, which an alias may have changed in Cols.
	Names []string
}

// JoinKind is a kind of join. A right join is a left one with its sides swapped.
type JoinKind uint8

// The binder makes only Inner, Left and Full joins.
const (
	Inner  JoinKind = iota
	Left            // Unmatched left rows are padded with NULLs.
	Full            // So are unmatched right rows.
	Semi            // The left rows that have a match.
	Anti            // The left rows that have none.
	Mark            // Each left row, with whether it has a match.
	Single          // Like Left, but a second match is error 21000.
)

// Join matches the rows of two inputs that agree on Keys and satisfy Cond. As
// bound, Right may read Left's columns (LATERAL) and Keys is empty.
type Join struct {
	Kind        JoinKind
	Left, Right Node
	Keys        []JoinKey
	Cond        Expr // Optional.
	// A Mark join outputs Mark: true if there is a match, or, when Test is set,
	// the three-valued OR of Test over the matches.
	Mark *Column
	Test Expr
	// SmallLeft says that Left is best read first, so that its keys can narrow what Right reads.
	SmallLeft bool
}

// JoinKey equates an expression over the left input with one over the right.
// Their values have the same kind and are compared as Left's type.
type JoinKey struct {
	Left, Right Expr
	NullsEqual  bool
}

// Aggregate groups its input by Keys. Without keys it always has one row;
// without Aggs it is DISTINCT.
type Aggregate struct {
	Input Node
	Keys  []Def
	Aggs  []Agg
}

// Agg is one aggregate call. count(*) has no Args.
type Agg struct {
	Col      *Column
	Fn       *fn.Function
	Args     []Expr
	Distinct bool
	Filter   Expr // Optional.
	Order    []SortKey
	// Evidence replaces prob_given's argument: an uncorrelated plan that has a
	// row in the worlds where the argument is true.
	Evidence Node
}

// Window appends window functions that share a partitioning and an order.
// DISTINCT ON is bound as a filter on row_number.
type Window struct {
	Input     Node
	Partition []Expr
	Order     []SortKey
	Calls     []WindowCall
}

// WindowCall is a window function, or an aggregate over a frame.
type WindowCall struct {
	Agg
	Frame Frame
}

// Frame is a window frame.
type Frame struct {
	Mode       FrameMode
	Start, End Bound
	Exclude    FrameExclusion
}

// FrameMode is the unit of a frame's offsets.
type FrameMode uint8

// The frame modes.
const (
	FrameRange FrameMode = iota
	FrameRows
	FrameGroups
)

// FrameExclusion is a frame's EXCLUDE clause.
type FrameExclusion uint8

// The exclusions.
const (
	ExcludeNone FrameExclusion = iota
	ExcludeCurrentRow
	ExcludeGroup
	ExcludeTies
)

// Bound is one end of a frame.
type Bound struct {
	Kind BoundKind
	// Offset is an int8 count for ROWS and GROUPS. For RANGE it is the sort key
	// already moved by the offset, in the key's type, such as `day - 7`.
	Offset Expr
}

// BoundKind is where a frame starts or ends.
type BoundKind uint8

// The kinds of bound.
const (
	UnboundedPreceding BoundKind = iota
	Preceding
	CurrentRow
	Following
	UnboundedFollowing
)

// Sort orders its input, stably.
type Sort struct {
	Input Node
	Keys  []SortKey
}

// Limit skips Offset rows and keeps Count. Each is an optional int8.
type Limit struct {
	Input         Node
	Count, Offset Expr
}

// SetKind is a set operation on bags.
type SetKind uint8

// The set operations. UNION is an Aggregate over UnionAll.
const (
	UnionAll SetKind = iota
	Intersect
	IntersectAll
	Except
	ExceptAll
)

// Branch is an input whose Exprs, which are plain columns, fill its parent's
// columns by position.
type Branch struct {
	Input Node
	Exprs []Expr
}

// SetOp combines two branches, or any number for UnionAll.
type SetOp struct {
	Kind     SetKind
	Branches []Branch
	Cols     []*Column
}

// Source names rows that several nodes read.
type Source struct {
	Name         string
	Materialized bool // AS MATERIALIZED: the optimiser leaves the With in place.
	// Barrier marks the rows of a security_barrier view. Their one reader's conditions may apply to the
	// definition only if they cannot reveal a row that they reject.
	Barrier bool
}

// With makes Def's rows available as Source while Body runs. They are computed
// at most once for each run of the With, when first read or, if Def writes, in
// any case.
type With struct {
	Source *Source
	Def    Branch
	Body   Node
}

// Recursive is WITH RECURSIVE. Step reads the previous round's rows as Source.
type Recursive struct {
	Source     *Source
	Base, Step Branch
	Distinct   bool // UNION and not UNION ALL.
	Cols       []*Column
}

// Ref reads the rows of an enclosing With or Recursive.
type Ref struct {
	Source    *Source
	Cols      []*Column
	Positions []int // Of each of Cols in the source's rows.
	// Domain marks the read that supplies a decorrelated subquery with its
	// outer values. Extra rows in it are harmless, so it needs no lineage.
	Domain bool
	Stored bool // As for a Scan.
}

// Query is a statement that the executor runs.
type Query struct {
	Root   Node
	Fields []Field // Describes Root's columns; nil for a write without RETURNING.
	Tag    string  // SELECT, INSERT, UPDATE, DELETE or MERGE.
	Params []types.Type
}

// Field describes a result column, and the table column that it shows, if any.
type Field struct {
	Name         string
	Type         types.Type
	Table        types.OID
	Column       int16
	Domain       types.OID // As of a Column.
	ASCIILetters bool      // As of a Column.
	Role         *Role     // Optional.
}

func (n *Scan) Columns() []*Column      { return withOptional(n.Cols, n.RowID, n.Slot) }
func (n *Values) Columns() []*Column    { return n.Cols }
func (n *Filter) Columns() []*Column    { return n.Input.Columns() }
func (n *Project) Columns() []*Column   { return Defined(n.Defs) }
func (n *Sort) Columns() []*Column      { return n.Input.Columns() }
func (n *Limit) Columns() []*Column     { return n.Input.Columns() }
func (n *SetOp) Columns() []*Column     { return n.Cols }
func (n *With) Columns() []*Column      { return n.Body.Columns() }
func (n *Recursive) Columns() []*Column { return n.Cols }
func (n *Ref) Columns() []*Column       { return n.Cols }

func (n *Unnest) Columns() []*Column {
	cols := slices.Clone(n.Input.Columns())
	for _, c := range n.Calls {
		cols = append(cols, c.Cols...)
	}
	return withOptional(cols, n.Ordinality)
}

func (n *Join) Columns() []*Column {
	if n.Kind == Semi || n.Kind == Anti || n.Kind == Mark {
		return withOptional(n.Left.Columns(), n.Mark)
	}
	return slices.Concat(n.Left.Columns(), n.Right.Columns())
}

func (n *Aggregate) Columns() []*Column {
	cols := Defined(n.Keys)
	for _, a := range n.Aggs {
		cols = append(cols, a.Col)
	}
	return cols
}

func (n *Window) Columns() []*Column {
	cols := slices.Clone(n.Input.Columns())
	for _, c := range n.Calls {
		cols = append(cols, c.Col)
	}
	return cols
}

// Defined returns the columns that defs define.
func Defined(defs []Def) []*Column {
	cols := make([]*Column, len(defs))
	for i, d := range defs {
		cols[i] = d.Col
	}
	return cols
}

func withOptional(cols []*Column, optional ...*Column) []*Column {
	cols = slices.Clip(cols)
	for _, c := range optional {
		if c != nil {
			cols = append(cols, c)
		}
	}
	return cols
}
