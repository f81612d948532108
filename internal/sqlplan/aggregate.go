package sqlplan

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// aggregateCall is an aggregate of a query.
type aggregateCall struct {
	plan.Agg
	at int32
}

// groupingCall is a GROUPING(...) of a query.
type groupingCall struct {
	col  *plan.Column
	args []plan.Expr
	node *pg.GroupingFunc
	keys []int // The position of each argument among the grouping keys.
}

func (lv *level) aggregateCall(c *call) (plan.Expr, error) {
	if c.Fn.PerWorld != nil {
		if err := lv.checkWorldsCall(c); err != nil {
			return nil, err
		}
	}
	agg, err := lv.aggregateParts(c)
	if err != nil {
		return nil, err
	}
	if c.Fn.Has(fn.TakesCondition) {
		agg.Args, agg.Filter = nil, plan.Conjoin(append(plan.Conjuncts(agg.Filter), agg.Args...))
	}
	owner, err := lv.aggregateOwner(c.before, "aggregate functions", aggregateExprs(agg))
	if err != nil {
		return nil, err
	}
	if err := lv.charge(len(owner.aggs) / 16); err != nil {
		return nil, err
	}
	i := slices.IndexFunc(owner.aggs, func(a *aggregateCall) bool { return lv.equalAggs(a.Agg, agg) })
	if i < 0 || lv.volatiles > c.before.volatiles {
		owner.aggs = append(owner.aggs, &aggregateCall{Agg: agg, at: c.node.Location})
	} else {
		agg = owner.aggs[i].Agg
	}
	lv.reads = append(lv.reads, read{level: owner, at: c.node.Location, aggregate: true})
	return agg.Col, nil
}

// checkWorldsCall refuses what has no meaning for prob and its relatives.
func (lv *level) checkWorldsCall(c *call) error {
	outer := func(r read) bool { return r.level != lv }
	switch {
	case c.node.AggDistinct || len(c.node.AggOrder) > 0:
		return pgerr.Unsupported("DISTINCT or ORDER BY in %s", c.name).
			WithHint("Use SELECT DISTINCT in a subquery in FROM.")
	case c.Fn.Has(fn.TakesEvidence) && slices.ContainsFunc(lv.readsSince(c.before.reads), outer):
		return pgerr.Unsupported("evidence that reads a column of an outer query").
			WithHint("Write the evidence with subqueries that stand alone, as in prob_given(EXISTS (SELECT ...)).")
	}
	return nil
}

// aggregateParts binds what an aggregate or a window function has besides its arguments.
func (lv *level) aggregateParts(c *call) (agg plan.Agg, err error) {
	n := c.node
	agg = plan.Agg{
		Col:      &plan.Column{Name: c.Fn.Name, T: c.Result.Bare(), ASCIILetters: collationOf(c.args...).isASCII()},
		Fn:       c.Fn,
		Args:     c.args,
		Distinct: n.AggDistinct,
	}
	lv.describe(agg.Col, lv.resultFields(c.Resolved, c.args))
	agg.Filter, err = lv.condition(n.AggFilter, "FILTER", lv.place.allows&(allowSubqueries|allowLets))
	if err != nil {
		return agg, err
	}
	if !n.AggWithinGroup {
		agg.Order, err = lv.sortList(n.AggOrder)
	}
	for i := 0; n.AggWithinGroup && err == nil && i < len(n.AggOrder); i++ {
		var key plan.SortKey
		at := len(n.Args) + i
		if !repeatable(agg.Args[at]) {
			agg.Args[at] = lv.let(agg.Args[at])
		}
		key, err = lv.sortKey(n.AggOrder[i].GetSortBy(), agg.Args[at])
		agg.Order = append(agg.Order, key)
	}
	if err == nil && agg.Distinct {
		err = lv.checkDistinctAggregate(&agg, n)
	}
	return agg, err
}

func (b *binder) checkDistinctAggregate(agg *plan.Agg, n *pg.FuncCall) error {
	for i, arg := range agg.Args {
		if c, ok := arg.(*plan.Const); ok && isUnknown(c) {
			agg.Args[i] = &plan.Const{Value: c.Value, T: types.Text}
		}
		if err := requireEquality(agg.Args[i].Type(), locationOf(n.Args[i])); err != nil {
			return err
		}
	}
	for i, key := range agg.Order {
		isArgument := func(arg plan.Expr) bool {
			if cast, ok := arg.(*plan.Call); ok && cast.Fn.Relabel && b.equal(cast.Args[0], key.Expr) {
				return true
			}
			return b.equal(arg, key.Expr)
		}
		if !slices.ContainsFunc(agg.Args, isArgument) {
			return errorAt(locationOf(n.AggOrder[i].GetSortBy().Node), pgerr.InvalidColumnReference,
				"in an aggregate with DISTINCT, ORDER BY expressions must appear in argument list")
		}
	}
	// PostgreSQL finds the distinct values by sorting, and queries lean on that order.
	if agg.Order == nil && !slices.Contains([]string{"count", "sum", "avg", "min", "max"}, agg.Fn.Name) {
		for _, arg := range agg.Args {
			if _, constant := arg.(*plan.Const); !constant && repeatable(arg) {
				agg.Order = append(agg.Order, plan.SortKey{Expr: arg})
			}
		}
	}
	return nil
}

func aggregateExprs(a plan.Agg) []plan.Expr {
	exprs := slices.Clone(a.Args)
	if a.Filter != nil {
		exprs = append(exprs, a.Filter)
	}
	for _, key := range a.Order {
		exprs = append(exprs, key.Expr)
	}
	return exprs
}

// aggregateOwner returns the query that an aggregate belongs to: the innermost
// one whose columns it reads. It checks that the aggregate may stand there.
func (lv *level) aggregateOwner(before progress, kind string, exprs []plan.Expr) (*level, error) {
	owner, reads := lv, lv.readsSince(before.reads)
	for i, r := range reads {
		if i == 0 || r.level.depth > owner.depth {
			owner = r.level
		}
	}
	for _, r := range reads {
		if r.aggregate && r.level == owner {
			return nil, errorAt(r.at, pgerr.GroupingError, "aggregate function calls cannot be nested")
		}
	}
	switch {
	case lv.setUses > before.sets:
		return nil, pgerr.New(pgerr.FeatureNotSupported,
			"aggregate function calls cannot contain set-returning function calls").WithHint(lateralHint)
	case lv.windows.uses > before.windows:
		return nil, pgerr.New(pgerr.GroupingError, "aggregate function calls cannot contain window function calls")
	case owner.place.allows&allowAggregates == 0:
		return nil, pgerr.New(pgerr.GroupingError, "%s are not allowed in %s", kind, owner.place.name)
	case owner != lv && len(lv.stepsFor(exprs)) > 0:
		return nil, pgerr.Unsupported("a volatile function in an aggregate of an outer query")
	}
	for i := before.reads; i < len(lv.reads); i++ {
		if lv.reads[i].level == owner {
			lv.reads[i].aggregated = true
		}
	}
	return owner, nil
}

func (lv *level) groupingFunc(n *pg.GroupingFunc) (plan.Expr, error) {
	const maxGroupingArguments = 31
	if len(n.Args) > maxGroupingArguments {
		return nil, errorAt(n.Location, pgerr.TooManyArguments, "GROUPING must have fewer than 32 arguments")
	}
	before := lv.progress()
	args, err := mapErr(n.Args, lv.value)
	if err != nil {
		return nil, err
	}
	before.sets = lv.setUses // A set-returning function may be grouped by.
	owner, err := lv.aggregateOwner(before, "grouping operations", nil)
	if err != nil {
		return nil, located(err, n.Location)
	}
	g := &groupingCall{col: &plan.Column{Name: "grouping", T: types.Int4}, args: args, node: n}
	lv.reads = append(lv.reads, read{level: owner, at: n.Location, aggregate: true})
	for _, other := range owner.groupings {
		if lv.equalLists(other.args, args) {
			return other.col, nil
		}
	}
	owner.groupings = append(owner.groupings, g)
	return g.col, nil
}

// value returns the bits of the arguments that a grouping set leaves out.
func (g *groupingCall) value(set []int) plan.Expr {
	bits := 0
	for _, key := range g.keys {
		bits <<= 1
		if !slices.Contains(set, key) {
			bits++
		}
	}
	return int4(bits)
}
