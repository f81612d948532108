package exec

import (
	"math"
	"slices"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/exec/hashtable"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// lookupCost is how many rows a scan reads in the time that an index finds one.
const lookupCost = 16

// lookup tells a Scan that only the rows with certain keys in an indexed column
// matter. It is made before the scan is opened and gets its keys before the
// scan runs. Whoever makes it still tests the rows, so it may be ignored.
type lookup struct {
	path     []plan.Node // From the scan up to the node whose rows are restricted.
	scan     *plan.Scan  // Nil if the keys go to a foreign server or a system relation instead.
	index    *schema.Index
	position int // Of the column, in the table or in the plan.Remote.
	t        types.Type
	keys     *vec.Vector
	// sieve, if set, takes the place of the index and the keys.
	sieve *sieve
	// leading, if set, does so too.
	leading *leading
	virtual bool // The keys go to a system relation.
	// constants computes the keys when a filter gives them.
	constants func() (*vec.Vector, error)
}

// FilterIndex returns the index through which f reads the Scan directly below
// it, or nil if f reads the whole table.
func FilterIndex(f *plan.Filter) *schema.Index {
	if l, _, _ := chooseFilterIndex(f); l != nil {
		return l.index
	}
	return nil
}

// newLookup returns a lookup on an expression over n's rows, or nil unless that
// is an indexed column whose other values can be dropped at the scan.
func newLookup(n plan.Node, e plan.Expr) *lookup {
	return traceColumn(n, e, func(n plan.Node, col *plan.Column) *lookup {
		if remote, ok := n.(*plan.Remote); ok {
			return remoteLookup(remote, col)
		}
		return scanLookup(n.(*plan.Scan), col)
	})
}

// tracer makes a lookup on a column of a Scan or a Remote, or returns nil.
type tracer func(n plan.Node, col *plan.Column) *lookup

// traceColumn follows a column down to where it is read, through operators whose rows
// with other values in it depend only on rows that have those values.
func traceColumn(n plan.Node, e plan.Expr, at tracer) *lookup {
	trace := func(n plan.Node, e plan.Expr) *lookup { return traceColumn(n, e, at) }
	col, ok := e.(*plan.Column)
	if !ok {
		return nil
	}
	var l *lookup
	switch n := n.(type) {
	case *plan.Scan, *plan.Remote:
		l = at(n, col)
	case *plan.Distribution:
		l = trace(n.Input, definition(n.Keys, col))
	case *plan.Filter:
		l = trace(n.Input, col)
	case *plan.Project:
		l = trace(n.Input, definition(n.Defs, col))
	case *plan.Aggregate:
		l = trace(n.Input, definition(n.Keys, col))
	case *plan.Conjunction:
		l = headLookup(n, col, at)
	case *plan.Join:
		if n.Kind != plan.Full {
			l = trace(n.Left, col)
		}
		if l == nil && n.Kind == plan.Inner {
			l = trace(n.Right, col)
		}
	}
	if l != nil {
		l.path = append(l.path, n)
	}
	return l
}

// headLookup narrows an atom to the values of an output column.
func headLookup(n *plan.Conjunction, col *plan.Column, source tracer) *lookup {
	at := slices.IndexFunc(n.Head, func(h plan.HeadColumn) bool { return h.Col == col })
	for _, a := range n.Atoms {
		for k, v := range a.Vars {
			if at < 0 || v != n.Head[at].Var {
				continue
			}
			if l := traceColumn(a.Input, a.Keys[k], source); l != nil {
				return l
			}
		}
	}
	return nil
}

func definition(defs []plan.Def, col *plan.Column) plan.Expr {
	for _, d := range defs {
		if d.Col == col {
			return d.Expr
		}
	}
	return nil
}

func scanLookup(n *plan.Scan, col *plan.Column) *lookup {
	if n.Table.Kind == schema.Virtual {
		return virtualLookup(n, col)
	}
	at := slices.Index(n.Cols, col)
	if at < 0 || n.Table.Kind != schema.Table {
		return nil
	}
	var l *lookup
	for i := range n.Table.Indexes {
		index := &n.Table.Indexes[i]
		if len(index.Columns) > 0 && index.Columns[0] == n.Table.Columns[n.Positions[at]].Num &&
			(l == nil || isKey(index)) {
			l = &lookup{
				path:     make([]plan.Node, 0, 4),
				scan:     n,
				index:    index,
				position: n.Positions[at],
				t:        n.Table.Columns[n.Positions[at]].Type,
			}
		}
	}
	return l
}

func isKey(index *schema.Index) bool { return index != nil && index.Unique && len(index.Columns) == 1 }

// lookupsThrough returns the lookups whose scans lie below n.
func lookupsThrough(n plan.Node, lookups []*lookup) []*lookup {
	elsewhere := func(l *lookup) bool { return l == nil || !slices.Contains(l.path, n) }
	if !slices.ContainsFunc(lookups, elsewhere) {
		return lookups
	}
	return slices.DeleteFunc(slices.Clone(lookups), elsewhere)
}

func (l *lookup) active() bool {
	return l.keys != nil || l.constants != nil || l.sieve != nil && l.sieve.bits != nil
}

// cost estimates the rows that l finds.
func (l *lookup) cost(rows storage.Table) float64 {
	if isKey(l.index) {
		return float64(l.keys.Len())
	}
	return float64(l.keys.Len()) * float64(rows.Len()) / max(1, rows.Distinct(l.position))
}

// offer gives a lookup, which may be nil, the values that its column may take,
// unless they are so many that a scan is faster. They need not be distinct.
func (s *statement) offer(l *lookup, values *vec.Vector) error {
	if l == nil {
		return nil
	}
	l.keys = nil
	scanned, err := s.scanned(l)
	if err != nil || values.Len() > max(1, scanned/lookupCost) {
		return err
	}
	values, err = l.distinct(values)
	if err != nil {
		return err
	}
	return s.offerDistinct(l, values)
}

// scanned returns how many rows are read without l.
func (s *statement) scanned(l *lookup) (int, error) {
	if l.scan == nil {
		return assumedRemoteRows, nil
	}
	rows, err := s.table(l.scan.Table)
	if err != nil {
		return 0, err
	}
	return rows.Len(), nil
}

// offerDistinct is offer for values that are known to differ.
func (s *statement) offerDistinct(l *lookup, values *vec.Vector) error {
	if l == nil {
		return nil
	}
	if l.scan == nil {
		l.keys = values
		return nil
	}
	rows, err := s.table(l.scan.Table)
	if err != nil {
		return err
	}
	l.keys = values
	if l.keys.Len() > lookupCost && l.cost(rows) > float64(rows.Len()/4) {
		l.keys = nil
	}
	return nil
}

func (l *lookup) distinct(values *vec.Vector) (*vec.Vector, error) {
	if values.Len() <= 1 {
		return values, nil
	}
	set := hashtable.New(nil, l.t)
	err := set.Insert([]*vec.Vector{values}, make([]int32, values.Len()))
	return set.Keys()[0], err
}

// bestLookup returns the lookup that finds the fewest rows, or nil if none has keys.
func bestLookup(lookups []*lookup, rows storage.Table) (best *lookup, err error) {
	for _, l := range lookups {
		if l.keys == nil && l.constants != nil {
			l.keys, err = l.constants()
			if err != nil {
				return nil, err
			}
		}
		if l.keys != nil && (best == nil || l.cost(rows) < best.cost(rows)) {
			best = l
		}
	}
	return best, nil
}

// chooseFilterIndex returns the lookup for one conjunct of f, that conjunct,
// and its constant operand. It prefers a key, and then a single value.
func chooseFilterIndex(f *plan.Filter) (best *lookup, cond, operand plan.Expr) {
	scan, ok := f.Input.(*plan.Scan)
	if !ok || len(scan.Table.Indexes) == 0 {
		return nil, nil, nil
	}
	bestRank := math.MinInt
	consider := func(c, col, value plan.Expr, t types.Type, single bool) {
		if !eval.SameKeys(col.Type(), t) || !eval.Constant(value) {
			return
		}
		if l := newLookup(scan, col); l != nil {
			if rank := 2*bit(isKey(l.index)) + bit(single); rank > bestRank {
				best, cond, operand, bestRank = l, c, value, rank
			}
		}
	}
	for _, c := range plan.Conjuncts(f.Cond) {
		if a, b, ok := equality(c); ok {
			consider(c, a, b, b.Type(), true)
			consider(c, b, a, a.Type(), true)
		} else if q, ok := c.(*plan.Quantified); ok && q.Op.Name == "=" && !q.All {
			consider(c, q.Left, q.Array, q.Array.Type().Elem(), false)
		}
	}
	return best, cond, operand
}

// equality returns the operands of a = b.
func equality(e plan.Expr) (a, b plan.Expr, ok bool) {
	if call, ok := e.(*plan.Call); ok && call.Fn.Name == "=" && len(call.Args) == 2 {
		return call.Args[0], call.Args[1], true
	}
	return nil, nil, false
}

func (r *run) filterLookup(f *plan.Filter) *lookup {
	l, cond, operand := chooseFilterIndex(f)
	if l == nil {
		return nil
	}
	l.constants = func() (*vec.Vector, error) {
		v, err := eval.Value(r.eval, operand)
		if err != nil {
			return nil, err
		}
		if _, many := cond.(*plan.Quantified); many && v != nil {
			return l.distinct(vec.Of(l.t, v.(*types.Array).Values...))
		}
		return vec.Of(l.t, v), nil
	}
	return l
}

// leftLookup returns a lookup on j's left side for the right side's values of
// a key, and which key that is.
func leftLookup(j *plan.Join) (*lookup, int) {
	if j.Kind != plan.Inner && j.Kind != plan.Semi {
		return nil, 0
	}
	return keyLookup(j.Left, j.Keys, func(k plan.JoinKey) plan.Expr { return k.Left })
}

// rightLookup is the reverse, for a left side that is expected to be small.
func rightLookup(j *plan.Join, above []*lookup) (*lookup, int) {
	few := fewRows(j.Left) || narrowsVirtual(j.Left, above) || isLocal(j.Left) && !isLocal(j.Right)
	if j.Kind == plan.Full || !few || j.Kind == plan.Inner && fewRows(j.Right) {
		return nil, 0
	}
	return keyLookup(j.Right, j.Keys, func(k plan.JoinKey) plan.Expr { return k.Right })
}

func keyLookup(n plan.Node, joinKeys []plan.JoinKey, side func(plan.JoinKey) plan.Expr) (best *lookup, key int) {
	for i, k := range joinKeys {
		if k.NullsEqual || !eval.SameKeys(k.Left.Type(), k.Right.Type()) {
			continue
		}
		if l := newLookup(n, side(k)); l != nil && (best == nil || isKey(l.index)) {
			best, key = l, i
		}
	}
	return best, key
}

// fewRows guesses, from its shape alone, whether n has a handful of rows.
func fewRows(n plan.Node) bool {
	switch n := n.(type) {
	case *plan.Values:
		return true
	case *plan.Limit:
		return n.Count != nil
	case *plan.Filter:
		return FilterIndex(n) != nil || keyConditions(n) != nil || fewRows(n.Input)
	case *plan.Project:
		return fewRows(n.Input)
	case *plan.Aggregate:
		return len(n.Keys) == 0 || fewRows(n.Input)
	case *plan.Join:
		if n.Kind == plan.Full || len(n.Keys) == 0 && n.Kind <= plan.Left {
			return false
		}
		return fewRows(n.Left) || (n.Kind == plan.Inner || n.Kind == plan.Semi) && len(n.Keys) > 0 && fewRows(n.Right)
	}
	return false
}
