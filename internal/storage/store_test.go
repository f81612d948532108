package storage

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"go.uber.org/goleak"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func open(t testing.TB, o Options) *Store {
	t.Helper()
	s, err := Open(o)
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	return s
}

// run does something in a transaction of its own.
func run(s *Store, f func(*Txn) error) error {
	txn := s.Begin(schema.FirstDatabase)
	defer txn.Rollback()
	txn.StartStatement()
	if err := f(txn); err != nil {
		return err
	}
	return txn.Commit()
}

// create makes a table with an index on its keys, which run from 0 to n-1.
func create(t testing.TB, s *Store, n int) (table modelTable) {
	t.Helper()
	must(t, run(s, func(txn *Txn) error {
		table.rel = newTable(txn, types.Int8, types.Probability, types.Varchar)
		addIndex(txn, table.rel)
		return txn.Put(t.Context(), table.rel)
	}))
	table.rows = keyed(0, n)
	must(t, run(s, func(txn *Txn) error { return insert(t, txn, table.rel, table.rows) }))
	return table
}

func keyed(from, to int) (rows []modelRow) {
	for key := from; key < to; key++ {
		rows = append(rows, modelRow{int64(key), 0.5, 3})
	}
	return rows
}

func insert(t testing.TB, txn *Txn, rel *schema.Relation, rows []modelRow) error {
	h, err := txn.Open(t.Context(), rel.OID, RowExclusive)
	if err != nil {
		return err
	}
	return h.Insert(batchOf(rel, rows))
}

func TestStoreFollowsModel(t *testing.T) {
	for seed, c := range []struct{ transactions, large int }{{600, 0}, {600, 0}, {60, 6}, {60, 6}} {
		o := testOptions()
		o.Dir, o.FS, o.Memory = "data", vfs.NewMem(), mem.NewLimit(0)
		w := &workload{t: t, random: rand.New(rand.NewPCG(uint64(seed), 1)), large: c.large}
		s, committed := open(t, o), model{}
		old, oldModel := snapshotOf(s), committed
		for i := range c.transactions {
			check := func(what string, m model, snapshot *Snapshot) {
				if err := m.differs(snapshot); err != nil {
					t.Fatalf("seed %d, transaction %d, %s: %v", seed, i, what, err)
				}
			}
			txn := s.Begin(schema.FirstDatabase)
			m := w.transaction(txn, committed)
			check("its own view", m, txn.Snapshot())
			if w.random.IntN(10) == 0 {
				check("an old snapshot", oldModel, old)
				old, oldModel = txn.Snapshot(), m
			}
			if w.random.IntN(6) > 0 {
				must(t, txn.Commit())
				committed = m
			}
			txn.Rollback()
			if used, want := o.Memory.Used(), s.published.Load().bytes+engineMemory; used != want {
				t.Fatalf("seed %d, transaction %d: %d bytes are charged, want %d", seed, i, used, want)
			}
			if w.random.IntN(c.transactions/6) == 0 {
				must(t, s.Close())
				s = open(t, o)
			}
			check("the committed state", committed, snapshotOf(s))
		}
	}
}

func TestNewProbabilitiesKeepShapeAndSlots(t *testing.T) {
	s := open(t, testOptions())
	rel := create(t, s, chunkRows+100).rel
	write := func(f func(*Handle, *View) error) Table {
		must(t, run(s, func(txn *Txn) error {
			h, err := txn.Open(t.Context(), rel.OID, RowExclusive)
			must(t, err)
			return f(h, h.View())
		}))
		table, err := snapshotOf(s).Table(rel.OID)
		must(t, err)
		return table
	}
	first := write(func(*Handle, *View) error { return nil })
	before := write(func(h *Handle, v *View) error { return h.Delete(v, []int32{3}) })
	if before.Shape() == first.Shape() {
		t.Error("a deletion kept the shape")
	}
	for _, slots := range [][]int32{{7}, liveSlots(before)} {
		after := write(func(h *Handle, v *View) error {
			return h.SetProbabilities(v, slots, make([]float64, len(slots)))
		})
		if after.Shape() != before.Shape() || !slices.Equal(liveSlots(after), liveSlots(before)) {
			t.Errorf("new probabilities for %d rows changed the shape or the slots", len(slots))
		}
		if was, is := before.Read(1, 7, 8, new(vec.Vector)),
			after.Read(1, 7, 8, new(vec.Vector)); was.Floats[0] != 0.5 || is.Floats[0] != 0 {
			t.Errorf("the probability went from %v to %v, want from 0.5 to 0", was.Floats[0], is.Floats[0])
		}
	}
}

func TestScansCopyNothing(t *testing.T) {
	s := open(t, testOptions())
	rel := create(t, s, 3*vec.BatchSize).rel
	table, err := snapshotOf(s).Table(rel.OID)
	must(t, err)
	var buf vec.Vector
	if a, b := table.Read(0, 0, 9, &buf), table.Read(0, 0, 9, new(vec.Vector)); &a.Ints[0] != &b.Ints[0] {
		t.Error("two reads of a column do not share its memory")
	}
	if n := testing.AllocsPerRun(5, func() {
		for col := range rel.Columns {
			table.Read(col, 0, vec.BatchSize, &buf)
		}
	}); n > 0 {
		t.Errorf("a scan allocates %v times", n)
	}
}

func TestMemoryLimit(t *testing.T) {
	o := testOptions()
	o.Memory = mem.NewLimit(4 << 20)
	s := open(t, o)
	table := create(t, s, 40_000)
	held := o.Memory.Used()
	if err := run(s, func(txn *Txn) error { return insert(t, txn, table.rel, keyed(0, 100_000)) }); !pgerr.Is(err,
		pgerr.OutOfMemory) {
		t.Fatalf("an insertion past the limit gave %v", err)
	}
	if o.Memory.Used() != held {
		t.Errorf("the refused insertion left %d bytes charged", o.Memory.Used()-held)
	}
	o.Memory.Force(4 << 20)
	must(t, run(s, func(txn *Txn) error {
		h, err := txn.Open(t.Context(), table.rel.OID, RowExclusive)
		must(t, err)
		slots := liveSlots(h.View())[100:]
		must(t, h.LockRows(t.Context(), h.View(), slots, ForUpdate, false))
		return h.Delete(h.View(), slots)
	}))
	if left := o.Memory.Used() - 4<<20; left > held/50 {
		t.Errorf("deleting nearly all rows left %d of %d bytes", left, held)
	}
}

func TestSequencesNeverRepeat(t *testing.T) {
	fs, o := vfs.NewCrashableMem(), testOptions()
	o.Dir, o.FS = "data", fs
	s := open(t, o)
	var oid types.OID
	must(t, run(s, func(txn *Txn) error {
		rel := newTable(txn)
		oid = rel.OID
		rel.Kind = schema.Sequence
		rel.Sequence = &schema.SequenceOptions{Start: 5, Increment: 2, Min: 1, Max: 11}
		return txn.Put(t.Context(), rel)
	}))
	for _, want := range []int64{5, 7, 9, 11} {
		must(t, run(s, func(txn *Txn) error {
			got, err := txn.NextVal(oid)
			if got != want {
				t.Errorf("nextval is %d, want %d", got, want)
			}
			return err
		}))
		fs = fs.CrashClone(vfs.CrashCloneCfg{})
		o.FS = fs
		s = open(t, o)
	}
	if err := run(s, func(txn *Txn) error { _, err := txn.NextVal(oid); return err }); !pgerr.Is(err,
		pgerr.SequenceGeneratorLimitExceeded) {
		t.Errorf("nextval past the maximum gave %v", err)
	}
}
