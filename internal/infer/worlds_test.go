package infer

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/tuning"
	"github.com/probdb/probdb/internal/lineage"
)

// tunings has the paths that are for large inputs forced on and off, and each method alone.
// Their number is prime, so that each meets every kind of instance.
var tunings = []*tuning.Values{
	tuning.Default(), tuning.Eager(), tuning.Plain(), tuning.Eager(),
	tuning.Eager().Only(tuning.BDD | tuning.Frontier), tuning.Eager().Only(tuning.BDD),
	tuning.Eager().Only(tuning.Search),
	tuning.Eager().Only(tuning.TreeDP | tuning.BDD | tuning.Frontier),
	tuning.Default().Only(tuning.TreeDP | tuning.Search | tuning.Peeling),
	tuning.Eager().Only(tuning.InclusionExclusion | tuning.BDD),
	tuning.Eager().Only(tuning.InclusionExclusion | tuning.Search),
}

// instance is a small random graph, whose variables are tagged with their IDs.
type instance struct {
	*lineage.Graph
	rng      *rand.Rand
	families [][]lineage.ID // Lone variables and blocks.
	events   []Event
	monotone bool
	tuning   *tuning.Values
}

func (in *instance) probability() float64 {
	switch in.rng.IntN(12) {
	case 0:
		return 1
	case 1:
		return math.Pow(10, -20*in.rng.Float64())
	case 2:
		return 1 - math.Pow(10, -1-12*in.rng.Float64())
	}
	return 0.02 + 0.96*in.rng.Float64()
}

// newInstance makes events with up to the given number of variables. By seed
// they have negation, blocks and machines, which may nest and share variables.
func newInstance(t testing.TB, seed uint64, vars int) *instance {
	in := &instance{Graph: lineage.New(), rng: rand.New(rand.NewPCG(seed, 1)), monotone: seed%4 == 0}
	in.tuning = tunings[seed%uint64(len(tunings))]
	for vars = 2 + in.rng.IntN(vars-1); in.NumVars() < vars; {
		if n := 1 + in.rng.IntN(4); seed%4 >= 2 && in.rng.IntN(3) == 0 && in.NumVars()+n <= vars {
			in.addBlock(n)
		} else {
			in.families = append(in.families, []lineage.ID{in.Var(in.probability(), int64(in.Len()))})
		}
	}
	pool := slices.Concat(in.families...)
	if seed%4 == 3 {
		for range 1 + in.rng.IntN(2) {
			outcomes := in.machine(in.families, 2)
			if in.rng.IntN(3) == 0 {
				pool = pool[:1]
			}
			pool = append(pool, outcomes...)
		}
	}
	for range 1 + in.rng.IntN(4) {
		root := in.formula(pool, 1+in.rng.IntN(14))
		pool, in.events = append(pool, root), append(in.events, Event{in.Graph, root})
	}
	if err := in.Check(); err != nil {
		t.Fatalf("seed %d: %v", seed, err)
	}
	return in
}

func (in *instance) addBlock(n int) {
	ps, tags, ids := make([]float64, n), make([]int64, n), make([]lineage.ID, n)
	complete, sum := in.rng.IntN(2) == 0, 0.0
	for i := range ps {
		ps[i], tags[i], ids[i] = in.probability(), int64(in.Len()+i), lineage.ID(in.Len()+i)
		sum += ps[i]
	}
	if !complete {
		sum += 0.05 + in.rng.Float64()
	}
	for i := range ps {
		ps[i] /= sum
	}
	in.Block(ps, tags, complete)
	in.families = append(in.families, ids)
}

// formula returns a DNF over the pool, or a DAG of that many gates.
func (in *instance) formula(pool []lineage.ID, gates int) lineage.ID {
	pool = slices.Clone(pool)
	flat, operands := in.rng.IntN(2) == 0, len(pool)
	for range gates {
		ids := make([]lineage.ID, 2+in.rng.IntN(2))
		for i := range ids {
			ids[i] = pool[in.rng.IntN(len(pool))]
			if flat {
				ids[i] = pool[in.rng.IntN(operands)]
			}
			if !in.monotone && in.rng.IntN(4) == 0 {
				ids[i] = in.Not(ids[i])
			}
		}
		if flat || in.rng.IntN(2) == 0 {
			pool = append(pool, in.And(ids...))
		} else {
			pool = append(pool, in.Or(ids...))
		}
	}
	if flat {
		return in.Or(pool[operands:]...)
	}
	return in.And2(pool[len(pool)-1], in.Or(pool[max(operands, len(pool)-4):]...))
}

// machine returns the outcomes of a random automaton over some of the families.
func (in *instance) machine(families [][]lineage.ID, depth int) (outcomes []lineage.ID) {
	families = slices.Clone(families)
	in.rng.Shuffle(len(families), func(i, j int) { families[i], families[j] = families[j], families[i] })
	families = families[in.rng.IntN(len(families)/2+1):]
	var m lineage.Machine
	for states := 1; len(families) > 0; {
		n := min(len(families), 1+in.rng.IntN(2)*in.rng.IntN(3))
		pool := slices.Concat(families[:n]...)
		a, b := in.formula(pool, in.rng.IntN(3)+1), pool[0]
		step := lineage.Step{Branches: []lineage.ID{in.Not(b), b}}
		if n > 1 && depth > 0 && in.rng.IntN(2) == 0 {
			step.Branches = in.machine(families[:n], depth-1)
		} else if in.rng.IntN(2) == 0 {
			step.Branches = []lineage.ID{a, in.And2(in.Not(a), b), in.Not(in.Or2(a, b))}
		}
		next := 2 + in.rng.IntN(3)
		for range states * len(step.Branches) {
			step.Next = append(step.Next, in.rng.Int32N(int32(next)))
		}
		m.Steps, families, states = append(m.Steps, step), families[n:], next
	}
	first := in.Outcomes(m)
	for s := range m.States(len(m.Steps)) {
		outcomes = append(outcomes, first+lineage.ID(s))
	}
	return outcomes
}

// possibleWorld is one choice in every family, with the truth of every node.
type possibleWorld struct {
	rows  []lineage.ID // By family; False for none.
	truth []bool
}

// worlds lists every world, those of probability 0 too.
func (in *instance) worlds() (all []possibleWorld) {
	choices := [][]lineage.ID{nil}
	for _, members := range in.families {
		var longer [][]lineage.ID
		for _, rows := range choices {
			for _, v := range append([]lineage.ID{lineage.False}, members...) {
				longer = append(longer, append(slices.Clip(rows), v))
			}
		}
		choices = longer
	}
	for _, rows := range choices {
		all = append(all, possibleWorld{rows, in.Eval(func(v lineage.ID) bool { return slices.Contains(rows, v) })})
	}
	return all
}

// weight returns a world's probability in g, leaving out one family.
func (in *instance) weight(g *lineage.Graph, w possibleWorld, without int) float64 {
	weight := 1.0
	for i, v := range w.rows {
		members := in.families[i]
		block, inBlock := g.BlockOf(members[0])
		switch {
		case i == without:
		case v != lineage.False:
			weight *= g.P(v)
		case inBlock && block.Complete:
			weight = 0
		default:
			none := 1.0
			for _, v := range members {
				none -= g.P(v)
			}
			weight *= none
		}
	}
	return weight
}

// sum returns the probability in g of the worlds where holds is true.
func (in *instance) sum(g *lineage.Graph, worlds []possibleWorld, holds func(truth []bool) bool) (sum float64) {
	for _, w := range worlds {
		if holds(w.truth) {
			sum += in.weight(g, w, -1)
		}
	}
	return sum
}

// truths returns each event's probability in g, and that of its negation.
func (in *instance) truths(g *lineage.Graph) (p, q []float64) {
	worlds := in.worlds()
	for _, e := range in.events {
		p = append(p, in.sum(g, worlds, func(truth []bool) bool { return truth[e.Root] }))
		q = append(q, in.sum(g, worlds, func(truth []bool) bool { return !truth[e.Root] }))
	}
	return p, q
}

func near(got, want float64) bool { return math.Abs(got-want) <= 1e-9*math.Abs(want) }

// accounted returns options whose memory must all be given back.
func accounted(t testing.TB) Options {
	account := mem.NewLimit(0)
	t.Cleanup(func() {
		if account.Used() != 0 {
			t.Errorf("%d bytes are still charged", account.Used())
		}
	})
	return Options{Memory: account}
}

func must[T any](x T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return x
	}
}
