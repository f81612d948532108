package fn

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/decimal"
	"github.com/probdb/probdb/internal/types/vec"
)

// The kernels on units must agree with the scalar functions, up to and past the edge of 64 bits.
func TestUnitKernelsAgreeWithDecimals(t *testing.T) {
	random, registry := rand.New(rand.NewPCG(3, 4)), NewRegistry()
	draw := func(n int) *vec.Vector {
		v, width := vec.New(types.Numeric), random.IntN(64)
		v.ResetScaled(n, random.IntN(decimal.MaxUnitScale+1))
		for i := range v.Ints {
			v.Ints[i] = int64(random.Uint64()) >> width
		}
		return v
	}
	for _, name := range []string{"+", "-", "*", "=", "<", ">=", ">"} {
		found, err := registry.ResolveOperator(name, types.Numeric, types.Numeric)
		if err != nil {
			t.Fatal(err)
		}
		c, out := &Call{Args: found.Args, Result: found.Result}, vec.New(found.Result)
		for range 3000 {
			args := []*vec.Vector{draw(3), draw(1 + 2*random.IntN(2))}
			out.Reset(3)
			if err := found.Fn.Kernel(c, args, 3, out); err != nil {
				t.Fatal(err)
			}
			for i := range 3 {
				values := []types.Value{args[0].Get(i), args[1].Get(i % args[1].Len())}
				want, _ := found.Fn.Scalar(c, values)
				if got := out.Get(i); fmt.Sprint(got) != fmt.Sprint(want) {
					t.Fatalf("%v %s %v = %v, want %v", values[0], name, values[1], got, want)
				}
			}
		}
	}
}
