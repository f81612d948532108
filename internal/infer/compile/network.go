package compile

import (
	"errors"
	"fmt"
	"slices"

	"github.com/probdb/probdb/internal/base/tuning"
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/network"
	"github.com/probdb/probdb/internal/lineage"
)

// ErrLoop says that an event depends on a loop that no sweep can solve. It may still be
// compiled once the loop is written out.
var ErrLoop = fmt.Errorf("%w: a loop is too wide, or its arcs depend on one another", budget.ErrTooLarge)

// maxAtomDepth is how deep equal gates are looked for below an arc's event.
const maxAtomDepth = 4

// reading is the part of a loop that leads to some of its unknowns, read as a network.
//
// Each arc's event is a conjunction of atoms. An event of a link is the literal of an atom's
// place in atoms, plus 1, until bind puts slots in their stead.
type reading struct {
	network.Network
	nodeOf map[int32]int32 // By unknown of the loop.
	atoms  []lineage.ID
	// places has the place in atoms of each node that is one, or is equal to one.
	places map[lineage.ID]int
	// representatives has the first gate that was seen with each kind and operands.
	representatives map[string]lineage.ID
}

func (c *Compiler) read(hub lineage.ID, unknowns []lineage.ID) (*reading, error) {
	loop := c.graph.Loop(hub)
	r := &reading{Network: network.Network{Nodes: 1}, nodeOf: map[int32]int32{}, places: map[lineage.ID]int{},
		representatives: map[string]lineage.ID{}}
	var queue []int32
	node := func(unknown int32) int32 {
		if r.nodeOf[unknown] == 0 {
			r.nodeOf[unknown], r.Nodes, queue = int32(r.Nodes), r.Nodes+1, append(queue, unknown)
		}
		return r.nodeOf[unknown]
	}
	for _, id := range unknowns {
		node(int32(id - hub - 1))
	}
	for ; len(queue) > 0; queue = queue[1:] {
		to, before := node(queue[0]), len(r.Links)
		r.addArcs(c.graph, network.Source, to, loop.Entries[queue[0]])
		for _, i := range loop.Entering(queue[0]) {
			r.addArcs(c.graph, node(loop.Arcs[i].From), to, loop.Arcs[i].Event)
		}
		if err := c.Meter.Hold(600 * (1 + len(r.Links) - before)); err != nil {
			return nil, err
		}
		if err := c.Meter.Spend(300 * (1 + len(r.Links) - before)); err != nil {
			return nil, err
		}
	}
	return r, nil
}

func (r *reading) nodes(hub lineage.ID, unknowns []lineage.ID) []int32 {
	nodes := make([]int32, len(unknowns))
	for i, id := range unknowns {
		nodes[i] = r.nodeOf[int32(id-hub-1)]
	}
	return nodes
}

// addArcs adds an arc for an event, or for each of the ways in which it can hold.
func (r *reading) addArcs(g *lineage.Graph, from, to int32, event lineage.ID) {
	for _, way := range flattened(g, lineage.KindOr, event) {
		link := network.Link{From: from, To: to}
		for _, atom := range flattened(g, lineage.KindAnd, way) {
			link.Events = append(link.Events, r.literal(g, atom))
		}
		r.Links = append(r.Links, link)
	}
}

// flattened returns the operands of a few levels of nested gates of one kind.
func flattened(g *lineage.Graph, kind lineage.Kind, id lineage.ID) []lineage.ID {
	operands := []lineage.ID{id}
	isNested := func(id lineage.ID) bool { return g.Kind(id) == kind }
	for depth := 0; depth < maxAtomDepth && slices.ContainsFunc(operands, isNested); depth++ {
		var deeper []lineage.ID
		for _, id := range operands {
			if isNested(id) {
				deeper = append(deeper, g.Children(id)...)
			} else {
				deeper = append(deeper, id)
			}
		}
		slices.Sort(deeper)
		operands = slices.Compact(deeper)
	}
	return operands
}

func (r *reading) literal(g *lineage.Graph, id lineage.ID) formula.Lit {
	switch g.Kind(id) {
	case lineage.KindConst:
		return formula.Lit(lineage.True - id)
	case lineage.KindNot:
		return r.literal(g, g.Children(id)[0]).Not()
	default:
	}
	if _, seen := r.places[id]; !seen {
		same := r.representative(g, id, maxAtomDepth)
		if _, seen := r.places[same]; !seen {
			r.places[same], r.atoms = len(r.atoms), append(r.atoms, same)
		}
		r.places[id] = r.places[same]
	}
	return formula.LitOf(r.places[id] + 1)
}

// representative returns one node for gates that are written alike. The two directions of a
// link often have an event each that is.
func (r *reading) representative(g *lineage.Graph, id lineage.ID, depth int) lineage.ID {
	const maxOperands = 16
	kind, children := g.Kind(id), g.Children(id)
	if depth == 0 || len(children) > maxOperands ||
		kind != lineage.KindAnd && kind != lineage.KindOr && kind != lineage.KindNot {
		return id
	}
	operands := make([]lineage.ID, len(children))
	for i, child := range children {
		operands[i] = r.representative(g, child, depth-1)
	}
	slices.Sort(operands)
	key := fmt.Sprint(kind, operands)
	if _, seen := r.representatives[key]; !seen {
		r.representatives[key] = id
	}
	return r.representatives[key]
}

// bind returns the network with a slot, or a constant, in place of each atom.
func (r *reading) bind(slots []formula.Lit) network.Network {
	n := network.Network{Nodes: r.Nodes, Links: slices.Clone(r.Links)}
	for i := range n.Links {
		events := slices.Clone(n.Links[i].Events)
		for j, e := range events {
			if e > formula.False {
				events[j] = slots[e.Index()-1].Signed(e)
			}
		}
		n.Links[i].Events = events
	}
	return n
}

// entangled returns the places of the atoms that share a variable with another, or with the
// nodes outside. It skips the atoms that are given. It fails with ErrLoop if the loop itself
// lies below one of those nodes.
func (c *Compiler) entangled(
	hub lineage.ID, r *reading, outside []lineage.ID, given map[lineage.ID]bool,
) (places []int, err error) {
	const outsider = -1
	owners := make(map[lineage.ID]int, len(r.atoms))
	claim := func(owner int, todo ...lineage.ID) error {
		for len(todo) > 0 {
			id := c.graph.Family(todo[len(todo)-1])
			todo = todo[:len(todo)-1]
			other, claimed := owners[id]
			switch {
			case id == hub:
				return ErrLoop
			case id <= lineage.True || claimed && other == owner:
			case claimed:
				places = append(places, other, owner)
			default:
				owners[id], todo = owner, append(todo, c.graph.Children(id)...)
			}
			if err := c.Meter.Spend(50); err != nil {
				return err
			}
		}
		return nil
	}
	err = claim(outsider, slices.Clone(outside)...)
	for i := 0; i < len(r.atoms) && err == nil; i++ {
		if _, isGiven := given[r.atoms[i]]; !isGiven {
			err = claim(i, r.atoms[i])
		}
	}
	slices.Sort(places)
	return slices.DeleteFunc(slices.Compact(places), func(place int) bool { return place == outsider }), err
}

// atomSlots compiles the atoms that are not given or open, and returns a solver for them.
func (c *Compiler) atomSlots(
	r *reading, given map[lineage.ID]bool, open []int,
) (slots []formula.Lit, solver *network.Solver, err error) {
	slots = make([]formula.Lit, len(r.atoms))
	variables := map[int]lineage.ID{} // By slot.
	for i := 0; i < len(slots) && err == nil; i++ {
		id := r.atoms[i]
		value, isGiven := given[id]
		_, inBlock := c.graph.BlockOf(id)
		switch {
		case isGiven && !value:
			slots[i] = formula.False
		case isGiven || slices.Contains(open, i):
		case c.graph.Kind(id) != lineage.KindVar:
			slots[i], err = c.Event(id)
		default:
			slots[i] = c.variable(id)
			if !inBlock {
				variables[slots[i].Index()] = id
			}
		}
	}
	solver = &network.Solver{Meter: c.Meter, Circuit: c.Circuit, Charge: c.charge}
	if c.Fold || c.MayTie {
		solver.Twins = func(a, b formula.Lit) bool { return c.tie(variables[a.Index()], variables[b.Index()], a^b) }
	}
	return slots, solver, err
}

// tie reports whether two variables, with the same sign, are equally likely. The circuit then
// holds only as long as they are.
func (c *Compiler) tie(a, b lineage.ID, signs formula.Lit) bool {
	if a == lineage.False || b == lineage.False || signs.Negated() {
		return false
	}
	p, q := c.graph.Pair(a)
	if otherP, otherQ := c.graph.Pair(b); p != otherP || q != otherQ {
		return false
	}
	if !c.Fold {
		c.Ties = append(c.Ties, [2]lineage.ID{a, b})
	}
	return true
}

// swept notes a sweep's end, and turns its failure into ErrLoop.
func (c *Compiler) swept(r *reading, solver *network.Solver, err error) error {
	if errors.Is(err, budget.ErrTooLarge) {
		return ErrLoop
	}
	if err == nil && c.Log != nil {
		c.Log.Add("frontier sweep", fmt.Sprintf("it is a network of width %d", solver.Width), len(r.atoms))
	}
	c.Compiled = true
	return err
}

// Reached adds, for each of some unknowns of one loop, a slot with its probability. They share
// one sweep, and have no derivatives. It fails with ErrLoop if that cannot be done.
func (c *Compiler) Reached(unknowns []lineage.ID) ([]formula.Lit, error) {
	defer c.Meter.ReleaseTo(c.Meter.Held())
	if !c.may(tuning.Frontier) {
		return nil, ErrLoop
	}
	hub := c.graph.Children(unknowns[0])[0]
	r, err := c.read(hub, unknowns)
	if err != nil {
		return nil, err
	}
	open, err := c.entangled(hub, r, nil, nil)
	if err != nil {
		return nil, err
	} else if len(open) > 0 {
		return nil, ErrLoop
	}
	atoms, solver, err := c.atomSlots(r, nil, nil)
	if err != nil {
		return nil, err
	}
	slots, err := solver.Each(r.bind(atoms), r.nodes(hub, unknowns))
	return slots, c.swept(r, solver, err)
}

// Network returns the arcs that lead to an unknown of a loop, and the unknown's node. An event of
// a link is the literal of a place in atoms, plus 1.
func (c *Compiler) Network(unknown lineage.ID) (n network.Network, node int32, atoms []lineage.ID, err error) {
	hub, unknowns := c.graph.Children(unknown)[0], []lineage.ID{unknown}
	r, err := c.read(hub, unknowns)
	if err != nil {
		return n, 0, nil, err
	}
	return r.Network, r.nodes(hub, unknowns)[0], r.atoms, nil
}
