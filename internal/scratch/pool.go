package scratch

import (
	"math/bits"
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

// pool holds the free slabs: large ones up to keptBytes for good, and the rest
// until the collector takes them.
var pool struct {
	loose [classes]sync.Pool
	mu    sync.Mutex
	kept  [classes][]*slab
	bytes int
}

// classOf returns the smallest class that holds n words, and its size.
func classOf(n int) (class, size int) {
	shift := bits.Len(uint(n-1)) - 3
	steps := (n-1)>>shift + 1 // From 5 to 8.
	return 4*shift + steps - 5, steps << shift
}

func isKeepable(size int) bool { return size >= largestSlab/16 && size <= largestSlab }

func getSlab(class, size int) *slab {
	if isKeepable(size) {
		if s := takeKept(class); s != nil {
			return s
		}
	}
	if s, ok := pool.loose[class].Get().(*slab); ok {
		return s
	}
	s := &slab{make([]uint64, size), class}
	adviseHuge(s.words)
	return s
}

func takeKept(class int) (s *slab) {
	pool.mu.Lock()
	defer pool.mu.Unlock()
	if n := len(pool.kept[class]); n > 0 {
		s, pool.kept[class][n-1] = pool.kept[class][n-1], nil
		pool.kept[class], pool.bytes = pool.kept[class][:n-1], pool.bytes-8*len(s.words)
	}
	return s
}

func putSlab(s *slab) {
	if !isKeepable(len(s.words)) || !keep(s) {
		pool.loose[s.class].Put(s)
	}
}

func keep(s *slab) bool {
	pool.mu.Lock()
	defer pool.mu.Unlock()
	if pool.bytes+8*len(s.words) > keptBytes {
		return false
	}
	pool.kept[s.class], pool.bytes = append(pool.kept[s.class], s), pool.bytes+8*len(s.words)
	return true
}
