package sqlplan

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/sqlplan/plan"
)

const (
	groupPlace      = "GROUP BY"
	maxGroupingSets = 4096
	maxCubeElements = 12
)

// groupBy binds GROUP BY as its keys and its grouping sets, which are the
// cross product of the sets of its items.
func (q *selection) groupBy(nodes []*pg.Node, distinct bool) error {
	if len(nodes) == 0 {
		return nil
	}
	q.sets = [][]int{nil}
	for _, node := range nodes {
		sets, err := q.groupingItem(node)
		if err != nil {
			return err
		}
		if len(q.sets)*len(sets) > maxGroupingSets {
			return tooManySets(node)
		}
		var product [][]int
		for _, left := range q.sets {
			for _, right := range sets {
				product = append(product, unite(left, right))
			}
		}
		if err := q.charge(len(product)); err != nil {
			return err
		}
		q.sets = product
	}
	if distinct {
		slices.SortFunc(q.sets, slices.Compare)
		q.sets = slices.CompactFunc(q.sets, slices.Equal)
	}
	return nil
}

func tooManySets(node *pg.Node) error {
	return errorAt(locationOf(node), pgerr.StatementTooComplex, "too many grouping sets present (maximum %d)",
		maxGroupingSets)
}

func unite(sets ...[]int) []int {
	all := slices.Concat(sets...)
	slices.Sort(all)
	return slices.Compact(all)
}

// groupingItem returns the grouping sets that one item stands for.
func (q *selection) groupingItem(node *pg.Node) (sets [][]int, _ error) {
	n := node.GetGroupingSet()
	if n == nil {
		set, err := q.groupingKeys(node)
		return [][]int{set}, err
	}
	if n.Kind == pg.GroupingSetKind_GROUPING_SET_SETS {
		for _, inner := range n.Content {
			more, err := q.groupingItem(inner)
			if err != nil {
				return nil, err
			}
			sets = append(sets, more...)
			if len(sets) > maxGroupingSets {
				return nil, tooManySets(node)
			}
		}
		return sets, nil
	}
	elements, err := mapErr(n.Content, q.groupingKeys)
	switch {
	case err != nil:
		return nil, err
	case len(elements) >= maxGroupingSets:
		return nil, tooManySets(node)
	case n.Kind != pg.GroupingSetKind_GROUPING_SET_CUBE: // ROLLUP, or the empty set.
		for end := len(elements); end >= 0; end-- {
			sets = append(sets, unite(elements[:end]...))
		}
		return sets, nil
	case len(elements) > maxCubeElements:
		return nil, errorAt(n.Location, pgerr.TooManyColumns, "CUBE is limited to %d elements", maxCubeElements)
	}
	sets = [][]int{nil}
	for _, element := range elements {
		for _, set := range sets {
			sets = append(sets, unite(set, element))
		}
	}
	slices.Reverse(sets)
	return sets, nil
}

// groupingKeys binds an expression, or a parenthesised list of them, and
// returns their positions among the keys.
func (q *selection) groupingKeys(node *pg.Node) ([]int, error) {
	if row := node.GetRowExpr(); row != nil && row.RowFormat == pg.CoercionForm_COERCE_IMPLICIT_CAST {
		sets, err := mapErr(row.Args, q.groupingKeys)
		return unite(sets...), err
	}
	t, err := q.findTarget(node, groupPlace, allowSubqueries|allowSets|allowLets)
	if err == nil {
		err = q.checkGroupable(t, locationOf(node))
	}
	if err != nil {
		return nil, err
	}
	i := slices.Index(q.keys, t)
	if i < 0 {
		i, q.keys = len(q.keys), append(q.keys, t)
	}
	return []int{i}, nil
}

// checkGroupable checks a key that may have been bound as part of the select list.
func (q *selection) checkGroupable(t *target, at int32) error {
	exprs := []plan.Expr{t.expr}
	for _, s := range q.stepsFor(exprs) {
		exprs = append(exprs, s.call.Args...)
	}
	read := columnsRead(exprs...)
	for _, a := range q.aggs {
		if read[a.Col] {
			return errorAt(a.at, pgerr.GroupingError, "aggregate functions are not allowed in GROUP BY")
		}
	}
	for _, g := range q.groupings {
		if read[g.col] {
			return errorAt(g.node.Location, pgerr.GroupingError, "aggregate functions are not allowed in GROUP BY")
		}
	}
	for _, w := range q.windows.nodes {
		if slices.ContainsFunc(w.Calls, func(c plan.WindowCall) bool { return read[c.Col] }) {
			return errorAt(t.at, pgerr.WindowingError, "window functions are not allowed in GROUP BY")
		}
	}
	return requireEquality(t.expr.Type(), at)
}
