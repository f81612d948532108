package hook

import (
	"slices"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// This file lets a join fold under evidence. The evidence is read first, and the join spares its
// rows: those stay variables, and all the others become numbers as they would without it.

const aboutEvidence = fn.Conditions | fn.TakesEvidence

// mayFold reports whether an aggregate's read-once parts may become numbers.
func mayFold(n *plan.Aggregate) bool {
	if !n.Asks(aboutEvidence) {
		return !n.Asks(fn.NeedsVariables)
	}
	return !n.Asks(fn.NeedsVerdict|fn.NeedsRange) && !slices.ContainsFunc(n.Aggs, func(a plan.Agg) bool {
		_, forEachGroup := a.Evidence.(*plan.GroupEvidence)
		return forEachGroup || a.Fn.Has(fn.NeedsVariables) && !a.Fn.Has(aboutEvidence)
	})
}

// hasEvidence reports whether the answers that are being lifted will be conditioned.
func (l *lifter) hasEvidence() bool {
	n, ok := l.scope.(*plan.Aggregate)
	return ok && n.Asks(aboutEvidence)
}

// canSpare reports whether all of a rule's uncertain rows are this server's own, so that each has a slot.
func (l *lifter) canSpare(q *rule) bool {
	return !slices.ContainsFunc(q.atoms, func(atom plan.Node) bool {
		return contains(atom, func(n plan.Node) bool {
			scan, ok := n.(*plan.Scan)
			return ok && scan.Table.Kind == schema.Foreign
		})
	})
}

// spare makes an atom that folds keep the rows of the evidence as variables.
func spare(a *plan.Atom, scan *plan.Scan) {
	if scan.Slot == nil {
		scan.Slot = &plan.Column{Name: "slot", Table: scan.Alias, T: types.Int8}
	}
	a.Table, a.Slot = scan.Table, scan.Slot
}

// Evidence is typically about a few rows of a large table, which a small certain table names. The
// two functions below keep the other rows from becoming variables.

// isRepeatable reports whether n is certain, and gives the same rows if it is run once more.
func (l *lifter) isRepeatable(n plan.Node) bool {
	return l.step == nil && !l.uncertain(n) && !contains(n, func(n plan.Node) bool {
		ref, isRef := n.(*plan.Ref)
		_, unnests := n.(*plan.Unnest)
		return isRef && ref.Domain || unnests || !bool(deterministic(n))
	})
}

// askedFor returns the right side of a join that only asks whether a row matches. Under evidence it
// joins that with the keys that a certain left side has.
func (l *lifter) askedFor(n *plan.Join) plan.Node {
	if !l.hasEvidence() || !l.isRepeatable(n.Left) {
		return n.Right
	}
	keys := &plan.Aggregate{Input: n.Left}
	join := &plan.Join{Kind: plan.Inner, Left: n.Right, Right: keys}
	for _, k := range (condition{n.Keys, plan.Conjuncts(n.Cond)}).split(n.Left, n.Right).keys {
		if !mayFail(k.Left) && !mayFail(k.Right) && k.Left.Type() == k.Right.Type() {
			col := like(k.Left)
			keys.Keys = append(keys.Keys, plan.Def{Col: col, Expr: k.Left})
			join.Keys = append(join.Keys, plan.JoinKey{Left: k.Right, Right: col, NullsEqual: k.NullsEqual})
		}
	}
	if len(join.Keys) == 0 {
		return n.Right
	}
	return join
}

// reduce returns the lifted rows of atom i. Under evidence, a table's rows that join no row of a
// certain atom are dropped before they get their variables.
func (l *lifter) reduce(rows plan.Node, q *rule, i int) plan.Node {
	leaves, isProject := rows.(*plan.Project)
	scan, isScan := q.atoms[i].(*plan.Scan)
	if !isProject || !isScan || scan.Table.Kind != schema.Table || len(q.chances[i]) > 0 || !l.hasEvidence() ||
		scan.Table.Lineage != nil || !l.uncertain(scan) {
		return rows
	}
	for _, k := range q.joins {
		if q.atomsOf(k.Right)[0] == i {
			k.Left, k.Right = k.Right, k.Left
		}
		other := q.atomsOf(k.Right)[0]
		if q.atomsOf(k.Left)[0] == i && l.isRepeatable(q.filtered(other)) && !mayFail(k.Left) && !mayFail(k.Right) {
			semi := &plan.Join{
				Kind: plan.Semi, Left: leaves.Input, Right: l.stored(q.filtered(other)), Keys: []plan.JoinKey{k},
			}
			return &plan.Project{Input: semi, Defs: leaves.Defs}
		}
	}
	return rows
}
