package mem

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"sync/atomic"

	"github.com/probdb/probdb/internal/base/pgerr"
)

// heapChecks is how often, on the way from nothing to a root account's limit,
// the real heap is looked at.
const heapChecks = 64

// heap guards the process against what is charged too low, and against a large
// allocation that comes before the garbage of the last statement is collected.
var heap struct {
	ceiling    atomic.Int64 // 0 for none.
	collecting sync.Mutex
}

// TuneRuntime keeps the whole process near a limit on charged memory, unless
// GOMEMLIMIT is set. Until release is called it also holds a block that is never
// touched, so that a small heap is collected less often.
func TuneRuntime(limit Size) (release func()) {
	ballast := make([]byte, min(limit/16, 48<<20))
	if os.Getenv("GOMEMLIMIT") == "" {
		ceiling := int64(limit+limit/5+32<<20) + int64(len(ballast))
		debug.SetMemoryLimit(ceiling)
		heap.ceiling.Store(ceiling)
	}
	return func() {
		heap.ceiling.Store(0)
		runtime.KeepAlive(ballast)
	}
}

// CheckHeap fails with 53200 unless the process has room for n more bytes. It is for code that has no Account, such
// as a parser whose result can be many times the size of its text.
func CheckHeap(n int64) error {
	const negligible = 1 << 20
	if n < negligible || heapFits(n) {
		return nil
	}
	return pgerr.New(pgerr.OutOfMemory, "out of memory").
		WithDetail("A value would take about %d MB, for which the server has no room.", n>>20).
		WithHint("Use smaller values, or start the server with a higher --memory-limit.")
}

// heapFits reports whether n more bytes fit under the ceiling, once the garbage
// is gone if need be.
func heapFits(n int64) bool {
	ceiling := heap.ceiling.Load()
	fits := func() bool { return heapBytes()+n <= ceiling }
	if ceiling == 0 || fits() {
		return true
	}
	heap.collecting.Lock()
	defer heap.collecting.Unlock()
	for range 2 { // What lies in a sync.Pool outlives one collection.
		if fits() {
			return true
		}
		runtime.GC()
	}
	return fits()
}

func heapBytes() int64 {
	sample := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
	metrics.Read(sample)
	return int64(sample[0].Value.Uint64())
}
