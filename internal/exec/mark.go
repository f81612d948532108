package exec

import (
	"github.com/probdb/probdb/internal/exec/hashtable"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

// mark is a truth value, ordered so that OR is the maximum.
type mark uint8

const (
	markFalse mark = iota
	markNull
	markTrue
)

// probeMarks finds whether each left row has a match, and outputs what a semi,
// anti or mark join makes of that.
func (p *prober) probeMarks() error {
	if err := p.findMarks(); err != nil {
		return err
	}
	kind := p.join.node.Kind
	if kind == plan.Mark {
		return p.emitMarks()
	}
	rows, n := sized(p.open, p.in.N), 0
	for i, m := range p.marks {
		rows[n] = int32(i)
		n += bit((m == markTrue) == (kind == plan.Semi))
	}
	p.open = rows
	return p.emit(pairs{left: rows[:n]}, nil)
}

func (p *prober) emitMarks() error {
	p.open = sequence(p.open, p.in.N)
	p.takeLeft(p.open)
	last := len(p.result.Cols) - 1
	v := p.buffers.Cols[last]
	v.Reset(p.in.N)
	for i, m := range p.marks {
		v.Ints[i] = int64(bit(m == markTrue))
		if m == markNull {
			v.SetNull(i)
		}
	}
	p.result.Cols[last] = v
	return p.out(&p.result)
}

func (p *prober) findMarks() error {
	p.marks = sized(p.marks, p.in.N)
	clear(p.marks)
	if p.cond == nil && (p.test == nil || p.join.hashed > 0) {
		for i, id := range p.ids {
			p.marks[i] = markTrue * mark(bit(id != hashtable.Miss))
		}
	} else if err := p.search(p.table.buckets, markTrue); err != nil {
		return err
	}
	if p.join.hashed == 0 {
		return nil
	}
	return p.findUnknown()
}

// findUnknown finishes a hashed Test. A row that equals none can still be NULL:
// through any row if it has a NULL operand, and else through a row that has one.
func (p *prober) findUnknown() error {
	if p.table.withNulls != nil {
		p.find(p.table.withNulls, 0)
		if err := p.search(p.table.withNulls, markNull); err != nil {
			return err
		}
	}
	width := len(p.join.node.Keys)
	operands, nulls := p.in.Cols[width:width+p.join.hashed], false
	for i := 0; i < p.in.N && !nulls; i++ {
		nulls = anyNull(operands, i)
	}
	if !nulls {
		return nil
	}
	all, err := p.table.all()
	if err != nil {
		return err
	}
	p.find(all, 0)
	for i := range p.ids {
		if !anyNull(operands, i) {
			p.ids[i] = hashtable.Miss
		}
	}
	return p.search(all, markNull)
}

// search tries each left row against its bucket until its mark reaches goal.
// It takes more candidates each round, so an early match costs little.
func (p *prober) search(b *buckets, goal mark) error {
	p.open = sequence(p.open, p.in.N)
	p.pairs.clear()
	for tried, quota := 0, 1; len(p.open) > 0; tried, quota = tried+quota, min(8*quota, vec.BatchSize) {
		open := p.open[:0]
		for _, left := range p.open {
			rows := b.rows(p.ids, int(left))
			if p.marks[left] >= goal || len(rows) <= tried {
				continue
			}
			open = append(open, left)
			for _, right := range rows[tried:min(tried+quota, len(rows))] {
				p.pairs.add(left, right)
			}
			if len(p.pairs.left) >= vec.BatchSize {
				if err := p.markPairs(); err != nil {
					return err
				}
			}
		}
		p.open = open
		if err := p.markPairs(); err != nil {
			return err
		}
	}
	return nil
}

// markPairs raises the left rows' marks by the pending pairs, and clears those.
func (p *prober) markPairs() error {
	defer p.pairs.clear()
	if err := p.applyCond(); err != nil {
		return err
	}
	if p.test == nil {
		for _, left := range p.pairs.left {
			p.marks[left] = markTrue
		}
		return nil
	}
	v, err := p.test.Eval(p.test.operands(p))
	if err != nil {
		return err
	}
	for i, left := range p.pairs.left {
		m := markNull
		if !v.IsNull(i) {
			m = markTrue * mark(v.Ints[i])
		}
		p.marks[left] = max(p.marks[left], m)
	}
	return nil
}
