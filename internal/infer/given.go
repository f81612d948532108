package infer

import (
	"slices"

	"github.com/probdb/probdb/internal/base/unionfind"
	"github.com/probdb/probdb/internal/infer/compile"
	"github.com/probdb/probdb/internal/infer/xfloat"
	"github.com/probdb/probdb/internal/lineage"
)

// Given returns each event's probability given the evidence, or
// ErrImpossibleEvidence. Possible in a result is about the event alone.
//
// The evidence is split into independent factors. Those that share no variable
// with an event cancel, so they need only be possible.
func Given(events []Event, evidence Event, opts Options) ([]Result, error) {
	possible, err := Possible(append(slices.Clip(events), evidence), opts)
	if err != nil {
		return nil, err
	}
	if !possible[len(events)] {
		return nil, ErrImpossibleEvidence
	}
	b, err := newBatch(events, opts)
	if err != nil || len(events) == 0 {
		return nil, err
	}
	defer b.meter.Close()
	g := b.graph.Extension()
	if err := b.meter.Hold(int(g.Bytes())); err != nil {
		return nil, err
	}
	factors, err := b.factorsOf(g, evidence.Root)
	if err != nil {
		return nil, err
	}
	// Each event needs itself and the factors that it touches, and these alone.
	roots := make([]lineage.ID, 2*len(events))
	touched := make([][]lineage.ID, len(events))
	err = b.each(len(events), compile.Mode{}, func(c *compile.Compiler, i int) (err error) {
		touched[i], err = factors.touchedBy(c, b.roots[i])
		return err
	})
	if err != nil {
		return nil, err
	}
	machines := &absorber{factors: factors, g: g, meter: b.meter, firsts: map[lineage.ID]lineage.ID{}}
	for i, root := range b.roots {
		if i > 0 && slices.Equal(touched[i], touched[i-1]) {
			roots[2*i] = roots[2*i-2]
		} else {
			roots[2*i] = g.And(touched[i]...)
		}
		roots[2*i+1], err = machines.with(root, roots[2*i])
		if err != nil {
			return nil, err
		}
	}
	b.graph = g
	x, err := b.solve(roots)
	if err != nil {
		return nil, err
	}
	results := make([]Result, len(events))
	for i := range results {
		results[i] = resultOf(conditional(x.values[2*i+1], x.values[2*i]), max(x.methods[2*i], x.methods[2*i+1]))
		results[i].Possible = possible[i]
	}
	return results, nil
}

// conditional returns the probability of an event given evidence that it implies.
func conditional(event, evidence xfloat.Pair) xfloat.Pair {
	if evidence.Q.IsZero() {
		return event
	}
	p := event.P.Div(evidence.P)
	if p.Float() > 1-1e-14 {
		return xfloat.Certain()
	}
	return xfloat.Pair{P: p, Q: xfloat.Of(1 - p.Float())}
}

// factors is evidence written as a conjunction of independent events.
type factors struct {
	graph *lineage.Graph
	of    map[lineage.ID]lineage.ID // By variable, or first member of a block.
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
	out := &factors{b.graph, make(map[lineage.ID]lineage.ID, len(places))}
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
