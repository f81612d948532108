package hook

import (
	"cmp"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// overWorlds replaces an aggregate over possible worlds. Each FILTER, each
// expected value and the ordinary aggregates read the input in a way of their
// own, and are joined to the possible groups on the keys.
func (r *rewriter) overWorlds(n *plan.Aggregate) plan.Node {
	r.checkScans(n)
	r.checkNotSampled(plan.Inputs(n)...)
	if r.err != nil {
		return n
	}
	var ofEvents, expected, ordinary []plan.Agg
	for _, a := range n.Aggs {
		switch {
		case a.Fn.PerWorld == nil:
			ordinary = append(ordinary, a)
		case a.Fn.Has(fn.Conditions):
		case a.Fn.Has(fn.Expectation):
			expected = append(expected, a)
		default:
			ofEvents = append(ofEvents, a)
		}
	}
	keys := plan.Defined(n.Keys)
	var out plan.Node
	switch {
	case n.Asks(fn.Sampled):
		r.checkOnlySampled(n)
		if r.err != nil {
			return n
		}
		out = r.frequency(n, ofEvents)
	case n.Asks(fn.Estimate) && allHave(ofEvents, fn.Estimate|fn.TellsMethod) && expected == nil:
		out = r.estimated(n, ofEvents)
	case expected != nil:
		if ofEvents == nil {
			if together, ok := r.expectedTogether(n, expected); ok {
				out, expected = together, nil
				break
			}
		}
		groups := &plan.Aggregate{Input: n.Input, Keys: n.Keys, Aggs: ofEvents}
		existence := *n
		existence.Input = withoutResults(n.Input, plan.Reads(plan.Exprs(groups)...))
		out = r.inferGuessing(&existence, ofEvents)
	default:
		out = r.inferGuessing(n, ofEvents)
	}
	defs := plan.Pass(out.Columns())
	for _, a := range expected {
		sums, sum := r.expected(n, a)
		out = joinGroups(out, keys, sums)
		defs = append(defs, orEmpty(a, sum))
	}
	if len(ordinary) > 0 {
		r.checkStoredRowsMatch(n, ordinary[0])
		stored := &plan.Aggregate{Input: r.stored(n.Input), Keys: freshKeys(n), Aggs: ordinary}
		out = joinGroups(out, keys, stored)
		defs = append(defs, plan.Pass(stored.Columns()[len(keys):])...)
	}
	// The columns go back into the aggregate's order.
	for _, a := range n.Aggs {
		if a.Fn.Has(fn.Conditions) {
			defs = append(defs, plan.Def{Col: a.Col, Expr: &plan.Const{Value: true, T: types.Bool}})
		}
	}
	order := n.Columns()
	slices.SortFunc(defs, func(a, b plan.Def) int {
		return cmp.Compare(slices.Index(order, a.Col), slices.Index(order, b.Col))
	})
	if slices.Equal(out.Columns(), order) {
		return out
	}
	return &plan.Project{Input: out, Defs: defs}
}

// freshKeys returns n's keys under new columns.
func freshKeys(n *plan.Aggregate) []plan.Def {
	keys := slices.Clone(n.Keys)
	for i := range keys {
		keys[i].Col = like(keys[i].Col)
	}
	return keys
}

// joinGroups appends to each group the row of more whose first columns are its keys.
func joinGroups(groups plan.Node, keys []*plan.Column, more plan.Node) plan.Node {
	return joinOn(groups, keys, more, more.Columns()[:len(keys)])
}

func joinOn(groups plan.Node, keys []*plan.Column, more plan.Node, moreKeys []*plan.Column) plan.Node {
	join := &plan.Join{Kind: plan.Left, Left: groups, Right: more}
	for i, k := range keys {
		join.Keys = append(join.Keys, plan.JoinKey{Left: k, Right: moreKeys[i], NullsEqual: true})
	}
	return join
}

// infer returns the possible groups with the aggregates that are functions of an event.
// The guess is optional.
func (r *rewriter) infer(n *plan.Aggregate, aggs []plan.Agg, guess *guess) plan.Node {
	n, evidenceKeys := withEvidenceKeys(n)
	l := &lifter{rewriter: r, scope: n, guess: guess}
	for _, a := range aggs {
		if a.Fn.Has(fn.ShowsRows) {
			r.checkReadable(n, a)
		}
	}
	l.allWorlds = n.Asks(fn.ShowsRows)
	l.mayLoop = true
	answers, classes := l.answers(n, aggs, mayFold(n))
	if n.Asks(fn.NeedsVerdict) && (slices.Contains(classes, nil) || slices.Contains(answers.Hard, nil)) {
		// Without a verdict from folding, the formula itself is examined.
		l.allWorlds = true
		answers, classes = l.answers(n, aggs, false)
	}

	node := &plan.Infer{Answers: answers, Cols: plan.Defined(n.Keys), DropImpossible: len(n.Keys) > 0}
	node.Given = l.evidence(givenOf(n))
	filtered := 0
	for _, a := range aggs {
		c := plan.InferCall{Col: a.Col, Fn: a.Fn, Args: a.Args}
		if a.Filter != nil {
			filtered++
			c.Event = filtered
		}
		c.Class = classes[c.Event]
		if c.Class == nil && a.Fn.Has(fn.NeedsPaperClass) {
			r.fail(pgerr.New(pgerr.FeatureNotSupported,
				"%s() is defined only for equi-joins of different tuple-independent tables", a.Fn.Name).
				WithHint("Use lineage_json() or lineage_dot(), which work for any query."))
		}
		if own, ok := a.Evidence.(*plan.GroupEvidence); ok {
			c.Args, c.GroupEvidence = nil, len(node.Events)
			l.addGroupEvidence(&node.Answers, own, evidenceKeys[a.Col])
		} else if a.Evidence != nil {
			c.Args, c.Evidence = nil, l.evidence(a.Evidence)
		}
		if cut := r.cuts[n]; cut.Col == a.Col && a.Fn.Has(fn.Prunable) && c.Event == 0 && givenOf(n) == nil {
			node.Cut = cut
		}
		node.Calls = append(node.Calls, c)
	}
	reusable := len(node.Events) == 1 && node.Cut.Col == nil && len(aggs) > 0 && allHave(aggs, fn.Cached)
	// Ranks are evaluated in one pass, which costs less than compiling them.
	ranks := func(n plan.Node) bool { _, ok := n.(*plan.Ranking); return ok }
	reusable = reusable && givenOf(n) == nil && !contains(answers.Input, ranks)
	if reusable && (answers.Hard[0] == nil || !isSafe(answers.Input)) {
		node.Pattern = r.pattern(n, aggs)
	}
	mayUnderflow := n.Asks(fn.NeedsRange) && mayFold(n)
	if node.Pattern != nil && answers.Hard[0] != nil || mayUnderflow {
		recorded, _ := l.answers(n, aggs, false)
		node.Recorded = &recorded
	}
	return node
}

// allHave reports whether each aggregate has one of the traits.
func allHave(aggs []plan.Agg, traits fn.Traits) bool {
	return !slices.ContainsFunc(aggs, func(a plan.Agg) bool { return !a.Fn.Has(traits) })
}

func isSafe(n plan.Node) bool {
	return contains(n, func(n plan.Node) bool { c, ok := n.(*plan.Conjunction); return ok && c.Safe })
}

// answers returns the groups with their event, and one more for each FILTER.
func (l *lifter) answers(n *plan.Aggregate, aggs []plan.Agg, mayFold bool) (plan.Answers, []*plan.PaperClass) {
	var out plan.Answers
	var classes []*plan.PaperClass
	keys := freshKeys(n)
	add := func(input plan.Node, own []plan.Def) {
		x := l.distinct(input, own, mayFold)
		out.Events = append(out.Events, x.events[0])
		out.Hard = append(out.Hard, x.hard)
		classes = append(classes, x.class)
		if out.Input == nil {
			out.Input = x.node
			return
		}
		out.Input = joinOn(out.Input, plan.Defined(keys), x.node, plan.Defined(own))
	}
	out.Pass = plan.AsExprs(plan.Defined(keys))
	add(n.Input, keys)
	for _, a := range aggs {
		if a.Filter != nil {
			add(plan.Where(n.Input, a.Filter), freshKeys(n))
		}
	}
	return out, classes
}
