package probability

import (
	"github.com/probdb/probdb/internal/infer"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// methodNames is prob_method(): how the best number that the query asks for was
// found. A query that asks for none is told how prob() would be.
func methodNames(in *inference, c *plan.InferCall) (*vec.Vector, error) {
	var best *plan.InferCall
	for i := range in.node.Calls {
		other := &in.node.Calls[i]
		if table[placeOf(other)].methods != nil && (best == nil || placeOf(other) < placeOf(best)) {
			best = other
		}
	}
	find := methodsOf(exact)
	if best != nil {
		find = table[placeOf(best)].methods
	}
	methods, err := find(in, best, c.Event)
	return vec.From(types.Text, methods, func(m infer.Method) types.Value { return m.String() }), err
}

func methodsOf(solve solver) func(*inference, *plan.InferCall, int) ([]infer.Method, error) {
	return func(in *inference, c *plan.InferCall, event int) ([]infer.Method, error) {
		results, err := solve(in, c, event)
		methods := make([]infer.Method, len(results))
		for i, r := range results {
			methods[i] = r.Method
		}
		return methods, err
	}
}

func boundMethods(in *inference, _ *plan.InferCall, event int) ([]infer.Method, error) {
	intervals, err := in.bounds(event)
	methods := make([]infer.Method, len(intervals))
	for i, r := range intervals {
		methods[i] = r.Method
	}
	return methods, err
}
