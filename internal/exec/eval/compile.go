package eval

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// node is one compiled operation.
type node interface {
	// eval returns a value for each of r's rows, of which there is at least
	// one, or a single value that stands for them all.
	eval(r rows) (*vec.Vector, error)
}

// compiler keeps its first error, so that its methods need return none.
type compiler struct {
	env     Env
	cols    []*plan.Column
	varying int // Column references and volatile calls so far.
	err     error
}

func (c *compiler) compile(e plan.Expr) node {
	switch e := e.(type) {
	case *plan.Column:
		return c.column(e)
	case *plan.Const:
		return newConstant(e.T, e.Value)
	case *plan.Param:
		v, err := c.env.param(e)
		c.fail(err)
		return newConstant(e.T, v)
	}
	before := c.varying
	n := c.operation(e)
	if c.varying == before {
		return &once{node: n}
	}
	return n
}

func (c *compiler) operation(e plan.Expr) node {
	switch e := e.(type) {
	case *plan.Call:
		if e.Fn.Volatility == fn.Volatile {
			c.varying++
		}
		return c.call(e)
	case *plan.And:
		return &logic{args: c.all(e.Args), decisive: 0, out: vec.Vector{Kind: types.KindBool}}
	case *plan.Or:
		return &logic{args: c.all(e.Args), decisive: 1, out: vec.Vector{Kind: types.KindBool}}
	case *plan.Case:
		return &choice{when: c.all(e.When), then: c.all(e.Then), otherwise: c.compile(e.Else), result: newResult(e)}
	case *plan.Coalesce:
		return &coalesce{args: c.all(e.Args), result: newResult(e)}
	case *plan.Quantified:
		return c.quantified(e)
	case *plan.Subquery:
		c.fail(pgerr.Unsupported("a subquery in this place"))
	default:
		c.fail(pgerr.New(pgerr.InternalError, "cannot evaluate %T", e))
	}
	return nil
}

func (c *compiler) all(exprs []plan.Expr) []node {
	nodes := make([]node, len(exprs))
	for i, e := range exprs {
		nodes[i] = c.compile(e)
	}
	return nodes
}

func (c *compiler) fail(err error) {
	if c.err == nil {
		c.err = err
	}
}

func (c *compiler) column(col *plan.Column) node {
	c.varying++
	at := slices.Index(c.cols, col)
	if at < 0 {
		c.fail(pgerr.New(pgerr.InternalError, "column %q is not in the operator's input", col.Name))
	}
	return &column{at: at}
}

func (env Env) param(p *plan.Param) (types.Value, error) {
	if p.Index >= len(env.Params) {
		return nil, pgerr.New(pgerr.UndefinedParameter, "there is no parameter $%d", p.Index+1)
	}
	return env.Params[p.Index], nil
}

// column reads a column of the batch.
type column struct {
	at       int
	gathered *vec.Vector
}

func (c *column) eval(r rows) (*vec.Vector, error) {
	v := r.batch.Cols[c.at]
	if r.sel == nil {
		return v, nil
	}
	if c.gathered == nil {
		c.gathered = &vec.Vector{Kind: v.Kind}
	}
	c.gathered.Gather(v, r.sel)
	return c.gathered, nil
}

// constant is a literal or a parameter.
type constant struct{ value vec.Vector }

func newConstant(t types.Type, v types.Value) node {
	c := &constant{vec.Vector{Kind: t.Kind()}}
	c.value.Append(v)
	return c
}

func (c *constant) eval(rows) (*vec.Vector, error) { return &c.value, nil }

// once remembers the value of an operation on constants.
type once struct {
	node  node
	value *vec.Vector
}

func (o *once) eval(r rows) (*vec.Vector, error) {
	if o.value != nil {
		return o.value, nil
	}
	v, err := o.node.eval(rows{r.batch, nil, 1})
	if err == nil {
		o.value = v
	}
	return v, err
}
