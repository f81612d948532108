package infer

import (
	"sync/atomic"

	"github.com/probdb/probdb/internal/base/par"
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/circuit"
	"github.com/probdb/probdb/internal/infer/xfloat"
	"github.com/probdb/probdb/internal/lineage"
)

const (
	maxTreeDepth  = 32
	visitsPerStop = 1 << 12
)

// trees computes the roots that are read-once as they stand: no variable or block
// lies under them twice. Most answers of a self-join are, however many rows they
// have in common with other answers.
//
// It is the first step of a survey, and walks each root alone, on all cores and with
// no memory for each node. The rest of the survey walks all roots at once, and finds
// operands independent only if their variables lie apart in that one walk, which those
// of overlapping answers do not. Where the roots share so much that walking each is the
// costlier way, trees computes none.
func (b *batch) trees(g *lineage.Graph, roots []lineage.ID) (values []xfloat.Pair, isTree []bool, err error) {
	values, isTree = make([]xfloat.Pair, len(roots)), make([]bool, len(roots))
	rootsPerTask := b.meter.Tuning.TreesPerTask
	tasks := (len(roots) + rootsPerTask - 1) / rootsPerTask
	var budget atomic.Int64
	budget.Store(int64(b.meter.Tuning.TreeVisits * g.Len()))
	walkers := make([]treeWalker, par.Workers(tasks))
	defer b.meter.ReleaseTo(b.meter.Held())
	if err := b.meter.Hold(4 * g.NumVars() * len(walkers)); err != nil {
		return nil, nil, err
	}
	err = par.ForUpTo(b.Context, len(walkers), tasks, func(worker, task int) error {
		if walkers[worker].seen == nil {
			walkers[worker] = treeWalker{
				graph:  g,
				meter:  b.newMeter(),
				budget: &budget,
				seen:   make([]int32, g.NumVars()),
			}
		}
		w := walkers[worker] // A copy, which shares no cache line with another worker's.
		for i := task * rootsPerTask; i < min(len(roots), (task+1)*rootsPerTask) && w.err == nil &&
			budget.Load() >= 0; i++ {
			w.root = int32(i + 1)
			values[i], isTree[i] = w.value(roots[i], 0)
		}
		w.settle()
		return w.err
	})
	if budget.Load() < 0 {
		clear(isTree)
	}
	return values, isTree, err
}

type treeWalker struct {
	graph  *lineage.Graph
	meter  *budget.Meter
	budget *atomic.Int64
	seen   []int32 // By variable: the last root that had it, or its block.
	root   int32
	visits int
	err    error
}

// settle counts the visits made, and reports whether to go on.
func (w *treeWalker) settle() bool {
	if w.err == nil {
		w.err = w.meter.Spend(20 * w.visits)
	}
	left := w.budget.Add(-int64(w.visits))
	w.visits = 0
	return w.err == nil && left >= 0
}

func (w *treeWalker) value(id lineage.ID, depth int) (all xfloat.Pair, isTree bool) {
	w.visits++
	if w.visits >= visitsPerStop && !w.settle() || depth > maxTreeDepth {
		return all, false
	}
	g := w.graph
	kind := g.Kind(id)
	switch kind {
	case lineage.KindVar:
		seen := &w.seen[g.VarIndex(g.Family(id))]
		isTree, *seen = *seen != w.root, w.root
		return circuit.Weight(g, id, 1), isTree
	case lineage.KindAnd, lineage.KindOr, lineage.KindNot:
	default:
		return all, false
	}
	all = xfloat.Certain()
	for _, child := range g.Children(id) {
		x, isTree := w.value(child, depth+1)
		if !isTree {
			return all, false
		}
		if kind == lineage.KindOr {
			x = x.Not()
		}
		all = all.And(x)
	}
	if kind != lineage.KindAnd {
		all = all.Not()
	}
	return all, true
}
