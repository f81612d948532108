package probability

import (
	"math"
	"slices"

	"github.com/probdb/probdb/internal/exec/render"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/infer"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// aggregate is one of the aggregates over possible worlds.
type aggregate struct {
	name       string
	alias      string // MayBMS's name for the last signature.
	signatures []signature
	result     types.Type
	empty      types.Value // The result over no rows.
	traits     fn.Traits
	hidden     bool // SQL cannot call it.
	// compute returns the value for every answer. An aggregate that the planner's
	// hook rewrites, such as an expectation, has none.
	compute func(in *inference, c *plan.InferCall) (*vec.Vector, error)
	// methods says how each answer's value was found, for the aggregates that
	// compute a probability.
	methods func(in *inference, c *plan.InferCall, event int) ([]infer.Method, error)
}

type signature struct {
	args []types.Type
	doc  string
}

func takes(doc string, args ...types.Type) signature { return signature{args, doc} }

// showsRows is the traits of every aggregate whose result names stored rows.
const showsRows = fn.ShowsRows | fn.NeedsVariables

const noGraph = `{"edges": [], "nodes": []}`

// aggregates is the table of all aggregates over possible worlds. Of those that
// have methods, prob_method() reports on the first that its query calls.
func aggregates() []aggregate {
	return []aggregate{{
		name: "prob", alias: "conf", result: types.Float8, empty: 0.0,
		signatures: []signature{
			takes("exact probability that the group has a row that meets the condition", types.Bool),
			takes("exact probability that the group has a row"),
		},
		traits:  fn.Probability | fn.Cached | fn.Prunable | fn.TakesCondition,
		compute: probabilities(exact), methods: methodsOf(exact),
	}, {
		name: "log_prob", result: types.Float8, empty: math.Inf(-1),
		signatures: []signature{takes("natural logarithm of the probability")},
		traits:     fn.Cached | fn.NeedsRange,
		compute:    logarithms, methods: methodsOf(exact),
	}, {
		name: "prob_given", result: types.Float8, empty: 0.0,
		signatures: []signature{takes("probability given the evidence", types.Bool)},
		traits:     fn.Probability | fn.TakesEvidence | fn.NeedsVariables, // The evidence may share rows.
		compute:    givenOrNull, methods: methodsOf(given),
	}, {
		name: "prob_approx", alias: "aconf", result: types.Float8, empty: 0.0,
		signatures: []signature{
			takes("probability within a factor 1 ± epsilon, with confidence 0.99", types.Float8),
			takes("probability within a factor 1 ± epsilon, with confidence 1 - delta", types.Float8, types.Float8),
		},
		traits:  fn.Probability | fn.Inexact | fn.Estimate,
		compute: probabilities(estimated), methods: methodsOf(estimated),
	}, {
		name: "prob_lower", result: types.Float8, empty: 0.0,
		signatures: []signature{takes("guaranteed lower bound on the probability")},
		traits:     fn.Probability | fn.Inexact,
		compute:    lowerBounds, methods: boundMethods,
	}, {
		name: "prob_upper", result: types.Float8, empty: 0.0,
		signatures: []signature{takes("guaranteed upper bound on the probability")},
		traits:     fn.Probability | fn.Inexact,
		compute:    upperBounds, methods: boundMethods,
	}, {
		name: "prob_sampled", result: types.Float8, empty: 0.0,
		signatures: []signature{takes("share of n drawn worlds in which the group has a row", types.Int8)},
		traits:     fn.Probability | fn.Sampled,
	}, {
		name: "expected_count", alias: "ecount", result: types.Float8, empty: 0.0,
		signatures: []signature{takes("expected number of rows")},
		traits:     fn.Expectation,
	}, {
		name: "expected_sum", alias: "esum", result: types.Float8, empty: 0.0,
		signatures: []signature{takes("expected sum", types.Float8)},
		traits:     fn.Expectation,
	}, {
		name: "prob_method", result: types.Text, empty: "read-once",
		signatures: []signature{takes("how the probability was found")},
		traits:     fn.TellsMethod | fn.Cached,
		compute:    methodNames,
	}, {
		name: "is_read_once", result: types.Bool, empty: true,
		signatures: []signature{takes("whether the lineage has a form that names each row once")},
		traits:     fn.NeedsVerdict,
		compute:    isReadOnce,
	}, {
		name: "lineage", result: types.Text, empty: "false",
		signatures: []signature{takes("the lineage as a formula")},
		traits:     showsRows,
		compute:    formulas((*render.Rows).Text),
	}, {
		name: "lineage_json", result: types.JSONB, empty: "false",
		signatures: []signature{takes("the lineage as jsonb")},
		traits:     showsRows,
		compute:    formulas((*render.Rows).JSON),
	}, {
		name: "lineage_dot", result: types.Text, empty: "digraph lineage {\n  n0 [label=\"false\"];\n}",
		signatures: []signature{takes("the lineage for Graphviz")},
		traits:     showsRows,
		compute:    formulas((*render.Rows).Dot),
	}, {
		name: "cotable_graph", result: types.JSONB, empty: noGraph,
		signatures: []signature{takes("the co-table graph of the lineage")},
		traits:     showsRows | fn.NeedsPaperClass,
		compute:    coTableGraphs,
	}, {
		name: "cooccurrence_graph", result: types.JSONB, empty: noGraph,
		signatures: []signature{takes("the co-occurrence graph of the lineage")},
		traits:     showsRows | fn.NeedsPaperClass,
		compute:    coOccurrenceGraphs,
	}, {
		name: "influence", result: types.JSONB, empty: "[]",
		signatures: []signature{
			takes("every row's influence on the probability"),
			takes("the k rows with the most influence on the probability", types.Int4),
		},
		traits:  showsRows,
		compute: attribution(influence),
	}, {
		name: "expected_influence", result: types.JSONB, empty: "[]",
		signatures: []signature{
			takes("every row's influence on the expected sum", types.Float8),
			takes("the k rows with the most influence on the expected sum", types.Float8, types.Int4),
		},
		traits:  showsRows | fn.Expectation,
		compute: attribution(expectedInfluence),
	}, {
		name: "shapley", result: types.JSONB, empty: "[]",
		signatures: []signature{
			takes("every row's Shapley value"),
			takes("the k rows with the largest Shapley values", types.Int4),
		},
		traits:  showsRows,
		compute: attribution(shapley),
	}, {
		name: "proofs", result: types.JSONB, empty: "[]",
		signatures: []signature{takes("the k likeliest minimal reasons", types.Int4)},
		traits:     showsRows,
		compute:    proofs,
	}, {
		name: "likeliest_world", result: types.JSONB,
		signatures: []signature{takes("the most probable state of the lineage's rows that has the answer")},
		traits:     showsRows,
		compute:    likeliestWorld,
	}, {
		name: fn.Evidence, result: types.Bool, hidden: true,
		signatures: []signature{takes("")},
		traits:     fn.Conditions | fn.NeedsVariables, // The evidence may share rows.
	}, {
		name: fn.OpenAnswer, result: types.Text, hidden: true,
		signatures: []signature{takes("")},
		traits:     showsRows | fn.Opens,
		compute:    openAnswer,
	}, {
		name: fn.OpenGiven, result: types.Text, hidden: true,
		signatures: []signature{takes("", types.Bool)},
		traits:     showsRows | fn.Opens | fn.TakesEvidence,
		compute:    openAnswer,
	}, {
		name: fn.OpenExpectation, result: types.Text, hidden: true,
		signatures: []signature{takes("", types.Float8)},
		traits:     showsRows | fn.Opens | fn.Expectation,
		compute:    openAnswer,
	}}
}

// Functions returns the aggregates over possible worlds, for fn.NewRegistry.
func Functions() []*fn.Function {
	var all []*fn.Function
	for _, a := range aggregates() {
		for _, s := range a.signatures {
			all = append(all, a.function(a.name, s))
		}
		if a.alias != "" {
			last := a.signatures[len(a.signatures)-1]
			all = append(all, a.function(a.alias, takes("alias of "+a.name, last.args...)))
		}
	}
	return all
}

func (a *aggregate) function(name string, s signature) *fn.Function {
	f := &fn.Function{
		Name: name, Args: s.args, Result: a.result, Empty: a.empty, Doc: s.doc,
		PerWorld: &fn.PerWorld{Name: a.name, Traits: a.traits}, TakesNulls: true, Volatility: fn.Stable,
	}
	if a.hidden {
		f.Syntax = fn.Special
	}
	return f
}

// table is the result of aggregates. It is set in init because some of its
// functions read it.
var table []aggregate

func init() { table = aggregates() }

// placeOf returns the place in the table of the aggregate that c calls.
func placeOf(c *plan.InferCall) int {
	return slices.IndexFunc(table, func(a aggregate) bool { return a.name == c.Fn.PerWorld.Name })
}
