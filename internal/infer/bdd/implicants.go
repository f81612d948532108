package bdd

import (
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
)

// Cubes is a node of a zero-suppressed diagram (Minato 1993): the cubes of node Without, and
// those of node With, each with one more literal of a slot. Node 0 has no cube, and node 1 the
// cube of no literals.
type Cubes struct {
	Literal       formula.Lit
	With, Without int32
}

// cubeTable builds a zero-suppressed diagram from a diagram.
type cubeTable struct {
	d      *Diagram
	nodes  []Cubes
	ranks  []int32 // By node: twice its literal's level, plus 1 for a negation. Children have less.
	unique map[Cubes]int32
	known  map[formula.Lit]int32
	less   map[[2]int32]int32
	err    error
}

// Finish builds f's diagram in the best of some orders. The caller must close the race, also
// after an error.
func Finish(m *budget.Meter, f *formula.Formula, orders []Order) (*Diagram, *Race, error) {
	race := NewRace(m, f, orders)
	for work := 600 * int64(f.Size()); ; work *= 2 {
		d, _, err := race.Run(work)
		if d != nil || err != nil {
			return d, race, err
		}
	}
}

// Root returns the finished diagram's top edge, which is True or False for a constant.
func (d *Diagram) Root() formula.Lit { return d.of[d.f.Root.Index()].Signed(d.f.Root) }

// Implicants returns cubes that together cover the finished diagram, negated like sign: its
// paths, or if minimal all its prime implicants.
func (d *Diagram) Implicants(sign formula.Lit, minimal bool) (nodes []Cubes, root int32, err error) {
	d.m.Allow(budget.Unlimited)
	t := &cubeTable{d: d, nodes: make([]Cubes, 2), ranks: make([]int32, 2), unique: map[Cubes]int32{},
		known: map[formula.Lit]int32{}, less: map[[2]int32]int32{}}
	root = t.cover(d.Root().Signed(sign), minimal)
	return t.nodes, root, t.err
}

// step charges for one entry of a table, and reports whether to go on.
func (t *cubeTable) step() bool {
	if t.err == nil {
		t.err = t.d.m.Spend(200)
	}
	if t.err == nil {
		t.err = t.d.m.Hold(48)
	}
	return t.err == nil
}

func (t *cubeTable) node(rank, with, without int32) int32 {
	if with == 0 || !t.step() {
		return without
	}
	x := Cubes{t.d.labels[rank/2] ^ formula.Lit(rank&1), with, without}
	n, ok := t.unique[x]
	if !ok {
		n = int32(len(t.nodes))
		t.unique[x], t.nodes, t.ranks = n, append(t.nodes, x), append(t.ranks, rank)
	}
	return n
}

// cover returns the cubes of a node. A prime implicant either lacks the node's variable, and
// is one of both cases together, or has it with a prime implicant of one case that is not.
func (t *cubeTable) cover(f formula.Lit, minimal bool) int32 {
	if f <= formula.False {
		return int32(f.Not())
	}
	cubes, known := t.known[f]
	if known || !t.step() {
		return cubes
	}
	x := t.d.nodes[f.Index()]
	yes, no, common := x.yes.Signed(f), x.no.Signed(f), int32(0)
	if minimal {
		var both formula.Lit
		both, t.err = t.d.and(yes, no)
		common = t.cover(both, true)
	}
	withYes, withNo := t.minus(t.cover(yes, minimal), common), t.minus(t.cover(no, minimal), common)
	t.known[f] = t.node(2*x.level+1, withNo, t.node(2*x.level, withYes, common))
	return t.known[f]
}

// minus returns the cubes of a that b does not have.
func (t *cubeTable) minus(a, b int32) int32 {
	for t.ranks[b] > t.ranks[a] {
		b = t.nodes[b].Without
	}
	switch {
	case a == b:
		return 0
	case a == 0 || b == 0:
		return a
	}
	cubes, known := t.less[[2]int32{a, b}]
	if known || !t.step() {
		return cubes
	}
	x, y := t.nodes[a], t.nodes[b]
	if t.ranks[a] > t.ranks[b] {
		cubes = t.node(t.ranks[a], x.With, t.minus(x.Without, b))
	} else {
		cubes = t.node(t.ranks[a], t.minus(x.With, y.With), t.minus(x.Without, y.Without))
	}
	t.less[[2]int32{a, b}] = cubes
	return cubes
}
