package infer

import (
	"cmp"
	"math"
	"slices"

	"github.com/probdb/probdb/internal/infer/compile"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/reason"
	"github.com/probdb/probdb/internal/infer/xfloat"
	"github.com/probdb/probdb/internal/lineage"
)

// Reason is some variables that hold and some that do not, with the probability of that.
type Reason struct {
	P               float64
	Present, Absent []lineage.ID // Ascending.
	log             float64
}

const (
	// A literal costs -log p in units of 2⁻⁴⁰, rounded so that sums are exact and ties stay ties,
	// plus lengthCost, so that of two equally likely cubes the shorter is cheaper.
	costUnits, lengthCost = 1 << 40, 2
	// sameLog is how far apart the logarithms of two equal products can be.
	sameLog = 1e-11
	// maxExpanded bounds the nodes of an event whose machines are written out.
	maxExpanded = 1 << 24
)

func costOf(p float64) float64 { return math.Round(-math.Log(p)*costUnits) + lengthCost }

// Proofs returns for each event its k likeliest minimal reasons, given the evidence, and of equally
// likely ones the shorter first. A reason implies the event in every world, and no part of it does.
// One that is impossible is left out.
func Proofs(events []Event, k int, evidence lineage.ID, opts Options) ([][]Reason, error) {
	proofs := make([][]Reason, len(events))
	err := explain(events, evidence, opts, func(x *explainer, i int) (err error) {
		proofs[i], err = x.proofs(k)
		return err
	})
	return proofs, err
}

// explainer finds reasons for one event.
type explainer struct {
	*batch
	compiler       *compile.Compiler
	root, evidence lineage.ID // The evidence is the part that bears on the root.
}

func explain(events []Event, evidence lineage.ID, opts Options, task func(x *explainer, i int) error) error {
	b, err := newBatch(events, opts)
	if err != nil || len(events) == 0 {
		return err
	}
	defer b.meter.Close()
	b.roots, err = b.writeOutNarrow(b.roots)
	if err != nil {
		return err
	}
	relevant := slices.Repeat([]lineage.ID{lineage.True}, len(events))
	if evidence != lineage.True {
		b.graph = b.graph.Extension()
		parts, err := b.relevant(evidence)
		if err != nil {
			return err
		}
		relevant = parts.of
	}
	return b.each(len(events), compile.Mode{}, func(c *compile.Compiler, i int) error {
		own := *b
		own.meter = c.Meter
		defer c.Meter.ReleaseTo(c.Meter.Held())
		return task(&explainer{&own, c, b.roots[i], relevant[i]}, i)
	})
}

// lister gives cubes from the cheapest up. A slot is a variable's place in a list, plus 1.
type lister interface {
	Next() (cube []formula.Lit, ok bool, err error)
}

// proofs takes cubes in order of the product of their literals' probabilities. Exclusive rows can
// only make a cube less likely than that, and evidence likelier by at most a known factor. So it
// can stop once no later cube could be among the best.
func (x *explainer) proofs(k int) ([]Reason, error) {
	known := x.graph.Implied(x.evidence)
	chance := func(v lineage.ID, negated bool) float64 {
		p, q := x.graph.Pair(v)
		if holds, isKnown := known[v]; isKnown {
			p, q = 0, 1
			negated = negated != holds
		}
		if negated {
			return q
		}
		return p
	}
	cubes, vars, err := x.primes(chance)
	if err != nil {
		return nil, err
	}
	gain, err := x.gain(known)
	if err != nil {
		return nil, err
	}
	var best []Reason
	for more := k > 0; more; {
		var batch []Reason
		size := 0
		ceiling := 0.0 // The logarithm of the most that a later cube can have.
		for more && len(batch) < max(16, min(k, 1<<10)) && (len(batch) < k || x.evidence != lineage.True) {
			var cube []formula.Lit
			cube, more, err = cubes.Next()
			if err != nil {
				return nil, err
			} else if more {
				batch, ceiling = append(batch, reasonOf(cube, vars)), gain
			}
			size += 128 + 8*len(cube)
			for _, l := range cube {
				ceiling += math.Log(chance(vars[l.Index()-1], l.Negated()))
			}
		}
		if err := x.meter.Hold(size); err != nil {
			return nil, err
		}
		if err := x.weigh(batch); err != nil {
			return nil, err
		}
		best = append(best, slices.DeleteFunc(batch, func(r Reason) bool { return math.IsInf(r.log, -1) })...)
		if len(best) >= k || !more {
			slices.SortStableFunc(best, compareReasons)
			best = best[:min(k, len(best))]
		}
		more = more && (len(best) < k || min(ceiling, 0) > best[k-1].log+sameLog)
	}
	return best, nil
}

func compareReasons(a, b Reason) int {
	if math.Abs(a.log-b.log) > sameLog {
		return cmp.Compare(b.log, a.log)
	}
	return len(a.Present) + len(a.Absent) - len(b.Present) - len(b.Absent)
}

func reasonOf(cube []formula.Lit, vars []lineage.ID) (r Reason) {
	for _, l := range cube {
		if l.Negated() {
			r.Absent = append(r.Absent, vars[l.Index()-1])
		} else {
			r.Present = append(r.Present, vars[l.Index()-1])
		}
	}
	slices.Sort(r.Present)
	slices.Sort(r.Absent)
	return r
}

// gain returns the logarithm of the most that the evidence can multiply a cube's probability by,
// beyond fixing the variables that are known.
func (x *explainer) gain(known map[lineage.ID]bool) (float64, error) {
	if x.evidence == lineage.True {
		return 0, nil
	}
	results, err := Exact([]Event{{x.graph, x.evidence}}, x.Options)
	if err != nil {
		return 0, err
	}
	gain := -results[0].Log
	for v, holds := range known {
		if _, inBlock := x.graph.BlockOf(v); x.graph.Kind(v) == lineage.KindVar && !inBlock {
			p, q := x.graph.Pair(v)
			if !holds {
				p = q
			}
			gain += math.Log(p)
		}
	}
	return gain, nil
}

// weigh sets the probabilities of reasons.
func (x *explainer) weigh(reasons []Reason) error {
	if x.evidence == lineage.True {
		for i := range reasons {
			p := x.prior(reasons[i])
			reasons[i].P, reasons[i].log = p.Float(), p.Log()
		}
		return x.meter.Spend(500 * len(reasons))
	}
	g, events := x.graph.Extension(), make([]Event, len(reasons))
	for i, r := range reasons {
		all := slices.Clone(r.Present)
		for _, v := range r.Absent {
			all = append(all, g.Not(v))
		}
		events[i] = Event{g, g.And(all...)}
	}
	results, err := Given(events, Event{g, x.evidence}, x.Options)
	for i, r := range results {
		reasons[i].P, reasons[i].log = r.P, r.Log
	}
	return err
}

// prior returns the probability of a reason without evidence.
func (x *explainer) prior(r Reason) xfloat.Num {
	g, p, taken := x.graph, xfloat.Of(1), map[lineage.ID]bool{}
	for _, v := range r.Present {
		if taken[g.Family(v)] {
			return xfloat.Num{}
		}
		p, taken[g.Family(v)] = p.Mul(xfloat.Of(g.P(v))), true
	}
	for rest := r.Absent; len(rest) > 0; {
		family, n := g.Family(rest[0]), 1
		for n < len(rest) && g.Family(rest[n]) == family {
			n++
		}
		if !taken[family] {
			p = p.Mul(xfloat.Of(noneOf(g, rest[:n])))
		}
		rest = rest[n:]
	}
	return p
}

// noneOf returns the probability that none of some members of one family holds, without subtracting
// them from 1. They are in ascending order.
func noneOf(g *lineage.Graph, members []lineage.ID) float64 {
	block, inBlock := g.BlockOf(members[0])
	if !inBlock {
		_, q := g.Pair(members[0])
		return q
	}
	others, all := 0.0, 0.0
	for v := block.First; v < block.First+lineage.ID(block.Len); v++ {
		all += g.P(v)
		if _, isMember := slices.BinarySearch(members, v); !isMember {
			others += g.P(v)
		}
	}
	if block.Complete {
		return others
	}
	return others + max(0, 1-all)
}

// primes returns the root's prime implicants, and the variable of each slot.
func (x *explainer) primes(chance func(v lineage.ID, negated bool) float64) (lister, []lineage.ID, error) {
	costsOf := func(vars []lineage.ID) reason.Costs {
		costs := reason.Costs{0, 0}
		for _, v := range vars {
			costs = append(costs, costOf(chance(v, false)), costOf(chance(v, true)))
		}
		return costs
	}
	if n := x.network(); n != nil {
		paths, err := reason.NewPaths(x.meter, n.nodes, n.arcs, n.target, costsOf(n.vars))
		if paths != nil || err != nil {
			return paths, n.vars, err
		}
	}
	f := formula.New(0, 0)
	var vars []lineage.ID
	var leaves []formula.Lit
	var err error
	f.Root, err = x.lower(f, x.root, func(v lineage.ID) formula.Lit {
		vars, leaves = append(vars, v), append(leaves, f.Leaf(formula.LitOf(len(vars)+1)))
		return leaves[len(leaves)-1]
	})
	if err != nil {
		return nil, nil, err
	}
	f.Root = f.Or(f.Root, x.clash(f, vars, leaves))
	cubes, err := reason.Primes(x.meter, f, costsOf(vars))
	return cubes, vars, err
}

// lower adds an event to f with its loops and machines written out. It calls variable once for
// each variable below the event, in ascending order.
func (x *explainer) lower(
	f *formula.Formula, root lineage.ID, variable func(v lineage.ID) formula.Lit,
) (formula.Lit, error) {
	roots, err := x.writeOut([]lineage.ID{root}, lineage.AllLoops)
	if err != nil {
		return formula.False, err
	}
	g, root, originals, err := x.graph.Expand(roots[0], maxExpanded)
	if err != nil {
		return formula.False, ErrTooLarge
	}
	if err := x.meter.Hold(8 * int(g.Bytes())); err != nil {
		return formula.False, err
	}
	return compile.Plain(f, g, func(v lineage.ID) formula.Lit {
		if original, isBelow := originals[v]; isBelow {
			return variable(original)
		}
		return formula.False
	})[root], nil
}

// clash returns the formula that two members of a block hold, for the blocks of which f negates a
// member. No world has that, so it may count as a way for f to hold. One member's presence is then
// a reason for another's absence.
func (x *explainer) clash(f *formula.Formula, vars []lineage.ID, leaves []formula.Lit) formula.Lit {
	paths := f.Paths()
	var clashes []formula.Lit
	for at := 0; at < len(vars); {
		one, two, negated := formula.False, formula.False, false
		for family := x.graph.Family(vars[at]); at < len(vars) && x.graph.Family(vars[at]) == family; at++ {
			one, two = f.Or(one, leaves[at]), f.Or(two, f.And(one, leaves[at]))
			negated = negated || paths[leaves[at].Not()] > 0
		}
		if negated {
			clashes = append(clashes, two)
		}
	}
	return f.Or(clashes...)
}

// routes is the arcs that lead to one unknown of a loop.
type routes struct {
	nodes  int
	arcs   []reason.Arc
	target int32
	vars   []lineage.ID // Of each slot.
}

// network returns the root's routes, if it is an unknown whose arcs are conjunctions of variables.
// Otherwise it returns nil.
func (x *explainer) network() *routes {
	if x.graph.Kind(x.root) != lineage.KindUnknown {
		return nil
	}
	n, target, atoms, err := x.compiler.Network(x.root)
	isGate := func(id lineage.ID) bool { return x.graph.Kind(id) != lineage.KindVar }
	if err != nil || slices.ContainsFunc(atoms, isGate) {
		return nil
	}
	r := &routes{nodes: n.Nodes, target: target, vars: atoms}
	for _, l := range n.Links {
		events := slices.DeleteFunc(l.Events, func(e formula.Lit) bool { return e == formula.True })
		if slices.Contains(events, formula.False) {
			continue
		}
		for _, e := range events {
			if _, inBlock := x.graph.BlockOf(atoms[e.Index()-1]); inBlock && e.Negated() {
				return nil
			}
		}
		r.arcs = append(r.arcs, reason.Arc{From: l.From, To: l.To, Literals: events})
	}
	return r
}
