// Package mdd compiles an event into a reduced ordered multi-valued decision
// diagram (Kam, Villa, Brayton and Sangiovanni-Vincentelli, 1998), to draw worlds
// in which it holds.
//
// A level is a variable or a block. Its values are each of its members, and then
// none. A node has a child for each value, on a later level or a constant. Building
// takes at most the product of the operands' sizes for each gate, and drawing a
// world takes one step for each level.
package mdd

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/xfloat"
	"github.com/probdb/probdb/internal/lineage"
)

// maxSteps bounds the work of building one diagram.
const maxSteps = 4 << 20

// ref names a node. The first two are the constants.
type ref int32

const never, always ref = 0, 1

type node struct {
	level    int32
	children []ref
}

// level is a variable, or the members of a block.
type level struct {
	first  lineage.ID
	priors []float64 // Of each value.
}

// Diagram is an event's decision diagram.
type Diagram struct {
	levels []level
	nodes  []node
	root   ref
	mass   []xfloat.Num // The probability that each node holds.
	// shares has, for each node, the probability of each value given that the node holds.
	shares [][]float64
}

type builder struct {
	*Diagram
	meter   *budget.Meter
	unique  map[string]ref
	applied map[[3]ref]ref
	key     []byte
	steps   int
	err     error
}

// Build compiles an event. It fails with budget.ErrTooLarge at a fixed amount of work, or on a loop.
func Build(m *budget.Meter, g *lineage.Graph, root lineage.ID) (*Diagram, error) {
	var walk lineage.Walker
	if err := walk.Walk(g, []lineage.ID{root}, nil, m.Spend); err != nil {
		return nil, err
	}
	constant := node{level: math.MaxInt32}
	b := &builder{
		Diagram: &Diagram{nodes: []node{constant, constant}},
		meter:   m, unique: map[string]ref{}, applied: map[[3]ref]ref{},
	}
	refs := map[lineage.ID]ref{lineage.False: never, lineage.True: always}
	levels := map[lineage.ID]int32{}
	for _, id := range walk.Order {
		operands := make([]ref, len(g.Children(id)))
		for i, child := range g.Children(id) {
			operands[i] = refs[child]
		}
		switch g.Kind(id) {
		case lineage.KindConst, lineage.KindMachine:
		case lineage.KindVar:
			refs[id] = b.variable(g, id, levels)
		case lineage.KindNot:
			refs[id] = b.choose(operands[0], never, always)
		case lineage.KindAnd:
			refs[id] = b.fold(operands, always, func(x, rest ref) ref { return b.choose(x, rest, never) })
		case lineage.KindOr:
			refs[id] = b.fold(operands, never, func(x, rest ref) ref { return b.choose(x, always, rest) })
		case lineage.KindOutcome:
			hub, state := g.Outcome(id)
			refs[id] = b.outcome(g.Machine(hub), state, refs)
		default:
			b.err = budget.ErrTooLarge
		}
		if b.err != nil {
			return nil, b.err
		}
	}
	b.root = refs[root]
	b.weigh()
	return b.Diagram, nil
}

// variable returns the node of a variable, whose level is added on its first use.
func (b *builder) variable(g *lineage.Graph, v lineage.ID, levels map[lineage.ID]int32) ref {
	first := g.Family(v)
	at, ok := levels[first]
	if !ok {
		at = int32(len(b.levels))
		levels[first], b.levels = at, append(b.levels, level{first, priors(g, first)})
	}
	children := make([]ref, len(b.levels[at].priors))
	children[v-first] = always
	return b.node(at, children)
}

func priors(g *lineage.Graph, first lineage.ID) []float64 {
	block, ok := g.BlockOf(first)
	if !ok {
		p, q := g.Pair(first)
		return []float64{p, q}
	}
	ps, rest := make([]float64, block.Len+1), 1.0
	for i := range block.Len {
		ps[i] = g.P(first + lineage.ID(i))
		rest -= ps[i]
	}
	if !block.Complete {
		ps[block.Len] = max(0, rest)
	}
	return ps
}

// fold joins operands from the last level up, so that each step only adds nodes on top.
func (b *builder) fold(operands []ref, out ref, join func(x, rest ref) ref) ref {
	slices.SortFunc(operands, func(x, y ref) int { return cmp.Compare(b.nodes[y].level, b.nodes[x].level) })
	for _, x := range operands {
		out = join(x, out)
	}
	return out
}

// outcome returns the event that a machine ends in a state, from its last step back.
func (b *builder) outcome(m *lineage.Machine, state int, refs map[lineage.ID]ref) ref {
	after := make([]ref, m.States(len(m.Steps)))
	after[state] = always
	for i, step := range slices.Backward(m.Steps) {
		before := make([]ref, m.States(i))
		for s := 0; s < len(before) && b.err == nil; s++ {
			for branch, event := range step.Branches {
				before[s] = b.choose(refs[event], after[step.Next[s*len(step.Branches)+branch]], before[s])
			}
		}
		after = before
	}
	return after[0]
}

// choose returns the node that is yes where condition holds, and no elsewhere.
func (b *builder) choose(condition, yes, no ref) ref {
	switch {
	case condition == always, yes == no:
		return yes
	case condition == never, b.err != nil:
		return no
	case yes == always && no == never:
		return condition
	}
	if known, ok := b.applied[[3]ref{condition, yes, no}]; ok {
		return known
	}
	top := min(b.nodes[condition].level, b.nodes[yes].level, b.nodes[no].level)
	children := make([]ref, len(b.levels[top].priors))
	b.spend(len(children))
	for value := range children {
		children[value] = b.choose(b.at(condition, top, value), b.at(yes, top, value), b.at(no, top, value))
	}
	out := b.node(top, children)
	b.applied[[3]ref{condition, yes, no}] = out
	return out
}

func (b *builder) spend(steps int) {
	b.steps += steps
	if b.steps > maxSteps {
		b.err = budget.ErrTooLarge
	}
	b.err = cmp.Or(b.err, b.meter.Spend(20*steps), b.meter.Hold(96+8*steps))
}

// at returns what is left of a node once a level, which is not after its own, has a value.
func (d *Diagram) at(x ref, level int32, value int) ref {
	if d.nodes[x].level != level {
		return x
	}
	return d.nodes[x].children[value]
}

func (b *builder) node(level int32, children []ref) ref {
	if slices.Min(children) == slices.Max(children) {
		return children[0]
	}
	b.key = binary.LittleEndian.AppendUint32(b.key[:0], uint32(level))
	for _, child := range children {
		b.key = binary.LittleEndian.AppendUint32(b.key, uint32(child))
	}
	x, ok := b.unique[string(b.key)]
	if !ok {
		x = ref(len(b.nodes))
		b.unique[string(b.key)], b.nodes = x, append(b.nodes, node{level, children})
	}
	return x
}

// weigh computes each node's probability, and how it divides among the node's values.
func (d *Diagram) weigh() {
	d.mass, d.shares = make([]xfloat.Num, len(d.nodes)), make([][]float64, len(d.nodes))
	d.mass[always] = xfloat.Of(1)
	for x := 2; x < len(d.nodes); x++ {
		n := d.nodes[x]
		part := func(value int) xfloat.Num {
			return d.mass[n.children[value]].Mul(xfloat.Of(d.levels[n.level].priors[value]))
		}
		for value := range n.children {
			d.mass[x] = d.mass[x].Add(part(value))
		}
		for value := 0; value < len(n.children) && !d.mass[x].IsZero(); value++ {
			d.shares[x] = append(d.shares[x], part(value).Div(d.mass[x]).Float())
		}
	}
}

// Possible reports whether the event holds in some world.
func (d *Diagram) Possible() bool { return !d.mass[d.root].IsZero() }

// Bytes returns about the memory that the diagram holds.
func (d *Diagram) Bytes() int64 { return 128 * int64(len(d.nodes)) }

// Variables returns the members of each level in turn.
func (d *Diagram) Variables() (all []lineage.ID) {
	for _, l := range d.levels {
		for member := range len(l.priors) - 1 {
			all = append(all, l.first+lineage.ID(member))
		}
	}
	return all
}

// Draw draws 64 worlds in which the event holds. It adds to out[i] those that hold
// variable i, and returns the number of variables.
func (d *Diagram) Draw(random *rand.Rand, out []uint64) (variables int) {
	var at [64]ref
	for world := range at {
		at[world] = d.root
	}
	for i, l := range d.levels {
		members := len(l.priors) - 1
		for world, x := range at {
			shares := l.priors
			if d.nodes[x].level == int32(i) {
				shares = d.shares[x]
			}
			value := pick(shares, random.Float64())
			at[world] = d.at(x, int32(i), value)
			if value < members {
				out[variables+value] |= 1 << world
			}
		}
		variables += members
	}
	return variables
}

// pick returns the value in whose share a uniform number falls. It is never one whose share is 0.
func pick(shares []float64, u float64) (value int) {
	for i, share := range shares {
		if share > 0 {
			value, u = i, u-share
		}
		if u < 0 {
			break
		}
	}
	return value
}
