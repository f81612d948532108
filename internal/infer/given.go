package infer

import (
	"slices"

	"github.com/probdb/probdb/internal/base/par"
	"github.com/probdb/probdb/internal/base/unionfind"
	"github.com/probdb/probdb/internal/infer/circuit"
	"github.com/probdb/probdb/internal/infer/compile"
	"github.com/probdb/probdb/internal/infer/xfloat"
	"github.com/probdb/probdb/internal/lineage"
)

// Given returns each event's probability given the evidence, or
// ErrImpossibleEvidence. Possible in a result is about the event alone.
//
// The evidence is split into independent factors. Those that share no variable with an
// event cancel, so they need only be possible, and an event that shares none is computed
// as if there were no evidence. A large factor is compiled once for all the events that
// share it.
func Given(events []Event, evidence Event, opts Options) ([]Result, error) {
	b, err := newBatch(events, opts)
	if err != nil {
		return nil, err
	}
	defer b.meter.Close()
	if len(events) > 0 && evidence.Graph != b.graph {
		return nil, errGraphs
	}
	b.graph = evidence.Graph.Extension()
	parts, err := b.relevant(evidence.Root)
	if err != nil {
		return nil, err
	}
	relevant := parts.of
	g, values, done := b.graph, map[int]xfloat.Pair{}, make([]bool, len(events))
	if err := b.posteriors(relevant, parts.sizes, values, done); err != nil {
		return nil, err
	}
	machines := &absorber{factors: parts.factors, g: g, meter: b.meter, firsts: map[lineage.ID]lineage.ID{}}
	var roots []lineage.ID
	for i, root := range b.roots {
		if relevant[i] == lineage.True && g.Kind(root) == lineage.KindVar {
			continue
		} else if relevant[i] == lineage.True {
			roots = append(roots, root)
		} else if !done[i] {
			both, err := machines.with(root, relevant[i])
			if err != nil {
				return nil, err
			}
			roots = append(roots, both, relevant[i])
		}
	}
	x, err := b.solve(roots)
	if err != nil {
		return nil, err
	}
	results, at := make([]Result, len(events)), 0
	var refuted []int
	for i := range results {
		switch {
		case done[i]:
			results[i] = resultOf(values[i], Compiled)
		case relevant[i] == lineage.True && g.Kind(b.roots[i]) == lineage.KindVar:
			results[i] = resultOf(circuit.Weight(g, b.roots[i], 1), ReadOnce)
		case relevant[i] == lineage.True:
			results[i], at = resultOf(x.values[at], x.methods[at]), at+1
			continue
		default:
			p := conditional(x.values[at].P, x.values[at+1].P)
			results[i], at = resultOf(p, max(x.methods[at], x.methods[at+1])), at+2
		}
		if !results[i].Possible {
			refuted = append(refuted, i)
		}
	}
	alone := make([]Event, len(refuted))
	for j, i := range refuted {
		alone[j] = events[i]
	}
	possible, err := Possible(alone, opts)
	for j := range possible {
		results[refuted[j]].Possible = possible[j]
	}
	return results, err
}

// conditional returns the probability of an event given evidence, from that of both and
// that of the evidence.
func conditional(both, evidence xfloat.Num) xfloat.Pair {
	p := both.Div(evidence)
	if p.Float() > 1-1e-14 {
		return xfloat.Certain()
	}
	return xfloat.Pair{P: p, Q: xfloat.Of(1 - p.Float())}
}

// relevance is what the evidence has to do with some roots.
type relevance struct {
	factors *factors
	of      []lineage.ID // By root: the conjunction of the factors that share a variable with it.
	sizes   []int        // The number of nodes in that.
}

// relevant adds each root's part of the evidence to the batch's graph. It fails with
// ErrImpossibleEvidence.
func (b *batch) relevant(evidence lineage.ID) (r relevance, err error) {
	g := b.graph
	possible, err := Possible([]Event{{g, evidence}}, b.Options)
	if err != nil {
		return r, err
	} else if !possible[0] {
		return r, ErrImpossibleEvidence
	}
	if err := b.meter.Hold(int(g.Bytes()) + g.Len()); err != nil {
		return r, err
	}
	// One pass finds the nodes that have a variable of the evidence below them.
	above := make([]bool, g.Len())
	factors, err := b.factorsOf(g, evidence)
	if err != nil {
		return r, err
	}
	for family := range factors.of {
		above[family] = true
	}
	err = par.Steps(b.Context, len(above), func(from, to int) {
		for id := lineage.ID(from); id < lineage.ID(to); id++ {
			above[id] = above[g.Family(id)]
			for _, child := range g.Children(id) {
				above[id] = above[id] || above[child]
			}
		}
	})
	if err != nil {
		return r, err
	}
	var touching []int
	for i, root := range b.roots {
		if above[root] {
			touching = append(touching, i)
		}
	}
	touched := make([][]lineage.ID, len(touching))
	err = b.each(len(touching), compile.Mode{}, func(c *compile.Compiler, j int) (err error) {
		touched[j], err = factors.touchedBy(c, b.roots[touching[j]])
		return err
	})
	r = relevance{factors, slices.Repeat([]lineage.ID{lineage.True}, len(b.roots)), make([]int, len(b.roots))}
	for j, i := range touching {
		if j > 0 && slices.Equal(touched[j], touched[j-1]) {
			r.of[i], r.sizes[i] = r.of[touching[j-1]], r.sizes[touching[j-1]]
			continue
		}
		r.of[i] = g.And(touched[j]...)
		for _, factor := range touched[j] {
			r.sizes[i] += factors.sizes[factor]
		}
	}
	return r, err
}

// factors is evidence written as a conjunction of independent events.
type factors struct {
	graph *lineage.Graph
	of    map[lineage.ID]lineage.ID // By variable, or first member of a block.
	sizes map[lineage.ID]int        // The number of nodes in each factor.
}

// factorsOf splits the evidence, adding a node to g for each factor.
func (b *batch) factorsOf(g *lineage.Graph, evidence lineage.ID) (*factors, error) {
	conjuncts := conjunctsOf(g, evidence)
	var w lineage.Walker
	if err := w.Walk(g, conjuncts, nil, b.meter.Spend); err != nil {
		return nil, err
	}
	if err := b.meter.Hold(w.Bytes() + 48*len(w.Order)); err != nil {
		return nil, err
	}
	sets := unionfind.New(len(w.Order))
	find := func(at int) int { return int(sets.Find(int32(at))) }
	places := map[lineage.ID]int{}
	for at, id := range w.Order {
		for _, child := range g.Children(id) {
			if child > lineage.True {
				sets.Unite(int32(w.Place(child)), int32(at))
			}
		}
		if g.Kind(id) == lineage.KindVar {
			if other, ok := places[g.Family(id)]; ok {
				sets.Unite(int32(other), int32(at))
			}
			places[g.Family(id)] = at
		}
		if err := b.meter.Spend(50); err != nil {
			return nil, err
		}
	}
	groups := map[int][]lineage.ID{}
	for _, id := range conjuncts {
		set := find(w.Place(id))
		groups[set] = append(groups[set], id)
	}
	nodes := make([]lineage.ID, len(sets))
	for set := range nodes {
		if find(set) == set {
			nodes[set] = g.And(groups[set]...)
		}
	}
	out := &factors{g, make(map[lineage.ID]lineage.ID, len(places)), map[lineage.ID]int{}}
	for at := range w.Order {
		out.sizes[nodes[find(at)]]++
	}
	for v, at := range places {
		out.of[v] = nodes[find(at)]
	}
	return out, nil
}

// conjunctsOf takes apart conjunctions, and negations of disjunctions.
func conjunctsOf(g *lineage.Graph, root lineage.ID) (conjuncts []lineage.ID) {
	g.Conjuncts([]lineage.ID{root}, func(id lineage.ID, negated bool) {
		if negated {
			id = g.Not(id)
		}
		conjuncts = append(conjuncts, id)
	})
	return conjuncts
}

// touchedBy returns the factors that share a variable with an event.
func (f *factors) touchedBy(c *compile.Compiler, root lineage.ID) (touched []lineage.ID, err error) {
	vars, err := c.Variables(root)
	for _, v := range vars {
		if factor, ok := f.of[f.graph.Family(v)]; ok {
			touched = append(touched, factor)
		}
	}
	slices.Sort(touched)
	return slices.Compact(touched), err
}
