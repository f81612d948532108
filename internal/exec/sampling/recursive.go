package sampling

import (
	"cmp"
	"slices"

	"github.com/probdb/probdb/internal/exec/hashtable"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

// loop is one run of a recursion, in one slab.
type loop struct {
	outer    *builder
	changing map[plan.Node]bool // The nodes of the step whose rows differ between rounds.
	// What is the same in each round is built once.
	invariants map[plan.Node]*relation
	sides      map[plan.Node]*side
}

func (b *builder) newLoop(n *plan.Recursive) *loop {
	l := &loop{b, map[plan.Node]bool{}, map[plan.Node]*relation{}, map[plan.Node]*side{}}
	l.mark(n.Step.Input, []*plan.Source{n.Source})
	return l
}

// mark finds the nodes that read one of the sources, or one that is defined inside the step.
func (l *loop) mark(n plan.Node, sources []*plan.Source) (changing bool) {
	switch n := n.(type) {
	case *plan.Draw:
		return false
	case *plan.Ref:
		changing = slices.Contains(sources, n.Source)
	case *plan.With:
		sources = append(slices.Clip(sources), n.Source)
	case *plan.Recursive:
		sources = append(slices.Clip(sources), n.Source)
	}
	for _, input := range plan.Inputs(n) {
		changing = l.mark(input, sources) || changing
	}
	l.changing[n] = changing
	return changing
}

func (l *loop) invariant(n plan.Node) (*relation, error) {
	if l.invariants[n] == nil {
		r, err := l.outer.build(n)
		if err != nil {
			return nil, err
		}
		if r.open != nil {
			r = l.outer.remembered(r, r.len())
		}
		l.invariants[n] = r
	}
	return l.invariants[n], nil
}

func (l *loop) side(input plan.Node, r *relation, keys []plan.Expr, merged bool) (*side, error) {
	if l.sides[input] == nil {
		s, err := l.outer.side(nil, r, keys, merged)
		if err != nil {
			return nil, err
		}
		s.relation, s.stable = l.outer.cached(s.relation, s.len()), l.outer
		l.sides[input] = s
	}
	return l.sides[input], nil
}

// rounds gathers a recursion's rows.
type rounds interface {
	// add takes a round's rows, and returns those that are new, in the worlds where they are.
	add(round *builder, r *relation) (*relation, error)
	result() (*relation, error)
}

// recursive runs all of a slab's worlds in step: a round takes each row in the
// worlds where the round before found it.
func (b *builder) recursive(n *plan.Recursive) (*relation, error) {
	if b.slab == nil {
		return nil, b.prepareRecursive(n)
	}
	var all rounds = &bagRounds{builder: b, cols: n.Cols}
	if n.Distinct {
		table := hashtable.New(b.memory, plan.TypesOf(n.Cols)...).Within(b.Context())
		all = &setRounds{builder: b, cols: n.Cols, table: table}
	}
	l, branch, round := b.newLoop(n), n.Base, new(*b)
	round.memory = b.memory.Child()
	for {
		fresh, err := round.addRound(all, branch, n.Cols)
		round.memory.Close()
		if err != nil {
			return nil, err
		}
		if fresh.len() == 0 {
			return all.result()
		}
		branch, round = n.Step, b.bind(n.Source, fresh, n.Cols)
		round.loop, round.memory = l, b.memory.Child()
	}
}

func (b *builder) addRound(all rounds, branch plan.Branch, cols []*plan.Column) (*relation, error) {
	r, err := b.build(branch.Input)
	if err == nil {
		r, err = b.branch(r, branch.Exprs, cols)
	}
	if err != nil {
		return nil, err
	}
	return all.add(b, r)
}

// prepareRecursive builds the parts of a recursion that all slabs share.
func (b *builder) prepareRecursive(n *plan.Recursive) error {
	_, err := b.bind(n.Source, nil, nil).buildAll(n.Base.Input, n.Step.Input)
	plan.Walk(n, func(n plan.Node) {
		if _, ok := n.(*plan.Draw); ok && b.prepared[n] != nil {
			b.hold(b.prepared[n].len(), 48) // A cache of it, and about as many rows found.
		}
	})
	return cmp.Or(err, errNeedsSlab)
}

// bagRounds is UNION ALL.
type bagRounds struct {
	*builder
	cols  []*plan.Column
	parts []*relation
}

func (a *bagRounds) add(_ *builder, r *relation) (*relation, error) {
	r, err := a.settle(r)
	a.parts = append(a.parts, r)
	return r, err
}

func (a *bagRounds) result() (*relation, error) { return a.concat(a.cols, a.parts...) }

// setRounds is UNION.
type setRounds struct {
	*builder
	cols    []*plan.Column
	table   *hashtable.Table
	known   []uint64 // The worlds in which each different row has been found.
	freshAt []int32  // Each one's place among the round's new rows, plus one.
}

func (a *setRounds) add(round *builder, r *relation) (*relation, error) {
	r, err := round.split(r, a.cols)
	if err != nil {
		return nil, err
	}
	s, ids := a.slab, make([]int32, r.len())
	if err := a.table.Insert(r.batch(a.cols).Cols, ids); err != nil {
		return nil, err
	}
	added := a.table.Len() - len(a.freshAt)
	if err := a.memory.Grow(int64(added) * int64(8+24*s.words)); err != nil {
		return nil, err
	}
	a.known, a.freshAt = append(a.known, make([]uint64, added*s.words)...), append(a.freshAt, make([]int32, added)...)

	var fresh []int32
	var freshMasks []uint64
	read := r.reader(s)
	err = s.eachBlock(r.len(), func(rows []int32, mask []uint64) error {
		for i := 0; i < len(rows) && !r.fallible; i++ {
			subtract(s.of(mask, i), s.of(a.known, int(ids[rows[i]])))
		}
		_, err := read(rows, mask)
		for i, row := range rows {
			id, worlds := ids[row], s.of(mask, i)
			subtract(worlds, s.of(a.known, int(id)))
			switch {
			case isEmpty(worlds):
			case a.freshAt[id] == 0:
				fresh, freshMasks = append(fresh, id), append(freshMasks, worlds...)
				a.freshAt[id] = int32(len(fresh))
			default:
				unite(s.of(freshMasks, int(a.freshAt[id]-1)), worlds)
			}
			unite(s.of(a.known, int(id)), worlds)
		}
		return err
	})
	for _, id := range fresh {
		a.freshAt[id] = 0
	}
	return &relation{a.cols, a.rows().Take(fresh), withMasks(freshMasks)}, err
}

func (a *setRounds) rows() *vec.Batch { return &vec.Batch{Cols: a.table.Keys(), N: a.table.Len()} }

func (a *setRounds) result() (*relation, error) {
	found := func(id int) bool { return !isEmpty(a.slab.of(a.known, id)) }
	return a.keep(&relation{a.cols, a.rows(), withMasks(a.known)}, vec.RowsWhere(a.table.Len(), found))
}

// withMasks gives each row the worlds of its mask.
func withMasks(masks []uint64) worldly {
	return worldly{uncertain: true, open: func(s *slab) reader {
		return func(rows []int32, mask []uint64) ([]*vec.Vector, error) {
			for i, row := range rows {
				intersect(s.of(mask, i), s.of(masks, int(row)))
			}
			return nil, nil
		}
	}}
}
