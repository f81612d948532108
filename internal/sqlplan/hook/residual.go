package hook

import (
	"slices"

	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// A condition across tables that is no equi-join keeps a rule from folding into numbers. But
// where each row of one table joins at most one row of the others that the condition reads,
// as an item has one order, it is only a filter on that table. Whether the data is so is
// found out as the query runs: a second match is an error, on which the next plan is tried.

// maxGuesses is how many tables are tried as the one that the conditions filter.
const maxGuesses = 2

// inferGuessing is infer, after the plans that make such a guess.
func (r *rewriter) inferGuessing(n *plan.Aggregate, aggs []plan.Agg) plan.Node {
	out := r.infer(n, aggs, nil)
	if r.err != nil || n.Asks(fn.NeedsVariables|fn.NeedsVerdict) || r.reaches(n, isVolatile) {
		return out
	}
	for hub := maxGuesses - 1; hub >= 0; hub-- {
		g := &guess{hub: hub}
		if !g.applies(&lifter{rewriter: r, scope: n}, n.Input) {
			continue
		}
		cols := out.Columns()
		guessed := r.infer(n, aggs, g)
		out = &plan.Fallback{
			First:  plan.Branch{Input: guessed, Exprs: plan.AsExprs(cols)},
			Second: plan.Branch{Input: out, Exprs: plan.AsExprs(cols)},
			Cols:   cols, OnAnyError: true,
		}
	}
	return out
}

// guess chooses among the atoms that join all those which a condition reads, from the last written.
type guess struct{ hub int }

func (g *guess) applies(l *lifter, n plan.Node) bool {
	q := l.sortConditions(l.flatten(n))
	return len(q.residual) > 0 && g.absorb(l, q)
}

// absorb turns each of a rule's residual conditions into a filter of one atom, if it can do so for all.
func (g *guess) absorb(l *lifter, q *rule) bool {
	if independent, _ := l.classify(q); !independent {
		return false
	}
	lookups := make([][]func(plan.Node) plan.Node, len(q.atoms))
	for _, cond := range q.residual {
		hubs := q.hubsOf(cond)
		if g.hub >= len(hubs) {
			return false
		}
		hub := hubs[g.hub]
		lookups[hub] = append(lookups[hub], func(rows plan.Node) plan.Node {
			own := rows.Columns()
			for _, other := range q.atomsOf(cond) {
				if other != hub {
					right := asStored(q.filtered(other))
					rows = &plan.Join{Kind: plan.Single, Left: rows, Right: right, Keys: q.keysBetween(hub, other)}
				}
			}
			return &plan.Project{Input: plan.Where(rows, cond), Defs: plan.Pass(own)}
		})
	}
	q.residual, q.lookups = nil, lookups
	return true
}

// hubsOf lists, from the last written, the atoms that join every other one which a condition reads.
func (q *rule) hubsOf(cond plan.Expr) (hubs []int) {
	for hub := range slices.Backward(q.atoms) {
		apart := func(other int) bool {
			_, table := q.atoms[other].(*plan.Scan)
			return other != hub && (!table || q.keysBetween(hub, other) == nil)
		}
		if !slices.ContainsFunc(q.atomsOf(cond), apart) {
			hubs = append(hubs, hub)
		}
	}
	return hubs
}

// keysBetween returns the rule's joins of two atoms, with the first on the left.
func (q *rule) keysBetween(a, b int) (keys []plan.JoinKey) {
	for _, k := range q.joins {
		switch left, right := q.atomsOf(k.Left)[0], q.atomsOf(k.Right)[0]; {
		case left == a && right == b:
			keys = append(keys, k)
		case left == b && right == a:
			keys = append(keys, plan.JoinKey{Left: k.Right, Right: k.Left, NullsEqual: k.NullsEqual})
		}
	}
	return keys
}

// looked returns an atom's rows that pass the conditions which were absorbed into it.
func (q *rule) looked(i int, rows plan.Node) plan.Node {
	if q.lookups != nil {
		for _, lookup := range q.lookups[i] {
			rows = lookup(rows)
		}
	}
	return rows
}
