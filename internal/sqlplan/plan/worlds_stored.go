package plan

import (
	"slices"

	"github.com/probdb/probdb/internal/fn"
)

// OverWorlds reports whether the aggregate evaluates its input in each possible world.
func (n *Aggregate) OverWorlds() bool {
	return slices.ContainsFunc(n.Aggs, func(a Agg) bool { return a.Fn.PerWorld != nil })
}

// Asks reports whether one of the aggregates has any of the traits.
func (n *Aggregate) Asks(traits fn.Traits) bool {
	return slices.ContainsFunc(n.Aggs, func(a Agg) bool { return a.Fn.Has(traits) })
}

// ReadStored marks the tables that e's subqueries read, so that they give their
// stored rows even inside a query that runs in each possible world. The binder
// applies it to what a SELECT evaluates above an aggregate that is OverWorlds.
func ReadStored(e Expr) Expr {
	e = e.Map(ReadStored)
	if sub, ok := e.(*Subquery); ok {
		sub.Plan = readStored(sub.Plan) // Map has made sub a copy.
	}
	return e
}

func readStored(n Node) Node {
	switch n := n.(type) {
	case *Scan:
		c := *n
		c.Stored = true
		return &c
	case *Ref:
		c := *n
		c.Stored = true
		n.Source.Materialized = true // Inlining would lose the mark.
		return &c
	case *Chance:
		c := n.Map(Mapper{Input: readStored, Expr: ReadStored}).(*Chance)
		c.Stored = true
		return c
	case *Sample:
		return n
	case *Aggregate:
		if n.OverWorlds() {
			return n
		}
	}
	return n.Map(Mapper{Input: readStored, Expr: ReadStored})
}
