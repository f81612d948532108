package compile

import (
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/lineage"
)

// Gate is the one place where a node of lineage becomes a node of a formula. It adds a constant,
// conjunction, disjunction or negation to f, given the literals of its children. It reports
// false for any other kind of node, to which each caller gives a meaning of its own.
func Gate(f *formula.Formula, g *lineage.Graph, id lineage.ID, operands []formula.Lit) (formula.Lit, bool) {
	switch g.Kind(id) {
	case lineage.KindConst:
		return formula.Lit(lineage.True - id), true
	case lineage.KindAnd:
		return f.And(operands...), true
	case lineage.KindOr:
		return f.Or(operands...), true
	case lineage.KindNot:
		return operands[0].Not(), true
	default:
		return formula.False, false
	}
}

// Plain adds all of a graph without machines or loops to f, and returns the literal of each node.
// Variable gives that of a variable.
func Plain(f *formula.Formula, g *lineage.Graph, variable func(v lineage.ID) formula.Lit) []formula.Lit {
	lits := make([]formula.Lit, g.Len())
	var operands []formula.Lit
	for id := range lineage.ID(g.Len()) {
		operands = operands[:0]
		for _, child := range g.Children(id) {
			operands = append(operands, lits[child])
		}
		lit, isGate := Gate(f, g, id, operands)
		if !isGate {
			lit = variable(id)
		}
		lits[id] = lit
	}
	return lits
}
