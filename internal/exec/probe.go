package exec

import (
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/exec/hashtable"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

// pairs lists rows of the left batch and of the table, side by side.
type pairs struct{ left, right []int32 }

func (p *pairs) clear() { p.left, p.right = p.left[:0], p.right[:0] }

func (p *pairs) add(left, right int32) {
	p.left, p.right = append(p.left, left), append(p.right, right)
}

// keep drops all but the pairs at the given places, which ascend.
func (p *pairs) keep(places []int32) {
	for i, at := range places {
		p.left[i], p.right[i] = p.left[at], p.right[at]
	}
	p.left, p.right = p.left[:len(places)], p.right[:len(places)]
}

// pairExpr is an expression over pairs.
type pairExpr struct {
	*eval.Expr
	fromLeft, fromRight []int
	in                  *vec.Batch
}

func (j *hashJoin) newPairExpr(e plan.Expr) (*pairExpr, error) {
	if e == nil {
		return nil, nil
	}
	reads := need{}.reading(e)
	left, fromLeft := reads.among(j.left.cols)
	right, fromRight := reads.among(j.right.cols)
	cols := append(left, right...)
	compiled, err := eval.Compile(j.eval, e, cols)
	return &pairExpr{compiled, fromLeft, fromRight, emptyBatch(cols)}, err
}

// operands returns the columns that the expression reads, for the pairs.
func (e *pairExpr) operands(p *prober) *vec.Batch {
	for i, at := range e.fromLeft {
		e.in.Cols[i].Gather(p.in.Cols[at], p.pairs.left)
	}
	for i, at := range e.fromRight {
		e.in.Cols[len(e.fromLeft)+i].Gather(p.table.rows.Cols[at], p.pairs.right)
	}
	e.in.N = len(p.pairs.left)
	return e.in
}

// prober matches left batches for one worker.
type prober struct {
	join       *hashJoin
	cond, test *pairExpr
	buffers    *vec.Batch
	result     vec.Batch

	// The batch in hand.
	worker worker
	table  *joinTable
	in     *vec.Batch
	out    consumer
	ids    []int32
	pairs  pairs

	// For outer joins: the first left row not yet output, the pairs with the
	// unmatched rows put in, and the places of those.
	next   int32
	padded pairs
	pads   []int32

	// For joins that only ask whether a row has a match.
	marks []mark
	open  []int32
}

func (j *hashJoin) newProber() (p *prober, err error) {
	p = &prober{join: j, buffers: emptyBatch(j.cols), result: vec.Batch{Cols: make([]*vec.Vector, len(j.cols))}}
	p.cond, err = j.newPairExpr(j.node.Cond)
	if err != nil {
		return nil, err
	}
	p.test, err = j.newPairExpr(j.node.Test)
	return p, err
}

func (p *prober) probe(w worker, table *joinTable, in *vec.Batch, out consumer) error {
	p.worker, p.table, p.in, p.out, p.next = w, table, in, out, 0
	p.find(table.buckets, p.join.hashed)
	if !pairsRows(p.join.node.Kind) {
		return p.probeMarks()
	}
	if table.buckets.starts == nil {
		p.pairUnique()
	} else if err := p.pairAll(); err != nil {
		return err
	}
	return p.flush(true)
}

// find looks up each left row's bucket by its keys and that many operands.
func (p *prober) find(b *buckets, operands int) {
	p.ids = sized(p.ids, p.in.N)
	b.find(p.in.Cols, p.ids)
	joinKeys := p.join.node.Keys
	for c, v := range p.in.Cols[:len(joinKeys)+operands] {
		if c < len(joinKeys) && joinKeys[c].NullsEqual {
			continue
		}
		for i, null := range v.Nulls {
			if null {
				p.ids[i] = hashtable.Miss
			}
		}
	}
}

// pairUnique pairs each left row with the one row in its bucket.
func (p *prober) pairUnique() {
	left, right, n := sized(p.pairs.left, p.in.N), sized(p.pairs.right, p.in.N), 0
	for i, id := range p.ids {
		left[n], right[n] = int32(i), id
		n += bit(id != hashtable.Miss)
	}
	p.pairs = pairs{left[:n], right[:n]}
}

// pairAll pairs each left row with its whole bucket, flushing full batches.
func (p *prober) pairAll() error {
	b := p.table.buckets
	total := 0
	for _, id := range p.ids {
		if id != hashtable.Miss {
			total += int(b.starts[id+1] - b.starts[id])
		}
	}
	size := min(total, vec.BatchSize)
	left, right, n := sized(p.pairs.left, size), sized(p.pairs.right, size), 0
	for i := range p.ids {
		for _, row := range b.rows(p.ids, i) {
			if n == size {
				p.pairs, n = pairs{left, right}, 0
				if err := p.flush(false); err != nil {
					return err
				}
			}
			left[n], right[n] = int32(i), row
			n++
		}
	}
	p.pairs = pairs{left[:n], right[:n]}
	return nil
}

// applyCond drops the pairs that fail the join's condition.
func (p *prober) applyCond() error {
	if err := p.worker.interrupted(); err != nil || p.cond == nil {
		return err
	}
	places, err := p.cond.Select(p.cond.operands(p))
	if err == nil {
		p.pairs.keep(places)
	}
	return err
}

// flush outputs the pairs that match. The last call for a batch says so.
func (p *prober) flush(last bool) error {
	if err := p.applyCond(); err != nil {
		return err
	}
	if p.join.node.Kind == plan.Inner {
		return p.emit(p.pairs, nil)
	}
	p.padded.clear()
	p.pads = p.pads[:0]
	for i, left := range p.pairs.left {
		if left < p.next && p.join.node.Kind == plan.Single {
			return pgerr.New(pgerr.CardinalityViolation,
				"more than one row returned by a subquery used as an expression")
		}
		p.padUpTo(left)
		p.padded.add(left, p.pairs.right[i])
		p.next = left + 1
	}
	if last {
		p.padUpTo(int32(p.in.N))
	}
	if p.table.matched != nil {
		for _, right := range p.pairs.right {
			if !p.table.matched[right].Load() {
				p.table.matched[right].Store(true)
			}
		}
	}
	return p.emit(p.padded, p.pads)
}

// padUpTo adds the left rows before end that had no match.
func (p *prober) padUpTo(end int32) {
	for ; p.next < end; p.next++ {
		p.pads = append(p.pads, int32(len(p.padded.left)))
		p.padded.add(p.next, 0)
	}
}

// emit outputs pairs, with NULLs for the right side at the places in pads.
func (p *prober) emit(rows pairs, pads []int32) error {
	if len(rows.left) == 0 {
		return nil
	}
	p.takeLeft(rows.left)
	for i, at := range p.join.fromRight {
		c := len(p.join.fromLeft) + i
		v := p.buffers.Cols[c]
		p.result.Cols[c] = v
		if len(pads) == len(rows.left) {
			v.ResetNull(len(pads))
			continue
		}
		v.Gather(p.table.rows.Cols[at], rows.right)
		for _, pad := range pads {
			v.SetNull(int(pad))
		}
	}
	return p.out(&p.result)
}

// takeLeft starts the result with the given rows of the left batch.
func (p *prober) takeLeft(rows []int32) {
	whole := len(rows) == p.in.N && isSequence(rows)
	for i, at := range p.join.fromLeft {
		p.result.Cols[i] = p.in.Cols[at]
		if !whole {
			p.buffers.Cols[i].Gather(p.in.Cols[at], rows)
			p.result.Cols[i] = p.buffers.Cols[i]
		}
	}
	p.result.N = len(rows)
}

func isSequence(rows []int32) bool {
	for i, row := range rows {
		if row != int32(i) {
			return false
		}
	}
	return true
}
