package hook

import (
	"slices"

	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// givenOf returns the evidence that all of n's aggregates are conditioned on, or nil.
func givenOf(n *plan.Aggregate) plan.Node {
	for _, a := range n.Aggs {
		if a.Fn.Has(fn.Conditions) {
			return a.Evidence
		}
	}
	return nil
}

// evidence returns at most one row, with the event that n has a row. Without n there is no branch.
func (l *lifter) evidence(n plan.Node) plan.Branch {
	if n == nil {
		return plan.Branch{}
	}
	x := l.distinct(n, nil, false)
	return plan.Branch{Input: x.node, Exprs: plan.AsExprs(x.events)}
}

// withEvidenceKeys returns n grouped also by what each group's own evidence reads, which
// its keys determine, and the places of those values among the keys, for each call.
func withEvidenceKeys(n *plan.Aggregate) (*plan.Aggregate, map[*plan.Column][]int) {
	out, places := *n, map[*plan.Column][]int{}
	for _, a := range n.Aggs {
		if _, own := a.Evidence.(*plan.GroupEvidence); !own {
			continue
		}
		for _, arg := range a.Args {
			at := slices.IndexFunc(out.Keys, func(k plan.Def) bool { return sameExpr(k.Expr, arg) })
			if at < 0 {
				at, out.Keys = len(out.Keys), append(slices.Clip(out.Keys), plan.Def{Col: like(arg), Expr: arg})
			}
			places[a.Col] = append(places[a.Col], at)
		}
	}
	if len(places) == 0 { // The rewriter knows an aggregate by its address.
		return n, nil
	}
	return &out, places
}

// addGroupEvidence gives each answer one more event: its own evidence, which reads the keys at some places.
func (l *lifter) addGroupEvidence(answers *plan.Answers, evidence *plan.GroupEvidence, places []int) {
	var keys []*plan.Column
	for _, at := range places {
		keys = append(keys, answers.Pass[at].(*plan.Column))
	}
	var event plan.Expr
	answers.Input = share(lifted{node: answers.Input}, func(rows func() lifted) lifted {
		outer := l.groups
		defer func() { l.groups = outer }()
		l.groups = plan.Branch{Input: rows().node, Exprs: plan.AsExprs(keys)}
		own := rename(evidence.Exprs, nil)
		x := l.distinct(evidence.Input, own, false)
		event = x.events[0]
		return lifted{node: joinOn(rows().node, keys, x.node, plan.Defined(own))}
	}).node
	answers.Events, answers.Hard = append(answers.Events, event), append(answers.Hard, nil)
}
