package infer

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/probdb/probdb/internal/lineage"
)

func (r Reason) holds(w possibleWorld) bool {
	return !slices.ContainsFunc(r.Present, func(v lineage.ID) bool { return !w.truth[v] }) &&
		!slices.ContainsFunc(r.Absent, func(v lineage.ID) bool { return w.truth[v] })
}

// reasonCase returns an event of a small instance or network, with evidence for every third seed.
func reasonCase(t *testing.T, seed uint64) (in *instance, root, evidence lineage.ID) {
	in = newInstance(t, seed, 6)
	if seed%5 == 0 {
		in = newNetwork(t, seed/5, 6)
	}
	evidence = lineage.True
	if vars := slices.Concat(in.families...); seed%3 == 0 {
		evidence = in.And2(in.formula(vars, 1), []lineage.ID{lineage.True, vars[0], in.Not(vars[0])}[seed/3%3])
	}
	return in, in.events[0].Root, evidence
}

// chances returns a function that gives the probability of a reason, given the evidence.
func (in *instance) chances(worlds []possibleWorld, evidence lineage.ID) func(Reason) float64 {
	total := in.sum(in.Graph, worlds, func(truth []bool) bool { return truth[evidence] })
	return func(r Reason) float64 {
		both := func(truth []bool) bool { return truth[evidence] && r.holds(possibleWorld{truth: truth}) }
		return in.sum(in.Graph, worlds, both) / total
	}
}

// cubes lists every conjunction of the variables, or only those that name them all.
func cubes(vars []lineage.ID, complete bool) []Reason {
	all := []Reason{{}}
	for _, v := range vars {
		var longer []Reason
		for _, r := range all {
			longer = append(longer, Reason{Present: append(slices.Clip(r.Present), v), Absent: r.Absent},
				Reason{Present: r.Present, Absent: append(slices.Clip(r.Absent), v)})
			if !complete {
				longer = append(longer, r)
			}
		}
		all = longer
	}
	return all
}

func variablesOf(t *testing.T, e Event, opts Options) (vars []lineage.ID) {
	for _, share := range must(Influence([]Event{e}, opts))(t)[0] {
		vars = append(vars, share.Var)
	}
	return vars
}

func TestProofsAreTheLikeliestMinimalReasons(t *testing.T) {
	opts := accounted(t)
	for seed := range uint64(500) {
		in, root, evidence := reasonCase(t, seed)
		opts.Tuning = in.tuning
		k, worlds := 1+int(seed%6), in.worlds()
		got, err := Proofs([]Event{{in.Graph, root}}, k, evidence, opts)
		if errors.Is(err, ErrImpossibleEvidence) {
			continue
		}
		implies := func(r Reason) bool {
			return !slices.ContainsFunc(worlds, func(w possibleWorld) bool { return !w.truth[root] && r.holds(w) })
		}
		isMinimal := func(r Reason) bool {
			for _, v := range slices.Concat(r.Present, r.Absent) {
				without := func(ids []lineage.ID) []lineage.ID {
					return slices.DeleteFunc(slices.Clone(ids), func(id lineage.ID) bool { return id == v })
				}
				if implies(Reason{Present: without(r.Present), Absent: without(r.Absent)}) {
					return false
				}
			}
			return implies(r)
		}
		chance := in.chances(worlds, evidence)
		var want []float64
		for _, r := range cubes(variablesOf(t, Event{in.Graph, root}, opts), false) {
			if isMinimal(r) && chance(r) > 0 {
				want = append(want, chance(r))
			}
		}
		slices.SortFunc(want, func(a, b float64) int { return cmp.Compare(b, a) })
		proofs := must(got, err)(t)[0]
		if len(proofs) != min(k, len(want)) {
			t.Fatalf("seed %d: got %+v, want the first %d of %v", seed, proofs, k, want)
		}
		for i, r := range proofs {
			if !isMinimal(r) || !near(r.P, chance(r)) || !near(r.P, want[i]) {
				t.Fatalf("seed %d: proof %d of %+v is wrong; want %v", seed, i, proofs, want)
			}
		}
	}
}

func TestLikeliestWorldMatchesEnumeration(t *testing.T) {
	opts := accounted(t)
	for seed := range uint64(900) {
		in, root, evidence := reasonCase(t, seed)
		opts.Tuning = in.tuning
		got, err := LikeliestWorlds([]Event{{in.Graph, root}}, evidence, opts)
		if errors.Is(err, ErrImpossibleEvidence) {
			continue
		}
		worlds, vars := in.worlds(), variablesOf(t, Event{in.Graph, root}, opts)
		chance, best := in.chances(worlds, evidence), 0.0
		holds := func(r Reason) bool {
			return slices.ContainsFunc(worlds, func(w possibleWorld) bool { return w.truth[root] && r.holds(w) })
		}
		for _, r := range cubes(vars, true) {
			if holds(r) {
				best = max(best, chance(r))
			}
		}
		r := must(got, err)(t)[0]
		if r == nil && best == 0 {
			continue
		}
		if r == nil || !holds(*r) || !near(r.P, best) || !near(chance(*r), best) ||
			len(r.Present)+len(r.Absent) != len(vars) {
			t.Fatalf("seed %d: got %+v, want a world of %g over %v", seed, r, best, vars)
		}
	}
}

func TestShorterProofsComeFirstAmongEquals(t *testing.T) {
	g := lineage.New()
	root := g.Or2(g.And(g.Var(0.5, 0), g.Var(0.6, 0), g.Var(1, 0)), g.Var(0.3, 0))
	if got := must(Proofs([]Event{{g, root}}, 1, lineage.True, accounted(t)))(t)[0]; len(got[0].Present) != 1 {
		t.Errorf("got %+v", got)
	}
}

// This grid has more than 10⁸⁰ paths, and is far too wide to compile.
func TestProofsOfAWideNetwork(t *testing.T) {
	g := lineage.New()
	events := []Event{{g, square(t, g, 20, false, false)[399]}}
	proofs := must(Proofs(events, 10, lineage.True, accounted(t)))(t)[0]
	for i, r := range proofs {
		truth := g.Eval(func(v lineage.ID) bool { return slices.Contains(r.Present, v) })
		if !truth[events[0].Root] || len(r.Present) < 38 || r.P > proofs[max(0, i-1)].P*(1+1e-9) {
			t.Errorf("proof %d is %+v", i, r)
		}
	}
	world := must(LikeliestWorlds(events, lineage.True, accounted(t)))(t)[0]
	if len(proofs) != 10 || len(world.Present) != g.NumVars() {
		t.Errorf("%d proofs, and %d of %d links in the likeliest world", len(proofs), len(world.Present), g.NumVars())
	}
}

// No two neighbours of a long chain are both present, so the evidence is one factor whose
// probability underflows. Far from the ends, each row's posterior is that of a stationary chain.
func TestLargeEvidenceIsCompiledOnce(t *testing.T) {
	const n = 20_000
	for _, ring := range []bool{false, true} {
		g, opts := lineage.New(), accounted(t)
		var rows, clashes []lineage.ID
		var events []Event
		for i := range n {
			rows = append(rows, g.Var(0.5, 0))
			events = append(events, Event{g, rows[i]})
			if i > 0 {
				clashes = append(clashes, g.And2(rows[i-1], rows[i]))
			}
		}
		if ring {
			clashes = append(clashes, g.And2(rows[0], rows[n-1]))
		}
		events = append(events, Event{g, g.Or2(rows[n/2], rows[n/2+1])})
		results := must(Given(events, Event{g, g.Not(g.Or(clashes...))}, opts))(t)
		want := (5 - math.Sqrt(5)) / 10
		if !near(results[n/3].P, want) || !near(results[n].P, 2*want) {
			t.Errorf("got %g and %g, want %g and twice that", results[n/3].P, results[n].P, want)
		}
	}
}
