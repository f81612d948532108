package formula

import (
	"github.com/probdb/probdb/internal/base/scratch"
	"github.com/probdb/probdb/internal/infer/budget"
)

// Localized returns f, or if its root has very many operands a copy in which
// nodes that lie near one another have numbers that do. Rows come in no useful
// order, and every later pass would otherwise wait for memory at each node.
func (f *Formula) Localized(m *budget.Meter) (*Formula, error) {
	root := f.Root.Index()
	operands := f.Children(root)
	if len(operands) < m.Tuning.RenumberOperands {
		return f, nil
	}
	defer m.ReleaseTo(m.Held())
	if err := m.Hold(2*f.Bytes() + 16*f.Len()); err != nil {
		return nil, err
	}
	l := newLocalizer(f)
	if l == nil {
		return f, nil
	}
	for _, c := range operands {
		l.nodes[c.Index()].asOperand |= 1 << (c & 1)
		if l.nodes[c.Index()].asOperand == 3 {
			return f, nil
		}
	}
	next := 0
	for _, c := range operands {
		for l.enqueue(int32(c.Index())); next < len(l.queue); next++ {
			if err := l.emit(m, l.queue[next]); err != nil {
				return nil, err
			}
		}
	}
	l.out.Root = l.out.And(l.operands...).Signed(f.Root)
	return l.out, nil
}

// localizer copies nodes breadth first, along edges in either direction but not
// through the root.
type localizer struct {
	f, out       *Formula
	nodes        []localNode
	parents      []int32
	queue, stack []int32
	operands     []Lit // Of the root, in out.
}

type localNode struct {
	parents   int32 // Where its parents begin; the next node says where they end.
	copy      Lit
	queued    bool
	asOperand uint8 // A bit for each sign with which the root has it.
}

// newLocalizer returns nil if no node below the root has two parents there.
func newLocalizer(f *Formula) *localizer {
	root := f.Root.Index()
	l := &localizer{f: f, nodes: scratch.Zeroed[localNode](nil, root+1)}
	for n := range root {
		for _, c := range f.Children(n) {
			l.nodes[c.Index()].parents++
		}
	}
	edges, most := int32(0), int32(0)
	for n := range l.nodes {
		edges, most = edges+l.nodes[n].parents, max(most, l.nodes[n].parents)
		l.nodes[n].parents = edges
	}
	if most < 2 {
		return nil
	}
	l.parents, l.queue = scratch.Zeroed(l.parents, int(edges)), scratch.Room(l.queue, root)
	for n := range root {
		for _, c := range f.Children(n) {
			l.nodes[c.Index()].parents--
			l.parents[l.nodes[c.Index()].parents] = int32(n)
		}
	}
	l.out, l.operands = New(f.Len(), f.Size()), make([]Lit, 0, len(f.Children(root)))
	return l
}

func (l *localizer) enqueue(n int32) {
	if !l.nodes[n].queued {
		l.nodes[n].queued, l.queue = true, append(l.queue, n)
	}
}

// emit copies a node after all that lies below it, and queues their parents.
func (l *localizer) emit(m *budget.Meter, top int32) error {
	for l.stack = append(l.stack[:0], top); len(l.stack) > 0; {
		height := len(l.stack)
		n := l.stack[height-1]
		node, children := &l.nodes[n], l.f.Children(int(n))
		if node.copy != True {
			l.stack = l.stack[:height-1]
			continue
		}
		for _, c := range children {
			if l.nodes[c.Index()].copy == True {
				l.stack = append(l.stack, int32(c.Index()))
			}
		}
		if len(l.stack) > height {
			continue
		}
		if children == nil {
			l.out.args = append(l.out.args, l.f.Label(int(n)))
		}
		for _, c := range children {
			l.out.args = append(l.out.args, l.nodes[c.Index()].copy.Signed(c))
		}
		node.copy, node.queued = l.out.seal(), true
		if node.asOperand != 0 {
			l.operands = append(l.operands, node.copy^Lit(node.asOperand>>1))
		}
		for _, parent := range l.parents[node.parents:l.nodes[n+1].parents] {
			l.enqueue(parent)
		}
		if err := m.Spend(40); err != nil {
			return err
		}
	}
	return nil
}
