package dml

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/hashtable"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types/vec"
)

// largestSum is what the probabilities of a block may add up to: 1e-6 more than
// 1, and the rounding of a sum that is written to be just that.
const largestSum = 1 + 1e-6 + 1e-15

// blockSet numbers the blocks of alternatives that a statement has met.
type blockSet struct {
	cols []int
	keys *hashtable.Table
	ids  []int32
	// sums holds the totals of the first blocks, which are locked. It is kept
	// while rows are only added, in order to blame the row that is one too many.
	sums []float64
}

func (t *table) newBlockSet() *blockSet {
	cols := t.positions(t.rel.Exclusive)
	return &blockSet{cols: cols, keys: hashtable.New(t.Eval.Fn.Memory, t.typesOf(cols)...)}
}

// number returns the block of each row of keys. The result is valid until the next call.
func (s *blockSet) number(keys *vec.Batch) ([]int32, error) {
	s.ids = append(s.ids[:0], make([]int32, keys.N)...)
	return s.ids, s.keys.Insert(keys.Cols, s.ids)
}

// unsummed returns the keys of the blocks that have no sum yet.
func (s *blockSet) unsummed() *vec.Batch {
	return (&vec.Batch{Cols: s.keys.Keys(), N: s.keys.Len()}).Slice(len(s.sums), s.keys.Len())
}

func (t *table) hasBlocks() bool { return len(t.rel.Exclusive) > 0 && t.rel.Probability() >= 0 }

// noteBlocks remembers the blocks whose sums may have grown.
func (t *table) noteBlocks(old, rows *vec.Batch) error {
	if !t.hasBlocks() {
		return nil
	}
	if t.blocks == nil {
		t.blocks = t.newBlockSet()
	}
	grown := project(rows, t.blocks.cols)
	if old != nil {
		grown = choose(grown, t.changed(old, rows, append(t.positions(t.rel.Exclusive), t.rel.Probability())))
	}
	_, err := t.blocks.number(grown)
	return err
}

// checkBlocks checks the blocks that have been noted and not summed.
func (t *table) checkBlocks() error {
	s := t.blocks
	if s == nil {
		return nil
	}
	return t.steps(s.unsummed(), func(_ int, keys *vec.Batch) error {
		sums, err := t.lockBlocks(keys)
		for i, sum := range sums {
			if sum > largestSum {
				return t.overfull(s.cols, keys, i, sum)
			}
		}
		if v := t.staleSnapshot(); err == nil && v != nil {
			for _, sum := range t.sumBlocks(v, v.Probe(s.cols, true, keys.Cols)) {
				if sum > largestSum {
					return t.Txn.Conflict()
				}
			}
		}
		return err
	})
}

// growBlocks checks rows that are about to be inserted by a statement that does
// nothing else to the table.
func (t *table) growBlocks(rows *vec.Batch) error {
	if t.blocks == nil {
		t.blocks = t.newBlockSet()
	}
	s, keys := t.blocks, project(rows, t.blocks.cols)
	ids, err := s.number(keys)
	if err != nil {
		return err
	}
	sums, err := t.lockBlocks(s.unsummed())
	if err != nil {
		return err
	}
	s.sums = append(s.sums, sums...)
	return t.addToBlocks(s, ids, keys, rows.Cols[t.rel.Probability()].Floats)
}

// addToBlocks adds probabilities to the sums of their blocks.
func (t *table) addToBlocks(s *blockSet, ids []int32, keys *vec.Batch, ps []float64) error {
	for row, id := range ids {
		s.sums[id] += ps[row]
		if s.sums[id] > largestSum {
			return &RowError{row, t.overfull(s.cols, keys, row, s.sums[id])}
		}
	}
	return nil
}

// lockBlocks keeps other transactions from adding to some blocks, and returns their sums.
func (t *table) lockBlocks(keys *vec.Batch) ([]float64, error) {
	if keys.N == 0 {
		return nil, nil
	}
	probe := t.handle.Latest().Probe(t.blocks.cols, true, keys.Cols)
	if err := t.handle.LockKeys(t.ctx, probe); err != nil {
		return nil, err
	}
	return t.sumBlocks(t.handle.Latest(), probe), nil
}

func (t *table) sumBlocks(v *storage.View, probe *storage.Probe) []float64 {
	p, prob, sums := probe.In(v), t.rel.Probability(), make([]float64, probe.Len())
	var slots []int32
	ps := vec.New(t.rel.Columns[prob].Type)
	for i := range sums {
		slots = p.Find(i, slots[:0])
		ps.Reset(0)
		v.Gather(prob, slots, ps)
		for _, x := range ps.Floats {
			sums[i] += x
		}
	}
	return sums
}

func (t *table) overfull(cols []int, keys *vec.Batch, row int, sum float64) error {
	name := t.rel.Columns[t.rel.Probability()].Name
	e := t.violation(pgerr.CheckViolation, "",
		`probabilities of exclusive rows in column "%s" of relation "%s" sum to more than 1`, name, t.rel.Name)
	e.Column = name
	e.Hint = "At most one row of a block is present. Scale its probabilities so that they sum to 1 or less."
	shown := append(slices.Clone(cols), t.rel.Probability())
	return t.quoting(e, shown, "The block %s reaches %.10g.", t.keyText(cols, keys, row), sum)
}
