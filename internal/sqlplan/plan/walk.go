package plan

import (
	"slices"

	"github.com/probdb/probdb/internal/types"
)

// MapInputs returns a copy of n with f applied to each input.
func MapInputs(n Node, f func(Node) Node) Node {
	return n.Map(Mapper{Input: f, Expr: func(e Expr) Expr { return e }})
}

// MapExprs returns a copy of n with f applied to each of its own expressions.
func MapExprs(n Node, f func(Expr) Expr) Node {
	return n.Map(Mapper{Input: func(in Node) Node { return in }, Expr: f})
}

// Inputs returns n's inputs.
func Inputs(n Node) []Node {
	var inputs []Node
	MapInputs(n, func(in Node) Node { inputs = append(inputs, in); return in })
	return inputs
}

// Exprs returns n's own expressions.
func Exprs(n Node) []Expr {
	var exprs []Expr
	MapExprs(n, func(e Expr) Expr { exprs = append(exprs, e); return e })
	return exprs
}

// Walk calls visit for n and every node below it, parents first.
func Walk(n Node, visit func(Node)) {
	visit(n)
	for _, in := range Inputs(n) {
		Walk(in, visit)
	}
}

// WalkExpr calls visit for e and every expression in it, parents first.
func WalkExpr(e Expr, visit func(Expr)) {
	visit(e)
	e.Map(func(arg Expr) Expr { WalkExpr(arg, visit); return arg })
}

// Reads returns the columns that exprs read outside subquery plans, each once.
// It skips nil expressions.
func Reads(exprs ...Expr) []*Column {
	var cols []*Column
	for _, e := range exprs {
		if e == nil {
			continue
		}
		WalkExpr(e, func(e Expr) {
			if c, ok := e.(*Column); ok && !slices.Contains(cols, c) {
				cols = append(cols, c)
			}
		})
	}
	return cols
}

// Substitute replaces the columns of e that are keys of with.
func Substitute(e Expr, with map[*Column]Expr) Expr {
	if c, ok := e.(*Column); ok && with[c] != nil {
		return with[c]
	}
	return e.Map(func(arg Expr) Expr { return Substitute(arg, with) })
}

// Conjuncts splits a condition at its ANDs. A nil condition has none.
func Conjuncts(e Expr) []Expr {
	switch e := e.(type) {
	case nil:
		return nil
	case *And:
		var all []Expr
		for _, arg := range e.Args {
			all = append(all, Conjuncts(arg)...)
		}
		return all
	}
	return []Expr{e}
}

// Conjoin is the inverse of Conjuncts.
func Conjoin(conds []Expr) Expr {
	switch len(conds) {
	case 0:
		return nil
	case 1:
		return conds[0]
	}
	return &And{conds}
}

// Where filters n by conds, if there are any.
func Where(n Node, conds ...Expr) Node {
	if len(conds) == 0 {
		return n
	}
	return &Filter{n, Conjoin(conds)}
}

// Pass returns definitions that pass cols through.
func Pass(cols []*Column) []Def {
	defs := make([]Def, len(cols))
	for i, c := range cols {
		defs[i] = Def{c, c}
	}
	return defs
}

// AsExprs returns cols as expressions.
func AsExprs(cols []*Column) []Expr {
	exprs := make([]Expr, len(cols))
	for i, c := range cols {
		exprs[i] = c
	}
	return exprs
}

// OneRow returns the relation of one row and no columns.
func OneRow() Node { return &Values{Rows: [][]Expr{{}}} }

// TypesOf returns the type of each expression.
func TypesOf[E Expr](exprs []E) []types.Type {
	ts := make([]types.Type, len(exprs))
	for i, e := range exprs {
		ts[i] = e.Type()
	}
	return ts
}
