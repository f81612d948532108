package gate

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/types"
)

// Term is an expression over subqueries whose results differ between worlds.
//
// It is evaluated once for all worlds, from the bottom up: a condition becomes a
// formula over the subqueries' events, and any other operand a list of its values with
// their events. This is expression evaluation over c-tables (Imieliński and Lipski
// 1984). AND, OR, NOT and CASE add one gate for each operand, and a function one for
// each combination of its arguments' values. An operand that no world reaches is not
// evaluated, so it raises no error.
type Term struct {
	Op       Op
	Operands []*Term
	Arg      int // The place of an argument of the call that evaluates the term.
	Fn       *fn.Function
	T        types.Type
}

// Op says what a Term is.
type Op uint8

// The kinds of term.
const (
	OpValue    Op = iota // Argument Arg, the same in every world.
	OpTest               // True in the event at Arg, else NULL in the event after it, else false.
	OpAnd                // Of any number of operands.
	OpOr                 // Likewise.
	OpNot                // Of one.
	OpCase               // Conditions and results in turn, and last the ELSE.
	OpCoalesce           // The first operand that is not NULL.
	OpCall               // Fn of the operands.
	OpAtLeast            // At least operand 0, an integer, of the others are true. None of these is NULL.
	OpMoreThan           // Likewise, but more than operand 0.
)

// Holds returns the function that gives the event that a condition is true.
func Holds(t *Term) *fn.Function {
	return &fn.Function{Schema: schemaName, Name: "holds", Result: types.Int8, Volatility: fn.Volatile,
		TakesNulls: true,
		Scalar: func(c *fn.Call, args []types.Value) (types.Value, error) {
			var result truth
			err := evaluate(c, args, func(e *evaluation) { result = e.truth(t) })
			return int64(result.holds), err
		}}
}

// Values returns the function that gives each value of a term with its event.
func Values(t *Term) *fn.Function {
	return &fn.Function{Schema: schemaName, Name: "values", Result: types.RecordType, Volatility: fn.Volatile,
		TakesNulls: true,
		Columns:    []types.Field{{Name: "value", Type: t.T}, {Name: "event", Type: types.Int8}},
		Rows: func(c *fn.Call, args []types.Value, emit func(row ...types.Value) error) error {
			var outcomes []outcome
			err := evaluate(c, args, func(e *evaluation) { outcomes = e.outcomes(t) })
			for i := 0; i < len(outcomes) && err == nil; i++ {
				err = emit(outcomes[i].value, int64(outcomes[i].event))
			}
			return err
		}}
}

// evaluation is the state of one call site. It holds the first error and goes on
// with false events, so that the rules need not check.
type evaluation struct {
	env     *fn.Env
	calls   map[*Term]*fn.Call
	graph   *lineage.Graph
	args    []types.Value
	steps   int
	charged int64
	err     error
}

func evaluate(c *fn.Call, args []types.Value, run func(*evaluation)) error {
	e, ok := c.State.(*evaluation)
	if !ok {
		e = &evaluation{env: c.Env, calls: map[*Term]*fn.Call{}}
		c.State = e
	}
	return c.Env.Lineage().Build(func(g *lineage.Graph) error {
		e.graph, e.args, e.steps, e.charged, e.err = g, args, 0, 0, nil
		run(e)
		e.env.Memory.Shrink(e.charged)
		return e.err
	})
}

// step counts one gate or outcome, and reports whether to go on.
func (e *evaluation) step() bool {
	const stepsPerCheck, stepBytes = 1 << 10, 128
	e.steps++
	if e.err == nil && e.steps%stepsPerCheck == 0 {
		e.err = pgerr.Interrupted(e.env.Ctx)
		if e.err == nil {
			e.err = e.env.Memory.Grow(stepsPerCheck * stepBytes)
		}
		if e.err == nil {
			e.charged += stepsPerCheck * stepBytes
		}
	}
	return e.err == nil
}

// truth is a condition in three-valued logic: true where holds is, else NULL where
// unknown is, else false.
type truth struct{ holds, unknown lineage.ID }

func (e *evaluation) truth(t *Term) truth {
	g := e.graph
	switch t.Op {
	case OpValue:
		return truthOf(e.args[t.Arg], lineage.True)
	case OpTest:
		return truth{eventOf(e.args[t.Arg]), eventOf(e.args[t.Arg+1])}
	case OpAnd:
		return e.and(t.Operands)
	case OpOr:
		return e.or(t.Operands)
	case OpNot:
		x := e.truth(t.Operands[0])
		if x.unknown == lineage.False {
			return truth{holds: g.Not(x.holds)}
		}
		return truth{g.Not(g.Or2(x.holds, x.unknown)), g.And2(x.unknown, g.Not(x.holds))}
	case OpAtLeast, OpMoreThan:
		return e.threshold(t)
	default:
		var all truth
		for _, o := range e.outcomes(t) {
			x := truthOf(o.value, o.event)
			all = truth{g.Or2(all.holds, x.holds), g.Or2(all.unknown, x.unknown)}
		}
		return all
	}
}

func truthOf(v types.Value, event lineage.ID) truth {
	switch v {
	case true:
		return truth{holds: event}
	case nil:
		return truth{unknown: event}
	}
	return truth{}
}

func (e *evaluation) and(operands []*Term) truth {
	g, twoValued := e.graph, true
	var holds, notFalse []lineage.ID
	for _, operand := range operands {
		x := e.truth(operand)
		if x == (truth{}) {
			return x
		}
		holds, notFalse = append(holds, x.holds), append(notFalse, g.Or2(x.holds, x.unknown))
		twoValued = twoValued && x.unknown == lineage.False
	}
	if twoValued {
		return truth{holds: g.And(holds...)}
	}
	return truth{g.And(holds...), g.And(notFalse...)}
}

func (e *evaluation) or(operands []*Term) truth {
	var holds, unknown []lineage.ID
	for _, operand := range operands {
		x := e.truth(operand)
		if x.holds == lineage.True {
			return truth{holds: lineage.True}
		}
		holds, unknown = append(holds, x.holds), append(unknown, x.unknown)
	}
	return truth{e.graph.Or(holds...), e.graph.Or(unknown...)}
}

// threshold builds "at least k of n" without negation, in k·(n - k + 1) steps.
func (e *evaluation) threshold(t *Term) truth {
	bound, ok := e.args[t.Operands[0].Arg].(int64)
	if !ok {
		return truth{unknown: lineage.True}
	}
	operands := t.Operands[1:]
	k := int(min(max(bound, -1), int64(len(operands))+1))
	if t.Op == OpMoreThan {
		k++
	}
	if k <= 0 {
		return truth{holds: lineage.True}
	}
	atLeast := make([]lineage.ID, k+1) // Of the operands so far.
	atLeast[0] = lineage.True
	for i, operand := range operands {
		event, later := e.truth(operand).holds, len(operands)-1-i
		for j := min(k, i+1); j >= max(1, k-later) && e.step(); j-- {
			atLeast[j] = e.graph.Or2(atLeast[j], e.graph.And2(event, atLeast[j-1]))
		}
	}
	return truth{holds: atLeast[k]}
}

// outcome is a value with the event that a term has it. Exactly one of a term's
// outcomes holds in every world.
type outcome struct {
	value types.Value
	event lineage.ID
}

func (e *evaluation) outcomes(t *Term) []outcome {
	g := e.graph
	switch t.Op {
	case OpValue:
		return []outcome{{e.args[t.Arg], lineage.True}}
	case OpCase:
		return e.choose(t)
	case OpCoalesce:
		return e.coalesce(t)
	case OpCall:
		return e.call(t)
	default:
		x := e.truth(t)
		all := []outcome{{true, x.holds}, {false, g.Not(g.Or2(x.holds, x.unknown))}}
		if x.unknown != lineage.False {
			all = append(all, outcome{nil, g.And2(g.Not(x.holds), x.unknown)})
		}
		return slices.DeleteFunc(all, func(o outcome) bool { return o.event == lineage.False })
	}
}

func (e *evaluation) choose(t *Term) []outcome {
	g, reached := e.graph, lineage.True
	var all []outcome
	for rest := t.Operands; reached != lineage.False; rest = rest[min(2, len(rest)):] {
		condition, result := lineage.True, rest[0]
		if len(rest) > 1 {
			condition, result = e.truth(rest[0]).holds, rest[1]
		}
		if chosen := g.And2(reached, condition); chosen != lineage.False {
			for _, o := range e.outcomes(result) {
				all = append(all, outcome{o.value, g.And2(chosen, o.event)})
			}
		}
		reached = g.And2(reached, g.Not(condition))
	}
	return e.merge(t.T, all)
}

func (e *evaluation) coalesce(t *Term) []outcome {
	reached := lineage.True
	var all []outcome
	for i := 0; i < len(t.Operands) && reached != lineage.False; i++ {
		null := lineage.False
		for _, o := range e.outcomes(t.Operands[i]) {
			if o.value == nil {
				null = o.event
			} else {
				all = append(all, outcome{o.value, e.graph.And2(reached, o.event)})
			}
		}
		reached = e.graph.And2(reached, null)
	}
	return e.merge(t.T, append(all, outcome{nil, reached}))
}

// call applies a function to each combination of its arguments' values.
func (e *evaluation) call(t *Term) []outcome {
	operands := make([][]outcome, len(t.Operands))
	for i, operand := range t.Operands {
		operands[i] = e.outcomes(operand)
	}
	var all []outcome
	args := make([]types.Value, len(operands))
	var combine func(i int, event lineage.ID)
	combine = func(i int, event lineage.ID) {
		if i == len(operands) {
			all = append(all, outcome{e.apply(t, args), event})
			return
		}
		for j := 0; j < len(operands[i]) && e.step(); j++ {
			args[i] = operands[i][j].value
			combine(i+1, e.graph.And2(event, operands[i][j].event))
		}
	}
	combine(0, lineage.True)
	return e.merge(t.T, all)
}

func (e *evaluation) apply(t *Term, args []types.Value) (result types.Value) {
	if e.err != nil || !t.Fn.TakesNulls && slices.ContainsFunc(args, func(v types.Value) bool { return v == nil }) {
		return nil
	}
	if e.calls[t] == nil {
		e.calls[t] = &fn.Call{Env: e.env, Result: t.T}
		for _, operand := range t.Operands {
			e.calls[t].Args = append(e.calls[t].Args, operand.T)
		}
	}
	result, e.err = t.Fn.Scalar(e.calls[t], slices.Clone(args))
	return result
}

// merge makes one outcome of those whose values no expression can tell apart.
func (e *evaluation) merge(t types.Type, outcomes []outcome) []outcome {
	var merged []outcome
	var events [][]lineage.ID
	places := map[any]int{}
	for i, o := range outcomes {
		if o.event == lineage.False {
			continue
		}
		var key any = i
		switch {
		case o.value == nil || t.Plain():
			key = o.value
		case t.Kind() == types.KindFloat || t.OID == types.Numeric.OID:
			key = string(types.AppendBinary(nil, t, o.value))
		}
		if _, seen := places[key]; !seen {
			places[key], merged, events = len(merged), append(merged, o), append(events, nil)
		}
		events[places[key]] = append(events[places[key]], o.event)
	}
	if len(merged) == 1 {
		return []outcome{{merged[0].value, lineage.True}}
	}
	for i := range merged {
		merged[i].event = e.graph.Or(events[i]...)
	}
	return merged
}
