package storage

import (
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/probdb/probdb/internal/types/vec"
)

const sampleRows = 8192

// stats remembers estimates for the versions of one table.
type stats struct {
	mu       sync.Mutex
	distinct map[int]estimate
}

// estimate is a number of distinct values, with the state of the table then.
type estimate struct {
	values float64
	rows   int
	next   int64
}

// Distinct implements Table. It samples again once a fifth of the rows are new.
func (v *View) Distinct(col int) float64 {
	n, s := v.Len(), v.base.stats
	if slices.ContainsFunc(v.base.layout.keys,
		func(k key) bool { return k.unique && len(k.cols) == 1 && k.cols[0] == col }) {
		return float64(max(n, 1))
	}
	s.mu.Lock()
	e, ok := s.distinct[col]
	s.mu.Unlock()
	if drift := max(int64(n-e.rows), int64(e.rows-n), v.base.next-e.next); !ok || 5*drift > int64(e.rows) {
		e = estimate{v.sampleDistinct(col), n, v.base.next}
		s.mu.Lock()
		if s.distinct == nil {
			s.distinct = map[int]estimate{}
		}
		s.distinct[col] = e
		s.mu.Unlock()
	}
	return max(1, min(e.values, float64(n)))
}

// sampleDistinct applies the estimator Duj1 of Haas and Stokes, "Estimating the
// number of classes in a finite population" (1998), to a uniform sample.
func (v *View) sampleDistinct(col int) float64 {
	var values vec.Vector
	v.Gather(col, v.sample(), &values)
	hashes := make([]uint64, values.Len())
	hashColumn(v.base.layout.types[col], &values, hashes)
	counts := make(map[uint64]int32, len(hashes))
	for _, h := range hashes {
		counts[h]++
	}
	var once float64
	for _, count := range counts {
		if count == 1 {
			once++
		}
	}
	n := float64(len(hashes))
	if n == 0 {
		return 0
	}
	return n * float64(len(counts)) / (n - once + once*n/float64(v.Len()))
}

// sample picks each live slot with the same chance, and the same ones each time.
func (v *View) sample() (slots []int32) {
	random, gap := rand.New(rand.NewPCG(1, 2)), max(0, float64(v.Slots())/sampleRows-1)
	for slot := 0; slot < v.Slots(); slot += 1 + int(random.ExpFloat64()*gap+0.5) {
		if c, row := v.locate(int32(slot)); !c.isDeleted(row) {
			slots = append(slots, int32(slot))
		}
	}
	return slots
}
