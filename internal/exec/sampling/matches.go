package sampling

import (
	"cmp"
	"math"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/exec/hashtable"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// side is an input of a join, with its keys as columns.
type side struct {
	*relation
	keys []*plan.Column
	// stable is the builder that keeps the side for all rounds of a recursion, if one does.
	stable *builder
	index  *index
}

// index lists a side's rows by their values in some of the keys.
type index struct {
	keys  []int
	table *hashtable.Table
	rows  *grouping
}

// matches is the pairs of rows that can match in some world.
type matches struct {
	left, right         *relation
	leftRows, rightRows []int32
	rest                []plan.Expr // What a pair's cells must still satisfy.
	decided             worldly     // The worlds in which each pair satisfies a condition that is no longer in rest.
}

// sparePairs is how many pairs for each row are compared in each world, before
// varying keys are rather split and hashed.
const sparePairs = 4

// match pairs the rows that agree on the fixed keys and satisfy the fixed conditions.
func (b *builder) match(left, right *side, keys []plan.JoinKey, cond plan.Expr) (*matches, error) {
	var hashed []int
	var rest []plan.Expr
	for i, k := range keys {
		if left.varies(left.keys[i]) || right.varies(right.keys[i]) {
			rest = append(rest, sameKey(left.keys[i], right.keys[i], k.NullsEqual))
		} else {
			hashed = append(hashed, i)
		}
	}
	built, probing := right, left
	if right.stable == nil && (left.stable != nil || left.len() < right.len()) {
		built, probing = left, right
	}
	ids, err := b.probe(built, probing, keys, hashed)
	if err != nil {
		return nil, err
	}
	if rest != nil && built.index.pairs(ids) > sparePairs*(left.len()+right.len()) {
		return b.matchSplit(left, right, keys, cond)
	}
	m := &matches{left: left.relation, right: right.relation, rest: rest}
	var fixed []plan.Expr
	for _, c := range plan.Conjuncts(cond) {
		if b.isFixed(m.left, c) && b.isFixed(m.right, c) {
			fixed = append(fixed, c)
		} else {
			m.rest = append(m.rest, c)
		}
	}
	err = b.pair(m, built.index, ids, built == left, plan.Conjoin(fixed))
	if fixed != nil && (b.mayBeSpurious(m.left, err) || b.mayBeSpurious(m.right, err)) {
		m.rest = append(rest, plan.Conjuncts(cond)...)
		err = b.pair(m, built.index, ids, built == left, nil)
	}
	return m, err
}

func (b *builder) matchSplit(left, right *side, keys []plan.JoinKey, cond plan.Expr) (*matches, error) {
	var sides [2]*side
	for i, s := range []*side{left, right} {
		r, err := b.split(s.relation, s.keys)
		if err != nil {
			return nil, err
		}
		sides[i] = &side{relation: r, keys: s.keys}
	}
	return b.match(sides[0], sides[1], keys, cond)
}

func (s *side) hashed(keys []int) []*plan.Column {
	cols := make([]*plan.Column, len(keys))
	for i, k := range keys {
		cols[i] = s.keys[k]
	}
	return cols
}

// probe indexes one side, and returns the place in that index of each row of the other, or Miss.
func (b *builder) probe(built, probing *side, keys []plan.JoinKey, hashed []int) ([]int32, error) {
	if built.index == nil || !slices.Equal(built.index.keys, hashed) {
		if err := cmp.Or(built.stable, b).index(built, keys, hashed); err != nil {
			return nil, err
		}
	}
	ids := make([]int32, probing.len())
	built.index.table.Find(probing.batch(probing.hashed(hashed)).Cols, ids)
	for _, k := range hashed {
		for row, null := range probing.fixed(probing.keys[k]).Nulls {
			if null && !keys[k].NullsEqual {
				ids[row] = hashtable.Miss
			}
		}
	}
	return ids, nil
}

func (b *builder) index(s *side, keys []plan.JoinKey, hashed []int) error {
	ts := make([]types.Type, len(hashed))
	for i, k := range hashed {
		ts[i] = keys[k].Left.Type()
	}
	table, ids := hashtable.New(b.memory, ts...).Within(b.Context()), make([]int32, s.len())
	if err := table.Insert(s.batch(s.hashed(hashed)).Cols, ids); err != nil {
		return err
	}
	rows, err := b.newGrouping(ids, table.Len(), nil)
	s.index = &index{hashed, table, rows}
	return err
}

func (x *index) pairs(ids []int32) (n int) {
	for _, id := range ids {
		if id != hashtable.Miss {
			n += len(x.rows.of(id))
		}
	}
	return n
}

// pair lists in m the pairs that a probe found and that satisfy an optional condition.
func (b *builder) pair(m *matches, x *index, ids []int32, builtLeft bool, cond plan.Expr) error {
	m.leftRows, m.rightRows = nil, nil
	builtRows, probingRows := &m.rightRows, &m.leftRows
	if builtLeft {
		builtRows, probingRows = probingRows, builtRows
	}
	check, err := b.pairChecker(m, cond)
	checked := 0
	for row := 0; row < len(ids) && err == nil; row++ {
		if ids[row] == hashtable.Miss {
			continue
		}
		for _, other := range x.rows.of(ids[row]) {
			*builtRows, *probingRows = append(*builtRows, other), append(*probingRows, int32(row))
		}
		if len(m.leftRows) >= checked+vec.BatchSize {
			err = check(checked)
			checked = len(m.leftRows)
		}
	}
	if err != nil {
		return err
	}
	return check(checked)
}

// pairChecker returns the function that drops the pairs, from a place on, which
// fail an optional condition, and charges for the others.
func (b *builder) pairChecker(m *matches, cond plan.Expr) (check func(from int) error, err error) {
	left, right := m.left.onlyFixed(plan.Reads(cond)), m.right.onlyFixed(plan.Reads(cond))
	var compiled *eval.Expr
	if cond != nil {
		compiled, err = eval.Compile(b.env, cond, slices.Concat(left.cols, right.cols))
	}
	var fromLeft, fromRight picker
	return func(from int) error {
		leftRows, rightRows := m.leftRows[from:], m.rightRows[from:]
		if compiled != nil {
			cols := slices.Concat(fromLeft.pick(left.rows.Cols, leftRows), fromRight.pick(right.rows.Cols, rightRows))
			selected, err := compiled.Select(&vec.Batch{Cols: cols, N: len(leftRows)})
			if err != nil {
				return err
			}
			for i, at := range selected {
				leftRows[i], rightRows[i] = leftRows[at], rightRows[at]
			}
			m.leftRows, m.rightRows = m.leftRows[:from+len(selected)], m.rightRows[:from+len(selected)]
		}
		if len(m.leftRows) > math.MaxInt32 {
			return pgerr.New(pgerr.ProgramLimitExceeded, "an operator cannot hold more than %d rows", math.MaxInt32)
		}
		return cmp.Or(b.memory.Grow(16*int64(len(m.leftRows)-from)), b.interrupted())
	}, err
}

// sameKey compares two keys as a hash join does.
func sameKey(left, right *plan.Column, nullsEqual bool) plan.Expr {
	kernel := func(_ *fn.Call, args []*vec.Vector, n int, out *vec.Vector) error {
		a, b := args[0], args[1]
		integers := len(a.Ints) == n && a.SameForm(b)
		for i := range n {
			var same bool
			switch {
			case a.IsNull(i) || b.IsNull(i):
				same = nullsEqual && a.IsNull(i) && b.IsNull(i)
			case integers:
				same = a.Ints[i] == b.Ints[i]
			case a.Kind == types.KindFloat:
				same = types.CompareFloats(a.Floats[i], b.Floats[i]) == 0
			default:
				same = types.Compare(left.T, a.Get(i), b.Get(i)) == 0
			}
			out.Ints[i] = 0
			if same {
				out.Ints[i] = 1
			}
		}
		return nil
	}
	f := &fn.Function{Name: "same_key", Result: types.Bool, TakesNulls: true, Kernel: kernel}
	return &plan.Call{Fn: f, Args: []plan.Expr{left, right}, T: types.Bool}
}
