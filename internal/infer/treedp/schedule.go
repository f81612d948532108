package treedp

import (
	"cmp"
	"errors"
	"slices"

	"github.com/probdb/probdb/internal/base/scratch"
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
)

// memoryWidth is the most variables that a table ever has.
const memoryWidth = 22

// Plan returns a program for f, whose root is not a constant, or nil if running
// it would be more work than limit.
func (p *Planner) Plan(m *budget.Meter, f *formula.Formula, limit int64) (*Program, error) {
	defer m.ReleaseTo(m.Held())
	if err := m.Hold(40*f.Len() + 80*f.Size()); err != nil {
		return nil, err
	}
	p.m, p.f = m, f
	var best *Program
	var fixed []int32
	for {
		root, err := p.plan(fixed, limit>>len(fixed))
		if errors.Is(err, budget.ErrTooLarge) {
			return best, nil
		} else if err != nil {
			return nil, err
		}
		if p.widest.width <= memoryWidth {
			best = p.schedule(root, len(fixed))
			// Cases that fit the cache, and run in parallel, are worth more work.
			limit = min(limit, best.cost+best.cost/2)
			if p.widest.width <= p.m.Tuning.CacheWidth+5 {
				limit = min(limit, best.cost+best.cost/8)
			}
		}
		more := p.conditions()
		fixed = append(fixed, more...)
		if len(more) == 0 {
			return best, nil
		}
	}
}

// conditions returns leaves whose fixing would narrow the widest table, those
// with the most uses first.
func (p *Planner) conditions() []int32 {
	if p.widest.width <= p.m.Tuning.CacheWidth+2 {
		return nil
	}
	leaves := slices.DeleteFunc(slices.Clone(p.scope(p.widest)), func(v int32) bool { return !p.f.IsLeaf(int(v)) })
	slices.SortStableFunc(leaves, func(a, b int32) int { return cmp.Compare(p.uses[b], p.uses[a]) })
	return leaves[:min(len(leaves), int(p.widest.width-p.m.Tuning.CacheWidth+1)/2)]
}

type scheduler struct {
	position []int32
	free     [memoryWidth + 1][]int32 // Places of dead tables, by width.
}

// schedule orders the operations, which form a tree, so that the larger subtree
// of each comes first and few tables are alive at once, and gives each a place.
func (p *Planner) schedule(root source, fixed int) *Program {
	prog := &Program{ops: make([]op, len(p.ops)), inputs: slices.Clone(p.inputs), fixed: fixed,
		cost: p.cost << fixed, entries: firstInput + len(p.inputs)}
	p.position = scratch.Zeroed(p.position, len(p.ops))
	if root >= 0 {
		p.position[root>>1] = int32(len(p.ops) - 1)
	}
	move := func(s *int32, to int32) {
		if *s >= 0 {
			p.position[*s>>1], *s = to, to<<1|*s&1
		}
	}
	for i, o := range slices.Backward(p.ops) {
		at, first, second := p.position[i], &o.a, &o.b
		if p.subtree(source(o.a)) < p.subtree(source(o.b)) {
			first, second = second, first
		}
		move(first, at-1-p.subtree(source(*second)))
		move(second, at-1)
		prog.ops[at] = o
	}
	for width := range p.widest.width + 1 {
		p.free[width] = p.free[width][:0]
	}
	for i := range prog.ops {
		o := &prog.ops[i]
		if free := p.free[o.width]; len(free) > 0 {
			o.out, p.free[o.width] = free[len(free)-1], free[:len(free)-1]
		} else {
			o.out = int32(prog.entries)
			prog.entries += 1 << o.width
		}
		o.a, o.b = p.release(prog, o.a), p.release(prog, o.b)
	}
	if root >= 0 {
		root = source(len(p.ops)-1)<<1 | root&1
	}
	prog.root = p.release(prog, int32(root))
	return prog
}

// release returns the literal of a source's place, which is free from then on.
func (p *Planner) release(prog *Program, s int32) int32 {
	if s < 0 {
		return ^s
	}
	o := &prog.ops[s>>1]
	p.free[o.width] = append(p.free[o.width], o.out)
	return o.out<<1 | s&1
}
