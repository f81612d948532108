package scratch

import (
	"math/rand/v2"
	"testing"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
)

func TestArraysDoNotOverlap(t *testing.T) {
	rng, memory := rand.New(rand.NewPCG(1, 1)), mem.NewLimit(0)
	a := New(memory)
	var arrays [][]int32
	for i := range 200 {
		n := rng.IntN(1 << rng.IntN(21))
		s, err := Make[int32](a, n)
		if err != nil || s == nil || len(s) != n {
			t.Fatalf("Make(%d) = %d elements, %v", n, len(s), err)
		}
		for j := range s {
			s[j] = int32(i)
		}
		arrays = append(arrays, s)
	}
	for i, s := range arrays {
		for _, x := range s {
			if x != int32(i) {
				t.Fatalf("array %d was overwritten by array %d", i, x)
			}
		}
	}
	a.Release()
	if memory.Used() != 0 {
		t.Errorf("%d bytes are still charged", memory.Used())
	}
}

func TestLimit(t *testing.T) {
	if _, err := Make[float64](New(mem.NewLimit(1<<20)), 1<<20); !pgerr.Is(err, pgerr.OutOfMemory) {
		t.Errorf("got %v, want 53200", err)
	}
}
