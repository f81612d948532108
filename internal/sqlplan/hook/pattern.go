package hook

import "github.com/probdb/probdb/internal/sqlplan/plan"

// pattern returns the pattern under which an aggregate's lineage is cached, or nil.
//
// Lineage that is to be cached gets a graph of its own, and a CTE's events are made once, in the
// graph of its first reader. So the CTEs around an aggregate count as part of it only if it is
// their one reader over worlds, and runs once.
func (r *rewriter) pattern(n *plan.Aggregate, aggs []plan.Agg) *plan.Pattern {
	var node plan.Node = &plan.Aggregate{Input: n.Input, Keys: n.Keys}
	if r.readers > 1 || len(aggs) < len(n.Aggs) {
		return plan.PatternOf(node)
	}
	seen := map[*plan.Source]bool{}
	for todo := []plan.Node{node}; len(todo) > 0; todo = todo[1:] {
		plan.Walk(todo[0], func(n plan.Node) {
			ref, ok := n.(*plan.Ref)
			if !ok || seen[ref.Source] || r.sources[ref.Source] == nil {
				return
			}
			def := r.sources[ref.Source].def
			seen[ref.Source], todo = true, append(todo, def.Input)
			node = &plan.With{Source: ref.Source, Def: def, Body: node}
		})
	}
	return plan.PatternOf(node)
}

// countReaders counts the nodes that may read CTEs in each world. One that a recursion may run
// again counts twice.
func countReaders(n plan.Node) (count int) {
	switch n := n.(type) {
	case *plan.Aggregate:
		if n.OverWorlds() {
			count++
		}
	case *plan.Sample, *plan.Keep:
		count++
	case *plan.Recursive:
		return countReaders(n.Base.Input) + 2*countReaders(n.Step.Input)
	}
	for _, in := range plan.Inputs(n) {
		count += countReaders(in)
	}
	return count
}
