package probability

import (
	"errors"
	"slices"
	"time"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/infer"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

const defaultDelta = 0.01

// estimate is one request to prob_approx.
type estimate struct {
	event          int
	epsilon, delta float64
}

// call returns one function's value for every answer.
func (in *inference) call(c *plan.InferCall) (*vec.Vector, error) {
	switch c.Func {
	case "prob", "prob_approx", "prob_given":
		results, err := in.results(c, c.Event)
		return floats(results, func(r infer.Result) float64 { return r.P }), err
	case "log_prob":
		results, err := in.exact(c.Event)
		return floats(results, func(r infer.Result) float64 { return r.Log }), err
	case "prob_lower":
		intervals, err := in.bounds(c.Event)
		return floats(intervals, func(r infer.Interval) float64 { return r.Lower }), err
	case "prob_upper":
		intervals, err := in.bounds(c.Event)
		return floats(intervals, func(r infer.Interval) float64 { return r.Upper }), err
	case AnswerKey:
		return in.texts(c, func(answer int) ([]byte, error) { return in.keyOf(answer), nil })
	case "prob_method":
		return in.methods(c.Event)
	case "is_read_once":
		return in.isReadOnce(c)
	case "lineage", "lineage_json", "lineage_dot":
		return in.formulas(c)
	case "cotable_graph", "cooccurrence_graph":
		return in.graphs(c)
	}
	return in.attribution(c)
}

func floats[T any](items []T, value func(T) float64) *vec.Vector {
	v := &vec.Vector{Kind: types.KindFloat, Floats: make([]float64, len(items))}
	for i, item := range items {
		v.Floats[i] = value(item)
	}
	return v
}

// remember returns what compute gave for key before, or else calls it.
func remember[K comparable, V any](known *map[K]V, key K, compute func() (V, error)) (V, error) {
	if v, ok := (*known)[key]; ok {
		return v, nil
	}
	v, err := compute()
	if *known == nil {
		*known = map[K]V{}
	}
	(*known)[key] = v
	return v, err
}

// results computes an event's probabilities in the way that c asks for.
func (in *inference) results(c *plan.InferCall, event int) ([]infer.Result, error) {
	switch c.Func {
	case "prob_approx":
		return in.approx(c, event)
	case "prob_given":
		return remember(&in.givens, c, func() ([]infer.Result, error) { return in.given(c) })
	}
	return in.exact(event)
}

// folded reports whether every answer's event is a number already.
func (in *inference) folded(event int) bool {
	if in.hard[event] != nil {
		return !slices.Contains(in.hard[event].Ints, 1)
	}
	return !slices.ContainsFunc(in.events[event], func(id lineage.ID) bool {
		return id > lineage.True && in.graph.Kind(id) != lineage.KindVar
	}) &&
		!slices.ContainsFunc(in.node.Calls, func(c plan.InferCall) bool { return !Folds(c.Func) })
}

func (in *inference) exact(event int) ([]infer.Result, error) {
	return remember(&in.exacts, event, func() ([]infer.Result, error) {
		if !in.folded(event) {
			return infer.Exact(in.roots(event), in.options())
		}
		results := make([]infer.Result, in.pass.N)
		for i, id := range in.events[event] {
			results[i].Possible = id != lineage.False
			if id == lineage.True {
				results[i].P = 1
			} else if id != lineage.False {
				results[i].P = in.graph.P(id)
			}
		}
		return results, nil
	})
}

func (in *inference) approx(c *plan.InferCall, event int) ([]infer.Result, error) {
	args := []float64{0, defaultDelta}
	for i, e := range c.Args {
		v, err := eval.Value(in.env, e)
		if err != nil {
			return nil, err
		}
		args[i], _ = v.(float64)
		if !(args[i] > 0 && args[i] < 1) {
			return nil, pgerr.New(pgerr.InvalidParameterValue, "%s of prob_approx() must lie between 0 and 1",
				[]string{"epsilon", "delta"}[i]).
				WithHint("prob_approx(0.01, 0.05) is within 1%% of the probability, 95 times out of 100.")
		}
	}
	return remember(&in.estimates, estimate{event, args[0], args[1]}, func() ([]infer.Result, error) {
		results, err := infer.Approx(in.roots(event), args[0], args[1], in.options())
		if errors.Is(err, infer.ErrDeadline) {
			err = pgerr.New(pgerr.ProgramLimitExceeded,
				"prob_approx() could not meet its guarantee within probdb.exact_timeout (%s)",
				in.settings.ExactTimeout).
				WithHint("Allow a larger epsilon, use prob_lower() and prob_upper() for bounds, or raise " +
					"probdb.exact_timeout.")
		} else if errors.Is(err, infer.ErrTooLarge) {
			err = pgerr.New(pgerr.ProgramLimitExceeded,
				"the lineage is too large for prob_approx() to meet its guarantee").
				WithHint("Use prob_lower() and prob_upper() for bounds, or narrow the query with WHERE or GROUP BY.")
		}
		return results, err
	})
}

func (in *inference) given(c *plan.InferCall) ([]infer.Result, error) {
	rows, err := collect(in.inputs, c.Evidence.Input, c.Evidence.Exprs, in.working)
	if err != nil {
		return nil, err
	}
	if rows.N == 0 {
		return nil, infer.ErrImpossibleEvidence
	}
	return infer.Given(in.roots(c.Event), infer.Event{Graph: in.graph, Root: eventAt(rows.Cols[0], 0)}, in.options())
}

func (in *inference) bounds(event int) ([]infer.Interval, error) {
	return remember(&in.intervals, event, func() ([]infer.Interval, error) {
		if slices.ContainsFunc(in.node.Calls,
			func(c plan.InferCall) bool { return c.Func == "prob" && c.Event == event }) {
			results, err := in.exact(event)
			return infer.Points(results), err
		}
		if in.boundsEnd.IsZero() {
			in.boundsEnd = time.Now().Add(in.settings.BoundsTime)
		}
		opts := in.options()
		opts.Deadline = in.boundsEnd
		return infer.Bounds(in.roots(event), opts)
	})
}

// methods says how the best number that the query asks for was found. A query
// that asks for none is told how prob() would be.
func (in *inference) methods(event int) (*vec.Vector, error) {
	best := &plan.InferCall{Func: "prob"}
	for _, name := range []string{"prob_upper", "prob_lower", "prob_approx", "prob_given", "log_prob", "prob"} {
		if at := slices.IndexFunc(in.node.Calls, func(c plan.InferCall) bool { return c.Func == name }); at >= 0 {
			best = &in.node.Calls[at]
		}
	}
	if best.Func == "prob_lower" || best.Func == "prob_upper" {
		intervals, err := in.bounds(event)
		return vectorOf(types.Text, intervals, func(r infer.Interval) types.Value { return r.Method.String() }), err
	}
	results, err := in.results(best, event)
	return vectorOf(types.Text, results, func(r infer.Result) types.Value { return r.Method.String() }), err
}

func (in *inference) isReadOnce(c *plan.InferCall) (*vec.Vector, error) {
	if hard := in.hard[c.Event]; hard != nil {
		return vectorOf(types.Bool, rowsWhere(in.pass.N, func(int) bool { return true }), func(i int32) types.Value {
			return hard.Get(int(i)) != true
		}), nil
	}
	forms, err := in.formsOf(c.Event)
	if pgerr.Is(err, pgerr.ProgramLimitExceeded) && c.Class == nil {
		forms, err = make([]infer.Form, in.pass.N), nil
	}
	return vectorOf(types.Bool, forms, func(f infer.Form) types.Value {
		if !f.ReadOnce && c.Class == nil {
			return nil
		}
		return f.ReadOnce
	}), err
}
