// Package scratch hands out pointer-free working arrays from pooled slabs, so
// that a query neither clears nor faults in the memory that it is about to fill. It
// also grows the large slices that cannot be pooled, at the least cost in faults.
//
// An Arena belongs to one goroutine at a time. Its arrays are invalid once it
// is released.
package scratch

import (
	"unsafe"

	"github.com/probdb/probdb/internal/base/mem"
)

// Flat is the element types that hold no pointers.
type Flat interface {
	~int32 | ~int64 | ~uint64 | ~float64
}

// Sizes in 8-byte words.
const (
	firstSlab   = 1 << 10
	largestSlab = 1 << 19 // Larger arrays get a slab of their own.
	lineWords   = 8       // Large arrays start on their own cache line.
)

// Arena is the slabs that one piece of work has taken.
type Arena struct {
	memory *mem.Account
	slabs  []*slab
	free   []uint64
	next   int
}

// New returns an empty arena that charges its slabs to memory.
func New(memory *mem.Account) *Arena { return &Arena{memory: memory, next: firstSlab} }

// Make returns n elements with unspecified contents. It never returns nil.
func Make[T Flat](a *Arena, n int) ([]T, error) {
	if n == 0 {
		return []T{}, nil
	}
	words, err := a.take((n*int(unsafe.Sizeof(T(0))) + 7) / 8)
	if err != nil {
		return nil, err
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&words[0])), n), nil
}

func (a *Arena) take(n int) ([]uint64, error) {
	if n > 16*lineWords {
		n += lineWords
	}
	if n > len(a.free) {
		if n > largestSlab/2 {
			return a.newSlab(n)
		}
		for a.next < n {
			a.next *= 2
		}
		words, err := a.newSlab(a.next)
		if err != nil {
			return nil, err
		}
		a.free, a.next = words, min(2*a.next, largestSlab)
	}
	words := a.free[:n]
	a.free = a.free[n:]
	return words, nil
}

func (a *Arena) newSlab(n int) ([]uint64, error) {
	class, size := classOf(n)
	if err := a.memory.Grow(8 * int64(size)); err != nil {
		return nil, err
	}
	s := getSlab(class, size)
	a.slabs = append(a.slabs, s)
	return s.words, nil
}

// Release returns every slab to the pool and empties the arena.
func (a *Arena) Release() {
	for _, s := range a.slabs {
		a.memory.Shrink(8 * int64(len(s.words)))
		putSlab(s)
	}
	a.slabs, a.free, a.next = nil, nil, firstSlab
}
