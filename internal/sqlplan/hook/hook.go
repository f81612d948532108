// Package hook is the planner's hook: it decides how each probability is
// computed, and replaces every aggregate over possible worlds by operators that
// carry lineage.
//
// The input of such an aggregate is lifted: each of its rows that exists in some
// world gets an event, the worlds in which it exists. Equi-joins become a
// plan.Conjunction, which finds read-once forms. Everything else becomes
// ordinary operators with one more column. What has no meaning in each world is
// refused with 0A000.
//
// The plan must be decorrelated. It is left unchanged.
package hook

import (
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// Rewrite returns root without aggregates over possible worlds.
func Rewrite(registry *fn.Registry, root plan.Node) (plan.Node, error) {
	found := false
	plan.Walk(root, func(n plan.Node) {
		switch n := n.(type) {
		case *plan.Aggregate:
			found = found || n.OverWorlds()
		case *plan.World, *plan.Sample, *plan.Chance, *plan.Keep:
			found = true
		}
	})
	if !found {
		return root, nil
	}
	r := &rewriter{registry: registry, sources: map[*plan.Source]*source{}, cuts: map[*plan.Aggregate]plan.Cut{}}
	r.readers = countReaders(root)
	root = r.stored(hideMarks(root))
	return root, r.err
}

// rewriter holds the first error and goes on, so that rules need not check.
type rewriter struct {
	registry *fn.Registry
	sources  map[*plan.Source]*source
	cuts     map[*plan.Aggregate]plan.Cut
	groups   plan.Branch // What a plan.Groups stands for, in the evidence that is being lifted.
	readers  int         // See countReaders.
	err      error
}

func (r *rewriter) fail(err error) {
	if r.err == nil {
		r.err = err
	}
}

// stored rewrites a plan that reads the stored rows.
func (r *rewriter) stored(n plan.Node) plan.Node {
	switch n := n.(type) {
	case *plan.Aggregate:
		if n.OverWorlds() {
			return r.overWorlds(n)
		}
	case *plan.Sample:
		input, worlds := r.sample(n.Input, n.Worlds)
		return &plan.Sample{Input: input, Worlds: worlds}
	case *plan.World:
		r.fail(fn.MisplacedSampleWorlds())
	case *plan.Chance:
		return r.stored(n.Input)
	case *plan.Keep:
		return r.keep(n)
	case *plan.Groups:
		return &plan.Aggregate{Input: r.groups.Input, Keys: rename(r.groups.Exprs, n.Cols)}
	case *plan.ProductMoment:
		return n // It is lifted already.
	case *plan.Limit, *plan.Filter:
		r.noteCut(n)
	case *plan.With:
		return r.with(n, nil, func() plan.Node { return r.stored(n.Body) })
	case *plan.Ref:
		return r.storedRef(n)
	case *plan.Recursive:
		defer r.bind(n.Source, nil)()
	}
	return plan.MapInputs(n, r.stored)
}
