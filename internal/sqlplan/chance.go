package sqlplan

import (
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/fn/gate"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// chanceCall binds chance(p, key, ...) as the test that a plan.Chance has a row.
func (lv *level) chanceCall(c *call) (plan.Expr, error) {
	keys := make([]plan.Expr, len(c.args)-1)
	for i, arg := range c.args[1:] {
		key, err := lv.coerce(arg, types.Text, fn.Explicit)
		if err != nil {
			return nil, err
		}
		if key == nil {
			return nil, pgerr.New(pgerr.CannotCoerce, "cannot cast type %s to text", arg.Type())
		}
		keys[i] = key
	}
	if lv.place.allows&allowSubqueries == 0 {
		return nil, pgerr.New(pgerr.FeatureNotSupported, "chance() is not allowed in %s", lv.place.name)
	}
	chance := &plan.Chance{Input: plan.OneRow(), P: c.args[0], Key: apply(gate.ChanceKey(), types.Text, keys...)}
	return &plan.Subquery{Kind: plan.Exists, Plan: chance}, nil
}

// where keeps the rows of node that satisfy a condition. Its conjuncts that are calls
// of chance come last, and need no subquery.
func where(node plan.Node, cond plan.Expr) plan.Node {
	var conds []plan.Expr
	var chances []*plan.Chance
	for _, c := range plan.Conjuncts(cond) {
		if chance := asChance(c); chance != nil {
			chances = append(chances, chance)
		} else {
			conds = append(conds, c)
		}
	}
	if chances == nil {
		return &plan.Filter{Input: node, Cond: cond}
	}
	node = plan.Where(node, conds...)
	for _, c := range chances {
		node = &plan.Chance{Input: node, P: c.P, Key: c.Key, Stored: c.Stored}
	}
	return node
}

// asChance returns the plan of a call of chance whose arguments have no subquery, or nil.
func asChance(e plan.Expr) *plan.Chance {
	sub, ok := e.(*plan.Subquery)
	if !ok || sub.Kind != plan.Exists {
		return nil
	}
	chance, ok := sub.Plan.(*plan.Chance)
	if !ok || len(chance.Columns()) > 0 || hasSubquery(chance.P) || hasSubquery(chance.Key) {
		return nil
	}
	if values, ok := chance.Input.(*plan.Values); !ok || len(values.Rows) != 1 {
		return nil
	}
	return chance
}
