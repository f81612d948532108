package dml

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// stepRows is the most rows that are handled between two looks at the context.
const stepRows = 16 * vec.BatchSize

// table is a table that a statement has open.
type table struct {
	*statement
	declared *schema.Relation
	named    *schema.Relation // The one whose privileges apply: itself, or the partitioned table above it.
	rel      *schema.Relation // As it is stored, with the hidden keys after the declared columns.
	handle   *storage.Handle
	mode     storage.LockMode

	writable bool
	rules    *rules       // Compiled on first use.
	parents  []*reference // Its own foreign keys.
	children []*reference // Those that reference it.
	uniques  []laterCheck // The new keys of its deferrable unique constraints.
	blocks   *blockSet    // The exclusive blocks that may have grown.
	patched  []int64      // The rows whose probability has changed in place.
}

// openForWrite opens a table, and every other that such a write may touch.
func (s *statement) openForWrite(oid types.OID, removes bool) (*table, error) {
	t, err := s.open(oid, storage.RowExclusive)
	if err != nil {
		return nil, err
	}
	if !t.writable {
		t.writable = true
		for i := range t.rel.Constraints {
			if con := &t.rel.Constraints[i]; con.Kind == 'f' {
				r, err := s.reference(oid, con)
				if err != nil {
					return nil, err
				}
				t.parents = append(t.parents, r)
			}
		}
	}
	if removes && t.children == nil {
		return t, t.openChildren()
	}
	return t, nil
}

func (t *table) openChildren() error {
	for _, fk := range t.Txn.Catalog().ReferencesTo(t.rel.OID) {
		if fk.Table.Kind == schema.Partitioned { // Each of its partitions has the key too.
			continue
		}
		r, err := t.reference(fk.Table.OID, fk.Constraint)
		if err != nil {
			return err
		}
		t.children = append(t.children, r)
	}
	for _, r := range t.children {
		if writes(r.con.OnDelete) || writes(r.con.OnUpdate) {
			if _, err := t.openForWrite(r.child.rel.OID, true); err != nil {
				return err
			}
		}
	}
	return nil
}

func (t *table) positions(nums []int16) []int {
	cols := make([]int, len(nums))
	for i, num := range nums {
		cols[i] = t.rel.Position(num)
	}
	return cols
}

func (t *table) typesOf(cols []int) []types.Type {
	ts := make([]types.Type, len(cols))
	for i, col := range cols {
		ts[i] = t.rel.Columns[col].Type
	}
	return ts
}

// columns lists the positions of all columns.
func (t *table) columns() []int { return count[int](len(t.rel.Columns)) }

// fetch returns some columns of the rows in v's slots.
func (t *table) fetch(v *storage.View, slots []int32, cols []int) (*vec.Batch, error) {
	if err := t.charge(16 * int64(len(slots)) * int64(len(cols))); err != nil {
		return nil, err
	}
	b := vec.NewBatch(t.typesOf(cols)...)
	for i, col := range cols {
		b.Cols[i].Reserve(len(slots))
		for part := range slices.Chunk(slots, stepRows) {
			if err := pgerr.Interrupted(t.ctx); err != nil {
				return nil, err
			}
			v.Gather(col, part, b.Cols[i])
		}
	}
	b.N = len(slots)
	return b, nil
}

// steps calls f for consecutive parts of b, and counts the row of a RowError
// from the start of b.
func (s *statement) steps(b *vec.Batch, f func(from int, part *vec.Batch) error) error {
	for from := 0; from < b.N; from += stepRows {
		if err := pgerr.Interrupted(s.ctx); err != nil {
			return err
		}
		part := b
		if b.N > stepRows {
			part = b.Slice(from, min(from+stepRows, b.N))
		}
		if err := f(from, part); err != nil {
			if bad, ok := err.(*RowError); ok {
				bad.Row += from
			}
			return err
		}
	}
	return nil
}

// insert adds rows that have passed admit.
func (t *table) insert(b *vec.Batch) error {
	return t.steps(b, func(_ int, part *vec.Batch) error {
		if err := t.handle.Insert(part); err != nil {
			return err
		}
		return t.checkKeys(nil, part)
	})
}

// checkKeys checks the unique keys of rows that have just been stored, and notes
// what the end of the statement has to check. If they replace old rows, only
// keys that have changed count.
func (t *table) checkKeys(old, rows *vec.Batch) error {
	for i := range t.rel.Indexes {
		if index := &t.rel.Indexes[i]; index.Unique {
			if err := t.checkUnique(index, t.changedKeys(old, rows, t.positions(index.Columns)),
				old == nil); err != nil {
				return err
			}
		}
	}
	if err := t.noteDeferrableKeys(old, rows); err != nil {
		return err
	}
	for _, r := range t.parents {
		if err := r.note(t.changedKeys(old, rows, r.childCols)); err != nil {
			return err
		}
	}
	return t.noteBlocks(old, rows)
}

// changedKeys returns some columns of those rows in which they differ from old.
func (t *table) changedKeys(old, rows *vec.Batch, cols []int) *vec.Batch {
	if old == nil {
		return project(rows, cols)
	}
	return choose(project(rows, cols), t.changed(old, rows, cols))
}

// changed lists the rows in which any of the columns differs between a and b.
func (t *table) changed(a, b *vec.Batch, cols []int) (rows []int32) {
	if !slices.ContainsFunc(cols, func(col int) bool { return !sameMemory(a.Cols[col], b.Cols[col]) }) {
		return nil
	}
	for i := range a.N {
		for _, col := range cols {
			if !equal(t.rel.Columns[col].Type, a.Cols[col], b.Cols[col], i) {
				rows = append(rows, int32(i))
				break
			}
		}
	}
	return rows
}

// updateLock returns the lock that assigning to some columns needs. A nil entry
// stands for a column that is not assigned.
func updateLock[T comparable](t *table, assigned []T) storage.LockMode {
	var none T
	for _, index := range t.rel.Indexes {
		if !index.Unique && !index.Deferrable {
			continue
		}
		for _, num := range slices.Concat(index.Columns, index.Reads) {
			if at := t.declared.Position(num); at >= 0 && (assigned[at] != none || t.rel.Columns[at].Generated) {
				return storage.ForUpdate
			}
		}
	}
	return storage.ForNoKeyUpdate
}

// update assigns to the locked rows in v's slots, and returns their new values.
// A nil vector leaves its column as it is.
func (t *table) update(v *storage.View, slots []int32, values []*vec.Vector) (*vec.Batch, error) {
	old, err := t.fetch(v, slots, t.columns())
	if err != nil {
		return nil, err
	}
	rows, inPlace, prob := &vec.Batch{Cols: slices.Clone(old.Cols), N: old.N}, v.InPlace(), t.rel.Probability()
	inPlace = inPlace && t.rel == t.declared
	for i, value := range values {
		if value != nil {
			rows.Cols[i] = value
		}
		inPlace = inPlace && (value != nil) == (i == prob) && !t.rel.Columns[i].Generated
	}
	if err := t.admit(rows, values); err != nil {
		return nil, err
	}
	if inPlace {
		t.patched = append(t.patched, v.RowIDs(slots)...)
		err = t.steps(rows, func(from int, part *vec.Batch) error {
			return t.handle.SetProbabilities(v, slots[from:from+part.N], part.Cols[prob].Floats)
		})
	} else {
		err = t.steps(rows, func(from int, part *vec.Batch) error {
			return t.handle.Replace(v, slots[from:from+part.N], part)
		})
	}
	if err != nil {
		return nil, err
	}
	for _, r := range t.children {
		t.orphan(r, old, rows)
	}
	return rows, t.steps(rows, func(from int, part *vec.Batch) error {
		return t.checkKeys(old.Slice(from, from+part.N), part)
	})
}

// delete removes the locked rows in v's slots, and returns them if asked to.
func (t *table) delete(v *storage.View, slots []int32, returning bool) (old *vec.Batch, err error) {
	old = &vec.Batch{N: len(slots)}
	if returning || len(t.children) > 0 {
		old, err = t.fetch(v, slots, t.columns())
		if err != nil {
			return nil, err
		}
	}
	for _, r := range t.children {
		t.orphan(r, old, nil)
	}
	return old, t.steps(&vec.Batch{N: len(slots)}, func(from int, part *vec.Batch) error {
		return t.handle.Delete(v, slots[from:from+part.N])
	})
}

// scan passes the latest rows to f, a batch at a time, with some of their columns.
func (t *table) scan(v *storage.View, cols []int, f func(slots []int32, b *vec.Batch) error) error {
	b := vec.NewBatch(t.typesOf(cols)...)
	var slots []int32
	for _, span := range v.Spans() {
		for from := span.From; from < span.To; from += vec.BatchSize {
			if err := pgerr.Interrupted(t.ctx); err != nil {
				return err
			}
			to := min(from+vec.BatchSize, span.To)
			var all bool
			slots, all = v.Live(from, to, slots[:0])
			if all {
				slots = count[int32](to - from)
			}
			for i := range slots {
				slots[i] += int32(from)
			}
			for i, col := range cols {
				b.Cols[i].Reset(0)
				v.Gather(col, slots, b.Cols[i])
			}
			b.N = len(slots)
			if b.N > 0 {
				if err := f(slots, b); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// variables returns a plan column for each type, to compile expressions over.
func variables(ts []types.Type) []*plan.Column {
	cols := make([]*plan.Column, len(ts))
	for i, t := range ts {
		cols[i] = &plan.Column{T: t}
	}
	return cols
}
