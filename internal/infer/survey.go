package infer

import (
	"cmp"
	"math"
	"slices"

	"github.com/probdb/probdb/internal/base/scratch"
	"github.com/probdb/probdb/internal/infer/compile"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/product"
	"github.com/probdb/probdb/internal/infer/xfloat"
	"github.com/probdb/probdb/internal/lineage"
)

// survey is the work that the events of a batch share. From the roots down, a
// gate whose operands plainly have no variable in common is computed once for
// all events. What lies below those gates is units, each compiled once.
type survey struct {
	top   *formula.Formula // Its slot i+1 stands for leaves[i].
	roots []formula.Lit    // In top.
	// leaves has the variables and the units, in the order of their slots, and
	// then the roots that are trees, whose probabilities are in trees.
	leaves []lineage.ID
	trees  []xfloat.Pair
	// jobs lists the slots of the units, in groups that one circuit holds.
	jobs [][]int32
}

// span says where a node's variables lie in the order of a walk. Two nodes whose
// spans do not meet are independent.
type span struct {
	first, last int32
	hub         lineage.ID // The last machine or loop below the node, or 0.
}

type surveyor struct {
	*batch
	walker   lineage.Walker
	spans    []span
	operands []span
}

// survey may replace the batch's graph by an extension of it.
func (b *batch) survey(roots []lineage.ID) (_ *survey, err error) {
	roots, err = b.writeOutNarrow(roots)
	if err != nil {
		return nil, err
	}
	b.graph, roots, err = product.Rewrite(b.meter, b.graph, roots, b.anyWeights)
	if err != nil {
		return nil, err
	}
	values, isTree, err := b.trees(b.graph, roots)
	if err != nil {
		return nil, err
	}
	s, err := b.surveyGates(those(roots, isTree, false))
	if err != nil {
		return nil, err
	}
	others, trees := s.roots, len(roots)-len(s.roots)
	s.roots, s.leaves, s.trees = make([]formula.Lit, len(roots)), slices.Grow(s.leaves, trees), values[:0]
	for i, root := range roots {
		if isTree[i] {
			s.leaves, s.trees = append(s.leaves, root), append(s.trees, values[i])
			s.roots[i] = s.top.Leaf(formula.LitOf(len(s.leaves)))
		} else {
			s.roots[i], others = others[0], others[1:]
		}
	}
	return s, b.meter.Hold(s.top.Bytes() + 34*s.top.Len() + 42*len(s.leaves))
}

// firstTree returns the place in leaves where the trees begin.
func (s *survey) firstTree() int { return len(s.leaves) - len(s.trees) }

func (b *batch) surveyGates(roots []lineage.ID) (*survey, error) {
	if len(roots) == 1 && overlapsPlainly(b.graph, roots[0]) {
		s := &survey{top: formula.New(1, 1), leaves: slices.Clone(roots), jobs: [][]int32{{1}}}
		s.roots = []formula.Lit{s.top.Leaf(formula.LitOf(1))}
		return s, nil
	}
	s := &surveyor{batch: b}
	if err := s.walker.Walk(b.graph, roots, nil, b.meter.Spend); err != nil {
		return nil, err
	}
	defer b.meter.ReleaseTo(b.meter.Held())
	if err := b.meter.Hold(s.walker.Bytes() + 17*len(s.walker.Order)); err != nil {
		return nil, err
	}
	if err := s.measure(); err != nil {
		return nil, err
	}
	return s.build(roots, s.roles(roots))
}

// overlapsPlainly reports whether two of a gate's first operands have an operand
// in common. A survey would then find nothing to split.
func overlapsPlainly(g *lineage.Graph, gate lineage.ID) bool {
	const looks = 1 << 12
	if kind := g.Kind(gate); kind != lineage.KindAnd && kind != lineage.KindOr {
		return false
	}
	parents := map[lineage.ID]lineage.ID{}
	for _, child := range g.Children(gate)[:min(looks, len(g.Children(gate)))] {
		for _, id := range g.Children(child) {
			if parent, seen := parents[id]; seen && parent != child {
				return true
			}
			parents[id] = child
			if len(parents) == looks {
				return false
			}
		}
	}
	return false
}

// measure fills spans.
func (s *surveyor) measure() error {
	g := s.graph
	s.spans = scratch.Zeroed(s.spans, len(s.walker.Order))
	blocks := map[lineage.ID]int32{} // The place of the first member met.
	for at, id := range s.walker.Order {
		own := span{first: math.MaxInt32, last: -1}
		switch g.Kind(id) {
		case lineage.KindVar:
			own.first = int32(at)
			if block, ok := g.BlockOf(id); ok {
				own.first, ok = blocks[block.First]
				if !ok {
					own.first, blocks[block.First] = int32(at), int32(at)
				}
			}
			own.last = own.first
		case lineage.KindMachine, lineage.KindLoop:
			own.hub = id
		default:
		}
		for _, child := range g.Children(id) {
			c := s.spans[s.walker.Place(child)]
			own = span{min(own.first, c.first), max(own.last, c.last), max(own.hub, c.hub)}
		}
		s.spans[at] = own
		if err := s.meter.Spend(20); err != nil {
			return err
		}
	}
	return nil
}

// role is what a node is to the survey.
type role uint8

const (
	unseen role = iota
	leaf
	shared
)

func (s *surveyor) roles(roots []lineage.ID) []role {
	roles := make([]role, len(s.spans))
	reach := func(ids []lineage.ID) {
		for _, id := range ids {
			roles[s.walker.Place(id)] = leaf
		}
	}
	reach(roots)
	for at, id := range slices.Backward(s.walker.Order) {
		if roles[at] == leaf && s.splits(id) {
			roles[at] = shared
			reach(s.graph.Children(id))
		}
	}
	return roles
}

// splits reports whether id is a constant, or a gate of independent operands.
func (s *surveyor) splits(id lineage.ID) bool {
	switch s.graph.Kind(id) {
	case lineage.KindConst, lineage.KindNot:
		return true
	case lineage.KindAnd, lineage.KindOr:
	default:
		return false
	}
	own := s.spans[s.walker.Place(id)]
	room := int(own.last) - int(own.first) + 1
	s.operands = s.operands[:0]
	for _, child := range s.graph.Children(id) {
		c := s.spans[s.walker.Place(child)]
		room -= int(c.last) - int(c.first) + 1
		if room < 0 || c.last < 0 {
			return false
		}
		s.operands = append(s.operands, c)
	}
	slices.SortFunc(s.operands, func(a, b span) int { return cmp.Compare(a.first, b.first) })
	for i, c := range s.operands[1:] {
		if c.first <= s.operands[i].last {
			return false
		}
	}
	return true
}

func (s *surveyor) build(roots []lineage.ID, roles []role) (*survey, error) {
	g, out := s.graph, &survey{top: formula.New(0, 0)}
	lits := make([]formula.Lit, len(roles))
	litsOf := func(buf []formula.Lit, ids []lineage.ID) []formula.Lit {
		for _, id := range ids {
			buf = append(buf, lits[s.walker.Place(id)])
		}
		return buf
	}
	var units []int32
	var operands []formula.Lit
	for at, id := range s.walker.Order {
		if roles[at] == unseen {
			continue
		}
		if err := s.meter.Spend(50); err != nil {
			return nil, err
		}
		if roles[at] == leaf {
			out.leaves = append(out.leaves, id)
			lits[at] = out.top.Leaf(formula.LitOf(len(out.leaves)))
			if g.Kind(id) != lineage.KindVar {
				units = append(units, int32(len(out.leaves)))
			}
			continue
		}
		operands = litsOf(operands[:0], g.Children(id))
		lits[at], _ = compile.Gate(out.top, g, id, operands)
	}
	out.roots = litsOf(nil, roots)
	out.jobs = group(units, func(slot int32) lineage.ID {
		return s.spans[s.walker.Place(out.leaves[slot-1])].hub
	}, g.NumMachines() > 0 || g.HasLoops())
	return out, nil
}

// group cuts units into jobs. Those of one machine or loop stay together, to share it.
func group(units []int32, hub func(unit int32) lineage.ID, machines bool) (jobs [][]int32) {
	if machines {
		slices.SortStableFunc(units, func(a, b int32) int { return cmp.Compare(hub(a), hub(b)) })
	}
	size := min(len(units)/256+1, 64)
	for len(units) > 0 {
		n := min(size, len(units))
		for n < len(units) && hub(units[n]) != 0 && hub(units[n]) == hub(units[n-1]) {
			n++
		}
		jobs, units = append(jobs, units[:n]), units[n:]
	}
	return jobs
}
