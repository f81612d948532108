package eval

import (
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

const (
	// checkRows is how many calls of a scalar function pass between checks for cancellation.
	checkRows = 16
	// chargeStep is how far a batch of results may outgrow what has been charged for it.
	chargeStep = 1 << 20
)

// NewCall returns the state of one use of a function on the given arguments.
func NewCall(env Env, args []plan.Expr, result types.Type) fn.Call {
	ts := make([]types.Type, len(args))
	for i, arg := range args {
		ts[i] = arg.Type()
	}
	return fn.Call{Env: env.Fn, Args: ts, Result: result}
}

// applier applies a scalar function to vectors.
type applier struct {
	fn      *fn.Function
	call    fn.Call
	args    []*vec.Vector
	values  []types.Value
	out     vec.Vector
	charged int64
}

// apply computes n results from a.args.
func (a *applier) apply(n int) (*vec.Vector, error) {
	a.out.Reset(n)
	if a.fn.Kernel != nil {
		return &a.out, a.fn.Kernel(&a.call, a.args, n, &a.out)
	}
	if a.values == nil {
		a.values = make([]types.Value, len(a.args))
	}
	var bytes int64
	for i := range n {
		var result types.Value
		if a.load(i, n) {
			var err error
			result, err = a.fn.Scalar(&a.call, a.values)
			if err != nil {
				return nil, err
			}
		}
		a.out.Set(i, result)
		bytes += roughSize(result)
		if i%checkRows == checkRows-1 || bytes > a.charged+chargeStep {
			if err := a.check(bytes); err != nil {
				return nil, err
			}
		}
	}
	return &a.out, nil
}

// load fetches row i's arguments, and reports whether the function takes them.
func (a *applier) load(i, n int) bool {
	takes := true
	for j, arg := range a.args {
		if i == 0 || arg.Len() == n {
			a.values[j] = arg.Get(i)
		}
		takes = takes && (a.values[j] != nil || a.fn.TakesNulls)
	}
	return takes
}

func roughSize(v types.Value) int64 {
	switch v := v.(type) {
	case string:
		return int64(len(v))
	case *types.Array:
		return 24 * int64(len(v.Values))
	}
	return 0
}

// check stops a slow function when the statement is cancelled, and one with
// huge results at the memory limit. The largest batch of results stays charged.
func (a *applier) check(bytes int64) error {
	env := a.call.Env
	if env == nil || env.Ctx == nil {
		return nil
	}
	if bytes > a.charged+chargeStep {
		if err := env.Memory.Grow(bytes - a.charged); err != nil {
			return err
		}
		a.charged = bytes
	}
	return pgerr.Interrupted(env.Ctx)
}

// call applies a function to its operands.
type call struct {
	applier
	operands []node
}

func (c *compiler) call(e *plan.Call) node {
	if e.Fn.Scalar == nil && e.Fn.Kernel == nil {
		c.fail(pgerr.Unsupported("calling %s in this place", e.Fn.Name))
	}
	return &call{applier{fn: e.Fn, call: NewCall(c.env, e.Args, e.T), args: make([]*vec.Vector, len(e.Args)),
		out: vec.Vector{Kind: e.T.Kind()}}, c.all(e.Args)}
}

func (c *call) eval(r rows) (*vec.Vector, error) {
	for i, operand := range c.operands {
		v, err := operand.eval(r)
		if err != nil {
			return nil, err
		}
		c.args[i] = v
	}
	return c.apply(r.n)
}
