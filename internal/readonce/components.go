package readonce

import (
	"time"

	"github.com/probdb/probdb/internal/base/unionfind"
)

// components is the result of row decomposition, for all answers at once.
type components struct {
	count int
	// of gives the component of each row of each input of a layer, or -1 for a
	// dangling row. ofPair gives it for each ·-node of the top layer.
	of     map[*relation][]int32
	ofPair []int32
}

// rowDecompose finds the connected components of the co-table graph in one pass
// down the provenance DAG. All the rows under one ·-node form a biclique, so it
// labels each ·-node of the top layer, hands the labels down, and unites two
// labels that meet. Rows that no label reaches are in no witness.
func (s *solver) rowDecompose(layers []*layer) *components {
	defer s.stats.since(RowDecomposition, time.Now())
	top := layers[len(layers)-1]
	sets := unionfind.Sets(s.sequence(top.pairs))
	c := &components{of: make(map[*relation][]int32, 2*len(layers))}
	for i := len(layers) - 1; i >= 0; i-- {
		l := layers[i]
		labels := gather(s, c.of[l.result], l.resultRows)
		if l == top {
			labels = s.sequence(top.pairs)
		}
		c.of[l.left] = s.handDown(sets, labels, l.leftRows, l.left.n)
		c.of[l.right] = s.handDown(sets, labels, l.rightRows, l.right.n)
	}
	c.ofPair, c.count = sets.Number()
	for r, labels := range c.of {
		numbers := s.arena.int32s(r.n)
		s.spread(r.n, func(lo, hi int) {
			for i := lo; i < hi; i++ {
				numbers[i] = -1
				if labels[i] >= 0 {
					numbers[i] = c.ofPair[labels[i]]
				}
			}
		})
		c.of[r] = numbers
	}
	s.stats.Components.Add(int64(c.count))
	return c
}

// handDown gives each of n rows the label of the pairs that it is in.
func (s *solver) handDown(sets unionfind.Sets, labels, rows []int32, n int) []int32 {
	if rows == nil {
		return labels
	}
	out := filled[int32](s.arena, n, -1)
	s.each(len(rows), func(lo, hi int) {
		for i := lo; i < hi; i++ {
			label, before := labels[i], out[rows[i]]
			out[rows[i]] = max(label, before)
			if label|before >= 0 {
				sets.Unite(before, label)
			}
		}
	})
	return out
}
