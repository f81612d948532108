package exec

import (
	"slices"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// openTable is a stored or a virtual relation that the statement has asked for.
type openTable struct {
	rel     *schema.Relation
	stored  storage.Table
	virtual *vec.Batch
}

func (s *statement) relation(rel *schema.Relation) (t openTable, err error) {
	for _, t := range s.tables {
		if t.rel == rel || rel.OID != 0 && t.rel.OID == rel.OID {
			return t, nil
		}
	}
	t.rel = rel
	switch rel.Kind {
	case schema.Table:
		t.stored, err = s.env.Tables.Stored(rel)
	case schema.Foreign:
		t.stored = s.env.Foreign.Rows(rel)
	default:
		t.virtual, err = s.env.Tables.Virtual(rel)
	}
	if err == nil {
		s.tables = append(s.tables, t)
	}
	return t, err
}

// table returns the statement's snapshot of a stored table.
func (s *statement) table(rel *schema.Relation) (storage.Table, error) {
	t, err := s.relation(rel)
	return t.stored, err
}

func (r *run) openScan(n *plan.Scan, want need) (stream, error) {
	if n.Table.Kind == schema.Table {
		return r.openStored(n, want)
	}
	return r.numbered(n, func(out consumer) error {
		if n.Table.Kind == schema.Partitioned { // Its rows are in its partitions.
			return nil
		}
		t, err := r.relation(n.Table)
		if err != nil {
			return err
		}
		return out(pick(t.virtual, n.Positions))
	}), nil
}

// numbered streams a relation that is not stored. Its RowID and Slot count its rows.
func (r *run) numbered(n *plan.Scan, produce func(out consumer) error) stream {
	cols := n.Columns()
	return sequential(cols, func(out consumer) error {
		var next int64
		return produce(func(b *vec.Batch) error {
			if len(cols) > len(n.Cols) {
				numbers := &vec.Vector{Kind: types.KindInt, Ints: make([]int64, b.N)}
				for i := range numbers.Ints {
					numbers.Ints[i] = next + int64(i)
				}
				next += int64(b.N)
				b = &vec.Batch{Cols: append(slices.Clip(b.Cols), numbers, numbers)[:len(cols)], N: b.N}
			}
			return eachSlice(worker{ctx: r.ctx}, b, 0, b.N, out)
		})
	})
}

// The positions of the columns that a table does not store.
const (
	rowIDPosition = -1 - iota
	slotPosition
)

// storedScan reads a stored table.
type storedScan struct {
	*statement
	node      *plan.Scan
	rows      storage.Table
	cols      []*plan.Column
	positions []int
	lookups   []*lookup
	readers   perWorker[scanReader]
}

// scanReader is one worker's buffers.
type scanReader struct {
	buffers *vec.Batch
	views   *vec.Batch
	slots   []int32
}

func (r *run) openStored(n *plan.Scan, want need) (stream, error) {
	rows, err := r.table(n.Table)
	if err != nil {
		return stream{}, err
	}
	s := &storedScan{statement: r.statement, node: n, rows: rows, lookups: want.lookups}
	s.cols, s.positions = want.among(n.Cols)
	for i, at := range s.positions {
		s.positions[i] = n.Positions[at]
	}
	if want.has(n.RowID) {
		s.cols, s.positions = append(s.cols, n.RowID), append(s.positions, rowIDPosition)
	}
	for _, slot := range [...]*plan.Column{n.Slot, &r.slot} {
		if want.has(slot) {
			s.cols, s.positions = append(s.cols, slot), append(s.positions, slotPosition)
		}
	}
	return stream{cols: s.cols, run: s.run, stored: s.views}, nil
}

func (s *storedScan) run(drive driver) error {
	l, err := bestLookup(s.lookups, s.rows)
	if err != nil {
		return err
	}
	if l != nil {
		return s.runLookup(l, drive)
	}
	var morsels []storage.Span
	for _, span := range s.rows.Spans() {
		for from := span.From; from < span.To; from += morselRows {
			morsels = append(morsels, storage.Span{From: from, To: min(from+morselRows, span.To)})
		}
	}
	return drive(pipeline{morsels: len(morsels), serial: s.rows.Len() <= morselRows,
		read: func(w worker, m int, out consumer) error {
			for from, end := morsels[m].From, morsels[m].To; from < end; from += vec.BatchSize {
				if err := w.interrupted(); err != nil {
					return err
				}
				if b := s.read(s.reader(w), from, min(from+vec.BatchSize, end)); b.N > 0 {
					if err := out(b); err != nil {
						return err
					}
				}
			}
			return nil
		}})
}

func (s *storedScan) runLookup(l *lookup, drive driver) error {
	s.env.Profile.update(s.node, func(p *NodeProfile) { p.Index = l.index.Name })
	slots := s.rows.Lookup(l.index.OID, l.keys, nil)
	slices.Sort(slots)
	return drive(pipeline{morsels: ceilDiv(len(slots), morselRows), read: func(w worker, m int, out consumer) error {
		for part := range slices.Chunk(slots[m*morselRows:min((m+1)*morselRows, len(slots))], vec.BatchSize) {
			if err := w.interrupted(); err != nil {
				return err
			}
			if err := out(s.gather(s.reader(w).buffers, part)); err != nil {
				return err
			}
		}
		return nil
	}})
}

func (s *storedScan) reader(w worker) *scanReader {
	r, _ := s.readers.get(s.statement, w, func() (*scanReader, error) {
		return &scanReader{buffers: emptyBatch(s.cols)}, nil
	})
	return r
}

// read returns the live rows in slots [from, to), as views if all are live.
func (s *storedScan) read(r *scanReader, from, to int) *vec.Batch {
	live, all := s.rows.Live(from, to, r.slots[:0])
	if !all {
		for i := range live {
			live[i] += int32(from)
		}
		r.slots = live
		return s.gather(r.buffers, live)
	}
	if r.views == nil {
		r.views = blankBatch(len(s.cols))
	}
	for i, position := range s.positions {
		buffer := r.buffers.Cols[i]
		if position >= 0 {
			*r.views.Cols[i] = s.rows.Read(position, from, to, buffer)
			continue
		}
		buffer.Reset(to - from)
		for j := range buffer.Ints {
			buffer.Ints[j] = int64(from + j)
		}
		s.identify(position, buffer)
		*r.views.Cols[i] = *buffer
	}
	r.views.N = to - from
	return r.views
}

// gather fills b with the rows in the given slots.
func (s *storedScan) gather(b *vec.Batch, slots []int32) *vec.Batch {
	for i, position := range s.positions {
		v := b.Cols[i]
		if position >= 0 {
			v.Reset(0)
			s.rows.Gather(position, slots, v)
			continue
		}
		v.Reset(len(slots))
		for j, slot := range slots {
			v.Ints[j] = int64(slot)
		}
		s.identify(position, v)
	}
	b.N = len(slots)
	return b
}

// identify turns slots into row ids, if those are what the column holds.
func (s *storedScan) identify(position int, slots *vec.Vector) {
	if position == rowIDPosition {
		for i, slot := range slots.Ints {
			slots.Ints[i] = s.rows.RowID(int32(slot))
		}
	}
}

// views returns a batch for each chunk, unless that would take a copy.
func (s *storedScan) views() ([]*vec.Batch, bool) {
	if slices.ContainsFunc(s.lookups, (*lookup).active) ||
		slices.ContainsFunc(s.positions, func(p int) bool { return p < 0 }) {
		return nil, false
	}
	spans := s.rows.Spans()
	if len(spans) == 0 || spans[len(spans)-1].To != s.rows.Len() {
		return nil, false
	}
	batches, buffers := make([]*vec.Batch, 0, len(spans)), emptyBatch(s.cols)
	for _, span := range spans {
		b := s.read(&scanReader{buffers: buffers}, span.From, span.To)
		if slices.ContainsFunc(buffers.Cols, func(v *vec.Vector) bool { return v.Len() > 0 }) {
			return nil, false
		}
		if b.N > 0 {
			batches = append(batches, b)
		}
	}
	return batches, true
}
