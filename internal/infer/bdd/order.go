package bdd

import (
	"cmp"
	"slices"

	"github.com/probdb/probdb/internal/infer/formula"
)

// DepthFirst orders f's leaves as a walk meets them that takes the tallest
// operand of each gate first. A formula that was built in layers, or by
// eliminating the nodes of a graph, gets the order in which it was built.
func DepthFirst(f *formula.Formula) []int32 {
	height := make([]int32, f.Len())
	for n := range height {
		for _, c := range f.Children(n) {
			height[n] = max(height[n], height[c.Index()]+1)
		}
	}
	var order []int32
	seen := make([]bool, f.Len())
	for stack := []formula.Lit{f.Root}; len(stack) > 0; {
		n := stack[len(stack)-1].Index()
		stack = stack[:len(stack)-1]
		if seen[n] {
			continue
		}
		seen[n] = true
		if f.IsLeaf(n) {
			order = append(order, int32(n))
		}
		at := len(stack)
		stack = append(stack, f.Children(n)...)
		slices.SortFunc(stack[at:], func(a, b formula.Lit) int {
			return cmp.Or(cmp.Compare(height[a.Index()], height[b.Index()]), cmp.Compare(b, a))
		})
	}
	return order
}
