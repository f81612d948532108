package eval

import (
	"slices"

	"github.com/probdb/probdb/internal/exec/hashtable"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// hashFrom is the number of comparisons from which a hash set pays for itself.
const hashFrom = 64

// quantified is `left op ANY (array)` or `left op ALL (array)`.
type quantified struct {
	left, array node
	op          applier
	decisive    int64 // The comparison that settles a row: 1 for ANY, 0 for ALL.
	one         vec.Vector
	elems       vec.Vector // Of loaded.
	loaded      *types.Array
	hashable    bool // It tests membership of a constant array.
	compared    int
	set         *hashtable.Table
	ids         []int32
	out         vec.Vector
}

func (c *compiler) quantified(e *plan.Quantified) node {
	left, elem := e.Left.Type(), e.Array.Type().Elem()
	q := &quantified{left: c.compile(e.Left), array: c.compile(e.Array), decisive: bit(!e.All),
		elems: vec.Vector{Kind: elem.Kind()}, out: vec.Vector{Kind: types.KindBool}}
	q.op = applier{fn: e.Op, call: fn.Call{Env: c.env.Fn, Args: []types.Type{left, elem}, Result: types.Bool},
		args: []*vec.Vector{&q.one, &q.elems}, out: vec.Vector{Kind: types.KindBool}}
	membership := e.Op.Name == "=" && !e.All || e.Op.Name == "<>" && e.All
	q.hashable = membership && SameKeys(left, elem) && Constant(e.Array)
	return q
}

func (q *quantified) eval(r rows) (*vec.Vector, error) {
	left, err := q.left.eval(r)
	if err != nil {
		return nil, err
	}
	arrays, err := q.array.eval(r)
	if err != nil {
		return nil, err
	}
	q.out.Reset(r.n)
	if q.hashable && left.Len() == r.n && q.load(arrays, 0) {
		q.compared += r.n * q.elems.Len()
		if q.compared >= hashFrom {
			return &q.out, q.lookUp(left)
		}
	}
	leftStep, arrayStep := stride(left, r.n), stride(arrays, r.n)
	for i := range r.n {
		if !q.load(arrays, i*arrayStep) {
			q.out.SetNull(i)
			continue
		}
		q.one = left.Slice(i*leftStep, i*leftStep+1)
		if err := q.compare(i); err != nil {
			return nil, err
		}
	}
	return &q.out, nil
}

// load puts the elements of array i in q.elems, unless it is NULL.
func (q *quantified) load(arrays *vec.Vector, i int) bool {
	if arrays.IsNull(i) {
		return false
	}
	if a := arrays.Boxed[i].(*types.Array); a != q.loaded {
		q.loaded = a
		q.elems.Reset(len(a.Values))
		for j, v := range a.Values {
			q.elems.Set(j, v)
		}
	}
	return true
}

// compare sets result i by comparing q.one with each element.
func (q *quantified) compare(i int) error {
	q.out.Ints[i] = 1 - q.decisive
	if q.elems.Len() == 0 {
		return nil
	}
	results, err := q.op.apply(q.elems.Len())
	if err != nil {
		return err
	}
	unknown := false
	for j, x := range results.Ints {
		if results.IsNull(j) {
			unknown = true
		} else if x == q.decisive {
			q.out.Ints[i], unknown = x, false
			break
		}
	}
	if unknown {
		q.out.SetNull(i)
	}
	return q.op.check(0)
}

// lookUp sets all results from the hash set of the elements, of which there is at least one.
func (q *quantified) lookUp(left *vec.Vector) error {
	if q.set == nil {
		q.set = hashtable.New(nil, q.op.call.Args[0])
		if err := q.set.Insert([]*vec.Vector{&q.elems}, make([]int32, q.elems.Len())); err != nil {
			return err
		}
	}
	q.ids = sized(q.ids, left.Len())
	q.set.Find([]*vec.Vector{left}, q.ids)
	for i, id := range q.ids {
		q.out.Ints[i] = bit(id == hashtable.Miss) ^ q.decisive
	}
	if nullElem := slices.Contains(q.elems.Nulls, true); nullElem || left.HasNulls() {
		for i, id := range q.ids {
			if left.IsNull(i) || nullElem && id == hashtable.Miss {
				q.out.SetNull(i)
			}
		}
	}
	return nil
}
