package storage

import (
	"io"
	"os"
	"strings"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// fuse is a file system that hides failed writes from Pebble, which would answer
// most of them by ending the process. The first failure blows the fuse. From then
// on every change is dropped and reported as done, so the directory is left just
// as a crash would leave it. Whoever writes looks at the fuse before trusting the
// result, and recovers by opening the database again behind a new one.
type fuse struct {
	vfs.FS
	failure atomic.Pointer[error]
}

// blown returns the first failure, or nil.
func (f *fuse) blown() error {
	if err := f.failure.Load(); err != nil {
		return *err
	}
	return nil
}

func (f *fuse) blow(err error) { f.failure.CompareAndSwap(nil, &err) }

// try makes a change unless the fuse is blown. It always returns nil.
func (f *fuse) try(change func() error) error {
	if f.blown() == nil {
		if err := change(); err != nil {
			f.blow(err)
		}
	}
	return nil
}

func (f *fuse) file(open func() (vfs.File, error)) (vfs.File, error) {
	out := &fusedFile{File: vfs.NewMemFile(nil), fuse: f}
	return out, f.try(func() error {
		file, err := open()
		if err == nil {
			out.File = file
		}
		return err
	})
}

// Create syncs the directory before it makes a marker. Pebble does not, and a loss
// of power could keep the marker and drop the manifest that it names.
func (f *fuse) Create(name string, c vfs.DiskWriteCategory) (vfs.File, error) {
	return f.file(func() (vfs.File, error) {
		if strings.HasPrefix(f.PathBase(name), "marker.") {
			if err := syncFile(f.FS.OpenDir(f.PathDir(name))); err != nil {
				return nil, err
			}
		}
		file, err := f.FS.Create(name, c)
		return padIfLog(name, file, err)
	})
}

func (f *fuse) OpenReadWrite(name string, c vfs.DiskWriteCategory, opts ...vfs.OpenOption) (vfs.File, error) {
	return f.file(func() (vfs.File, error) { return f.FS.OpenReadWrite(name, c, opts...) })
}

func (f *fuse) ReuseForWrite(old, name string, c vfs.DiskWriteCategory) (vfs.File, error) {
	return f.file(func() (vfs.File, error) {
		file, err := f.FS.ReuseForWrite(old, name, c)
		return padIfLog(name, file, err)
	})
}

func (f *fuse) OpenDir(name string) (vfs.File, error) {
	return f.file(func() (vfs.File, error) { return f.FS.OpenDir(name) })
}

func (f *fuse) Link(old, name string) error {
	return f.try(func() error { return f.FS.Link(old, name) })
}

func (f *fuse) Rename(old, name string) error {
	return f.try(func() error { return f.FS.Rename(old, name) })
}

func (f *fuse) Remove(name string) error {
	return f.try(func() error {
		if err := f.FS.Remove(name); !os.IsNotExist(err) {
			return err
		}
		return nil
	})
}

func (f *fuse) RemoveAll(name string) error {
	return f.try(func() error { return f.FS.RemoveAll(name) })
}

func (f *fuse) MkdirAll(name string, perm os.FileMode) error {
	return f.try(func() error { return f.FS.MkdirAll(name, perm) })
}

// Lock does nothing: the whole data directory is locked, in a way that writes no file.
func (f *fuse) Lock(string) (io.Closer, error) { return io.NopCloser(nil), nil }

func (f *fuse) Unwrap() vfs.FS { return f.FS }

// fusedFile is a file that is open for writing behind a fuse.
type fusedFile struct {
	vfs.File
	fuse *fuse
}

func (f *fusedFile) Write(p []byte) (int, error) {
	return len(p), f.fuse.try(func() error {
		_, err := f.File.Write(p)
		return err
	})
}

func (f *fusedFile) WriteAt(p []byte, offset int64) (int, error) {
	return len(p), f.fuse.try(func() error {
		_, err := f.File.WriteAt(p, offset)
		return err
	})
}

func (f *fusedFile) Sync() error     { return f.fuse.try(f.File.Sync) }
func (f *fusedFile) SyncData() error { return f.fuse.try(f.File.SyncData) }

func (f *fusedFile) SyncTo(length int64) (full bool, _ error) {
	err := f.fuse.try(func() (err error) {
		full, err = f.File.SyncTo(length)
		return err
	})
	return full, err
}

// Preallocate is only a hint, whose failure Pebble ignores.
func (f *fusedFile) Preallocate(offset, length int64) error {
	if f.fuse.blown() != nil {
		return nil
	}
	return f.File.Preallocate(offset, length)
}

func (f *fusedFile) Close() error {
	if err := f.File.Close(); err != nil {
		f.fuse.blow(err)
	}
	return nil
}
