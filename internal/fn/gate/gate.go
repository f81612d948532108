// Package gate holds the functions that the planner's hook writes into plans to
// build lineage. They have no SQL names.
//
// An event is an int8 that names a node of the statement's lineage graph, which
// the functions reach through fn.Lineage. An event that is NULL, as after an
// outer join, is false.
package gate

import (
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

type kernel = func(c *fn.Call, args []*vec.Vector, n int, out *vec.Vector) error

// columnar completes a function that is written as a kernel.
func columnar(f *fn.Function, k kernel) *fn.Function {
	f.Schema, f.TakesNulls, f.Kernel = schemaName, true, k
	f.Scalar = func(c *fn.Call, args []types.Value) (types.Value, error) {
		vectors, out := make([]*vec.Vector, len(args)), vec.New(c.Result)
		for i, arg := range args {
			vectors[i] = vec.Of(c.Args[i], arg)
		}
		out.Reset(1)
		err := k(c, vectors, 1, out)
		return out.Get(0), err
	}
	return f
}

// schemaName tells these functions from those that a user can call.
const schemaName = "lineage"

// perRow returns a function that makes one event for each row.
func perRow(name string, add func(g *lineage.Graph, events []lineage.ID) lineage.ID) *fn.Function {
	f := &fn.Function{Name: name, Result: types.Int8, Volatility: fn.Volatile}
	return columnar(f, func(c *fn.Call, args []*vec.Vector, n int, out *vec.Vector) error {
		events := make([]lineage.ID, len(args))
		return c.Env.Lineage().Build(func(g *lineage.Graph) error {
			for i := range n {
				for j, arg := range args {
					events[j] = At(arg, i)
				}
				out.Ints[i] = int64(add(g, events))
			}
			return nil
		})
	})
}

// All is the conjunction of its arguments.
func All() *fn.Function {
	return perRow("and", func(g *lineage.Graph, events []lineage.ID) lineage.ID { return g.And(events...) })
}

// Not is the negation of its argument.
func Not() *fn.Function {
	return perRow("not", func(g *lineage.Graph, events []lineage.ID) lineage.ID { return g.Not(events[0]) })
}

// Leaf gives the event of a table's row from its slot and probability. A row at
// 1 is a variable only if allWorlds is set.
func Leaf(rel *schema.Relation, allWorlds bool) *fn.Function {
	f := &fn.Function{Name: "leaf", Result: types.Int8, Volatility: fn.Volatile}
	return columnar(f, func(c *fn.Call, args []*vec.Vector, n int, out *vec.Vector) error {
		return c.Env.Lineage().Leaves(rel, args[0].Ints[:n], args[1].Floats, allWorlds, out.Ints)
	})
}

// Conceivable is false for an event that is plainly impossible.
func Conceivable() *fn.Function {
	return columnar(&fn.Function{Name: "conceivable", Result: types.Bool},
		func(_ *fn.Call, args []*vec.Vector, n int, out *vec.Vector) error {
			for i := range n {
				out.Ints[i] = min(1, int64(At(args[0], i)))
			}
			return nil
		})
}

// MayHold is false for some events that no world has, and true for all others. It keeps a recursion
// that ends in every world from going on over rows that exclude one another. Each test that finds
// nothing doubles the batches that pass untested.
func MayHold(allWorlds bool) *fn.Function {
	type pace struct{ wait, waited int }
	f := &fn.Function{Name: "may_hold", Result: types.Bool, Volatility: fn.Volatile}
	return columnar(f, func(c *fn.Call, args []*vec.Vector, n int, out *vec.Vector) error {
		events := make([]lineage.ID, n)
		for i := range n {
			events[i], out.Ints[i] = At(args[0], i), 1
		}
		p, _ := c.State.(pace)
		if p.waited < p.wait {
			c.State = pace{p.wait, p.waited + 1}
			return nil
		}
		c.State = pace{wait: 2*p.wait + 1}
		holds, err := c.Env.Lineage().MayHold(events, allWorlds)
		for i := range holds {
			if !holds[i] {
				out.Ints[i], c.State = 0, pace{}
			}
		}
		return err
	})
}

// NeverTogether(row, several) is true, or fails as a scalar subquery does if
// both events hold in some world.
func NeverTogether() *fn.Function {
	f := &fn.Function{Name: "never_together", Result: types.Bool, Volatility: fn.Volatile}
	return columnar(f, func(c *fn.Call, args []*vec.Vector, n int, out *vec.Vector) error {
		rows, several := make([]lineage.ID, n), make([]lineage.ID, n)
		for i := range n {
			rows[i], several[i] = At(args[0], i), At(args[1], i)
			out.Ints[i] = 1
		}
		together, err := c.Env.Lineage().Together(rows, several)
		if together {
			return pgerr.New(pgerr.CardinalityViolation,
				"more than one row returned by a subquery used as an expression").
				WithDetail("It happens in some possible world.").
				WithHint("Use an aggregate such as min() or max() in the subquery, or make its rows exclusive.")
		}
		return err
	})
}

func eventOf(v types.Value) lineage.ID {
	id, _ := v.(int64)
	return lineage.ID(id)
}

// Any is the aggregate event that some row exists.
func Any() *fn.Function {
	return overEvents("or", func(g *lineage.Graph, events []lineage.ID) lineage.ID { return g.Or(events...) })
}

// Several is the aggregate event that two or more rows exist.
func Several() *fn.Function {
	return overEvents("several", func(g *lineage.Graph, events []lineage.ID) lineage.ID {
		one, two := lineage.False, lineage.False
		for _, e := range events {
			one, two = g.Or2(one, e), g.Or2(two, g.And2(one, e))
		}
		return two
	})
}

func overEvents(name string, add func(*lineage.Graph, []lineage.ID) lineage.ID) *fn.Function {
	return &fn.Function{Schema: schemaName, Name: name, Result: types.Int8, Volatility: fn.Volatile,
		Aggregate: func(c *fn.Call) fn.Accumulator { return &eventList{call: c, add: add} }}
}

type eventList struct {
	call   *fn.Call
	add    func(*lineage.Graph, []lineage.ID) lineage.ID
	events []lineage.ID
}

func (l *eventList) Add(args []types.Value) error {
	const step = 1 << 8
	l.events = append(l.events, eventOf(args[0]))
	if len(l.events)%step == 0 {
		return l.call.Env.Memory.Grow(8 * step)
	}
	return nil
}

func (l *eventList) Result() (result types.Value, err error) {
	err = l.call.Env.Lineage().Build(func(g *lineage.Graph) error { result = int64(l.add(g, l.events)); return nil })
	return result, err
}
