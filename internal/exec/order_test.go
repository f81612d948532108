package exec

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// The radix sort agrees with a stable sort by comparisons, at each size where
// it changes method.
func TestOrderIsAStableSort(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 0))
	floats := []float64{math.NaN(), math.Inf(1), math.Inf(-1), 0, math.Copysign(0, -1), 5e-324, -1.5}
	sources := []struct {
		t    types.Type
		draw func() types.Value
	}{
		{types.Int8, func() types.Value { return int64(rng.Uint64()) >> rng.IntN(64) }},
		{types.Int8, func() types.Value { return int64(rng.IntN(3)) }},
		{types.Float8, func() types.Value { return floats[rng.IntN(len(floats))] * float64(1+rng.IntN(9)) }},
		{types.Bytea, func() types.Value {
			return strings.Repeat("a", rng.IntN(2)*rng.IntN(2*maxWordOffset)) +
				[]string{"", "\x00", "\x00\x00", "\xff", "b"}[rng.IntN(5)]
		}},
		{types.BPChar, func() types.Value { return []string{"", " ", "a", "a ", "ab"}[rng.IntN(5)] }},
	}
	for _, n := range []int{0, 1, 2, insertionRows, insertionRows + 1, 700, 3 * vec.BatchSize, parallelRows + 5000} {
		for first := range sources {
			b, keys := &vec.Batch{N: n}, []plan.SortKey(nil)
			for _, at := range []int{first, rng.IntN(len(sources))} {
				v, nulls := vec.New(sources[at].t), rng.IntN(2) == 0
				for i := range n {
					v.Append(sources[at].draw())
					if nulls && rng.IntN(30) == 0 {
						v.SetNull(i)
					}
				}
				b.Cols = append(b.Cols, v)
				keys = append(keys, plan.SortKey{
					Expr:       &plan.Column{T: sources[at].t},
					Desc:       rng.IntN(2) == 0,
					NullsFirst: rng.IntN(2) == 0,
				})
			}
			got, err := (&statement{ctx: context.Background(), workers: 3}).order(b, keys, nil)
			if err != nil || !slices.Equal(slices.Sorted(slices.Values(got)), sequence(nil, n)) {
				t.Fatalf("%d rows by %s: not a permutation; error %v", n, keys[0].Expr.Type(), err)
			}
			for i := 1; i < n; i++ {
				if c := compareRows(b, keys, int(got[i-1]), int(got[i])); c > 0 || c == 0 && got[i-1] > got[i] {
					t.Fatalf("%d rows: %q comes before %q under %+v", n, b.Row(int(got[i-1])), b.Row(int(got[i])), keys)
				}
			}
		}
	}
}

func compareRows(b *vec.Batch, keys []plan.SortKey, i, j int) int {
	for at, k := range keys {
		x, y := b.Cols[at].Get(i), b.Cols[at].Get(j)
		c := types.Compare(k.Expr.Type(), x, y)
		if null := x == nil || y == nil; null && k.NullsFirst || !null && k.Desc {
			c = -c
		}
		if c != 0 {
			return c
		}
	}
	return 0
}
