package plan

import (
	"slices"

	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/types"
)

// The window functions that only count the rows before.
const (
	RowNumber = "row_number"
	Rank      = "rank"
	DenseRank = "dense_rank"
)

// OnlyRanks reports whether every call is row_number, rank or dense_rank.
func (n *Window) OnlyRanks() bool {
	return !slices.ContainsFunc(n.Calls, func(c WindowCall) bool {
		return !c.Fn.Window || c.Fn.Name != RowNumber && c.Fn.Name != Rank && c.Fn.Name != DenseRank
	})
}

// RankBound finds a condition of the filter that keeps only rows whose rank, in
// the window right below, is at most a constant. It returns the window's call
// and the constant, or nil.
func (n *Filter) RankBound() (*WindowCall, Expr) {
	w, ok := n.Input.(*Window)
	if !ok || !w.OnlyRanks() {
		return nil, nil
	}
	for _, cond := range Conjuncts(n.Cond) {
		rank, bound := upperBound(cond)
		at := slices.IndexFunc(w.Calls, func(c WindowCall) bool { return Expr(c.Col) == rank })
		if at >= 0 && isConstantInteger(bound) {
			return &w.Calls[at], bound
		}
	}
	return nil, nil
}

// upperBound returns the sides of a comparison that keeps one from passing the other.
func upperBound(cond Expr) (value, bound Expr) {
	call, ok := cond.(*Call)
	if !ok || call.Fn.Syntax != fn.Operator || len(call.Args) != 2 {
		return nil, nil
	}
	_, columnFirst := call.Args[0].(*Column)
	switch name := call.Fn.Name; {
	case name == "<", name == "<=", name == "=" && columnFirst:
		return call.Args[0], call.Args[1]
	case name == ">", name == ">=", name == "=":
		return call.Args[1], call.Args[0]
	}
	return nil, nil
}

func isConstantInteger(e Expr) bool {
	constant := e.Type().Kind() == types.KindInt
	WalkExpr(e, func(e Expr) {
		switch e := e.(type) {
		case *Column, *Subquery:
			constant = false
		case *Call:
			constant = constant && e.Fn.Volatility != fn.Volatile
		}
	})
	return constant
}
