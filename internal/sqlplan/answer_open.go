package sqlplan

import (
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// Choice names one number in the result of a statement that has roles.
type Choice struct {
	Column int                 // It has an AnswerRole.
	Keys   map[int]types.Value // The row's values of the keys that group it, by their order.
}

// Opening returns a statement that hands one number of s, which has roles, to the explorer.
func (s *Statement) Opening(choice Choice) *Statement {
	c := *s
	c.roles = &roles{of: s.roles.of, choice: &choice}
	return &c
}

// openAnswer narrows the query to the chosen group, and replaces all that it computes by
// an aggregate that opens the chosen one, with the same FILTER and evidence.
func (q *selection) openAnswer(choice *Choice) {
	chosen := q.aggregateOf(q.targets[choice.Column])
	var open *aggregateCall
	switch {
	case chosen.Fn.Has(fn.TakesEvidence):
		open = q.hiddenAggregate(fn.OpenGiven)
		open.Args = chosen.Args
	case chosen.Fn.Has(fn.Expectation):
		open = q.hiddenAggregate(fn.OpenExpectation)
		open.Args = []plan.Expr{&plan.Const{Value: 1.0, T: types.Float8}}
		copy(open.Args, chosen.Args)
	default:
		open = q.hiddenAggregate(fn.OpenAnswer)
	}
	open.Filter = chosen.Filter

	var keys []*target
	conds := plan.Conjuncts(q.where)
	for i, key := range q.keys {
		value, groups := choice.Keys[i]
		if !groups || isUnknown(key.expr) {
			continue
		}
		if hasSubquery(key.expr) {
			key.expr = q.let(key.expr)
		}
		keys = append(keys, key)
		constant := &plan.Const{Value: value, T: key.expr.Type()}
		conds = append(conds, apply(fn.IsNotDistinct(), types.Bool, key.expr, constant))
	}
	*q = selection{
		level: q.level, from: q.from, where: plan.Conjoin(conds), evidence: q.evidence,
		keys: keys, sets: [][]int{upTo(len(keys))},
	}
	q.aggs, q.groupings, q.windows.nodes = []*aggregateCall{open}, nil, nil
	q.addColumn(open.Col.Name, open.Col, plan.PlainRole)
}
