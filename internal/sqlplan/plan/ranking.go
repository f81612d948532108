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

// Ranking ranks uncertain rows. Its input is sorted by partition and then by Place.
// It outputs each row once for each rank that the row can have, with the event that it does.
type Ranking struct {
	Input Node
	Row   Expr // The event of an input row.
	Place Expr // A row's number, from 1, among all the rows that its partition can have.
	Peers Expr // Equal for the rows that tie.
	Dense bool // Rows that tie count once.
	// Count and Offset keep only some ranks, as those of a Limit do. Each is optional.
	Count, Offset Expr
	Pass          []Def
	// Rank is optional. Without it a row comes once, with the event that it has a rank which is kept.
	Rank      *Column
	Event     *Column
	AllWorlds bool // As for a Distribution.
}

func (n *Ranking) Columns() []*Column { return withOptional(Defined(n.Pass), n.Rank, n.Event) }

func (n *Ranking) Map(m Mapper) Node {
	c := *n
	c.Input, c.Row, c.Place, c.Peers = m.Input(n.Input), m.Expr(n.Row), m.Expr(n.Place), m.Expr(n.Peers)
	c.Count, c.Offset, c.Pass = m.Optional(n.Count), m.Optional(n.Offset), m.Defs(n.Pass)
	return &c
}

func (n *Ranking) Explain(show func(Expr) string) (string, []string) {
	var details []string
	if n.Offset != nil {
		details = append(details, "Offset: "+show(n.Offset))
	}
	if n.Count != nil {
		details = append(details, "Ranks: "+show(n.Count))
	}
	return "Rank Distribution", details
}
