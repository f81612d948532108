package fn

import (
	"fmt"
	"slices"

	"github.com/probdb/probdb/internal/types"
)

// lineUp matches a call's arguments with an overload's parameters, through
// names, defaults and VARIADIC, and reports whether their numbers fit.
func lineUp(f *Function, req Request) (candidate, bool) {
	c, n, last := candidate{fn: f, params: f.Args}, len(req.Args), len(f.Args)-1
	named := slices.ContainsFunc(req.Names, func(name string) bool { return name != "" })
	switch {
	case f.Variadic && (named || n <= last):
		return c, false
	case f.Variadic && req.Variadic:
		c.params = slices.Clone(f.Args)
		if f.Args[last] != types.Any {
			c.params[last] = f.Args[last].Array()
		}
		return c, n == len(f.Args)
	case f.Variadic:
		c.params = slices.Concat(f.Args, slices.Repeat(f.Args[last:], n-len(f.Args)))
		return c, true
	case !named && n >= len(f.Args) || n > len(f.Args):
		return c, n == len(f.Args)
	}
	c.params, c.places = make([]types.Type, n), make([]int, 0, n)
	for i := range n {
		place := i
		if named && req.Names[i] != "" {
			place = slices.Index(f.ArgNames, req.Names[i])
		}
		if place < 0 || slices.Contains(c.places, place) {
			return c, false
		}
		c.params[i], c.places = f.Args[place], append(c.places, place)
	}
	for required := range len(f.Args) - len(f.Defaults) {
		if !slices.Contains(c.places, required) {
			return c, false
		}
	}
	return c, true
}

type adaptation struct {
	fn     *Function
	places string
}

// rearranger turns the arguments of a call as it was written into those of the
// overload, and gives inner their types. It reports false for a NULL result.
type rearranger func(outer, inner *Call, args []types.Value) ([]types.Value, bool)

// adapt returns a function that takes the arguments as they were written.
func (r *Registry) adapt(c candidate, spread bool) *Function {
	if c.places == nil && !spread {
		return c.fn
	}
	key := adaptation{c.fn, fmt.Sprint(c.places)}
	f, ok := r.adapted.Load(key)
	if !ok {
		f, _ = r.adapted.LoadOrStore(key, rearranged(c, spread))
	}
	return f.(*Function)
}

func rearranged(c candidate, spread bool) *Function {
	rearrange := placeArguments(c)
	if spread {
		rearrange = spreadArguments(c.fn)
	}
	innerCall := func(outer *Call) *Call {
		if outer.State == nil {
			outer.State = &Call{Env: outer.Env, Result: outer.Result, Columns: outer.Columns}
		}
		return outer.State.(*Call)
	}
	f := *c.fn
	f.Args, f.ArgNames, f.Defaults, f.Variadic, f.Kernel = c.params, nil, nil, false, nil
	if f.Scalar != nil {
		f.Scalar = func(outer *Call, args []types.Value) (types.Value, error) {
			if args, ok := rearrange(outer, innerCall(outer), args); ok {
				return c.fn.Scalar(innerCall(outer), args)
			}
			return nil, nil
		}
	}
	if f.Rows != nil {
		f.Rows = func(outer *Call, args []types.Value, emit emitter) error {
			if args, ok := rearrange(outer, innerCall(outer), args); ok {
				return c.fn.Rows(innerCall(outer), args, emit)
			}
			return nil
		}
	}
	return &f
}

func placeArguments(c candidate) rearranger {
	return func(outer, inner *Call, args []types.Value) ([]types.Value, bool) {
		values := append(make([]types.Value, len(c.fn.Args)-len(c.fn.Defaults), len(c.fn.Args)), c.fn.Defaults...)
		inner.Args = append(inner.Args[:0], c.fn.Args...)
		for i, place := range c.places {
			values[place], inner.Args[place] = args[i], outer.Args[i]
		}
		return values, true
	}
}

func spreadArguments(f *Function) rearranger {
	last := len(f.Args) - 1
	return func(outer, inner *Call, args []types.Value) ([]types.Value, bool) {
		array, _ := args[last].(*types.Array)
		if array == nil {
			return args[:last], f.Name == "format" // The others give NULL, and it takes no values.
		}
		inner.Args = append(inner.Args[:0], outer.Args[:last]...)
		for range array.Values {
			inner.Args = append(inner.Args, outer.Args[last].Elem())
		}
		return slices.Concat(args[:last], array.Values), f.TakesNulls || !slices.Contains(array.Values, nil)
	}
}
