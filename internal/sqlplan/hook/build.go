package hook

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/sqlplan/optimize"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

func newEvent() *plan.Column { return &plan.Column{Name: "event", T: types.Int8} }

// always is the event of a certain row.
func always() plan.Expr { return bigint(int64(lineage.True)) }

// like returns a new column that can stand for e.
func like(e plan.Expr) *plan.Column {
	if c, ok := e.(*plan.Column); ok {
		return &plan.Column{Name: c.Name, Table: c.Table, T: c.T}
	}
	return &plan.Column{Name: "key", T: e.Type()}
}

// extend appends a computed column to n.
func extend(n plan.Node, col *plan.Column, e plan.Expr) plan.Node {
	return &plan.Project{Input: n, Defs: append(plan.Pass(n.Columns()), plan.Def{Col: col, Expr: e})}
}

func call(f *fn.Function, args ...plan.Expr) plan.Expr {
	result := f.Result
	if result.OID == types.AnyElement.OID {
		result = args[0].Type()
	}
	return &plan.Call{Fn: f, Args: args, T: result}
}

func isNull(e plan.Expr) plan.Expr {
	return &plan.Call{Fn: fn.IsNull(), Args: []plan.Expr{e}, T: types.Bool}
}

func isNotNull(e plan.Expr) plan.Expr {
	return &plan.Call{Fn: fn.IsNotNull(), Args: []plan.Expr{e}, T: types.Bool}
}

func keyExprs(keys []plan.Def) []plan.Expr {
	exprs := make([]plan.Expr, len(keys))
	for i, k := range keys {
		exprs[i] = k.Expr
	}
	return exprs
}

func bigint(n int64) plan.Expr { return &plan.Const{Value: n, T: types.Int8} }

// onlyIf returns value where cond is true, and NULL elsewhere.
func onlyIf(cond, value plan.Expr) plan.Expr {
	if cond == nil {
		return value
	}
	return &plan.Case{When: []plan.Expr{cond}, Then: []plan.Expr{value}, Else: &plan.Const{T: value.Type()}}
}

func (r *rewriter) operator(name string, a, b plan.Expr) plan.Expr {
	found, err := r.registry.ResolveOperator(name, a.Type(), b.Type())
	if err != nil {
		r.fail(err)
		return a
	}
	return &plan.Call{
		Fn:   found.Fn,
		Args: []plan.Expr{r.cast(a, found.Args[0]), r.cast(b, found.Args[1])},
		T:    found.Result,
	}
}

// function returns the built-in function that takes exactly these types.
func (r *rewriter) function(name string, args ...types.Type) *fn.Function {
	found, err := r.registry.Resolve(fn.Request{Name: name, Args: args})
	if err != nil {
		r.fail(err)
		return &fn.Function{}
	}
	return found.Fn
}

func (r *rewriter) cast(e plan.Expr, to types.Type) plan.Expr {
	if e.Type().OID == to.OID {
		return e
	}
	f, ok := r.registry.Cast(e.Type(), to, fn.Explicit)
	if !ok {
		r.fail(pgerr.New(pgerr.CannotCoerce, "cannot cast type %s to %s", e.Type(), to))
	}
	return &plan.Call{Fn: f, Args: []plan.Expr{e}, T: to}
}

func deterministic(n plan.Node) multiplicity {
	return multiplicity(!slices.ContainsFunc(plan.Exprs(n), optimize.IsVolatile))
}

func isConstant(e plan.Expr) bool { return len(plan.Reads(e)) == 0 && !optimize.IsVolatile(e) }

// readsOnly reports whether e reads columns, and only those in cols.
func readsOnly(e plan.Expr, cols []*plan.Column) bool {
	reads := plan.Reads(e)
	return len(reads) > 0 && len(among(reads, cols)) == len(reads)
}

// among returns those of cols that are in all.
func among(cols, all []*plan.Column) []*plan.Column {
	return slices.DeleteFunc(slices.Clone(cols), func(c *plan.Column) bool { return !slices.Contains(all, c) })
}

// mergeable reports whether rows that are equal on cols are the same for every
// expression over them. Equal numerics, for one, can differ in scale.
func mergeable(cols []*plan.Column) bool {
	return !slices.ContainsFunc(cols, func(c *plan.Column) bool { return !c.T.Plain() })
}
