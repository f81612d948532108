package vec

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/decimal"
)

// Vectors in either form must behave as a plain list of their values does.
func TestScaledVectorsActAsLists(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	draw := func(n int) (*Vector, []string) {
		v, scale, mixed := New(types.Numeric), random.IntN(3), random.IntN(4) == 0
		for range n {
			if mixed {
				scale = random.IntN(3)
			}
			if random.IntN(6) == 0 {
				v.Append(nil)
			} else {
				v.Append(decimal.New(random.Int64N(2000)-1000, scale))
			}
		}
		want := texts(v)
		if units, ok := v.Units(new(Vector)); ok && random.IntN(4) > 0 {
			v = units
		}
		return v, want
	}
	for range 2000 {
		v, want := draw(random.IntN(4))
		for range 4 {
			src, values := draw(1 + random.IntN(3))
			row := random.IntN(len(values))
			switch op := random.IntN(6); {
			case op == 0:
				v.AppendVector(src)
				want = append(want, values...)
			case op == 1:
				v.AppendRows(src, []int32{int32(row), 0})
				want = append(want, values[row], values[0])
			case op == 2:
				v.Append(src.Get(row))
				want = append(want, values[row])
			case op == 3:
				v.Repeat(src, row, 3)
				want = slices.Repeat(values[row:row+1], 3)
			case op == 4:
				v.Gather(src, []int32{int32(row)})
				want = []string{values[row]}
			case len(want) >= len(values):
				v.Scatter(src, AllRows(len(values)))
				copy(want, values)
			}
			if !slices.Equal(texts(v), want) || !slices.Equal(texts(src), values) {
				t.Fatalf("got %v, want %v; source %v, was %v", texts(v), want, texts(src), values)
			}
		}
	}
}

func texts(v *Vector) []string {
	all := make([]string, v.Len())
	for i := range all {
		if d, ok := v.Get(i).(*decimal.Decimal); ok {
			all[i] = decimal.String(d)
		}
	}
	return all
}
