package fn

import (
	"math"

	"github.com/probdb/probdb/internal/types"
)

// WorldsAggregates declares the aggregates that evaluate their SELECT in each
// possible world. The planner's hook replaces them, so they have no body.
func WorldsAggregates() []*Function {
	const noGraph = `{"edges": [], "nodes": []}`
	f8, i4 := types.Float8, types.Int4
	var all []*Function
	add := func(name string, result types.Type, empty types.Value, doc string, args ...types.Type) {
		all = append(all, &Function{Name: name, Args: args, Result: result, Empty: empty, Doc: doc,
			Worlds: true, TakesNulls: true, Volatility: Stable})
	}
	add("prob", f8, 0.0, "exact probability that the group has a row")
	add("conf", f8, 0.0, "alias of prob")
	add("prob_approx", f8, 0.0, "probability within a factor 1 ± epsilon, with confidence 0.99", f8)
	add("prob_approx", f8, 0.0, "probability within a factor 1 ± epsilon, with confidence 1 - delta", f8, f8)
	add("aconf", f8, 0.0, "alias of prob_approx", f8, f8)
	add("prob_lower", f8, 0.0, "guaranteed lower bound on the probability")
	add("prob_upper", f8, 0.0, "guaranteed upper bound on the probability")
	add("log_prob", f8, math.Inf(-1), "natural logarithm of the probability")
	add("prob_given", f8, 0.0, "probability given the evidence", types.Bool)
	add("expected_count", f8, 0.0, "expected number of rows")
	add("ecount", f8, 0.0, "alias of expected_count")
	add("expected_sum", f8, 0.0, "expected sum", f8)
	add("esum", f8, 0.0, "alias of expected_sum", f8)
	add("prob_method", types.Text, "read-once", "how the probability was found")
	add("is_read_once", types.Bool, true, "whether the lineage has a form that names each row once")
	add("lineage", types.Text, "false", "the lineage as a formula")
	add("lineage_json", types.JSONB, "false", "the lineage as jsonb")
	add("lineage_dot", types.Text, "digraph lineage {\n  n0 [label=\"false\"];\n}", "the lineage for Graphviz")
	add("cotable_graph", types.JSONB, noGraph, "the co-table graph of the lineage")
	add("cooccurrence_graph", types.JSONB, noGraph, "the co-occurrence graph of the lineage")
	add("influence", types.JSONB, "[]", "every row's influence on the probability")
	add("influence", types.JSONB, "[]", "the k rows with the most influence on the probability", i4)
	add("shapley", types.JSONB, "[]", "every row's Shapley value")
	add("shapley", types.JSONB, "[]", "the k rows with the largest Shapley values", i4)
	return all
}
