package optimize

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// maxExhaustive is the most relations for which every order is weighed, in
// time 3^n. Beyond it the cheapest join is taken first, in time n^3.
const maxExhaustive = 10

// orderJoins orders each group of inner joins, and gives every join its Keys.
func orderJoins(o *optimizer, n plan.Node) plan.Node {
	if _, ok := n.(*plan.Values); ok || o.stopped() {
		return n
	}
	if reorderable(n) {
		g := newJoinGraph(o, n.(*plan.Join))
		return g.build(g.best())
	}
	o.est.Enter(n)
	n = plan.MapInputs(n, func(in plan.Node) plan.Node { return orderJoins(o, in) })
	if j, ok := n.(*plan.Join); ok && j.Cond != nil {
		extractKeys(j)
		if j.Kind == plan.Full && o.est.Rows(j.Right) > o.est.Rows(j.Left) {
			swapSides(j)
		}
	}
	return n
}

func reorderable(n plan.Node) bool {
	j, ok := n.(*plan.Join)
	return ok && j.Kind == plan.Inner && !IsVolatile(j.Cond)
}

// asKey returns cond as a key, if it equates two hashable expressions.
func asKey(cond plan.Expr) (plan.JoinKey, bool) {
	if c, ok := cond.(*plan.Call); ok && c.Fn == fn.IsNotDistinct() {
		key := plan.JoinKey{Left: c.Args[0], Right: c.Args[1], NullsEqual: true}
		return key, hashAlike(key.Left.Type(), key.Right.Type()) && !IsVolatile(c)
	}
	left, right, ok := EquiKey(cond)
	return plan.JoinKey{Left: left, Right: right}, ok
}

func flipped(k plan.JoinKey) plan.JoinKey {
	k.Left, k.Right = k.Right, k.Left
	return k
}

// extractKeys moves the equalities between j's sides from its Cond to its Keys.
func extractKeys(j *plan.Join) {
	right := outputs(j.Right)
	spans := func(k plan.JoinKey) bool {
		return !right.readBy(k.Left) && !invariant(k.Left) && right.covers(k.Right) && !invariant(k.Right)
	}
	var rest []plan.Expr
	for _, cond := range plan.Conjuncts(j.Cond) {
		switch k, ok := asKey(cond); {
		case ok && spans(k):
			j.Keys = append(j.Keys, k)
		case ok && spans(flipped(k)):
			j.Keys = append(j.Keys, flipped(k))
		default:
			rest = append(rest, cond)
		}
	}
	j.Cond = plan.Conjoin(rest)
}

func swapSides(j *plan.Join) {
	j.Left, j.Right = j.Right, j.Left
	for i, k := range j.Keys {
		j.Keys[i] = flipped(k)
	}
}

// sorted reports whether n's rows may be in an order that the query asked for.
// Sorts that cannot matter have been pruned by now.
func sorted(n plan.Node) bool {
	switch n := n.(type) {
	case *plan.Sort:
		return true
	case *plan.With:
		return sorted(n.Body) || sorted(n.Def.Input)
	case *plan.Project, *plan.Filter, *plan.Limit, *plan.Unnest, *plan.Join:
		return sorted(firstInput(n))
	}
	return false
}

// listsColumns reports whether n's rows come from a system table that lists columns in their order. Drivers read
// those without ORDER BY, since PostgreSQL's plans happen to keep that order.
func listsColumns(n plan.Node) bool {
	switch n := n.(type) {
	case *plan.Scan:
		lists := []string{"pg_attribute", "columns", "key_column_usage"}
		return n.Table.Kind == schema.Virtual && slices.Contains(lists, n.Table.Name)
	case *plan.Project, *plan.Filter, *plan.Unnest:
		return listsColumns(firstInput(n))
	case *plan.Join:
		return listsColumns(n.Left) || n.Kind == plan.Inner && listsColumns(n.Right)
	}
	return false
}

// best returns the cheapest tree that it finds for all relations.
func (g *joinGraph) best() *joinTree {
	var parts []*joinTree
	for _, leaves := range g.components() {
		if len(leaves) <= maxExhaustive {
			parts = append(parts, g.exhaustive(leaves))
		} else {
			parts = append(parts, g.greedy(leaves))
		}
	}
	// What is left are cross products, which stay small longest from the smallest up.
	slices.SortStableFunc(parts, func(a, b *joinTree) int { return cmp.Compare(a.rows, b.rows) })
	tree := parts[0]
	for _, part := range parts[1:] {
		tree = new(g.join(tree, part))
	}
	return tree
}

// components returns the groups of relations that conditions connect.
func (g *joinGraph) components() [][]*joinTree {
	var all [][]*joinTree
	var seen relSet
	for _, start := range g.leaves {
		if seen&start.rels != 0 {
			continue
		}
		leaves := []*joinTree{start}
		seen |= start.rels
		for i := 0; i < len(leaves); i++ {
			for _, next := range g.leaves {
				if next.rels&leaves[i].neighbours&^seen != 0 {
					leaves, seen = append(leaves, next), seen|next.rels
				}
			}
		}
		all = append(all, leaves)
	}
	return all
}

// exhaustive finds the best tree without cross products, by dynamic programming
// over the subsets of connected leaves.
func (g *joinGraph) exhaustive(leaves []*joinTree) *joinTree {
	best := make([]joinTree, 1<<len(leaves))
	for set := 1; set < len(best); set++ {
		lowest := set & -set
		if set == lowest {
			best[set] = *leaves[bits.TrailingZeros(uint(set))]
			continue
		}
		for rest, part := set^lowest, set^lowest; part > 0; part = (part - 1) & rest {
			a, b := &best[set^part], &best[part]
			if a.neighbours&b.rels == 0 {
				continue
			}
			if t := g.join(a, b); best[set].rels == 0 || t.cost < best[set].cost {
				best[set] = t
			}
		}
	}
	return &best[len(best)-1]
}

// greedy repeatedly joins the two connected trees with the smallest result.
func (g *joinGraph) greedy(trees []*joinTree) *joinTree {
	for len(trees) > 1 {
		var best joinTree
		var first, second int
		for i, a := range trees {
			for k := i + 1; k < len(trees); k++ {
				if a.neighbours&trees[k].rels == 0 {
					continue
				}
				if t := g.join(a, trees[k]); best.rels == 0 || t.rows < best.rows {
					best, first, second = t, i, k
				}
			}
		}
		trees[first] = &best
		trees = slices.Delete(trees, second, second+1)
	}
	return trees[0]
}
