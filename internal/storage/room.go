package storage

import (
	"errors"
	"fmt"
	"sync"
	"syscall"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// reserveBytes of the disk, or an eighth of a small one, are kept from commits that add rows.
const reserveBytes = 64 << 20

// share is how many quarters of the reserve a kind of write must leave free. Each kind stops before the next one's
// part, so that whatever fills the disk, tables can still be dropped.
type share uint64

const (
	forNewRows     share = 4
	forCompactions share = 2
	forEdits       share = 1 // Deleted rows, new probabilities and definitions.
	forDrops       share = 0
)

// room measures the free space under a directory. It is safe for concurrent use.
type room struct {
	fs   vfs.FS
	path string
}

// measure returns the free bytes and the size of the reserve. A file system that cannot say is taken to be empty.
func (r room) measure() (free, reserve uint64) {
	usage, err := r.fs.GetDiskUsage(r.path)
	if err != nil {
		return 1 << 62, reserveBytes
	}
	return usage.AvailBytes, min(reserveBytes, usage.TotalBytes/8)
}

// check fails if n more bytes would not leave a share of the reserve.
func (r room) check(n int64, leave share) error {
	free, reserve := r.measure()
	if free < reserve/4*uint64(leave)+uint64(n) {
		return fmt.Errorf("%w (%d MB are left)", syscall.ENOSPC, free>>20)
	}
	return nil
}

// tight reports whether the disk is near its reserve.
func (r room) tight() bool { return r.check(engineMemory, forNewRows) != nil }

// errCompactionRefused fails one compaction, which Pebble undoes and tries again.
var errCompactionRefused = errors.New("there is no room for a compaction")

// compactionWrites is the category under which Pebble makes a compaction's files.
const compactionWrites = "pebble-compaction"

// rationedFS keeps Pebble's own work from using up the reserve.
type rationedFS struct {
	vfs.FS
	room room

	// After a compaction has been refused, no other starts for a while, which doubles with each refusal.
	mu     sync.Mutex
	pause  time.Duration
	resume time.Time
}

func (r *rationedFS) stall() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.pause = min(max(2*r.pause, 100*time.Millisecond), time.Minute)
	r.resume = time.Now().Add(r.pause)
}

// unstall lets compactions start again, since they may now need less room.
func (r *rationedFS) unstall() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.pause, r.resume = 0, time.Time{}
}

func (r *rationedFS) stalled() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return time.Now().Before(r.resume)
}

func (r *rationedFS) Create(name string, c vfs.DiskWriteCategory) (vfs.File, error) {
	if c == compactionWrites && r.stalled() {
		time.Sleep(100 * time.Millisecond) // Pebble does not pause between attempts.
		return nil, errCompactionRefused
	}
	file, err := r.FS.Create(name, c)
	if err != nil {
		return nil, err
	}
	return &rationedFile{File: file, fs: r, compaction: c == compactionWrites}, nil
}

func (r *rationedFS) ReuseForWrite(old, name string, c vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := r.FS.ReuseForWrite(old, name, c)
	if err != nil {
		return nil, err
	}
	return &rationedFile{File: file, fs: r}, nil
}

func (r *rationedFS) Unwrap() vfs.FS { return r.FS }

// rationedFile is a file that is open for writing in a rationedFS.
type rationedFile struct {
	vfs.File
	fs         *rationedFS
	compaction bool
	granted    int64 // The bytes that may be written before the disk is measured again.
}

func (f *rationedFile) Write(p []byte) (int, error) {
	const step = 256 << 10
	if f.compaction && int64(len(p)) > f.granted {
		f.granted = int64(len(p)) + step
		if f.fs.room.check(f.granted, forCompactions) != nil {
			f.granted = 0
			f.fs.stall()
			return 0, errCompactionRefused
		}
	}
	f.granted -= int64(len(p))
	return f.File.Write(p)
}

// Preallocate is only a hint, which is not worth the last of the disk.
func (f *rationedFile) Preallocate(offset, length int64) error {
	if f.fs.room.tight() {
		return nil
	}
	return f.File.Preallocate(offset, length)
}
