package exec

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/par"
	"github.com/probdb/probdb/internal/exec/hashtable"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

// joinTable is the right side of a join.
type joinTable struct {
	cols    []*plan.Column
	rows    *vec.Batch
	buckets *buckets      // By the keys, and by the operands of a hashed Test.
	matched []atomic.Bool // For a full join.
	// For a hashed Test, these group by the keys alone: the rows with a NULL
	// operand, if any, and all rows.
	withNulls *buckets
	all       func() (*buckets, error)
}

// buckets groups rows by their first few columns.
type buckets struct {
	keys *hashtable.Table // Nil for no columns.
	// Bucket i holds members[starts[i]:starts[i+1]]. Both are nil when every
	// row has a bucket to itself, numbered as the row is.
	starts, members []int32
}

// joinTable builds the join's table, or finds the one from an earlier round.
func (j *hashJoin) joinTable(memory *mem.Account) (*joinTable, error) {
	if !j.reusable {
		return j.build(memory)
	}
	sameColumn := func(a, b *plan.Column) bool { return a == b || a.Name == "" && *a == *b }
	table, known := j.loop.tables[j.id]
	if known && slices.EqualFunc(table.cols, j.right.cols, sameColumn) {
		return table, nil
	}
	if known {
		return j.build(memory)
	}
	table, err := j.build(j.loop.memory.Child())
	if err == nil {
		j.loop.tables[j.id] = table
	}
	return table, err
}

func (j *hashJoin) build(memory *mem.Account) (*joinTable, error) {
	rows, err := j.collectOne(j.right, memory)
	if err != nil {
		return nil, err
	}
	t, width := &joinTable{cols: j.right.cols, rows: rows}, len(j.node.Keys)
	t.buckets, err = j.newBuckets(rows, width+j.hashed, memory)
	if err != nil {
		return nil, err
	}
	if j.node.Kind == plan.Full {
		t.matched = make([]atomic.Bool, rows.N)
	}
	if j.hashed > 0 {
		t.all = sync.OnceValues(func() (*buckets, error) { return j.newBuckets(rows, width, memory) })
		t.withNulls, err = j.nullBuckets(rows, memory)
	}
	return t, err
}

// distinct returns the values of a key, with few repeats.
func (t *joinTable) distinct(key int) *vec.Vector { return t.buckets.keys.Keys()[key] }

// nullBuckets groups the rows that have a NULL operand, or returns nil for none.
func (j *hashJoin) nullBuckets(rows *vec.Batch, memory *mem.Account) (*buckets, error) {
	width := len(j.node.Keys)
	var chosen []int32
	err := par.Steps(j.ctx, rows.N, func(from, to int) {
		for i := from; i < to; i++ {
			if anyNull(rows.Cols[width:width+j.hashed], i) {
				chosen = append(chosen, int32(i))
			}
		}
	})
	if err != nil || chosen == nil {
		return nil, err
	}
	b, err := j.newBuckets(gather(emptyBatch(j.right.cols[:width]), rows, chosen), width, memory)
	if err != nil {
		return nil, err
	}
	if b.starts == nil {
		b.starts, b.members = sequence(nil, len(chosen)+1), sequence(nil, len(chosen))
	}
	for i, m := range b.members {
		b.members[i] = chosen[m]
	}
	return b, nil
}

func anyNull(cols []*vec.Vector, row int) bool {
	for _, c := range cols {
		if c.IsNull(row) {
			return true
		}
	}
	return false
}

func (j *hashJoin) newBuckets(rows *vec.Batch, width int, memory *mem.Account) (*buckets, error) {
	if err := memory.Grow(12 * int64(rows.N)); err != nil {
		return nil, err
	}
	b := &buckets{}
	if width == 0 {
		b.starts, b.members = []int32{0, int32(rows.N)}, sequence(nil, rows.N)
		return b, nil
	}
	b.keys = hashtable.New(memory, typesOf(j.left.cols[:width])...).Within(j.ctx)
	ids := make([]int32, rows.N)
	if err := j.insertAll(b.keys, &vec.Batch{Cols: rows.Cols[:width], N: rows.N}, ids); err != nil {
		return nil, err
	}
	if b.keys.Len() == rows.N {
		return b, nil
	}
	return b, b.group(j.ctx, ids)
}

// group fills the buckets from each row's, by a counting sort.
func (b *buckets) group(ctx context.Context, ids []int32) error {
	// Starts is shifted by one while it serves as cursors.
	starts, members := make([]int32, b.keys.Len()+2), make([]int32, len(ids))
	err := par.Steps(ctx, len(ids), func(from, to int) {
		for _, id := range ids[from:to] {
			starts[id+2]++
		}
	})
	if err != nil {
		return err
	}
	for i := 2; i < len(starts); i++ {
		starts[i] += starts[i-1]
	}
	b.starts, b.members = starts[:len(starts)-1], members
	return par.Steps(ctx, len(ids), func(from, to int) {
		for i, id := range ids[from:to] {
			members[starts[id+1]] = int32(from + i)
			starts[id+1]++
		}
	})
}

// insertAll numbers the keys of a batch of any size.
func (s *statement) insertAll(table *hashtable.Table, rows *vec.Batch, ids []int32) error {
	table.Expect(rows.N)
	done := 0
	return eachSlice(worker{ctx: s.ctx}, rows, 0, rows.N, func(b *vec.Batch) error {
		done += b.N
		return table.Insert(b.Cols, ids[done-b.N:done])
	})
}

// find sets ids to the bucket of each row of cols, or to keys.Miss.
func (b *buckets) find(cols []*vec.Vector, ids []int32) {
	if b.keys != nil {
		b.keys.Find(cols[:len(b.keys.Keys())], ids)
		return
	}
	id := int32(bit(len(b.members) > 0) - 1)
	for i := range ids {
		ids[i] = id
	}
}

// rows returns the rows in the bucket ids[i].
func (b *buckets) rows(ids []int32, i int) []int32 {
	id := ids[i]
	switch {
	case id == hashtable.Miss:
		return nil
	case b.starts == nil:
		return ids[i : i+1]
	}
	return b.members[b.starts[id]:b.starts[id+1]]
}
