package storage

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// TestPanicAcknowledgesNoCommit makes the leader of a group panic while it saves.
func TestPanicAcknowledgesNoCommit(t *testing.T) {
	const writers = 5
	disk, o := &panickyDisk{FS: vfs.NewMem()}, optionsIn("data")
	o.FS = disk
	s := open(t, o)
	table := create(t, s, 10)
	s.writing.Lock() // All the writers join one group.
	var wg sync.WaitGroup
	for i := range writers {
		wg.Go(func() {
			err := run(s, func(txn *Txn) error { return insert(t, txn, table.rel, keyed(10+i, 11+i)) })
			if err == nil {
				t.Error("a commit that was never written is acknowledged")
			}
		})
	}
	eventually(t, "all have joined", func() bool {
		s.mu.Lock()
		defer s.mu.Unlock()
		return s.head.tables.get(table.rel.OID).live == 10+writers
	})
	disk.armed.Store(true)
	s.writing.Unlock()
	wg.Wait()
	must(t, run(s, func(txn *Txn) error { return insert(t, txn, table.rel, keyed(10, 20)) }))
	must(t, s.Close())
	must(t, model{table.rel.OID: {table.rel, keyed(0, 20)}}.differs(snapshotOf(open(t, o))))
}

// panickyDisk panics once it is armed, at the next question about its free space.
type panickyDisk struct {
	vfs.FS
	armed atomic.Bool
}

func (d *panickyDisk) GetDiskUsage(path string) (vfs.DiskUsage, error) {
	if d.armed.Swap(false) {
		panic("a bug")
	}
	return d.FS.GetDiskUsage(path)
}

// arrayTable makes a table with one column of arrays, and returns a function that inserts n copies of an array.
func arrayTable(t *testing.T, s *Store) (types.OID, func(n int, elements ...types.Value) error) {
	var rel *schema.Relation
	must(t, run(s, func(txn *Txn) error {
		rel = newTable(txn, types.Text.Array())
		return txn.Put(t.Context(), rel)
	}))
	return rel.OID, func(n int, elements ...types.Value) error {
		b := vec.NewBatch(types.Text.Array())
		for range n {
			b.AppendRow(types.NewArray(types.Text, elements))
		}
		return run(s, func(txn *Txn) error {
			h, err := txn.Open(t.Context(), rel.OID, RowExclusive)
			must(t, err)
			return h.Insert(b)
		})
	}
}

func TestChunksOfArraysAreBoundedByBytes(t *testing.T) {
	s, megabyte := open(t, testOptions()), strings.Repeat("x", 1<<20)
	oid, insertArrays := arrayTable(t, s)
	must(t, insertArrays(100, megabyte))
	for _, c := range s.published.Load().tables.get(oid).chunks {
		if size := c.n * len(megabyte); size > chunkBytes+len(megabyte) {
			t.Errorf("a chunk holds %d bytes", size)
		}
	}
	err := insertArrays(1, slices.Repeat([]types.Value{megabyte}, 2<<10)...)
	if !pgerr.Is(err, pgerr.ProgramLimitExceeded) {
		t.Errorf("a row of 2 GB gave %v", err)
	}
}

func deleteEverySecondRow(t *testing.T, s *Store, oid types.OID) error {
	return run(s, func(txn *Txn) error {
		h, err := txn.Open(t.Context(), oid, RowExclusive)
		must(t, err)
		var slots []int32
		for i, slot := range liveSlots(h.View()) {
			if i%2 == 0 {
				slots = append(slots, slot)
			}
		}
		return h.Delete(h.View(), slots)
	})
}

func TestFullDiskCanBeFreedAfterDeletions(t *testing.T) {
	disk, o := newSmallDisk(40<<20), optionsIn("data")
	o.FS = disk
	s := open(t, o)
	oid, insertArrays := arrayTable(t, s)
	random := rand.NewChaCha8([32]byte{})
	fill := func(rows int) error {
		noise := make([]byte, 40<<10) // Longer than the stretch in which the compression finds repeats.
		_, _ = random.Read(noise)
		return insertArrays(rows, string(noise), fmt.Sprintf("%x", noise))
	}
	for _, rows := range []int{16, 1} {
		err := fill(rows)
		for err == nil {
			err = fill(rows)
		}
		if !pgerr.Is(err, pgerr.DiskFull) {
			t.Fatalf("filling the disk gave %v", err)
		}
	}
	for range 2 {
		if err := deleteEverySecondRow(t, s, oid); err != nil && !pgerr.Is(err, pgerr.DiskFull) {
			t.Fatal(err)
		}
	}
	must(t, run(s, func(txn *Txn) error { return txn.Delete(t.Context(), oid) }))
	eventually(t, "the dropped table's space is free", func() bool { return diskUse(disk, ".sst") < 1<<20 })
	table := create(t, s, 1000)
	must(t, s.Close())
	must(t, model{table.rel.OID: table}.differs(snapshotOf(open(t, o))))
}
