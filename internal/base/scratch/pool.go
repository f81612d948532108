package scratch

import (
	"math/bits"
	"slices"
	"sync"
)

// keptBytes is how much free memory outlives garbage collections, so that the
// first query after a load does not have to fault its arrays in.
const keptBytes = 96 << 20

// Slabs come in four size classes to each doubling.
const classes = 4 * 64

type slab struct {
	words []uint64
	class int
}

// pool holds the free slabs: the latest large ones, up to keptBytes, for good,
// and the rest until the collector takes them.
var pool struct {
	loose [classes]sync.Pool
	mu    sync.Mutex
	kept  []*slab // From the least recently used.
	bytes int
}

// classOf returns the smallest class that holds n words, and its size.
func classOf(n int) (class, size int) {
	shift := bits.Len(uint(n-1)) - 3
	steps := (n-1)>>shift + 1 // From 5 to 8.
	return 4*shift + steps - 5, steps << shift
}

func isKeepable(size int) bool { return size >= largestSlab/16 && 8*size <= keptBytes/4 }

func getSlab(class, size int) *slab {
	if isKeepable(size) {
		if s := takeKept(class); s != nil {
			return s
		}
	}
	if s, ok := pool.loose[class].Get().(*slab); ok {
		return s
	}
	return &slab{fresh[uint64](size), class}
}

func takeKept(class int) *slab {
	pool.mu.Lock()
	defer pool.mu.Unlock()
	for i, s := range slices.Backward(pool.kept) {
		if s.class == class {
			pool.kept, pool.bytes = slices.Delete(pool.kept, i, i+1), pool.bytes-8*len(s.words)
			return s
		}
	}
	return nil
}

func putSlab(s *slab) {
	if !isKeepable(len(s.words)) {
		pool.loose[s.class].Put(s)
		return
	}
	pool.mu.Lock()
	defer pool.mu.Unlock()
	pool.kept, pool.bytes = append(pool.kept, s), pool.bytes+8*len(s.words)
	for pool.bytes > keptBytes {
		oldest := pool.kept[0]
		pool.kept, pool.bytes = slices.Delete(pool.kept, 0, 1), pool.bytes-8*len(oldest.words)
		pool.loose[oldest.class].Put(oldest)
	}
}
