package bdd

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/probdb/probdb/internal/infer/formula"
)

// Order is a heuristic for the order of the variables.
type Order struct {
	Name string
	// Cost returns the work of Leaves.
	Cost func(f *formula.Formula) int64
	// Leaves lists the leaves that the root reaches, from the bottom of the diagram up.
	Leaves func(f *formula.Formula) []int32
}

// Orders returns the heuristics, the cheapest first. Each of them is the best, by a
// factor of ten or more, on some of the Aralia fault trees or on written-out recursions.
func Orders() []Order {
	linear := func(f *formula.Formula) int64 { return 60 * int64(f.Size()) }
	return []Order{
		{"as built", linear, asBuilt},
		{"tallest first", linear, func(f *formula.Formula) []int32 { return reversed(asBuilt(f)) }},
		{"heaviest first", func(f *formula.Formula) int64 { return int64(f.Len()) * int64(f.Size()) }, heaviestFirst},
		{"fewest new leaves first", fewestNewCost, fewestNewFirst},
		{"centre of gravity", func(f *formula.Formula) int64 { return forceRounds * 100 * int64(f.Size()) }, force},
	}
}

func reversed(order []int32) []int32 {
	slices.Reverse(order)
	return order
}

// asBuilt orders the leaves as a walk meets them that takes the tallest operand of
// each gate first. A formula that was built in layers, or by eliminating the nodes of a
// graph, gets the order in which it was built.
func asBuilt(f *formula.Formula) []int32 {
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

// heaviestFirst is dynamic weight assignment (Minato, Ishiura and Yajima 1990). The root
// has the weight 1, and each gate shares its weight among its operands. The heaviest
// leaf goes on top and is taken out of the formula, and so on.
func heaviestFirst(f *formula.Formula) []int32 {
	root := f.Root.Index()
	left, weights := make([]int32, root+1), make([]float64, root+1) // Left counts a node's operands that remain.
	parents := make([][]int32, root+1)
	for n := 1; n <= root; n++ {
		left[n] = int32(max(1, len(f.Children(n))))
		for _, c := range f.Children(n) {
			parents[c.Index()] = append(parents[c.Index()], int32(n))
		}
	}
	var order, gone []int32
	for left[root] > 0 {
		clear(weights)
		weights[root] = 1
		heaviest := 0
		for n := root; n > 0; n-- {
			if left[n] == 0 || weights[n] == 0 {
				continue
			}
			if f.IsLeaf(n) && weights[n] >= weights[heaviest] {
				heaviest = n
			}
			share := max(weights[n]/float64(left[n]), 1e-300) // Never 0, however deep.
			for _, c := range f.Children(n) {
				weights[c.Index()] += share
			}
		}
		order, left[heaviest] = append(order, int32(heaviest)), 0
		for gone = append(gone, int32(heaviest)); len(gone) > 0; gone = gone[1:] {
			for _, parent := range parents[gone[0]] {
				left[parent]--
				if left[parent] == 0 {
					gone = append(gone, parent)
				}
			}
		}
	}
	return reversed(order)
}

// maxSupportNodes bounds the formulas for which a set of leaves is kept for each node.
const maxSupportNodes = 1 << 14

func fewestNewCost(f *formula.Formula) (cost int64) {
	if f.Len() > maxSupportNodes {
		return 1 << 60
	}
	for n := range f.Len() {
		operands := int64(len(f.Children(n)))
		cost += (1 + operands*operands) * int64(4+f.Len()/128)
	}
	return cost
}

// fewestNewFirst walks depth first, each time into the operand that has the fewest leaves
// without a place. A gate is thus finished soon after it is begun.
func fewestNewFirst(f *formula.Formula) []int32 {
	words, uses := f.Len()/64+1, f.Uses(nil)
	supports := make([]uint64, words*f.Len())
	support := func(n int) []uint64 { return supports[n*words:][:n/64+1] }
	for n := 1; n < f.Len(); n++ {
		own := support(n)
		if f.IsLeaf(n) {
			own[n/64] = 1 << (n % 64)
		}
		for _, c := range f.Children(n) {
			for i, word := range support(c.Index()) {
				own[i] |= word
			}
		}
	}
	var order []int32
	placed, seen := make([]uint64, words), make([]bool, f.Len())
	for stack := []int{f.Root.Index()}; len(stack) > 0; {
		n := stack[len(stack)-1]
		if f.IsLeaf(n) {
			order, placed[n/64] = append(order, int32(n)), placed[n/64]|1<<(n%64)
		}
		next, best := 0, [3]int{f.Len()}
		for _, c := range f.Children(n) {
			if seen[c.Index()] {
				continue
			}
			// Among equals, the one that has more leaves in place, or more uses.
			score := [3]int{2: -int(uses[c.Index()])}
			for i, word := range support(c.Index()) {
				score[0] += bits.OnesCount64(word &^ placed[i])
				score[1] -= bits.OnesCount64(word & placed[i])
			}
			if slices.Compare(score[:], best[:]) < 0 {
				next, best = c.Index(), score
			}
		}
		if next == 0 {
			stack = stack[:len(stack)-1]
		} else {
			stack, seen[next] = append(stack, next), true
		}
	}
	return reversed(order)
}

const forceRounds = 30

// force is FORCE (Aloul, Markov and Sakallah 2003). Again and again it moves each node to
// the mean of the centres of the gates that it touches.
func force(f *formula.Formula) []int32 {
	places := make([]float64, f.Len())
	for i, n := range reversed(asBuilt(f)) {
		places[n] = float64(i)
	}
	var nodes []int32
	for n, uses := range f.Uses(nil) {
		if uses > 0 && n > 0 {
			nodes = append(nodes, int32(n))
		}
		for _, c := range f.Children(n) {
			places[n] += places[c.Index()] / float64(len(f.Children(n)))
		}
	}
	sums, counts := make([]float64, f.Len()), make([]float64, f.Len())
	for range forceRounds {
		clear(sums)
		clear(counts)
		for _, n := range nodes {
			operands, centre := f.Children(int(n)), places[n]
			for _, c := range operands {
				centre += places[c.Index()]
			}
			centre /= float64(len(operands) + 1)
			if operands != nil {
				sums[n], counts[n] = sums[n]+centre, counts[n]+1
			}
			for _, c := range operands {
				sums[c.Index()], counts[c.Index()] = sums[c.Index()]+centre, counts[c.Index()]+1
			}
		}
		slices.SortFunc(nodes, func(a, b int32) int {
			return cmp.Or(cmp.Compare(sums[a]/counts[a], sums[b]/counts[b]), cmp.Compare(places[a], places[b]))
		})
		for i, n := range nodes {
			places[n] = float64(i)
		}
	}
	return slices.DeleteFunc(nodes, func(n int32) bool { return !f.IsLeaf(int(n)) })
}
