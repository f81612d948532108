package lineage

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/probdb/probdb/internal/base/tuning"
)

// Long, narrow networks are swept; short or wide ones are solved by substitution,
// or left as loops.
func TestSolveMatchesSearch(t *testing.T) {
	loops, tuned := 0, &tuning.Default().Inference
	for seed := range uint64(200) {
		rng, g := rand.New(rand.NewPCG(seed, 0)), New()
		n, reach := 2+rng.IntN(80), 1+rng.IntN(3)+10*int(seed%5/4)
		if seed%20 == 0 {
			n, reach = 500, 60
		}
		unknowns, ways := make([]ID, n), make([][]ID, n)
		for i := range unknowns {
			unknowns[i] = g.Placeholder()
		}
		type arc struct {
			from, to int // From -1, the source.
			row      ID
		}
		arcs := []arc{{-1, rng.IntN(n), True}, {-1, rng.IntN(n), g.Var(0.5, 0)}}
		for i := 1; i < n; i++ {
			row, parent := g.Var(0.5, 0), max(0, i-1-rng.IntN(reach))
			arcs = append(arcs, arc{parent, i, row}, arc{i, parent, row})
			if other := max(0, i-rng.IntN(reach+1)); rng.IntN(2) == 0 {
				arcs = append(arcs, arc{i, other, g.Var(0.5, 0)})
			} else {
				arcs = append(arcs, arc{other, i, g.Var(0.5, 0)})
			}
		}
		for _, a := range arcs {
			way := a.row
			if a.from >= 0 {
				way = g.And2(way, unknowns[a.from])
			}
			ways[a.to] = append(ways[a.to], way)
		}
		var definitions []ID
		for _, w := range ways {
			definitions = append(definitions, g.Or(w...))
		}
		solved, err := g.Solve(t.Context(), nil, tuned, unknowns, definitions, seed%8 != 0)
		if err == nil && seed%40 != 20 {
			g, solved, err = g.WriteOut(t.Context(), nil, tuned, solved, Extent(seed%3))
		}
		if slices.ContainsFunc(solved, func(id ID) bool { return g.Kind(id) == KindUnknown }) {
			loops++
		}
		if err != nil || g.Check() != nil {
			t.Fatalf("seed %d: %v, %v", seed, err, g.Check())
		}
		for world := range 20 {
			truth, reached := g.Eval(func(ID) bool { return rng.IntN(2+world) > 0 }), map[int]bool{-1: true}
			for before := 0; before < len(reached); {
				before = len(reached)
				for _, a := range arcs {
					if truth[a.row] && reached[a.from] {
						reached[a.to] = true
					}
				}
			}
			for i, id := range solved {
				if truth[id] != reached[i] {
					t.Fatalf("seed %d, world %d: node %d is reached: %v", seed, world, i, reached[i])
				}
			}
		}
	}
	if loops == 0 {
		t.Error("no network was left as a loop")
	}
}
