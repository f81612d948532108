package sampling

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/hashtable"
	"github.com/probdb/probdb/internal/exec/provenance"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// question is a Frequency's groups, and the worlds in which each has a row: first
// at all, and then under each FILTER.
type question struct {
	keys   *vec.Batch
	events []*grouped
}

func (b *builder) question(n *plan.Frequency) (*question, error) {
	if b.slab == nil {
		b.noteCalls(plan.Exprs(n))
	}
	r, err := b.build(n.Input)
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(n.Shares, func(s plan.Share) bool { return s.Filter != nil }) {
		r = b.cached(r, r.len())
	}
	g, keys, err := b.group(r, n.Keys)
	if err != nil {
		return nil, err
	}
	q := &question{keys: keys.rows, events: []*grouped{g}}
	for _, share := range n.Shares {
		if share.Filter == nil {
			continue
		}
		passing, err := b.filter(g.relation, share.Filter)
		if err != nil {
			return nil, err
		}
		event, err := b.regroup(g, passing, nil)
		if err != nil {
			return nil, err
		}
		q.events = append(q.events, event)
	}
	b.hold(q.keys.N, 8*len(q.events))
	return q, nil
}

// answer is a question's groups with their masks in one slab, for each event.
type answer struct {
	*question
	masks [][]uint64
}

func (b *builder) answer(q *question) (*answer, error) {
	s, a := b.slab, &answer{question: q}
	for _, event := range q.events {
		if err := b.memory.Grow(8 * int64(s.words*q.keys.N)); err != nil {
			return nil, err
		}
		read, masks := anyOf(event.worldly, event.groups).reader(s), make([]uint64, 0, s.words*q.keys.N)
		err := s.eachBlock(q.keys.N, func(groups []int32, mask []uint64) error {
			_, err := read(groups, mask)
			masks = append(masks, mask...)
			return err
		})
		if err != nil {
			return nil, err
		}
		a.masks = append(a.masks, masks)
	}
	return a, nil
}

// Frequency returns the groups that some drawn world shows, with the share of the worlds that do.
func (r Runner) Frequency(n *plan.Frequency) (*vec.Batch, error) {
	b := r.start(n, n.Worlds)
	defer b.end()
	t, err := b.newTotals(n)
	if err != nil {
		return nil, err
	}
	shared, complete, err := prepare(b, func(b *builder) (*question, error) { return b.question(n) })
	if err != nil {
		return nil, err
	}
	if b.drawOnce && !complete && len(n.Keys) > 0 {
		return nil, pgerr.New(pgerr.ProgramLimitExceeded, "prob_approx() cannot list the groups that are possible").
			WithDetail("They depend on the worlds drawn, so a rare one could be missed.").
			WithHint("Use prob_sampled(10000), which leaves out the groups that no drawn world shows.")
	}
	t.complete = complete
	compute := func(b *builder) (_ *answer, err error) {
		q := shared
		if !complete {
			q, err = b.question(n)
		}
		if err != nil {
			return nil, err
		}
		return b.answer(q)
	}
	if err := eachSlab(b, t.wanted, compute, t.add); err != nil && !errors.Is(err, errEnough) {
		return nil, err
	}
	return t.result(), nil
}

// groupTotals counts, over all slabs, the worlds in which each group has a row.
type groupTotals struct {
	*run
	node     *plan.Frequency
	wanted   int64 // Worlds.
	complete bool  // Every slab has the same groups.
	table    *hashtable.Table
	ids      []int32
	shown    []bool
	shares   []shareTotals
}

// shareTotals is one result, for each group.
type shareTotals struct {
	event int
	hits  []int64
	// With a tolerance, a group is counted until its hits reach a target, which
	// they do in the world that stops gives.
	target int64
	stops  []int64
}

func (b *builder) newTotals(n *plan.Frequency) (t *groupTotals, err error) {
	t = &groupTotals{run: b.run, node: n, wanted: math.MaxInt64 - 64}
	t.table = hashtable.New(b.memory, plan.TypesOf(plan.Defined(n.Keys))...)
	filters := 0
	for _, share := range n.Shares {
		var own shareTotals
		if share.Filter != nil {
			filters++
			own.event = filters
		}
		if share.Tolerance != nil {
			epsilon, delta, err := provenance.Tolerance(b.env, share.Tolerance)
			if err != nil {
				return nil, err
			}
			own.target = stoppingTarget(epsilon, delta)
		}
		t.shares = append(t.shares, own)
	}
	b.progress.Total.Store(0)
	if n.Count != nil {
		t.wanted, err = b.count(n.Count)
	}
	return t, err
}

// stoppingTarget is the number of hits after which their share is within a factor
// 1 ± epsilon of the probability, with confidence 1 - delta. It is the stopping rule
// of Dagum, Karp, Luby and Ross (SIAM J. Computing, 2000).
func stoppingTarget(epsilon, delta float64) int64 {
	target := 1 + (1+epsilon)*4*(math.E-2)*math.Log(2/delta)/(epsilon*epsilon)
	return int64(min(math.Ceil(target), 1<<62))
}

func (t *groupTotals) add(s *slab, a *answer) error {
	if !t.complete || t.ids == nil {
		t.ids = sized(t.ids, a.keys.N)
		if err := t.table.Insert(a.keys.Cols, t.ids); err != nil {
			return err
		}
	}
	added := t.table.Len() - len(t.shown)
	if err := t.memory.Grow(32 * int64(added*len(t.shares))); err != nil {
		return err
	}
	t.shown = append(t.shown, make([]bool, added)...)
	for group, id := range t.ids {
		t.shown[id] = t.shown[id] || !isEmpty(s.of(a.masks[0], group))
	}
	proved := true
	for i := range t.shares {
		share := &t.shares[i]
		share.hits = append(share.hits, make([]int64, added)...)
		share.stops = append(share.stops, make([]int64, added)...)
		for group, id := range t.ids {
			share.count(s, id, s.of(a.masks[share.event], group))
			ruledOut := t.complete && len(a.events[share.event].groups.of(int32(group))) == 0
			proved = proved && (share.stops[id] > 0 || ruledOut)
		}
	}
	switch deadline := t.Options().Deadline; {
	case t.node.Count != nil:
	case proved:
		return errEnough
	case !deadline.IsZero() && time.Now().After(deadline):
		return t.ToleranceMissed()
	}
	return nil
}

func (t *shareTotals) count(s *slab, id int32, worlds []uint64) {
	hits := int64(cellsIn(worlds))
	if t.target == 0 || t.hits[id]+hits < t.target {
		t.hits[id] += hits
		return
	}
	for world := range worldsIn(worlds) {
		if t.stops[id] > 0 {
			return
		}
		t.hits[id]++
		if t.hits[id] == t.target {
			t.stops[id] = s.numbers[world]
		}
	}
}

func (t *groupTotals) result() *vec.Batch {
	out := &vec.Batch{Cols: slices.Clone(t.table.Keys()), N: t.table.Len()}
	for _, share := range t.shares {
		v := &vec.Vector{Kind: types.KindFloat, Floats: make([]float64, out.N)}
		for id, hits := range share.hits {
			v.Floats[id] = float64(hits) / float64(cmp.Or(share.stops[id], t.wanted))
		}
		out.Cols = append(out.Cols, v)
	}
	if len(t.node.Keys) == 0 {
		return out
	}
	return out.Keep(vec.RowsWhere(out.N, func(id int) bool { return t.shown[id] }))
}
