package readonce

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/probdb/probdb/internal/lineage"
)

// islandsOf returns a query whose variable 0 is the head. Each answer's rows draw
// their other values from a few, which a neighbour sometimes shares.
func islandsOf(rng *rand.Rand, atoms [][]Var) *instance {
	const islands, values = 12_000, 4
	in := &instance{
		graph: lineage.New(),
		Query: Query{Domains: []int{islands / 2, values * islands, values * islands, values * islands}, Head: []Var{0}},
	}
	for _, vars := range atoms {
		rows := make([][]int32, 3*islands*(1+int(bit(len(vars) == 1 && vars[0] != 0))))
		for i := range rows {
			for _, v := range vars {
				code := (values*(i%islands) + rng.IntN(values+1)) % in.Domains[v]
				if v == 0 {
					code = i % islands / 2
				}
				if rng.IntN(50) == 0 {
					code = -1
				}
				rows[i] = append(rows[i], int32(code))
			}
		}
		in.add(vars, rows, func() float64 {
			return []float64{rng.Float64(), rng.Float64(), rng.Float64(), 1, 0}[rng.IntN(5)]
		})
	}
	return in
}

func TestStarsAgreeWithTheGeneralMethod(t *testing.T) {
	for seed, atoms := range [][][]Var{
		{{1}, {0, 1, 2}, {2}},
		{{0, 1, 2, 3}, {1}, {2}, {3}, {0}},
		{{1}, {2}, {3, 2, 1, 0}},
	} {
		in := islandsOf(rand.New(rand.NewPCG(uint64(seed), 5)), atoms)
		g, got := in.solve(t, true)
		// An atom that always holds, on a variable of its own, makes it no star.
		in.Domains = append(in.Domains, 1)
		in.add([]Var{4}, [][]int32{{0}}, func() float64 { return 1 })
		h, want := in.solve(t, true)
		if len(got.Nodes) != len(want.Nodes) || !slices.Contains(got.Hard, true) || !slices.Contains(got.Hard, false) {
			t.Fatalf("%v: %d answers, want %d of both kinds", atoms, len(got.Nodes), len(want.Nodes))
		}
		for i, root := range got.Nodes {
			j := slices.Index(want.Codes[0], got.Codes[0][i])
			p := shannon(g, expand(g, root), map[string]float64{})
			q := shannon(h, expand(h, want.Nodes[j]), map[string]float64{})
			if math.Abs(p-q) > 1e-12*q || got.Hard[i] != want.Hard[j] {
				t.Fatalf("%v: answer %s has %g and hard = %v, want %g and %v", atoms, got.key(i), p, got.Hard[i], q,
					want.Hard[j])
			}
		}
	}
}
