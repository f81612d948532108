package sqlplan

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

const maxArguments = 100

// call is a function call whose overload is chosen and whose arguments are converted.
type call struct {
	fn.Resolved
	node *pg.FuncCall
	name string
	args []plan.Expr
	// cast is set instead of Resolved for a type's name used as a function.
	cast plan.Expr
	// before is how far binding had come when it reached the arguments.
	before progress
}

// progress counts what expressions have used so far.
type progress struct{ reads, windows, sets, volatiles int }

func (lv *level) progress() progress {
	return progress{len(lv.reads), lv.windows.uses, lv.setUses, lv.volatiles}
}

func (lv *level) funcCall(n *pg.FuncCall) (plan.Expr, error) {
	c, err := lv.resolveCall(n)
	switch {
	case err != nil:
		return nil, err
	case c.cast != nil:
		return c.cast, nil
	case n.Over != nil:
		return lv.windowCall(c)
	case isAggregate(c.Fn):
		return lv.aggregateCall(c)
	case c.Fn.Rows != nil:
		return lv.setCall(c)
	case c.Fn.Name == "pg_typeof" && lv.domainOf(c.args[0]) != 0:
		return &plan.Const{Value: int64(lv.domainOf(c.args[0])), T: types.RegType}, nil
	case c.Fn.Is(fn.Chance):
		return lv.chanceCall(c)
	case c.Fn.Is(fn.Given):
		err = lv.givenCall(c)
	}
	return lv.invoke(c.Resolved, c.args), err
}

func isAggregate(f *fn.Function) bool { return f.Aggregate != nil || f.PerWorld != nil }

// resolveCall binds a call's arguments and chooses its overload.
func (lv *level) resolveCall(n *pg.FuncCall) (*call, error) {
	req, err := lv.callRequest(n)
	if err != nil {
		return nil, err
	}
	if n.AggWithinGroup && slices.Contains([]string{"rank", "dense_rank", "percent_rank", "cume_dist"}, req.Name) {
		return nil, pgerr.Unsupported("%s with WITHIN GROUP", req.Name).
			WithHint("Count the rows that sort before the value, with FILTER.")
	}
	c := &call{node: n, name: strings.Join(nameList(n.Funcname), "."), before: lv.progress()}
	c.args, err = lv.arguments(n, &req)
	if err != nil {
		return nil, err
	}
	req.Args = argumentTypes(c.args)
	c.Resolved, err = lv.env.Registry.Resolve(req)
	if err != nil {
		if t, ok := builtinType(nameList(n.Funcname)); ok && len(c.args) == 1 && checkScalarSyntax(c) == nil {
			if cast, castErr := lv.coerce(c.args[0], t, fn.Explicit); cast != nil || castErr != nil {
				c.cast = cast
				return c, castErr
			}
		}
		return nil, err
	}
	if err := checkCallSyntax(c); err != nil {
		return nil, err
	}
	return c, lv.coerceArguments(c.args, c.Resolved)
}

func (lv *level) callRequest(n *pg.FuncCall) (fn.Request, error) {
	names := nameList(n.Funcname)
	req := fn.Request{Name: names[len(names)-1], Variadic: n.FuncVariadic}
	if len(names) > 3 {
		return req, pgerr.New(pgerr.SyntaxError, "improper qualified name (too many dotted names): %s",
			strings.Join(names, "."))
	}
	if len(names) == 3 {
		if err := lv.env.Catalog.CheckDatabase(schema.Name{Database: names[0], Schema: names[1],
			Name: names[2]}); err != nil {
			return req, err
		}
	}
	if len(names) > 1 {
		req.Schema = names[len(names)-2]
		if _, err := lv.env.Catalog.LookupSchema(lv.scope(), req.Schema); err != nil {
			return req, err
		}
	}
	if len(n.Args) > maxArguments {
		return req, pgerr.New(pgerr.TooManyArguments, "cannot pass more than %d arguments to a function", maxArguments)
	}
	return req, nil
}

// arguments binds a call's arguments, those in WITHIN GROUP last, and gives req their names.
func (lv *level) arguments(n *pg.FuncCall, req *fn.Request) ([]plan.Expr, error) {
	nodes := slices.Clone(n.Args)
	if n.AggWithinGroup {
		for _, key := range n.AggOrder {
			nodes = append(nodes, key.GetSortBy().Node)
		}
	}
	for i, node := range nodes {
		named := node.GetNamedArgExpr()
		switch {
		case named == nil && req.Names != nil:
			return nil, errorAt(locationOf(node), pgerr.SyntaxError, "positional argument cannot follow named argument")
		case named == nil:
			continue
		case slices.Contains(req.Names, named.Name):
			return nil, errorAt(named.Location, pgerr.SyntaxError, `argument name "%s" used more than once`, named.Name)
		case req.Names == nil:
			req.Names = make([]string, len(nodes))
		}
		req.Names[i], nodes[i] = named.Name, named.Arg
	}
	return lv.exprs(nodes)
}

// checkCallSyntax refuses decorations that do not suit the kind of function.
func checkCallSyntax(c *call) error {
	n, f := c.node, c.Fn
	wrong := func(format string) error { return pgerr.New(pgerr.WrongObjectType, format, c.name) }
	switch {
	case f.Window && n.Over == nil:
		return wrong("window function %s requires an OVER clause")
	case f.Window && n.AggWithinGroup:
		return wrong("window function %s cannot have WITHIN GROUP")
	case f.Window:
		return nil
	case !isAggregate(f):
		return checkScalarSyntax(c)
	case f.OrderedSet && !n.AggWithinGroup:
		return wrong("WITHIN GROUP is required for ordered-set aggregate %s")
	case !f.OrderedSet && n.AggWithinGroup:
		return wrong("%s is not an ordered-set aggregate, so it cannot have WITHIN GROUP")
	case f.OrderedSet && n.Over != nil:
		return pgerr.New(pgerr.FeatureNotSupported, "OVER is not supported for ordered-set aggregate %s", c.name)
	case len(c.args) == 0 && !n.AggStar && f.PerWorld == nil:
		return wrong("%s(*) must be used to call a parameterless aggregate function")
	}
	return nil
}

func checkScalarSyntax(c *call) error {
	var written string
	switch n := c.node; {
	case n.AggStar:
		written = c.name + "(*)"
	case n.AggDistinct:
		written = "DISTINCT"
	case n.AggWithinGroup:
		written = "WITHIN GROUP"
	case len(n.AggOrder) > 0:
		written = "ORDER BY"
	case n.AggFilter != nil:
		written = "FILTER"
	case n.Over != nil:
		return pgerr.New(pgerr.WrongObjectType,
			"OVER specified, but %s is not a window function nor an aggregate function", c.name)
	default:
		return nil
	}
	return pgerr.New(pgerr.WrongObjectType, "%s specified, but %s is not an aggregate function", written, c.name)
}

func argumentTypes(args []plan.Expr) []types.Type {
	ts := make([]types.Type, len(args))
	for i, arg := range args {
		ts[i] = arg.Type().Wire()
	}
	return ts
}

// coerceArguments converts args, in place, to the types that an overload takes.
func (b *binder) coerceArguments(args []plan.Expr, resolved fn.Resolved) (err error) {
	for i, arg := range args {
		to := resolved.Args[i].Bare()
		if to == types.Any {
			to = arg.Type().Wire().Bare()
		}
		if _, ok := arg.(*plan.Param); ok && to == types.Unknown {
			return pgerr.New(pgerr.IndeterminateDatatype, "could not determine data type of a parameter of %s",
				resolved.Fn.Name).
				WithHint("Add a cast, as in $1::text.")
		}
		args[i], err = b.implicit(arg, to)
		if err != nil {
			return err
		}
	}
	return nil
}

// resolve chooses an overload of a built-in function, and converts args in place.
func (b *binder) resolve(name string, args []plan.Expr) (fn.Resolved, error) {
	resolved, err := b.env.Registry.Resolve(fn.Request{Name: name, Args: argumentTypes(args)})
	if err != nil {
		return resolved, err
	}
	return resolved, b.coerceArguments(args, resolved)
}

// function calls a built-in scalar function.
func (b *binder) function(name string, args ...plan.Expr) (plan.Expr, error) {
	resolved, err := b.resolve(name, args)
	if err != nil {
		return nil, err
	}
	return b.invoke(resolved, args), nil
}

func (b *binder) noteCall(f *fn.Function) {
	if f.Volatility == fn.Volatile {
		b.volatiles++
	}
}

func (b *binder) invoke(resolved fn.Resolved, args []plan.Expr) plan.Expr {
	b.noteCall(resolved.Fn)
	call := apply(b.collated(resolved.Fn, args), resolved.Result.Bare(), args...)
	return b.describe(call, b.resultFields(resolved, args))
}

// resultFields returns the fields of the records that a call returns: its own
// output columns, or those of the records that pass through it.
func (b *binder) resultFields(resolved fn.Resolved, args []plan.Expr) []types.Field {
	t := resolved.Result
	switch {
	case t.OID != types.RecordType.OID && t.OID != types.RecordType.Array().OID:
		return nil
	case len(resolved.Columns) > 0:
		return resolved.Columns
	}
	return b.sharedFields(args...)
}
