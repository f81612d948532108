package network

import (
	"math/bits"
	"slices"

	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
)

// maxWidth is how many nodes a frontier may have. Each has a seat, from 0 to maxWidth-1.
const maxWidth = 15

// goal is what a sweep is to find out.
type goal struct {
	all     []int32 // Whether all of these are reached,
	watched []int32 // and which of these.
	each    []int32 // Or else, for each of these alone, whether it is.
}

// seats is a set of places in the frontier.
type seats = uint16

type stepKind uint8

const (
	linkStep   stepKind = iota // The link from one seat to another holds, or does not.
	decideStep                 // An event that several links have is decided, and remembered.
	tapStep                    // The node in a seat becomes the only target, or does not.
)

// step is one layer of a sweep, with two branches: its event is false, or true.
type step struct {
	kind     stepKind
	event    formula.Lit
	from, to uint8 // Seats. A tap has only from.
	both     bool
	// A link needs the remembered events in mask to have these values. A decision sets mask.
	mask, values uint32
	forget       uint32 // Remembered events that no later link needs.

	source  seats // The source, if it joins the frontier at this step.
	targets seats // The targets that do.
	leaving seats // The nodes that leave it afterwards.
	// mayEnter and mayLeave are the nodes that later links lead to, and away from.
	mayEnter, mayLeave seats
	// sourceSeated and targetsSeated say that none is still to join the frontier.
	sourceSeated, targetsSeated bool
}

// plan is the steps of a sweep.
type plan struct {
	goal
	steps    []step
	tapped   []int32 // The node of each tap.
	watchers []int   // The seat of each watched node, or -1 if it has no link.
	width    int
}

// planner gives nodes their seats, and shared events their bits.
type planner struct {
	*graph
	plan
	seat          []int
	taken         seats
	ins, outs     []int       // By node: the links yet to lead to it, and away from it.
	left          []int       // By node: its links that are yet to come.
	role          []role      // By node.
	unseated      int         // Targets.
	uses          map[int]int // By slot: the links that are yet to need it.
	bitOf         map[int]uint32
	remembered    uint32
	enters, exits seats
}

type role uint8

const (
	needed role = 1 << iota
	watched
	tapped
)

func (g *graph) plan(links []int32, aim goal) (*plan, error) {
	p := &planner{graph: g, plan: plan{goal: aim}, seat: slices.Repeat([]int{-1}, g.Nodes),
		ins: make([]int, g.Nodes), outs: make([]int, g.Nodes), left: make([]int, g.Nodes), role: make([]role, g.Nodes),
		uses: g.uses(), bitOf: map[int]uint32{}}
	for r, nodes := range [][]int32{aim.all, aim.watched, aim.each} {
		for _, v := range nodes {
			p.role[v] |= 1 << r
		}
	}
	for v := range int32(g.Nodes) {
		p.count(v, 1, g.incident[v]...)
		p.unseated += int(p.role[v] & needed)
	}
	for _, i := range links {
		if err := p.link(i); err != nil {
			return nil, err
		}
	}
	for _, v := range aim.watched {
		p.watchers = append(p.watchers, p.seat[v])
	}
	return &p.plan, nil
}

// count adds or removes some of v's links from those that are yet to come.
func (p *planner) count(v int32, change int, links ...int32) {
	for _, i := range links {
		p.left[v] += change
		if p.Links[i].enters(v) {
			p.ins[v] += change
		}
		if p.Links[i].leaves(v) {
			p.outs[v] += change
		}
	}
}

// link adds the steps for one link.
func (p *planner) link(i int32) error {
	l := &p.Links[i]
	s := step{kind: linkStep, event: formula.True, both: l.Both}
	for _, e := range l.Events {
		if err := p.need(&s, e); err != nil {
			return err
		}
	}
	for _, v := range []int32{l.From, l.To} {
		if err := p.sit(&s, v); err != nil {
			return err
		}
		if p.role[v]&tapped != 0 && p.left[v] == 1 {
			p.add(step{kind: tapStep, from: uint8(p.seat[v])})
			p.tapped = append(p.tapped, v)
		}
	}
	s.from, s.to = uint8(p.seat[l.From]), uint8(p.seat[l.To])
	for _, v := range []int32{l.From, l.To} {
		p.count(v, -1, i)
		p.update(v)
		if p.left[v] == 0 && p.role[v]&watched == 0 {
			s.leaving |= 1 << p.seat[v]
		}
	}
	p.taken, p.remembered = p.taken&^s.leaving, p.remembered&^s.forget
	p.add(s)
	return nil
}

func (p *planner) add(s step) {
	s.mayEnter, s.mayLeave = p.enters, p.exits
	if s.kind == linkStep {
		s.sourceSeated, s.targetsSeated = p.seat[Source] >= 0, p.unseated == 0
	}
	p.steps = append(p.steps, s)
}

// need makes an event a condition of a link.
func (p *planner) need(s *step, e formula.Lit) error {
	slot := e.Index()
	p.uses[slot]--
	bit, decided := p.bitOf[slot]
	if !decided && p.uses[slot] == 0 && s.event == formula.True {
		s.event = e
		return nil
	}
	if !decided {
		bit = ^p.remembered & (p.remembered + 1)
		if bit == 0 {
			return budget.ErrTooLarge
		}
		p.bitOf[slot], p.remembered = bit, p.remembered|bit
		p.add(step{kind: decideStep, event: formula.LitOf(slot), mask: bit})
	}
	s.mask |= bit
	if !e.Negated() {
		s.values |= bit
	}
	if p.uses[slot] == 0 {
		s.forget |= bit
	}
	return nil
}

// sit gives a node a seat, unless it has one.
func (p *planner) sit(s *step, v int32) error {
	if p.seat[v] >= 0 {
		return nil
	}
	p.seat[v] = bits.TrailingZeros16(^p.taken)
	if p.seat[v] >= maxWidth {
		return budget.ErrTooLarge
	}
	seat := seats(1) << p.seat[v]
	p.taken |= seat
	p.width = max(p.width, bits.OnesCount16(p.taken))
	if v == Source {
		s.source = seat
	}
	if p.role[v]&needed != 0 {
		s.targets |= seat
		p.unseated--
	}
	p.update(v)
	return nil
}

// update notes whether a seated node can still be entered, and whether it still matters
// that it is reached.
func (p *planner) update(v int32) {
	seat := seats(1) << p.seat[v]
	p.enters, p.exits = p.enters&^seat, p.exits&^seat
	if p.ins[v] > 0 {
		p.enters |= seat
	}
	if p.outs[v] > 0 || p.role[v]&watched != 0 || p.role[v]&tapped != 0 && p.left[v] > 0 {
		p.exits |= seat
	}
}
