package infer

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/probdb/probdb/internal/base/tuning"
	"github.com/probdb/probdb/internal/lineage"
)

// network returns the events that each of n nodes is reached from the first. Every
// pair is linked, by one of a few rows and formulas, so the recursion is wide and
// yet its worlds can be listed.
func network(t *testing.T, seed uint64, n int) *instance {
	in := newInstance(t, seed, 9)
	var pool []lineage.ID
	for _, members := range in.families {
		pool = append(pool, members...)
	}
	unknowns, ways := make([]lineage.ID, n), make([][]lineage.ID, n)
	for i := range unknowns {
		unknowns[i] = in.Placeholder()
	}
	ways[0] = []lineage.ID{in.Or2(pool[0], pool[len(pool)-1])}
	definitions := make([]lineage.ID, n)
	for to := range n {
		gate := in.formula(pool, 3)
		for from := range n {
			ways[to] = append(ways[to],
				in.And(unknowns[from], gate, pool[in.rng.IntN(len(pool))], pool[in.rng.IntN(len(pool))]))
		}
		definitions[to] = in.Or(ways[to]...)
	}
	reached := must(in.Solve(t.Context(), nil, &tuning.Default().Inference, unknowns, definitions, true))(t)
	if !in.HasLoops() {
		t.Fatalf("seed %d: the recursion was written out", seed)
	}
	in.events = in.events[:1]
	for _, root := range []lineage.ID{
		reached[0], reached[n/2], in.Not(reached[1]), in.And2(reached[2], in.Not(reached[3])),
		in.Or2(reached[4], pool[0]),
	} {
		in.events = append(in.events, Event{in.Graph, root})
	}
	return in
}

func TestLoopsAreBoundedAndEstimated(t *testing.T) {
	const epsilon = 0.05
	estimated := 0
	for seed := range uint64(24) {
		in, opts := network(t, seed, 48), accounted(t)
		truths, _ := in.truths(in.Graph)
		opts.Deadline, opts.Seed = time.Now(), int64(seed)
		var common []Event
		var want []float64
		for i, r := range must(Bounds(in.events, opts))(t) {
			if p := truths[i]; r.Lower > p*(1+1e-9) || r.Upper < p*(1-1e-9) || p > 0 && !r.Possible {
				t.Fatalf("seed %d, event %d: %+v does not hold %g", seed, i, r, p)
			} else if p > 0.02 {
				common, want = append(common, in.events[i]), append(want, p)
			}
		}
		opts.Deadline = time.Time{}
		for i, r := range must(Approx(common, epsilon, 1e-4, opts))(t) {
			estimated++
			if math.Abs(r.P-want[i]) > epsilon*want[i] {
				t.Fatalf("seed %d: the estimate %g is too far from %g", seed, r.P, want[i])
			}
		}
		if seed < 2 { // The loop must be written out, since its arcs share their rows.
			in.checkResults(t, seed, in.Graph, must(Exact(in.events, opts))(t))
		}
	}
	if estimated < 50 {
		t.Errorf("only %d events were estimated", estimated)
	}
}

// Many roots over one large formula are sampled together, and a rare one apart.
func TestRootsThatShareMostAreSimulated(t *testing.T) {
	g, rng := lineage.New(), rand.New(rand.NewPCG(1, 1))
	rows, terms := make([]lineage.ID, 3000), make([]lineage.ID, 2999)
	for i := range rows {
		rows[i] = g.Var(0.02, 0)
		if i > 0 {
			terms[i-1] = g.And2(rows[i-1], rows[i])
		}
	}
	shared, events := g.Or(terms...), make([]Event, 1000)
	for i := range events {
		events[i] = Event{g, g.And2(shared, g.Or2(rows[rng.IntN(len(rows))], g.Var(0.9, 0)))}
	}
	events[0].Root = g.And2(shared, g.Var(1e-12, 0))
	opts := accounted(t)
	results, want := must(Approx(events, 0.05, 1e-4, opts))(t), must(Exact(events[:20], opts))(t)
	for i, w := range want {
		if r := results[i]; math.Abs(r.P-w.P) > 0.05*w.P || (r.Method == Sampled) != (i > 0) {
			t.Errorf("event %d: got %+v, want %g", i, r, w.P)
		}
	}
}
