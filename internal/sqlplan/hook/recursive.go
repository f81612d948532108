package hook

import (
	"slices"

	"github.com/probdb/probdb/internal/fn/gate"
	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// step is the recursive term of a WITH RECURSIVE. The parts of it that are the
// same in every round are hoisted out, so that their lineage is made once.
type step struct {
	outside []*plan.Source // In scope around the recursion.
	hoisted []*plan.With   // Without bodies.
}

func (l *lifter) recursive(n *plan.Recursive) lifted {
	base := l.branch(n.Base, multiplicity(n.Distinct))
	within := *l
	within.step = &step{}
	for name, s := range l.sources {
		if s != nil {
			within.step.outside = append(within.step.outside, name)
		}
	}
	unbind := l.bind(n.Source, &source{def: n.Base, uncertain: true, recursive: true})
	next := within.branch(n.Step, multiplicity(n.Distinct))
	unbind()
	if !n.Distinct { // A Fixpoint drops its own impossible rows.
		next.Input = plan.Where(next.Input, call(gate.MayHold(l.allWorlds), next.Exprs[len(next.Exprs)-1]))
	}

	event := newEvent()
	cols := append(slices.Clone(n.Cols), event)
	var node plan.Node = &plan.Recursive{Source: n.Source, Base: base, Step: next, Cols: cols}
	if n.Distinct {
		node = &plan.Fixpoint{Source: n.Source, Base: base, Step: next, Cols: cols,
			MayLoop: l.mayLoop && l.step == nil, AllWorlds: l.allWorlds}
	}
	for _, with := range within.step.hoisted {
		with.Body, node = node, with
	}
	return lifted{node, []*plan.Column{event}}
}

// invariant reports whether n reads only what is defined around the recursion,
// or in n itself.
func (s *step) invariant(r *rewriter, n plan.Node) bool {
	return !contains(n, func(n plan.Node) bool {
		ref, ok := n.(*plan.Ref)
		return ok && r.sources[ref.Source] != nil && !slices.Contains(s.outside, ref.Source)
	})
}

func (l *lifter) hoist(n plan.Node, m multiplicity) lifted {
	outside := *l
	outside.step = nil
	x := outside.lift(n, m)
	name, cols := &plan.Source{Name: "invariant", Materialized: true}, x.node.Columns()
	l.step.hoisted = append(l.step.hoisted, &plan.With{
		Source: name,
		Def:    plan.Branch{Input: x.node, Exprs: plan.AsExprs(cols)},
	})
	return lifted{readAll(name, cols), x.events}
}
