package infer

import (
	"errors"
	"math"
	"math/rand/v2"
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
		opts.Tuning = in.tuning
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
		opts.Tuning = in.tuning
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
			results := must(program.Run(func(_ *lineage.Graph, v lineage.ID) (float64, float64) { return weight(v) },
				opts))(t)
			in.checkResults(t, seed, in.Reweighted(weight), results)
		}
		in.checkResults(t, seed, in.Graph, must(program.Run(nil, opts))(t))
	}
}

func TestGivenMatchesEnumeration(t *testing.T) {
	opts := accounted(t)
	for seed := range uint64(1500) {
		in := newInstance(t, seed, 9)
		opts.Tuning = in.tuning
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
		opts.Tuning = in.tuning
		worlds := in.worlds()
		for i, f := range must(ReadOnceForm(in.events, 1<<20, opts))(t) {
			for _, w := range worlds {
				truth := f.Graph.Eval(func(v lineage.ID) bool {
					return slices.Contains(w.rows, lineage.ID(f.Graph.Tag(v)))
				})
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
					uses[child]++
					if uses[child] > 1 && f.ReadOnce {
						t.Fatalf("seed %d, event %d: a read-once form repeats a node", seed, i)
					}
				}
			}
		}
	}
}

// acyclicInstance returns a union of nested terms, each of which has at most one
// variable from the terms before it.
func acyclicInstance(seed uint64) *instance {
	in := &instance{Graph: lineage.New(), rng: rand.New(rand.NewPCG(seed, 2))}
	var term func(depth int, shared lineage.ID) lineage.ID
	term = func(depth int, shared lineage.ID) (id lineage.ID) {
		if depth > 0 {
			operands := []lineage.ID{term(depth-1, shared), term(in.rng.IntN(depth), lineage.False)}
			in.rng.Shuffle(2, func(i, j int) { operands[i], operands[j] = operands[j], operands[i] })
			id = []func(...lineage.ID) lineage.ID{in.And, in.Or}[in.rng.IntN(2)](operands...)
		} else {
			id = shared
			if id == lineage.False {
				id = in.Var(in.probability(), int64(in.Len()))
				in.families = append(in.families, []lineage.ID{id})
			}
		}
		if in.rng.IntN(4) == 0 {
			return in.Not(id)
		}
		return id
	}
	terms := []lineage.ID{term(1, lineage.False)}
	for len(in.families) < 7 {
		terms = append(terms, term(in.rng.IntN(4), in.families[in.rng.IntN(len(in.families))][0]))
	}
	in.rng.Shuffle(len(terms), func(i, j int) { terms[i], terms[j] = terms[j], terms[i] })
	in.events = []Event{{in.Graph, in.Or(terms...)}}
	return in
}

func TestAcyclicMatchesEnumeration(t *testing.T) {
	opts := accounted(t)
	for seed := range uint64(400) {
		in := acyclicInstance(seed)
		in.checkResults(t, seed, in.Graph, must(Exact(in.events, opts))(t))
	}
}

// Each root is a tree, but all have the same large part, which is computed once.
func TestTreesThatShareTooMuchAreSurveyed(t *testing.T) {
	g, parts := lineage.New(), make([]lineage.ID, 2000)
	for i := range parts {
		parts[i] = g.Var(1e-4, 0)
	}
	shared, events := g.Or(parts...), make([]Event, 4000)
	for i := range events {
		events[i] = Event{g, g.And2(shared, g.Var(0.5, 0))}
	}
	opts := accounted(t)
	for i, r := range append(must(Exact(events, opts))(t), must(Approx(events, 0.1, 0.1, opts))(t)...) {
		if want := 0.5 * (1 - math.Pow(1-1e-4, 2000)); !near(r.P, want) || r.Method != ReadOnce {
			t.Fatalf("event %d: got %+v, want %g", i, r, want)
		}
	}
}
