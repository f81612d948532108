package storage

import (
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"github.com/zeebo/xxh3"
	"go.uber.org/zap"

	"github.com/probdb/probdb/internal/base/pgerr"
)

func optionsIn(dir string) Options {
	o := testOptions()
	o.Dir = dir
	return o
}

// fingerprint describes every file under a directory.
func fingerprint(t *testing.T, dir string) map[string]string {
	files := map[string]string{}
	must(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		must(t, err)
		info, err := entry.Info()
		must(t, err)
		var data []byte
		if !entry.IsDir() {
			data, err = os.ReadFile(path)
		}
		files[path] = fmt.Sprint(info.ModTime(), xxh3.Hash(data))
		return err
	}))
	return files
}

// refused checks that Open fails with some advice, and changes nothing.
func refused(t *testing.T, dir, advice string) {
	t.Helper()
	before := fingerprint(t, dir)
	s, err := Open(optionsIn(dir))
	if err == nil {
		must(t, s.Close())
	}
	if err == nil || !strings.Contains(err.Error(), advice) || !strings.Contains(err.Error(), dir) {
		t.Errorf("Open gave %v, want an error that names the directory and says %q", err, advice)
	}
	if !maps.Equal(before, fingerprint(t, dir)) {
		t.Error("the directory has changed")
	}
}

// closedStore makes a directory with a table in it.
func closedStore(t *testing.T) (string, model) {
	dir := t.TempDir()
	s := open(t, optionsIn(dir))
	table := create(t, s, 2000)
	must(t, s.Close())
	return dir, model{table.rel.OID: table}
}

func copyOf(t *testing.T, dir string) string {
	to := filepath.Join(t.TempDir(), "copy")
	must(t, os.CopyFS(to, os.DirFS(dir)))
	return to
}

func newest(t *testing.T, dir, pattern string) string {
	paths, err := filepath.Glob(filepath.Join(dir, databaseDir, pattern))
	must(t, err)
	return slices.Max(paths)
}

func flip(t *testing.T, path string, at func(size int) int) {
	data, err := os.ReadFile(path)
	must(t, err)
	if len(data) > 0 {
		data[at(len(data))] ^= 0x10
	}
	must(t, os.WriteFile(path, data, 0o600))
}

func TestRefusals(t *testing.T) {
	const restore = "restore a backup"
	original, _ := closedStore(t)
	write := func(t *testing.T, dir, name, text string) {
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	for name, c := range map[string]struct {
		harm   func(t *testing.T, dir string)
		advice string
	}{
		"second server": {func(t *testing.T, dir string) {
			s := open(t, optionsIn(dir))
			must(t, s.disk.engine.close()) // So that its own tidying is not taken for a change.
			s.disk.engine = nil
		}, "stop that server"},
		"newer format": {
			func(t *testing.T, dir string) { write(t, dir, formatFile, "probdb data format 99\nwho knows\n") },
			"run the newer probdb",
		},
		"other files": {func(t *testing.T, dir string) {
			must(t, os.RemoveAll(dir))
			must(t, os.Mkdir(dir, 0o700))
			write(t, dir, "notes.txt", "mine")
		}, "a new or empty one"},
		"edited format file": {func(t *testing.T, dir string) {
			write(t, dir, formatFile, strings.Replace(formatText(firstFormat, 3), "commit 3", "commit 0", 1))
		}, restore},
		"no format file": {
			func(t *testing.T, dir string) { must(t, os.Remove(filepath.Join(dir, formatFile))) }, restore,
		},
		"no database": {
			func(t *testing.T, dir string) { must(t, os.RemoveAll(filepath.Join(dir, databaseDir))) }, restore,
		},
		"no table file": {func(t *testing.T, dir string) { must(t, os.Remove(newest(t, dir, "*.sst"))) }, restore},
		"short table file": {
			func(t *testing.T, dir string) { must(t, os.Truncate(newest(t, dir, "*.sst"), 1000)) }, restore,
		},
		"flipped row": {
			func(t *testing.T, dir string) { flip(t, newest(t, dir, "*.sst"), func(n int) int { return n / 2 }) },
			restore,
		},
		"lost commits": {
			func(t *testing.T, dir string) { write(t, dir, formatFile, formatText(firstFormat, 99)) }, restore,
		},
		"lost key": {func(t *testing.T, dir string) {
			e, err := openEngine(vfs.Default, filepath.Join(dir, databaseDir), false, zap.NewNop())
			must(t, err)
			must(t, e.db.DeleteRange([]byte{recordPrefix}, []byte{recordPrefix + 1}, pebble.Sync))
			must(t, e.close())
		}, restore},
	} {
		t.Run(name, func(t *testing.T) {
			dir := copyOf(t, original)
			c.harm(t, dir)
			refused(t, dir, c.advice)
		})
	}
}

// TestDamageIsNeverRead also shows that a copy of a closed directory is a backup.
func TestDamageIsNeverRead(t *testing.T) {
	original, want := closedStore(t)
	random := rand.New(rand.NewPCG(*crashSeed, 4))
	paths, err := filepath.Glob(filepath.Join(original, databaseDir, "*"))
	must(t, err)
	for round := range 4 * len(paths) {
		dir, name := copyOf(t, original), filepath.Base(paths[round%len(paths)])
		if path := filepath.Join(dir, databaseDir, name); round < len(paths) {
			must(t, os.Remove(path))
		} else {
			flip(t, path, random.IntN)
		}
		s, err := Open(optionsIn(dir))
		if err != nil {
			refused(t, dir, "restore a backup")
			continue
		}
		if err := want.differs(snapshotOf(s)); err != nil {
			t.Errorf("round %d, with %s damaged: %v", round, name, err)
		}
		must(t, s.Close())
	}
	must(t, want.differs(snapshotOf(open(t, optionsIn(copyOf(t, original))))))
}

// diskUse adds up the sizes of a simulated store's files that match a suffix.
func diskUse(fs vfs.FS, suffix string) (size int64) {
	dir := fs.PathJoin("data", databaseDir)
	names, _ := fs.List(dir)
	for _, name := range names {
		if info, err := fs.Stat(fs.PathJoin(dir, name)); err == nil && strings.HasSuffix(name, suffix) {
			size += info.Size()
		}
	}
	return size
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("timed out waiting until %s", what)
		}
	}
}

func TestSpaceComesBack(t *testing.T) {
	o := optionsIn("data")
	o.FS = vfs.NewMem()
	s := open(t, o)
	dropped, emptied := create(t, s, 400_000), create(t, s, 400_000)
	must(t, s.disk.engine.db.Flush())
	full := diskUse(o.FS, ".sst")
	must(t, run(s, func(txn *Txn) error { return txn.Delete(t.Context(), dropped.rel.OID) }))
	eventually(t, "the dropped table's space is free", func() bool { return diskUse(o.FS, ".sst") < full*6/10 })
	must(t, run(s, func(txn *Txn) error {
		h, err := txn.Open(t.Context(), emptied.rel.OID, RowExclusive)
		must(t, err)
		return h.Delete(h.View(), slices.DeleteFunc(liveSlots(h.View()), func(slot int32) bool { return slot%10 == 0 }))
	}))
	eventually(t, "the deleted rows' space is free", func() bool { return diskUse(o.FS, ".sst") < full/10 })
}

// smallDisk refuses writes, and reports its free space, as a disk of some size would.
type smallDisk struct {
	vfs.FS
	size atomic.Int64
}

func newSmallDisk(size int64) *smallDisk {
	d, inner := new(smallDisk), vfs.NewMem()
	d.size.Store(size)
	d.FS = inject(inner, func(op errorfs.Op) error {
		if op.Kind == errorfs.OpFileWrite && diskUse(inner, "") >= d.size.Load() {
			return syscall.ENOSPC
		}
		return nil
	})
	return d
}

func (d *smallDisk) GetDiskUsage(string) (vfs.DiskUsage, error) {
	size := d.size.Load()
	return vfs.DiskUsage{TotalBytes: uint64(size), AvailBytes: uint64(max(0, size-diskUse(d.FS, "")))}, nil
}

func TestFullDisk(t *testing.T) {
	const size = 48 << 20
	disk, o := newSmallDisk(size), optionsIn("data")
	o.FS = disk
	s := open(t, o)
	kept, filler := create(t, s, 100), create(t, s, 0)
	fill := func(txn *Txn) error { return insert(t, txn, filler.rel, keyed(0, 150_000)) }
	err := run(s, fill)
	for ; err == nil; err = run(s, fill) {
		filler.rows = append(filler.rows, keyed(0, 150_000)...)
	}
	if !pgerr.Is(err, pgerr.DiskFull) {
		t.Fatalf("filling the disk gave %v", err)
	}
	want := model{kept.rel.OID: kept, filler.rel.OID: filler}
	must(t, want.differs(snapshotOf(s)))

	disk.size.Store(1) // Something else has taken the reserve too.
	drop := func(txn *Txn) error { return txn.Delete(t.Context(), filler.rel.OID) }
	for range 2 {
		if err := run(s, drop); !pgerr.Is(err, pgerr.DiskFull) || s.Health() == nil {
			t.Fatalf("a commit with no room at all gave %v, and the health is %v", err, s.Health())
		}
		must(t, s.Close())
		s = open(t, o)
		must(t, want.differs(snapshotOf(s)))
	}

	disk.size.Store(size + 2*memtableBytes)
	must(t, run(s, drop))
	disk.size.Store(size)
	eventually(t, "the dropped table's space is free", func() bool { return diskUse(disk, ".sst") < 1<<20 })
	must(t, run(s, func(txn *Txn) error { return insert(t, txn, kept.rel, keyed(100, 200)) }))
	must(t, s.Health())
	must(t, s.Close())
	must(t, model{kept.rel.OID: {kept.rel, keyed(0, 200)}}.differs(snapshotOf(open(t, o))))
}

// TestGroupCommit holds one sync back, while readers go on and writers queue up.
func TestGroupCommit(t *testing.T) {
	const writers = 20
	var holding atomic.Bool
	held, release, o := make(chan struct{}), make(chan struct{}), optionsIn("data")
	o.FS = inject(vfs.NewMem(), func(op errorfs.Op) error {
		if op.Kind == errorfs.OpFileWrite && strings.HasSuffix(op.Path, ".log") && holding.Swap(false) {
			close(held)
			<-release
		}
		return nil
	})
	s := open(t, o)
	table := create(t, s, 0)
	before := s.disk.image.commit
	holding.Store(true)
	var wg sync.WaitGroup
	for i := range writers {
		wg.Go(func() {
			if err := run(s, func(txn *Txn) error { return insert(t, txn, table.rel, keyed(i, i+1)) }); err != nil {
				t.Error(err)
			}
		})
		<-held
	}
	eventually(t, "all have joined", func() bool {
		s.mu.Lock()
		defer s.mu.Unlock()
		return s.head.tables.get(table.rel.OID).live == writers
	})
	if err := (model{table.rel.OID: table}).differs(snapshotOf(s)); err != nil {
		t.Errorf("rows show before they are on disk: %v", err)
	}
	close(release)
	wg.Wait()
	if syncs := s.disk.image.commit - before; syncs != 2 {
		t.Errorf("%d commits took %d writes, want 2", writers, syncs)
	}
}
