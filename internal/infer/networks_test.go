package infer

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/probdb/probdb/internal/base/tuning"
	"github.com/probdb/probdb/internal/infer/compile"
	"github.com/probdb/probdb/internal/lineage"
)

// arcs collects the equations of reachability.
type arcs struct {
	*lineage.Graph
	nodes []lineage.ID
	ways  [][]lineage.ID
}

func newArcs(g *lineage.Graph, nodes int) *arcs {
	a := &arcs{g, make([]lineage.ID, nodes), make([][]lineage.ID, nodes)}
	for i := range a.nodes {
		a.nodes[i] = g.Placeholder()
	}
	return a
}

func (a *arcs) add(from, to int, event lineage.ID) {
	a.ways[to] = append(a.ways[to], a.And2(a.nodes[from], event))
}

// solve returns the event that each node is reached. A node needs its event in up, if any.
func (a *arcs) solve(t testing.TB, up map[int]lineage.ID) []lineage.ID {
	definitions := make([]lineage.ID, len(a.nodes))
	for i, ways := range a.ways {
		definitions[i] = a.Or(ways...)
		if event, fails := up[i]; fails {
			definitions[i] = a.And2(event, definitions[i])
		}
	}
	return must(a.Solve(t.Context(), nil, &tuning.Default().Inference, a.nodes, definitions, true))(t)
}

// newNetwork makes questions about a network of so many rows. By seed its links have a
// direction, its nodes fail, and its links share rows or exclude one another.
func newNetwork(t testing.TB, seed uint64, vars int) *instance {
	in := &instance{Graph: lineage.New(), rng: rand.New(rand.NewPCG(seed, 3))}
	in.tuning = tunings[[]int{1, 4, 7, 0, 1}[seed%5]]
	directed, failing, tangled := seed%2 == 1, seed%3 == 0, seed%7 < 2
	row := func(p float64) lineage.ID {
		if in.NumVars() == vars {
			return lineage.True
		}
		in.families = append(in.families, []lineage.ID{in.Var(p, int64(in.Len()))})
		return in.families[len(in.families)-1][0]
	}
	if tangled {
		in.addBlock(2)
	}
	n, up := 3+in.rng.IntN(5), map[int]lineage.ID{}
	a := newArcs(in.Graph, n)
	a.ways[0] = []lineage.ID{lineage.True}
	for i := 0; failing && i < 3; i++ {
		up[in.rng.IntN(n)] = row(in.probability())
	}
	for link := 0; in.NumVars() < vars; link++ {
		from, to, p := in.rng.IntN(n), in.rng.IntN(n), in.probability()
		if link < n-1 {
			from, to = in.rng.IntN(link+1), link+1
		}
		event := row(p)
		other := slices.Concat(in.families...)[in.rng.IntN(in.NumVars())]
		if kind := in.rng.IntN(16); tangled && kind < 4 {
			event = []lineage.ID{other, in.Not(other), in.And2(event, in.Not(other)), in.Or2(event, other)}[kind]
		}
		a.add(from, to, event)
		switch kind := in.rng.IntN(4); {
		case !directed || kind == 0:
			a.add(to, from, event)
		case kind == 1:
			a.add(to, from, row(p))
		}
	}
	reached, rows := a.solve(t, up), slices.Concat(in.families...)
	some := func() lineage.ID { return reached[1+in.rng.IntN(n-1)] }
	anyRow := func() lineage.ID { return rows[in.rng.IntN(len(rows))] }
	roots := reached
	if seed%11 > 2 {
		roots = []lineage.ID{
			some(), in.And(reached...), in.And2(some(), some()), in.Not(in.Or2(in.Not(some()), in.Not(some()))),
			in.Or(some(), some(), some()), in.And2(some(), in.Not(some())), in.And(some(), anyRow(), in.Not(anyRow())),
			in.Or2(in.And2(some(), some()), in.And2(some(), anyRow())), in.formula(reached, 3),
		}
	}
	for _, root := range roots {
		in.events = append(in.events, Event{in.Graph, root})
	}
	return in
}

func TestNetworksMatchEnumeration(t *testing.T) {
	opts := accounted(t)
	opts.Log = &Log{}
	for seed := range uint64(300) {
		in := newNetwork(t, seed, 11)
		opts.Tuning = in.tuning
		results := must(Exact(in.events, opts))(t)
		in.checkResults(t, seed, in.Graph, results)
		for i, event := range in.events { // Alone, no other event has its loop written out.
			if alone := must(Exact([]Event{event}, opts))(t)[0]; !near(alone.P, results[i].P) {
				t.Fatalf("seed %d, event %d: %+v alone, and %+v with the others", seed, i, alone, results[i])
			}
		}
		for i, possible := range must(Possible(in.events, opts))(t) {
			if possible != results[i].Possible {
				t.Fatalf("seed %d, event %d: Possible is %v", seed, i, possible)
			}
		}
	}
	if !slices.ContainsFunc(opts.Log.Choices(), func(c compile.Choice) bool { return c.Parts > 200 }) {
		t.Errorf("few networks were swept: %v", opts.Log.Choices())
	}
}

func TestNetworksFollowTheirWeights(t *testing.T) {
	opts, stale := accounted(t), 0
	for seed := range uint64(150) {
		in := newNetwork(t, seed, 11)
		opts.Tuning = in.tuning
		weight := func(v lineage.ID) (float64, float64) {
			p := in.P(v) * (0.3 + 0.6*float64(v%3)/2)
			return p, 1 - p
		}
		program := must(Compile(in.events, opts))(t)
		results, err := program.Run(func(_ *lineage.Graph, v lineage.ID) (float64, float64) { return weight(v) }, opts)
		if errors.Is(err, ErrStale) {
			stale++
			continue
		}
		in.checkResults(t, seed, in.Reweighted(weight), must(results, err)(t))
	}
	if stale == 0 || stale > 75 {
		t.Errorf("%d programs relied on equal weights", stale)
	}
}

func TestInfluenceInNetworks(t *testing.T) {
	opts := accounted(t)
	for seed := range uint64(120) {
		in := newNetwork(t, seed, 11)
		opts.Tuning = in.tuning
		worlds, event := in.worlds(), in.events[int(seed)%len(in.events)]
		got := map[lineage.ID]float64{}
		for _, share := range must(Influence([]Event{event}, opts))(t)[0] {
			got[share.Var] = share.Value
		}
		for family, members := range in.families {
			given := map[lineage.ID]float64{}
			for _, w := range worlds {
				if w.truth[event.Root] {
					given[w.rows[family]] += in.weight(in.Graph, w, family)
				}
			}
			for _, v := range members {
				if want := given[v] - given[lineage.False]; math.Abs(got[v]-want) > 1e-12 {
					t.Fatalf("seed %d: row %d has the influence %g, want %g", seed, v, got[v], want)
				}
			}
		}
	}
}

// square returns the events that the nodes of a grid are reached from its corner.
func square(t testing.TB, g *lineage.Graph, side int, directed, failing bool) []lineage.ID {
	a, up := newArcs(g, side*side), map[int]lineage.ID{}
	a.ways[0] = []lineage.ID{lineage.True}
	for i := range a.nodes {
		if failing {
			up[i] = g.Var(0.97, 0)
		}
		for _, j := range []int{i + 1, i + side} {
			if j >= side*side || j == i+1 && j%side == 0 {
				continue
			}
			link := g.Var(0.8+float64((7*i+3*j)%10)/64, 0)
			a.add(i, j, link)
			if directed {
				link = g.Var(0.7, 0)
			}
			a.add(j, i, link)
		}
	}
	return a.solve(t, up)
}

// Too many worlds to list, so sweeps are checked against diagrams of the written-out loop.
func TestSweepsMatchFormulas(t *testing.T) {
	for kind := range 4 {
		g, opts := lineage.New(), accounted(t)
		reached := square(t, g, 4, kind&1 != 0, kind&2 != 0)
		var events []Event
		for _, root := range append(reached, g.And(reached...), g.And(reached[3], reached[12], g.Not(reached[6]))) {
			events = append(events, Event{g, root})
		}
		swept := must(Exact(events, opts))(t)
		opts.Tuning = tuning.Default().Only(tuning.BDD)
		for i, want := range must(Exact(events, opts))(t) {
			if !near(swept[i].P, want.P) || !near(swept[i].Q, want.Q) {
				t.Errorf("kind %d, event %d: got %+v, want %+v", kind, i, swept[i], want)
			}
		}
	}
}

func TestRegionsEncloseNetworks(t *testing.T) {
	check := func(name any, events []Event, sizes ...int) (widest float64) {
		b := must(newBatch(events, accounted(t)))(t)
		defer b.meter.Close()
		c := compile.New(b.newMeter(), compile.Mode{Fold: true})
		defer c.Close()
		for i, want := range must(Exact(events, b.Options))(t) {
			for _, size := range sizes {
				c.Reset(b.graph, 1)
				r, err := c.Enclose(events[i].Root, size)
				lower, upper := r.Lo.P.Float(), r.Hi.P.Float()
				if err != nil && !errors.Is(err, ErrTooLarge) || lower > want.P*(1+1e-9) || upper < want.P*(1-1e-9) {
					t.Fatalf("%v, event %d, size %d: [%g, %g] does not hold %g: %v",
						name, i, size, lower, upper, want.P, err)
				}
				if size == sizes[len(sizes)-1] {
					widest = max(widest, upper-lower)
				}
			}
		}
		return widest
	}
	for seed := range uint64(120) {
		check(seed, newNetwork(t, seed, 11).events, 1, 2, 4)
	}
	for kind := range 4 {
		g := lineage.New()
		reached := square(t, g, 4, kind&1 != 0, kind&2 != 0)
		events := []Event{{g, reached[15]}, {g, g.Not(reached[10])}, {g, g.And(reached...)}, {g, g.Or(reached[12:]...)}}
		if width := check(kind, events, 3, 6, 16); width > 1e-9 {
			t.Errorf("kind %d: one region for the whole network leaves a width of %g", kind, width)
		}
	}
}

func TestWideNetworksAreRefusedAndBounded(t *testing.T) {
	g, opts := lineage.New(), accounted(t)
	reached := square(t, g, 20, false, false)
	opts.Deadline = time.Now().Add(300 * time.Millisecond)
	bounds := must(Bounds([]Event{{g, reached[399]}}, opts))(t)[0]
	opts.Deadline = time.Time{}
	estimate := must(Approx([]Event{{g, reached[399]}}, 0.005, 1e-6, opts))(t)[0]
	if bounds.Method != Bounded || estimate.Method != Sampled || bounds.Lower > estimate.P*1.005 ||
		bounds.Upper < estimate.P*0.995 {
		t.Errorf("the bounds are %+v, and the estimate %+v", bounds, estimate)
	}
}
