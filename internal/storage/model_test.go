package storage

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/cockroachdb/apd/v3"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// model is the obvious account of a store: each table's rows, in order.
type model map[types.OID]modelTable

type modelTable struct {
	rel  *schema.Relation
	rows []modelRow
}

// modelRow has the values that follow from its key, in the columns that existed when it was written.
type modelRow struct {
	key     int64
	p       float64
	lastNum int16
}

func (r modelRow) value(c schema.Column) types.Value {
	switch {
	case c.Type == types.Probability:
		return r.p
	case c.Num == 1:
		return r.key
	case c.Num > r.lastNum || (r.key+int64(c.Num))%11 == 0:
		return nil
	case c.Type == types.Numeric:
		return apd.New(r.key-500, -2)
	case c.Type == types.Bool:
		return r.key%3 == 0
	case c.Type == types.Varchar:
		return "v" + strconv.FormatInt(r.key, 36)
	case c.Type == types.Text:
		return "abcdefg"[:r.key%7]
	}
	return r.key * r.key * (r.key%3 - 1)
}

func batchOf(rel *schema.Relation, rows []modelRow) *vec.Batch {
	b := &vec.Batch{N: len(rows)}
	for _, c := range rel.Columns {
		v := vec.New(c.Type)
		v.Reset(len(rows))
		for i, r := range rows {
			v.Set(i, r.value(c))
		}
		b.Cols = append(b.Cols, v)
	}
	return b
}

func liveSlots(table Table) (slots []int32) {
	for _, span := range table.Spans() {
		live, all := table.Live(span.From, span.To, nil)
		for i := 0; all && i < span.To-span.From; i++ {
			live = append(live, int32(i))
		}
		for _, offset := range live {
			slots = append(slots, int32(span.From)+offset)
		}
	}
	return slots
}

func sameValue(a, b types.Value) bool {
	if x, ok := a.(*apd.Decimal); ok {
		y, ok := b.(*apd.Decimal)
		return ok && x.CmpTotal(y) == 0
	}
	return a == b
}

// differs says how a snapshot departs from the model.
func (m model) differs(s *Snapshot) error {
	n := 0
	for _, o := range s.Catalog().Objects() {
		if _, ok := o.(*schema.Relation); ok {
			n++
		}
	}
	if n != len(m) {
		return fmt.Errorf("%d tables, want %d", n, len(m))
	}
	for oid, want := range m {
		rel := s.Catalog().Relation(oid)
		if rel == nil || rel.LastNum != want.rel.LastNum || len(rel.Columns) != len(want.rel.Columns) ||
			len(rel.Indexes) != len(want.rel.Indexes) {
			return fmt.Errorf("table %d is %+v, want %+v", oid, rel, want.rel)
		}
		table, err := s.Table(oid)
		if err == nil {
			err = want.differs(table)
		}
		if err != nil {
			return fmt.Errorf("table %d: %w", oid, err)
		}
	}
	return nil
}

func (want modelTable) differs(table Table) error {
	slots := liveSlots(table)
	if len(slots) != len(want.rows) || table.Len() != len(slots) {
		return fmt.Errorf("%d live slots and a length of %d, want %d", len(slots), table.Len(), len(want.rows))
	}
	stride := 1 + len(slots)/2000
	for col, c := range want.rel.Columns {
		var gathered, read, buf vec.Vector
		table.Gather(col, slots, &gathered)
		read.Kind = gathered.Kind
		for _, span := range table.Spans() {
			part := table.Read(col, span.From, span.To, &buf)
			read.AppendVector(&part)
		}
		for i, r := range want.rows {
			if i%stride != 0 && (c.Num == 1 && gathered.Ints[i] == r.key || c.Type == types.Probability &&
				gathered.Floats[i] == r.p ||
				c.Num != 1 && c.Type != types.Probability) {
				continue
			}
			if x := r.value(c); !sameValue(gathered.Get(i), x) || !sameValue(read.Get(int(slots[i])), x) {
				return fmt.Errorf("row %d of column %d is %v and %v, want %v", i, c.Num, gathered.Get(i),
					read.Get(int(slots[i])), x)
			}
		}
	}
	for _, index := range want.rel.Indexes {
		for _, at := range []int{0, len(slots) / 2, len(slots) - 1}[:min(3, len(slots))] {
			var holders []int32
			for i, r := range want.rows {
				if r.key == want.rows[at].key {
					holders = append(holders, slots[i])
				}
			}
			if got := table.Lookup(index.OID, vec.Of(types.Int8, want.rows[at].key), nil); !slices.Equal(got, holders) {
				return fmt.Errorf("key %d is in slots %v, want %v", want.rows[at].key, got, holders)
			}
		}
	}
	return nil
}

// workload makes random changes to a store and to its model.
type workload struct {
	t      testing.TB
	random *rand.Rand
	large  int // One change in this many is of more rows than a chunk holds; 0 for none.
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func testOptions() Options { return Options{Bootstrap: schema.Bootstrap("probdb", "probdb")} }

func newTable(txn *Txn, ts ...types.Type) *schema.Relation {
	rel := &schema.Relation{OID: txn.NewOID(), Database: schema.FirstDatabase, Kind: schema.Table,
		Owner:     schema.FirstUser,
		Namespace: txn.Catalog().NamespaceNamed("public").OID}
	rel.Name = fmt.Sprint("t", rel.OID)
	for _, t := range ts {
		addColumn(rel, t)
	}
	return rel
}

func addColumn(rel *schema.Relation, t types.Type) {
	rel.LastNum++
	rel.Columns = append(rel.Columns, schema.Column{
		Num:  rel.LastNum,
		Name: strings.Repeat("c", int(rel.LastNum)),
		Type: t,
	})
}

func addIndex(txn *Txn, rel *schema.Relation) {
	oid := txn.NewOID()
	rel.Indexes = append(rel.Indexes, schema.Index{OID: oid, Name: fmt.Sprint("i", oid), Columns: []int16{1}})
}

// transaction makes a few changes, some of which it rolls back to a savepoint.
func (w *workload) transaction(txn *Txn, m model) model {
	sp, saved := txn.Savepoint(), m
	for range 1 + w.random.IntN(4) {
		txn.StartStatement()
		switch w.random.IntN(10) {
		case 0:
			sp, saved = txn.Savepoint(), m
		case 1:
			txn.RollbackTo(sp)
			m = saved
		}
		m = w.change(txn, maps.Clone(m))
	}
	return m
}

func (w *workload) change(txn *Txn, m model) model {
	ctx, oids := context.Background(), slices.Sorted(maps.Keys(m))
	if len(oids) == 0 || len(oids) < 3 && w.random.IntN(12) == 0 {
		rel := newTable(txn, types.Int8, types.Probability, types.Text)
		if w.random.IntN(2) == 0 {
			addIndex(txn, rel)
		}
		must(w.t, txn.Put(ctx, rel))
		m[rel.OID] = modelTable{rel: rel}
		return m
	}
	oid := oids[w.random.IntN(len(oids))]
	table := m[oid]
	switch w.random.IntN(60) {
	case 0:
		must(w.t, txn.Delete(ctx, oid))
		delete(m, oid)
		return m
	case 1:
		must(w.t, txn.Truncate(ctx, oid))
		table.rows = nil
	case 2, 3, 4:
		table.rel = w.alter(txn, table.rel.Clone())
		must(w.t, txn.Put(ctx, table.rel))
	default:
		table.rows = w.write(txn, table)
	}
	m[oid] = table
	return m
}

func (w *workload) alter(txn *Txn, rel *schema.Relation) *schema.Relation {
	switch {
	case len(rel.Columns) > 4:
		rel.Columns = slices.Delete(rel.Columns, 2, 3)
	case w.random.IntN(3) > 0:
		addColumn(rel, []types.Type{types.Int8, types.Varchar, types.Numeric, types.Bool}[w.random.IntN(4)])
	case len(rel.Indexes) == 0:
		addIndex(txn, rel)
	default:
		rel.Indexes = nil
	}
	return rel
}

func (w *workload) size() int {
	if w.large > 0 && w.random.IntN(w.large) == 0 {
		return 1 + w.random.IntN(chunkRows*3/2)
	}
	return 1 + w.random.IntN(1<<w.random.IntN(10))
}

func (w *workload) newRows(rel *schema.Relation, n int) []modelRow {
	rows := make([]modelRow, n)
	for i := range rows {
		rows[i] = modelRow{w.random.Int64N(1000 * int64(n)), w.random.Float64(), rel.LastNum}
	}
	return rows
}

// write inserts, deletes, replaces or reweighs rows, and returns those that result.
func (w *workload) write(txn *Txn, table modelTable) []modelRow {
	h, err := txn.Open(context.Background(), table.rel.OID, RowExclusive)
	must(w.t, err)
	action, n := w.random.IntN(5), w.size()
	if action < 2 && len(table.rows) < 2*chunkRows || len(table.rows) == 0 {
		added := w.newRows(table.rel, n)
		must(w.t, h.Insert(batchOf(table.rel, added)))
		return slices.Concat(table.rows, added)
	}
	v, rows := h.View(), make([]modelRow, 0, len(table.rows))
	var slots []int32
	var ps []float64
	for i, slot := range liveSlots(v) {
		r, chosen := table.rows[i], w.random.IntN(len(table.rows)) < n
		if chosen {
			r.p = w.random.Float64()
			slots, ps = append(slots, slot), append(ps, r.p)
		}
		if !chosen || action == 2 {
			rows = append(rows, r)
		}
	}
	must(w.t, h.LockRows(context.Background(), v, slots, ForUpdate, false))
	switch action {
	case 2:
		must(w.t, h.SetProbabilities(v, slots, ps))
	case 3:
		added := w.newRows(table.rel, len(slots))
		must(w.t, h.Replace(v, slots, batchOf(table.rel, added)))
		rows = append(rows, added...)
	default:
		must(w.t, h.Delete(v, slots))
	}
	return rows
}

func snapshotOf(s *Store) *Snapshot {
	txn := s.Begin(schema.FirstDatabase)
	defer txn.Rollback()
	return txn.Snapshot()
}
