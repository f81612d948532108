// Package treedp computes a formula's probability by dynamic programming over
// dense tables.
//
// A table gives a sub-formula's probability, and its complement, for each
// assignment to the shared nodes that it still has in common with the rest.
// Two operations suffice: the conjunction of two tables, and summing out a node
// once one table holds all its uses. The operands of each gate are combined in
// minimum-degree order, which follows a tree decomposition, so the cost is
// linear in the formula and exponential only in the width. Where tables would
// outgrow the processor's cache, the program conditions on some variables and
// runs once for each case, on all cores.
//
// A Program depends on the formula's structure alone and never changes.
package treedp

import (
	"slices"

	"github.com/probdb/probdb/internal/base/scratch"
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
)

const (
	maxWidth  = 36 // Of a table before conditioning.
	entryCost = 2  // Work to compute one entry.
	opCost    = 10 // Work to start an operation.
	planCost  = 50 // Work to plan one.
)

// source is where a table comes from: a literal of an index into Planner.ops,
// or, if negative, the complement of a literal of a fixed place in memory.
type source int32

// table is a source with its scope: the nodes that index it, in ascending order
// from the lowest bit.
type table struct {
	source source
	at     int32 // The scope is Planner.scopes[at:at+width].
	width  int32
}

// nodeState is what planning knows of one node of the formula.
type nodeState struct {
	table  table // Its probability, given the shared nodes still open below it.
	holds  int32 // Of a shared node: the tables, made or yet to be, with it in scope.
	local  int32 // How many of those are operands of the gate being planned.
	first  int32 // Their list in Planner.links.
	mark   int32
	queued int32 // The bucket in which it waits, or 0.
	shared bool
}

// Planner makes programs. It keeps its buffers from one to the next, so it
// belongs to one goroutine. The zero value is ready.
type Planner struct {
	m      *budget.Meter
	f      *formula.Formula
	err    error
	nodes  []nodeState
	uses   []int32
	scopes []int32
	ops    []op
	inputs []formula.Lit

	cost, limit int64
	widest      table

	operands []table
	eliminator
	scheduler
}

// plan fills p.ops for f conditioned on some leaves, and returns the root's
// source. It fails with ErrTooLarge if one case costs more than limit.
func (p *Planner) plan(fixed []int32, limit int64) (source, error) {
	f := p.f
	p.uses = f.Uses(p.uses)
	p.nodes = scratch.Zeroed(p.nodes, f.Len())
	p.scopes = scratch.Room(p.scopes[:0], 2*f.Size())
	p.ops = scratch.Room(p.ops[:0], f.Size())
	p.inputs = p.inputs[:0]
	p.cost, p.limit, p.widest, p.err, p.stamp = 0, limit, table{}, nil, 0
	for _, n := range fixed {
		p.nodes[n].table = p.input(f.Label(int(n)))
		p.uses[n] = 0
	}
	for n := 1; n < f.Len() && p.err == nil; n++ {
		node := &p.nodes[n]
		switch {
		case p.uses[n] == 0:
			continue
		case f.IsLeaf(n):
			node.table = p.input(f.Label(n))
		default:
			node.table = p.gate(f.Children(n))
		}
		node.holds, node.shared = p.uses[n], p.uses[n] > 1
	}
	return p.nodes[f.Root.Index()].table.source ^ source(f.Root&1), p.err
}

// input returns the table, of one entry, for a slot.
func (p *Planner) input(label formula.Lit) table {
	p.inputs = append(p.inputs, label)
	return table{source: ^source(formula.LitOf(firstInput + len(p.inputs) - 1))}
}

func (p *Planner) scope(t table) []int32 { return p.scopes[t.at : t.at+t.width] }

// gate returns the table of a conjunction, with every node summed out that has
// no use outside it.
func (p *Planner) gate(children []formula.Lit) table {
	p.operands = slices.Grow(p.operands[:0], len(children))
	closes := false
	for _, c := range children {
		t := p.nodes[c.Index()].table
		if p.nodes[c.Index()].shared {
			t = table{^source(formula.LitOf(indicator)), int32(len(p.scopes)), 1}
			p.scopes = append(p.scopes, int32(c.Index()))
		}
		t.source ^= source(c & 1)
		p.operands = append(p.operands, t)
		for _, v := range p.scope(t) {
			node := &p.nodes[v]
			node.local++
			closes = closes || node.local == node.holds
		}
	}
	if closes {
		p.eliminate()
	}
	all := p.product(p.operands)
	for _, v := range p.scope(all) {
		p.nodes[v].local, p.nodes[v].first = 0, 0
	}
	return all
}

// product returns the conjunction of tables, taking the narrow ones first.
func (p *Planner) product(tables []table) table {
	if p.err != nil {
		return table{}
	}
	if len(tables) > 2 {
		// In ascending order of their nodes, each adds high bits, which is the quick case.
		slices.SortFunc(tables, func(a, b table) int {
			if a.width != b.width || a.width == 0 {
				return int(a.width - b.width)
			}
			return int(p.scopes[a.at+a.width-1] - p.scopes[b.at+b.width-1])
		})
	}
	all := tables[0]
	for _, t := range tables[1:] {
		all = p.combine(all, t, 0)
		if p.err != nil {
			return table{}
		}
	}
	return all
}

// combine adds an operation. With sum = 0 it is the conjunction of a and b;
// otherwise it sums that node out of a, and b is the node's own table.
func (p *Planner) combine(a, b table, sum int32) table {
	o := op{a: int32(a.source), b: int32(b.source)}
	at := len(p.scopes)
	left, right := p.scope(a), p.scope(b)
	i, j := 0, 0
	for bit := uint32(1); i < len(left) || j < len(right); bit <<= 1 {
		if i < len(left) && left[i] == sum {
			o.summed = uint8(i + 1)
			i++
			if i == len(left) && j == len(right) {
				break
			}
		}
		var v int32
		switch {
		case j == len(right) || i < len(left) && left[i] < right[j]:
			v, o.maskA, i = left[i], o.maskA|bit, i+1
		case i == len(left) || right[j] < left[i]:
			v, o.maskB, j = right[j], o.maskB|bit, j+1
			if sum != 0 {
				p.nodes[v].local++
			}
		default:
			v, o.maskA, o.maskB, i, j = left[i], o.maskA|bit, o.maskB|bit, i+1, j+1
			p.nodes[v].holds--
			if sum == 0 {
				p.nodes[v].local--
			}
		}
		p.scopes = append(p.scopes, v)
	}
	t := table{source(formula.LitOf(len(p.ops))), int32(at), int32(len(p.scopes) - at)}
	o.width = uint8(t.width)
	o.out = 1 + p.subtree(a.source) + p.subtree(b.source)
	p.ops = append(p.ops, o)
	p.charge(t)
	return t
}

// subtree returns how many operations a source takes. Until they are scheduled,
// operations keep that number in their field out.
func (p *Planner) subtree(s source) int32 {
	if s < 0 {
		return 0
	}
	return p.ops[s>>1].out
}

func (p *Planner) charge(t table) {
	if t.width > p.widest.width {
		p.widest = t
	}
	p.cost += opCost + entryCost<<min(t.width, maxWidth)
	if err := p.m.Spend(planCost); err != nil {
		p.err = err
	} else if p.cost > p.limit || t.width > maxWidth {
		p.err = budget.ErrTooLarge
	}
}
