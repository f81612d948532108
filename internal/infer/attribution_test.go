package infer

import (
	"math"
	"math/bits"
	"slices"
	"testing"

	"github.com/probdb/probdb/internal/lineage"
)

func checkShares(
	t *testing.T, seed uint64, in *instance, root lineage.ID, shares []Share, want func(v lineage.ID) float64,
) {
	t.Helper()
	vars := slices.DeleteFunc(in.Reachable(root), func(id lineage.ID) bool { return in.Kind(id) != lineage.KindVar })
	if len(shares) != len(vars) {
		t.Fatalf("seed %d: %d shares for %d variables", seed, len(shares), len(vars))
	}
	for i, s := range shares {
		if w := want(vars[i]); s.Var != vars[i] || !(math.Abs(s.Value-w) <= 1e-12) {
			t.Fatalf("seed %d: got %+v, want %g for %d", seed, s, w, vars[i])
		}
	}
}

func TestInfluenceMatchesItsDefinition(t *testing.T) {
	opts := accounted(t)
	for seed := range uint64(1500) {
		in := newInstance(t, seed, 9)
		opts.Tuning = in.tuning
		worlds := in.worlds()
		for i, shares := range must(Influence(in.events, opts))(t) {
			root := in.events[i].Root
			checkShares(t, seed, in, root, shares, func(v lineage.ID) (influence float64) {
				own := slices.IndexFunc(in.families, func(members []lineage.ID) bool {
					return slices.Contains(members, v)
				})
				for _, w := range worlds {
					if w.truth[root] && w.rows[own] == v {
						influence += in.weight(in.Graph, w, own)
					} else if w.truth[root] && w.rows[own] == lineage.False {
						influence -= in.weight(in.Graph, w, own)
					}
				}
				return influence
			})
		}
	}
}

// Wide tables are conditioned, and have kernels of their own. The probability is
// linear in each independent variable, so two evaluations give its influence.
func TestInfluenceOnHardEvents(t *testing.T) {
	c := newCores(0)
	c.mean = 0.15
	for kind, e := range c.events(13) {
		program := must(Compile([]Event{e}, Options{}))(t)
		shares := must(Influence([]Event{e}, accounted(t)))(t)[0]
		for i := 0; i < len(shares); i += 1 + i/2 {
			given := func(p float64) float64 {
				return must(program.Run(func(g *lineage.Graph, v lineage.ID) (float64, float64) {
					if v == shares[i].Var {
						return p, 1 - p
					}
					return g.Pair(v)
				}, Options{}))(t)[0].P
			}
			if want := (given(0.5) - given(0)) * 2; math.Abs(shares[i].Value-want) > 1e-12 {
				t.Errorf("kind %d, variable %d: got %g, want %g", kind, i, shares[i].Value, want)
			}
		}
	}
}

func TestShapleyMatchesItsDefinition(t *testing.T) {
	opts := accounted(t)
	for seed := range uint64(600) {
		in := newInstance(t, seed, 6)
		opts.Tuning = in.tuning
		worlds, n := in.worlds(), in.NumVars()
		for i, shares := range must(Shapley(in.events, opts))(t) {
			root := in.events[i].Root
			worth := make([]float64, 1<<n)
			for coalition := range worth {
				for _, w := range worlds {
					if w.truth[root] {
						worth[coalition] += in.weightWithin(w, coalition)
					}
				}
			}
			checkShares(t, seed, in, root, shares, func(v lineage.ID) (value float64) {
				bit := 1 << in.VarIndex(v)
				for coalition := range worth {
					if k := float64(bits.OnesCount(uint(coalition))); coalition&bit == 0 {
						orders := math.Gamma(k+1) * math.Gamma(float64(n)-k) / math.Gamma(float64(n)+1)
						value += orders * (worth[coalition|bit] - worth[coalition])
					}
				}
				return value
			})
		}
	}
}

// weightWithin returns a world's probability when only a coalition's variables
// can hold.
func (in *instance) weightWithin(w possibleWorld, coalition int) float64 {
	p := func(v lineage.ID) float64 { return in.P(v) * float64(coalition>>in.VarIndex(v)&1) }
	weight := 1.0
	for i, row := range w.rows {
		if row != lineage.False {
			weight *= p(row)
			continue
		}
		none := 1.0
		for _, v := range in.families[i] {
			none -= p(v)
		}
		weight *= none
	}
	return weight
}
