package infer

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/base/tuning"
	"github.com/probdb/probdb/internal/infer/anytime"
	"github.com/probdb/probdb/internal/infer/bound"
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/compile"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/xfloat"
	"github.com/probdb/probdb/internal/lineage"
)

// holds reports whether r holds a probability, judged on both sides.
func holds(r bound.Range, p, q float64) bool {
	between := func(lo, hi xfloat.Num, x float64) bool { return lo.Float() <= x*(1+1e-9) && x*(1-1e-9) <= hi.Float() }
	return between(r.Lo.P, r.Hi.P, p) && between(r.Hi.Q, r.Lo.Q, q)
}

// eachFormula visits the events of small instances as they are before any simplifying.
func eachFormula(
	t *testing.T, seeds uint64, visit func(seed uint64, m *budget.Meter, f *formula.Formula, slots []xfloat.Pair,
		p, q float64),
) {
	meter := budget.NewMeter(t.Context(), time.Time{}, accounted(t).Memory, &tuning.Default().Inference)
	c := compile.New(meter, compile.Mode{Open: true})
	defer c.Close()
	for seed := range seeds {
		in := newInstance(t, seed, 9)
		p, q := in.truths(in.Graph)
		for i, e := range in.events {
			c.Reset(in.Graph, 1)
			if f := must(c.Lower(e.Root))(t); f.Root > formula.False && c.Evaluate() == nil {
				visit(seed, c.Meter, f, c.Circuit.Values(), p[i], q[i])
			}
		}
	}
}

func TestEachBoundHoldsTheTruth(t *testing.T) {
	eachFormula(t, 2500, func(seed uint64, m *budget.Meter, f *formula.Formula, slots []xfloat.Pair, p, q float64) {
		if r := must(bound.Linear(m, f, slots))(t); !holds(r, p, q) {
			t.Fatalf("seed %d: the linear bound %v misses %g and %g", seed, r, p, q)
		}
		for _, budget := range []int64{3000, 1 << 20} {
			if r, _, err := bound.Terms(m, f, slots, budget); err != nil || !holds(r, p, q) {
				t.Fatalf("seed %d: the bound from terms %v misses %g and %g (%v)", seed, r, p, q, err)
			}
		}
	})
}

func TestBoundsHoldTheTruthInEveryRoundAndMeet(t *testing.T) {
	opts := accounted(t)
	for seed := range uint64(3) {
		c := newCores(seed)
		events := append(c.events(15), must(c.grid(5))(t))
		want := must(Exact(events, opts))(t)
		b := must(newBatch(events, opts))(t)
		e, rounds := must(b.enclose(b.roots))(t), 0
		urgency := e.until(func(anytime.Value) bool { return false })
		err := e.refine(time.Time{}, anytime.Goal{Urgency: func(of []float64) {
			rounds++
			for i, event := range e.hard {
				if v := e.sketch.Value(i); !holds(v.Range, want[event].P, want[event].Q) {
					t.Fatalf("seed %d, round %d, event %d: %v misses %+v", seed, rounds, event, v, want[event])
				}
			}
			urgency(of)
		}})
		b.meter.Close()
		if err != nil || len(e.hard) < 8 || rounds < 4 {
			t.Fatalf("seed %d: %d hard events, %d rounds, %v", seed, len(e.hard), rounds, err)
		}
		for i, r := range e.intervals() {
			if !near(r.Lower, want[i].P) || !near(r.Upper, want[i].P) {
				t.Errorf("seed %d, event %d: %+v has not met in %g", seed, i, r, want[i].P)
			}
		}
	}
}

func TestBoundsNeedNoTime(t *testing.T) {
	opts := accounted(t)
	opts.Deadline = time.Now().Add(-time.Second)
	for seed := range uint64(5) {
		events := newCores(seed).events(12)
		want := must(Exact(events, Options{}))(t)
		for i, r := range must(Bounds(events, opts))(t) {
			if r.Lower > want[i].P || want[i].P > r.Upper || r.Method != Bounded || !r.Possible {
				t.Errorf("seed %d, event %d: %+v for %g", seed, i, r, want[i].P)
			}
		}
	}
	for seed := range uint64(300) {
		in := newInstance(t, seed, 9)
		opts.Tuning = in.tuning
		p, _ := in.truths(in.Graph)
		for i, r := range must(Bounds(in.events, accounted(t)))(t) {
			if !near(r.Lower, p[i]) || !near(r.Upper, p[i]) || r.Possible != (p[i] > 0) {
				t.Errorf("seed %d, event %d: %+v for %g", seed, i, r, p[i])
			}
		}
	}
}

func TestPruneKeepsWhatFullEvaluationKeeps(t *testing.T) {
	opts, skipped := accounted(t), 0
	for seed := range uint64(6) {
		c := newCores(seed)
		events := slices.Concat(c.events(13), c.events(4), []Event{{c.Graph, lineage.False}})
		events = append(events, events[0], events[9]) // Ties.
		want := must(Exact(events, opts))(t)
		var ranked []float64
		for _, r := range want {
			ranked = append(ranked, r.P)
		}
		slices.Sort(ranked)
		slices.Reverse(ranked)
		for _, cut := range []Cut{
			{K: 1}, {K: 1 + c.rng.IntN(18)}, {K: 30}, {Threshold: want[0].P}, {K: 7, Threshold: ranked[c.rng.IntN(12)]},
		} {
			kept, results, err := Prune(events, cut, opts)
			if err != nil {
				t.Fatal(err)
			}
			for i, r := range want {
				at, ok := slices.BinarySearch(kept, int32(i))
				passes := r.P >= cut.Threshold && (cut.K == 0 || r.P >= ranked[min(cut.K, len(ranked))-1])
				if passes && !ok || ok && !near(results[at].P, r.P) {
					t.Fatalf("seed %d, %+v: event %d of %g is lost or wrong in %v, %v", seed, cut, i, r.P, kept,
						results)
				}
			}
			skipped += len(events) - len(kept)
		}
	}
	if skipped < 200 {
		t.Errorf("only %d events were skipped", skipped)
	}
}

func TestHopelessEventsAreDecidedWithoutTheirValue(t *testing.T) {
	c := newCores(0)
	c.mean = 0.02
	core := c.event(0, 60).Root
	rows := c.rows(40) // No world that is tried at random has these all but one.
	unlikely := c.And(core, c.Not(rows[0]), c.And(rows[1:]...))
	events := []Event{
		{c.Graph, core}, {c.Graph, c.Not(core)}, {c.Graph, c.And2(core, c.Not(core))}, {c.Graph, unlikely},
		{c.Graph, c.Var(0.5, 0)},
	}
	if got := must(Possible(events, accounted(t)))(t); !slices.Equal(got, []bool{true, true, false, true, true}) {
		t.Errorf("Possible gives %v", got)
	}
	if kept, _, err := Prune(slices.Delete(events, 1, 2), Cut{K: 1}, accounted(t)); err != nil ||
		!slices.Equal(kept, []int32{3}) {
		t.Errorf("Prune gives %v, %v", kept, err)
	}
}

func TestLimitsStopEveryMethod(t *testing.T) {
	c := newCores(0)
	c.mean = 0.07
	events := []Event{c.event(0, 60)}
	for name, run := range map[string]func(Options) error{
		"Bounds": func(o Options) error { _, err := Bounds(events, o); return err },
		"Approx": func(o Options) error { _, err := Approx(events, 1e-6, 0.01, o); return err },
		"Prune":  func(o Options) error { _, _, err := Prune(events, Cut{K: 1}, o); return err },
	} {
		opts := accounted(t)
		opts.Deadline = time.Now().Add(50 * time.Millisecond)
		if err := run(opts); name == "Bounds" && err != nil || name != "Bounds" && !errors.Is(err, ErrDeadline) {
			t.Errorf("%s at its deadline: %v", name, err)
		}
		ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		if err := run(Options{Context: ctx, Memory: opts.Memory}); !pgerr.Is(err, pgerr.QueryCanceled) {
			t.Errorf("%s when cancelled: %v", name, err)
		}
		cancel()
		small := mem.NewLimit(1 << 19)
		if err := run(Options{Memory: small}); !pgerr.Is(err, pgerr.OutOfMemory) || small.Used() != 0 {
			t.Errorf("%s without memory: %v, and %d bytes left charged", name, err, small.Used())
		}
	}
}
