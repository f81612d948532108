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
		t.virtual, err = s.env.Tables.Virtual(rel, 0, nil)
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
		rows, err := r.virtualRows(n, want.lookups)
		if err != nil {
			return err
		}
		return out(pick(rows, n.Positions))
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
	conds     []plan.Expr // Of the filter above it, which it applies itself.
	readers   perWorker[scanReader]
}

// scanReader is one worker's buffers.
type scanReader struct {
	columns
	tests []*scanTest
	slots []int32
}

// columns is room for some of a table's columns.
type columns struct {
	positions      []int
	buffers, views *vec.Batch
}

func newColumns(positions []int, ts ...types.Type) columns {
	return columns{positions: positions, buffers: vec.NewBatch(ts...)}
}

// selection is some rows: the given slots or, without those, all of [from, to). If
// to is not 0, they lie in that range, and it lies in one chunk.
type selection struct {
	from, to int
	slots    []int32
}

func (s selection) len() int {
	if s.slots != nil {
		return len(s.slots)
	}
	return s.to - s.from
}

func (r *run) openStored(n *plan.Scan, want need, conds ...plan.Expr) (stream, error) {
	rows, err := r.table(n.Table)
	if err != nil {
		return stream{}, err
	}
	s := &storedScan{statement: r.statement, node: n, rows: rows, lookups: want.lookups, conds: conds}
	s.cols, s.positions = s.place(want)
	return stream{cols: s.cols, run: s.run, stored: s.views}, nil
}

// place returns the wanted columns, and their positions in the table.
func (s *storedScan) place(want need) ([]*plan.Column, []int) {
	n := s.node
	cols, positions := want.among(n.Cols)
	for i, at := range positions {
		positions[i] = n.Positions[at]
	}
	if want.has(n.RowID) {
		cols, positions = append(cols, n.RowID), append(positions, rowIDPosition)
	}
	for _, slot := range [...]*plan.Column{n.Slot, &s.slot} {
		if want.has(slot) {
			cols, positions = append(cols, slot), append(positions, slotPosition)
		}
	}
	return cols, positions
}

func (s *storedScan) run(drive driver) error {
	l, err := bestLookup(s.lookups, s.rows)
	if err != nil {
		return err
	}
	if l != nil {
		return s.runLookup(l, drive)
	}
	spans, rows, err := s.spans()
	if err != nil {
		return err
	}
	s.noteRead(rows)
	var morsels []storage.Span
	for _, span := range spans {
		for from := span.From; from < span.To; from += morselRows {
			morsels = append(morsels, storage.Span{From: from, To: min(from+morselRows, span.To)})
		}
	}
	read := func(w worker, m int, out consumer) error {
		r, err := s.reader(w)
		for from, end := morsels[m].From, morsels[m].To; from < end && err == nil; from += vec.BatchSize {
			err = s.emit(w, r, s.live(r, from, min(from+vec.BatchSize, end)), out)
		}
		return err
	}
	tests := len(s.conds) > 0 || slices.ContainsFunc(s.lookups, (*lookup).active)
	return drive(pipeline{morsels: len(morsels), serial: rows <= morselRows, costly: tests, read: read})
}

func (s *storedScan) runLookup(l *lookup, drive driver) error {
	s.env.Profile.update(s.node, func(p *NodeProfile) { p.Index = l.index.Name })
	slots := s.rows.Lookup(l.index.OID, l.keys, nil)
	slices.Sort(slots)
	s.noteRead(len(slots))
	return drive(pipeline{morsels: ceilDiv(len(slots), morselRows), read: func(w worker, m int, out consumer) error {
		r, err := s.reader(w)
		for part := range slices.Chunk(slots[m*morselRows:min((m+1)*morselRows, len(slots))], vec.BatchSize) {
			if err == nil {
				err = s.emit(w, r, selection{slots: part}, out)
			}
		}
		return err
	}})
}

// noteRead profiles a scan whose filter is the node that was opened.
func (s *storedScan) noteRead(rows int) {
	if s.conds != nil {
		s.env.Profile.update(s.node, func(p *NodeProfile) { p.Rows, p.Loops = p.Rows+int64(rows), p.Loops+1 })
	}
}

func (s *storedScan) reader(w worker) (*scanReader, error) {
	return s.readers.get(s.statement, w, func() (*scanReader, error) {
		tests, err := s.newTests()
		return &scanReader{columns: newColumns(s.positions, typesOf(s.cols)...), tests: tests}, err
	})
}

// live returns the live rows in slots [from, to).
func (s *storedScan) live(r *scanReader, from, to int) selection {
	live, all := s.rows.Live(from, to, r.slots[:0])
	switch {
	case all:
		return selection{from: from, to: to}
	case len(live) == 0:
		return selection{}
	}
	for i := range live {
		live[i] += int32(from)
	}
	r.slots = live
	return selection{from, to, live}
}

// emit outputs those of some rows that pass the tests.
func (s *storedScan) emit(w worker, r *scanReader, rows selection, out consumer) error {
	if err := w.interrupted(); err != nil {
		return err
	}
	rows, err := s.narrow(r, rows)
	if err != nil || rows.len() == 0 {
		return err
	}
	return out(s.read(&r.columns, rows))
}

// read returns some columns of some rows, as views if those are a whole range.
func (s *storedScan) read(c *columns, rows selection) *vec.Batch {
	if rows.slots != nil {
		return s.gather(c, rows.slots)
	}
	if c.views == nil {
		c.views = blankBatch(len(c.positions))
	}
	for i, position := range c.positions {
		buffer := c.buffers.Cols[i]
		if position >= 0 {
			*c.views.Cols[i] = s.rows.Read(position, rows.from, rows.to, buffer)
			continue
		}
		buffer.Reset(rows.len())
		for j := range buffer.Ints {
			buffer.Ints[j] = int64(rows.from + j)
		}
		s.identify(position, buffer)
		*c.views.Cols[i] = *buffer
	}
	c.views.N = rows.len()
	return c.views
}

// gather copies the rows in the given slots.
func (s *storedScan) gather(c *columns, slots []int32) *vec.Batch {
	for i, position := range c.positions {
		v := c.buffers.Cols[i]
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
	c.buffers.N = len(slots)
	return c.buffers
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
	if s.conds != nil || slices.ContainsFunc(s.lookups, (*lookup).active) ||
		slices.ContainsFunc(s.positions, func(p int) bool { return p < 0 }) {
		return nil, false
	}
	spans := s.rows.Spans()
	if len(spans) == 0 || spans[len(spans)-1].To != s.rows.Len() {
		return nil, false
	}
	batches, buffers := make([]*vec.Batch, 0, len(spans)), emptyBatch(s.cols)
	for _, span := range spans {
		b := s.read(&columns{positions: s.positions, buffers: buffers}, selection{from: span.From, to: span.To})
		if slices.ContainsFunc(buffers.Cols, func(v *vec.Vector) bool { return v.Len() > 0 }) {
			return nil, false
		}
		if b.N > 0 {
			batches = append(batches, b)
		}
	}
	return batches, true
}
