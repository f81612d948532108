package reason

import (
	"math"
	"slices"

	"github.com/probdb/probdb/internal/infer/bdd"
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/xfloat"
)

// Marginal is the first of Implicants where some slots are not chosen but summed over, with
// the given probabilities: it minimises a cube's cost less the logarithm of f's probability
// given the cube. This is marginal MAP, on a diagram with the summed slots at the bottom (Darwiche
// 2009). It reports false if f cannot hold.
func Marginal(
	m *budget.Meter, f *formula.Formula, costs Costs, summed map[int]xfloat.Pair,
) (cube []formula.Lit, ok bool, err error) {
	f = f.Simplify()
	if f.Root <= formula.False {
		return nil, f.Root == formula.True, nil
	}
	isSummed := func(slot formula.Lit) bool { _, ok := summed[slot.Index()]; return ok }
	orders := bdd.Orders()
	for i, order := range orders {
		orders[i].Leaves = func(f *formula.Formula) []int32 {
			leaves := order.Leaves(f)
			below := slices.DeleteFunc(slices.Clone(leaves), func(n int32) bool { return !isSummed(f.Label(int(n))) })
			return append(below, slices.DeleteFunc(leaves, func(n int32) bool { return isSummed(f.Label(int(n))) })...)
		}
	}
	d, race, err := bdd.Finish(m, f, orders)
	defer race.Close()
	if err != nil {
		return nil, false, err
	}
	type decision struct {
		slot, yes, no formula.Lit
		cost          [2]float64 // Of the node, and of its negation.
	}
	nodes, sums := []decision{{cost: [2]float64{0, math.Inf(1)}}}, []xfloat.Pair{xfloat.Certain()}
	through := func(literal, child formula.Lit) float64 { return costs[literal] + nodes[child.Index()].cost[child&1] }
	reserve := func(n int) error { return m.Hold(64 * n) }
	root, err := d.Emit(reserve, func(slot, yes, no formula.Lit) formula.Lit {
		node, sum := decision{slot: slot, yes: yes, no: no}, summed[slot.Index()]
		if isSummed(slot) {
			if slot.Negated() {
				sum = sum.Not()
			}
			sum = sum.Choose(yes.In(sums), no.In(sums))
			node.cost = [2]float64{-sum.Log(), -sum.Not().Log()}
		} else {
			for sign := range formula.Lit(2) {
				node.cost[sign] = min(through(slot, yes^sign), through(slot.Not(), no^sign))
			}
		}
		nodes, sums = append(nodes, node), append(sums, sum)
		return formula.LitOf(len(nodes) - 1)
	})
	if err != nil || math.IsInf(nodes[root.Index()].cost[root&1], 1) {
		return nil, false, err
	}
	for at := root; at > formula.False && !isSummed(nodes[at.Index()].slot); {
		node := nodes[at.Index()]
		literal, next := node.slot, node.yes.Signed(at)
		if through(literal.Not(), node.no.Signed(at)) <= through(literal, next) {
			literal, next = literal.Not(), node.no.Signed(at)
		}
		cube, at = append(cube, literal), next
	}
	return cube, true, nil
}
