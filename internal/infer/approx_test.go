package infer

import (
	"math"
	"runtime"
	"slices"
	"testing"

	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/sample"
	"github.com/probdb/probdb/internal/infer/xfloat"
)

func TestConfidenceRangesMissNoMoreThanDelta(t *testing.T) {
	const delta = 0.05
	runs, misses := 0, 0
	eachFormula(t, 500, func(seed uint64, m *budget.Meter, f *formula.Formula, slots []xfloat.Pair, p, q float64) {
		s, missed := must(sample.New(m, f, slots, uint64(runs)))(t), false
		for budget := int64(1); budget < 1<<20; budget *= 8 {
			if err := s.Run(m, budget); err != nil {
				t.Fatal(err)
			}
			_, r := s.Estimate(math.Log(delta))
			missed = missed || !holds(r, p, q)
			if _, r := s.Estimate(-25); !holds(r, p, q) {
				t.Fatalf("seed %d: %v is far from %g and %g", seed, r, p, q)
			}
		}
		runs++
		if missed {
			misses++
		}
	})
	if float64(misses) > delta*float64(runs) {
		t.Errorf("%d of %d ranges missed", misses, runs)
	}
}

func TestEstimatesMissNoMoreThanDelta(t *testing.T) {
	const epsilon, delta = 0.05, 0.1
	opts := accounted(t)
	sampled, misses := 0, 0
	for seed := range uint64(3) {
		c := newCores(seed)
		events := append(c.events(16), must(c.grid(5))(t))
		want := must(Exact(events, opts))(t)
		for opts.Seed = 1; opts.Seed <= 3; opts.Seed++ {
			for i, r := range must(Approx(events, epsilon, delta, opts))(t) {
				if r.Method != Sampled && !near(r.P, want[i].P) || !r.Possible {
					t.Fatalf("seed %d, event %d: got %+v, want %g", seed, i, r, want[i].P)
				}
				if r.Method == Sampled {
					sampled++
				}
				if math.Abs(math.Expm1(r.Log-want[i].Log)) > epsilon {
					misses++
				}
			}
		}
	}
	if sampled < 36 || float64(misses) > delta*float64(sampled) {
		t.Errorf("%d of %d estimates missed", misses, sampled)
	}
}

func TestRareEventsAreEstimatedBelowUnderflow(t *testing.T) {
	c := newCores(0)
	c.mean = 1e-120
	r := must(Approx([]Event{c.event(0, 60)}, 0.01, 0.01, accounted(t)))(t)[0]
	if terms := math.Exp(r.Log - 3*math.Log(c.mean)); r.Method != Sampled || !r.Possible ||
		math.Abs(terms/3600-1) > 0.3 {
		t.Errorf("got %+v, which is %g terms", r, terms)
	}
}

func TestEstimatesDependOnTheSeedAlone(t *testing.T) {
	c := newCores(0)
	c.mean = 0.1
	events := c.events(30)
	run := func(seed int64, cores int) []Result {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
		return must(Approx(events, 0.05, 0.01, Options{Seed: seed}))(t)
	}
	if first := run(7, 1); !slices.Equal(first, run(7, 3)) || slices.Equal(first, run(8, 3)) {
		t.Error("the same seed must give the same estimates, and another seed others")
	}
}
