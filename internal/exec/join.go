package exec

import (
	"slices"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

// hashJoin builds a table of its right input and probes it with its left one.
// Without keys, the table is one bucket and the join is nested loops.
type hashJoin struct {
	*run
	node *plan.Join // With its sides swapped if the plan's would waste work.
	id   *plan.Join // The node as planned.
	// Each input's columns start with its keys, followed by its operands of a
	// hashed Test.
	left, right stream
	hashed      int // The number of those operands.
	cols        []*plan.Column
	// The places of the output's columns in each input.
	fromLeft, fromRight []int
	// At most one side is read through an index, for the other's values of a key.
	leftLookup, rightLookup *lookup
	lookupKey               int
	// A side may also be sifted by the other's values of each key. A nil sieve is none.
	leftSieves, rightSieves []*lookup
	reusable                bool // The table is the same in every round of the loop.
	probers                 perWorker[prober]
}

func (r *run) openJoin(n *plan.Join, want need) (stream, error) {
	j := &hashJoin{run: r, node: n, id: n}
	j.chooseAccess(want)
	n = j.node
	leftKeys, rightKeys := make([]plan.Expr, len(n.Keys)), make([]plan.Expr, len(n.Keys))
	for i, k := range n.Keys {
		leftKeys[i], rightKeys[i] = k.Left, k.Right
	}
	if n.Test != nil {
		leftOperands, rightOperands := hashableTest(n)
		leftKeys = append(leftKeys, leftOperands...)
		rightKeys = append(rightKeys, rightOperands...)
		j.hashed = len(leftOperands)
	}
	carried := want.reading(n.Cond, n.Test)
	var err error
	j.left, err = r.openKeyed(n.Left, leftKeys, carried, append(slices.Clip(j.leftSieves), j.leftLookup))
	if err != nil {
		return stream{}, err
	}
	if !pairsRows(n.Kind) {
		carried = need{}.reading(n.Cond, n.Test)
	}
	j.right, err = r.openKeyed(n.Right, rightKeys, carried, append(slices.Clip(j.rightSieves), j.rightLookup))
	if err != nil {
		return stream{}, err
	}
	if len(n.Keys) == 0 && n.Cond == nil && n.Test == nil && n.Kind >= plan.Semi {
		// One row settles whether there is a match, and two whether there are too many.
		j.right = r.limit(j.right, 0, int64(1+bit(n.Kind == plan.Single)))
	}
	j.layOut(want)
	return stream{cols: j.cols, run: j.execute}, nil
}

// pairsRows reports whether a join's output has the right side's columns.
func pairsRows(kind plan.JoinKind) bool {
	return kind != plan.Semi && kind != plan.Anti && kind != plan.Mark
}

// chooseAccess decides which side, if any, to read through an index, and
// whether a recursion can keep the table.
func (j *hashJoin) chooseAccess(want need) {
	n := j.node
	j.rightLookup, j.lookupKey = rightLookup(n, want.lookups)
	if j.rightLookup != nil {
		return
	}
	j.leftLookup, j.lookupKey = leftLookup(n)
	if j.loop == nil {
		j.chooseSieves(want)
		return
	}
	fixed := func(side plan.Node) bool { return len(lookupsThrough(side, want.lookups)) == 0 && j.invariant(side) }
	if eval.VolatileCalls(plan.Exprs(n)...) > 0 {
		return
	}
	j.reusable = fixed(n.Right)
	if !j.reusable && n.Kind == plan.Inner && j.leftLookup == nil && fixed(n.Left) {
		swapped := &plan.Join{Kind: plan.Inner, Left: n.Right, Right: n.Left, Cond: n.Cond}
		for _, k := range n.Keys {
			swapped.Keys = append(swapped.Keys, plan.JoinKey{Left: k.Right, Right: k.Left, NullsEqual: k.NullsEqual})
		}
		j.node, j.reusable = swapped, true
	}
}

// chooseSieves has the right side sifted if the left is small, and otherwise the left.
func (j *hashJoin) chooseSieves(want need) {
	n := j.node
	if n.SmallLeft && want.rows == 0 && j.leftLookup == nil {
		j.rightSieves = j.sieves(n.Right, n.Keys, func(k plan.JoinKey) plan.Expr { return k.Right })
	}
	if !j.leftFirst() && (n.Kind == plan.Inner || n.Kind == plan.Semi) {
		j.leftSieves = j.sieves(n.Left, n.Keys, func(k plan.JoinKey) plan.Expr { return k.Left })
	}
}

// leftFirst reports whether the right side is narrowed by the left one's keys.
func (j *hashJoin) leftFirst() bool {
	return j.rightLookup != nil || slices.ContainsFunc(j.rightSieves, func(l *lookup) bool { return l != nil })
}

// fillAll gives each sieve its key's values in some rows.
func (j *hashJoin) fillAll(sieves []*lookup, rows *vec.Batch, memory *mem.Account) error {
	for key, l := range sieves {
		if err := j.fill(l, rows.Cols[key], memory); err != nil {
			return err
		}
	}
	return nil
}

// openKeyed opens an input as its keys followed by the other carried columns.
func (r *run) openKeyed(n plan.Node, keys []plan.Expr, carried need, lookups []*lookup) (stream, error) {
	want := carried.reading(keys...)
	for _, l := range lookups {
		if l != nil {
			want.lookups = append(slices.Clip(want.lookups), l)
		}
	}
	in, err := r.open(n, want)
	if err != nil {
		return stream{}, err
	}
	exprs := append(make([]plan.Expr, 0, len(keys)+len(in.cols)), keys...)
	for _, c := range in.cols {
		if carried.has(c) && !slices.Contains(exprs, plan.Expr(c)) {
			exprs = append(exprs, c)
		}
	}
	return r.project(in, exprs), nil
}

func (j *hashJoin) layOut(want need) {
	j.cols, j.fromLeft = want.among(j.left.cols)
	if pairsRows(j.node.Kind) {
		var right []*plan.Column
		right, j.fromRight = want.among(j.right.cols)
		j.cols = append(j.cols, right...)
	} else if j.node.Kind == plan.Mark {
		j.cols = append(j.cols, j.node.Mark)
	}
}

// hashableTest returns each side's operands if a Mark join's Test is one or
// more equalities between its sides.
func hashableTest(n *plan.Join) (left, right []plan.Expr) {
	reads := func(e plan.Expr, side plan.Node) bool {
		cols := side.Columns()
		return !slices.ContainsFunc(plan.Reads(e), func(c *plan.Column) bool { return !slices.Contains(cols, c) })
	}
	for _, c := range plan.Conjuncts(n.Test) {
		a, b, ok := equality(c)
		if !ok || !eval.SameKeys(a.Type(), b.Type()) || eval.VolatileCalls(c) > 0 {
			return nil, nil
		}
		if !reads(a, n.Left) || !reads(b, n.Right) {
			a, b = b, a
			if !reads(a, n.Left) || !reads(b, n.Right) {
				return nil, nil
			}
		}
		left, right = append(left, a), append(right, b)
	}
	return left, right
}

func (j *hashJoin) execute(drive driver) error {
	memory := j.memory.Child()
	defer memory.Close()
	left := j.left
	if j.leftFirst() {
		rows, err := j.collectOne(left, memory)
		if err != nil || rows.N == 0 {
			return err
		}
		if err := j.offer(j.rightLookup, rows.Cols[j.lookupKey]); err != nil {
			return err
		}
		if err := j.fillAll(j.rightSieves, rows, memory); err != nil {
			return err
		}
		left = finished(left.cols, rows)
	}
	table, err := j.joinTable(memory)
	if err != nil {
		return err
	}
	kind := j.node.Kind
	if table.rows.N == 0 && (kind == plan.Inner || kind == plan.Semi) {
		return nil
	}
	if j.leftLookup != nil {
		if err := j.offer(j.leftLookup, table.distinct(j.lookupKey)); err != nil {
			return err
		}
	}
	if err := j.fillAll(j.leftSieves, table.rows, memory); err != nil {
		return err
	}
	clear(table.matched)
	volatile := eval.VolatileCalls(j.node.Cond, j.node.Test) > 0
	err = left.through(j.cols, volatile, func(w worker, b *vec.Batch, out consumer) error {
		p, err := j.probers.get(j.statement, w, j.newProber)
		if err != nil {
			return err
		}
		return p.probe(w, table, b, out)
	}).run(drive)
	if err != nil || kind != plan.Full {
		return err
	}
	return drive(j.unmatched(table))
}

// unmatched returns the pipeline of a full join's right rows that had no match.
func (j *hashJoin) unmatched(table *joinTable) pipeline {
	n := table.rows.N
	return pipeline{morsels: ceilDiv(n, vec.BatchSize), read: func(w worker, m int, out consumer) error {
		var rows []int32
		for i := m * vec.BatchSize; i < min((m+1)*vec.BatchSize, n); i++ {
			if !table.matched[i].Load() {
				rows = append(rows, int32(i))
			}
		}
		if err := w.interrupted(); err != nil || len(rows) == 0 {
			return err
		}
		b := emptyBatch(j.cols)
		b.N = len(rows)
		for i := range j.fromLeft {
			b.Cols[i].ResetNull(b.N)
		}
		for i, at := range j.fromRight {
			b.Cols[len(j.fromLeft)+i].Gather(table.rows.Cols[at], rows)
		}
		return out(b)
	}}
}
