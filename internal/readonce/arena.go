package readonce

import (
	"math"
	"sync"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/base/scratch"
	"github.com/probdb/probdb/internal/lineage"
)

// arena hands out working arrays, whose contents are unspecified, and takes
// them all back at once. It is safe for concurrent use.
type arena struct {
	mu     sync.Mutex
	buffer *scratch.Arena
}

func newArena(memory *mem.Account) *arena { return &arena{buffer: scratch.New(memory)} }

func (a *arena) release() { a.buffer.Release() }

func alloc[T scratch.Flat](a *arena, n int) []T {
	if n > math.MaxInt32 {
		check(pgerr.New(pgerr.ProgramLimitExceeded, "an intermediate result would have %d rows", n).
			WithHint("Filter the tables, or group by fewer columns."))
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	s, err := scratch.Make[T](a.buffer, n)
	check(err)
	return s
}

func (a *arena) int32s(n int) []int32     { return alloc[int32](a, n) }
func (a *arena) floats(n int) []float64   { return alloc[float64](a, n) }
func (a *arena) nodes(n int) []lineage.ID { return alloc[lineage.ID](a, n) }

// zeros returns n zeros.
func zeros[T scratch.Flat](a *arena, n int) []T {
	s := alloc[T](a, n)
	clear(s)
	return s
}

// filled returns n copies of x.
func filled[T scratch.Flat](a *arena, n int, x T) []T {
	s := alloc[T](a, n)
	if n > 0 {
		s[0] = x
		for done := 1; done < n; done *= 2 {
			copy(s[done:], s[:done])
		}
	}
	return s
}
