package infer

import (
	"errors"
	"slices"
	"testing"

	"github.com/probdb/probdb/internal/lineage"
)

func (in *instance) checkResults(t *testing.T, seed uint64, g *lineage.Graph, results []Result) {
	t.Helper()
	p, q := in.truths(g)
	for i, r := range results {
		if !near(r.P, p[i]) || !near(r.Q, q[i]) || r.Possible != (p[i] > 0) {
			t.Fatalf("seed %d, event %d: got %+v, want %g and %g", seed, i, r, p[i], q[i])
		}
	}
}

func TestExactMatchesEnumeration(t *testing.T) {
	opts := accounted(t)
	for seed := range uint64(3000) {
		in := newInstance(t, seed, 10)
		opts.Classify = seed%3 == 0
		results := must(Exact(in.events, opts))(t)
		in.checkResults(t, seed, in.Graph, results)
		for i, possible := range must(Possible(in.events, opts))(t) {
			if possible != results[i].Possible {
				t.Fatalf("seed %d, event %d: Possible is %v", seed, i, possible)
			}
		}
	}
}

func TestProgramFollowsItsWeights(t *testing.T) {
	opts := accounted(t)
	for seed := range uint64(600) {
		in := newInstance(t, seed, 9)
		program := must(Compile(in.events, opts))(t)
		changed := map[lineage.ID]float64{}
		weight := func(v lineage.ID) (float64, float64) {
			if p, ok := changed[v]; ok {
				return p, 1 - p
			}
			return in.Pair(v)
		}
		for range 3 {
			members := in.families[in.rng.IntN(len(in.families))]
			for _, v := range members {
				changed[v] = []float64{1, 0.3, 0.9}[in.rng.IntN(3)] / float64(len(members))
			}
			results := must(program.Run(func(_ *lineage.Graph, v lineage.ID) (float64, float64) { return weight(v) }, opts))(t)
			in.checkResults(t, seed, in.Reweighted(weight), results)
		}
		in.checkResults(t, seed, in.Graph, must(program.Run(nil, opts))(t))
	}
}

func TestGivenMatchesEnumeration(t *testing.T) {
	opts := accounted(t)
	for seed := range uint64(1500) {
		in := newInstance(t, seed, 9)
		vars := slices.Concat(in.families...)
		evidence := in.And2(in.Not(in.formula(vars[len(vars)/2:], 1)), in.formula(vars[:len(vars)/2], 2))
		if seed%3 == 0 {
			evidence = in.events[0].Root
		}
		worlds := in.worlds()
		total := in.sum(in.Graph, worlds, func(truth []bool) bool { return truth[evidence] })
		results, err := Given(in.events, Event{in.Graph, evidence}, opts)
		if errors.Is(err, ErrImpossibleEvidence) != (total == 0) || total > 0 && err != nil {
			t.Fatalf("seed %d: evidence of probability %g gives %v", seed, total, err)
		}
		for i, r := range results {
			root := in.events[i].Root
			want := in.sum(in.Graph, worlds, func(truth []bool) bool { return truth[evidence] && truth[root] }) / total
			if !near(r.P, want) {
				t.Fatalf("seed %d, event %d: got %g, want %g", seed, i, r.P, want)
			}
		}
	}
}

func TestFormsAreEquivalent(t *testing.T) {
	opts := accounted(t)
	for seed := range uint64(800) {
		in := newInstance(t, seed, 8)
		worlds := in.worlds()
		for i, f := range must(ReadOnceForm(in.events, 1<<20, opts))(t) {
			for _, w := range worlds {
				truth := f.Graph.Eval(func(v lineage.ID) bool { return slices.Contains(w.rows, lineage.ID(f.Graph.Tag(v))) })
				if truth[f.Root] != w.truth[in.events[i].Root] {
					t.Fatalf("seed %d, event %d: the form differs in the world %v", seed, i, w.rows)
				}
			}
			uses := map[lineage.ID]int{}
			for _, id := range f.Graph.Reachable(f.Root) {
				if in.monotone && f.Graph.Kind(id) == lineage.KindNot {
					t.Fatalf("seed %d, event %d: a monotone event has a negation in its form", seed, i)
				}
				for _, child := range f.Graph.Children(id) {
					if uses[child]++; uses[child] > 1 && f.ReadOnce {
						t.Fatalf("seed %d, event %d: a read-once form repeats a node", seed, i)
					}
				}
			}
		}
	}
}
