package treedp

import (
	"math/bits"
	"slices"

	"github.com/probdb/probdb/internal/infer/budget"
)

// eliminator is the state of bucket elimination among the operands of one gate.
//
// Nodes wait in buckets by a lower bound on their degree, which is the width of
// the table that summing them out takes. The true degree is found when a node's
// turn comes, and it goes back if that is higher.
type eliminator struct {
	links   []link
	buckets [maxWidth + 3][]int32
	filled  uint64 // A bit for each bucket that is not empty.
	bucket  []table
	stamp   int32
}

// link is an element of a node's list of the operands that have it in scope.
type link struct{ operand, next int32 }

// consumed is the width of an operand that has gone into another.
const consumed = -1

// eliminate sums out every node whose uses are all among p.operands.
func (p *Planner) eliminate() {
	p.links = append(slices.Grow(p.links[:0], 3*len(p.operands)), link{})
	p.operands = slices.Grow(p.operands, len(p.operands))
	for i := range p.operands {
		p.enlist(i)
	}
	for p.filled != 0 {
		key := int32(bits.TrailingZeros64(p.filled))
		last := len(p.buckets[key]) - 1
		v := p.buckets[key][last]
		p.buckets[key] = p.buckets[key][:last]
		if last == 0 {
			p.filled &^= 1 << key
		}
		if p.nodes[v].queued != key || p.err != nil {
			continue
		}
		// No node can do better than the first bucket that is left.
		if degree := p.degree(v); degree > int32(bits.TrailingZeros64(p.filled)) {
			p.enqueue(v, degree)
		} else if degree > maxWidth {
			p.err = budget.ErrTooLarge
		} else {
			p.sumOut(v)
		}
	}
	p.operands = slices.DeleteFunc(p.operands, func(t table) bool { return t.width == consumed })
}

// enlist links an operand to the nodes of its scope, and queues those that can
// be summed out.
func (p *Planner) enlist(operand int) {
	t := p.operands[operand]
	for _, v := range p.scope(t) {
		node := &p.nodes[v]
		p.links = append(p.links, link{int32(operand), node.first})
		node.first = int32(len(p.links) - 1)
		if node.local == node.holds && node.queued != t.width {
			p.enqueue(v, t.width)
		}
	}
}

func (p *Planner) enqueue(v, key int32) {
	p.nodes[v].queued = key
	p.buckets[key] = append(p.buckets[key], v)
	p.filled |= 1 << key
}

// degree returns how many nodes share a table with v, itself included, or
// maxWidth+1 if more. It unlinks consumed operands on the way.
func (p *Planner) degree(v int32) (degree int32) {
	p.stamp++
	count := func(t table) {
		for _, u := range p.scope(t) {
			if node := &p.nodes[u]; node.mark != p.stamp {
				node.mark = p.stamp
				degree++
			}
		}
	}
	count(p.nodes[v].table)
	steps := 0
	for at := &p.nodes[v].first; *at != 0 && degree <= maxWidth; steps++ {
		l := &p.links[*at]
		if t := p.operands[l.operand]; t.width == consumed {
			*at = l.next
		} else {
			count(t)
			at = &l.next
		}
	}
	p.err = p.m.Spend(8 * steps)
	return min(degree, maxWidth+1)
}

// sumOut replaces the operands that have v in scope by one that does not.
func (p *Planner) sumOut(v int32) {
	node := &p.nodes[v]
	p.bucket = p.bucket[:0]
	for at := node.first; at != 0; at = p.links[at].next {
		if t := &p.operands[p.links[at].operand]; t.width != consumed {
			p.bucket = append(p.bucket, *t)
			t.width = consumed
		}
	}
	node.queued = 0
	t := p.product(p.bucket)
	if p.err != nil {
		return
	}
	t = p.absorbTwin(p.combine(t, node.table, v))
	if p.err == nil {
		p.operands = append(p.operands, t)
		p.enlist(len(p.operands) - 1)
	}
}

// absorbTwin multiplies into t the latest operand of the same scope, so that the
// leaves of a star do not pile up in the list of its centre.
func (p *Planner) absorbTwin(t table) table {
	if t.width == 0 {
		return t
	}
	at := p.nodes[p.scopes[t.at]].first
	for at != 0 && p.operands[p.links[at].operand].width == consumed {
		at = p.links[at].next
	}
	p.nodes[p.scopes[t.at]].first = at
	if at == 0 {
		return t
	}
	twin := &p.operands[p.links[at].operand]
	if slices.Equal(p.scope(*twin), p.scope(t)) {
		t = p.combine(*twin, t, 0)
		twin.width = consumed
	}
	return t
}
