// Package unionfind keeps disjoint sets of dense integers (Galler and Fischer 1964),
// with path halving (Tarjan and van Leeuwen 1984). A run of m operations on n elements
// takes O(m log n) steps at worst, and nearly O(m) in practice.
package unionfind

// Sets holds each element's parent, which is never larger than the element. So a set
// is named by its least member, and one ascending pass can number all the sets.
type Sets []int32

// New returns n sets of one element each.
func New(n int) Sets {
	s := make(Sets, n)
	for i := range s {
		s[i] = int32(i)
	}
	return s
}

// Find returns the least member of x's set.
func (s Sets) Find(x int32) int32 {
	for s[x] != x {
		s[x] = s[s[x]]
		x = s[x]
	}
	return x
}

// Unite merges the sets of a and b.
func (s Sets) Unite(a, b int32) {
	a, b = s.Find(a), s.Find(b)
	s[max(a, b)] = min(a, b)
}

// Number returns the number of each element's set, counting the sets in order of their
// least members. It overwrites s.
func (s Sets) Number() (numbers []int32, count int) {
	for i, parent := range s {
		s[i] = int32(count) // The next line keeps this only for a root.
		s[i] = s[parent]
		isRoot := 0
		if parent == int32(i) {
			isRoot = 1
		}
		count += isRoot
	}
	return s, count
}
