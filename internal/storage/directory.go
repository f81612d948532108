package storage

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"slices"
	"syscall"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/probdb/probdb/internal/catalog/schema"
)

// A data directory holds a Pebble database, and a text file of three lines:
//
//	probdb data format 1
//	commit 42
//	crc32 0123abcd
//
// Every version keeps the first line's form. A directory starts at version 1, and
// moves on only when it gets a definition that older releases would misread. The
// second line is a commit that the database is known to have reached, and is 0
// while the directory is being made.
const (
	firstFormat = 1
	formatFile  = "FORMAT"
	formatDraft = "FORMAT.new"
	databaseDir = "db"
	formatLines = "probdb data format %d\ncommit %d\n"
)

// directory is a data directory that this process has locked.
type directory struct {
	fs      vfs.FS
	path    string
	handle  vfs.File
	floor   uint64 // The commit in the format file.
	version int
}

// openDirectory locks a directory and reads its format file. It makes both if
// there is nothing there yet.
func openDirectory(fs vfs.FS, path string) (_ *directory, err error) {
	d := &directory{fs: fs, path: path, version: firstFormat}
	if err := d.make(path); err != nil {
		return nil, d.unusable(err)
	}
	d.handle, err = fs.OpenDir(path)
	if err != nil {
		return nil, d.unusable(err)
	}
	err = d.lock()
	if err == nil {
		err = d.readFormat()
	}
	if err != nil {
		return nil, errors.Join(err, d.handle.Close())
	}
	return d, nil
}

// make creates a directory and its parents, so that they outlast a loss of power.
func (d *directory) make(path string) error {
	parent := d.fs.PathDir(path)
	if _, err := d.fs.Stat(path); !errors.Is(err, os.ErrNotExist) || parent == path {
		return err
	}
	if err := d.make(parent); err != nil {
		return err
	}
	if err := d.fs.MkdirAll(path, 0o700); err != nil {
		return err
	}
	return syncFile(d.fs.OpenDir(parent))
}

func syncFile(f vfs.File, err error) error {
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}

func (d *directory) lock() error {
	fd := d.handle.Fd()
	if fd == vfs.InvalidFd { // A simulated file system, which no other process sees.
		return nil
	}
	err := syscall.Flock(int(fd), syscall.LOCK_EX|syscall.LOCK_NB)
	if errors.Is(err, syscall.EWOULDBLOCK) {
		return fmt.Errorf("data directory %q is in use by another probdb server: stop that server, or give this one "+
			"a different --data", d.path)
	} else if err != nil {
		return d.unusable(err)
	}
	return nil
}

func (d *directory) file(name string) string { return d.fs.PathJoin(d.path, name) }

func formatText(version int, commit uint64) string {
	text := fmt.Sprintf(formatLines, version, commit)
	return text + fmt.Sprintf("crc32 %08x\n", crc32.ChecksumIEEE([]byte(text)))
}

func (d *directory) readFormat() error {
	f, err := d.fs.Open(d.file(formatFile))
	if errors.Is(err, os.ErrNotExist) {
		return d.claim()
	} else if err != nil {
		return d.unusable(err)
	}
	defer f.Close()
	text, err := io.ReadAll(io.LimitReader(f, 4096))
	if err != nil {
		return d.unusable(err)
	}
	_, err = fmt.Sscanf(string(text), formatLines, &d.version, &d.floor)
	switch {
	case d.version > schema.LatestFormat:
		return fmt.Errorf("data directory %q has format version %d, and this probdb reads only up to version %d: "+
			"run the newer probdb that wrote it, or dump the data there with pg_dump and load it here", d.path,
			d.version, schema.LatestFormat)
	case err != nil || d.version < firstFormat || string(text) != formatText(d.version, d.floor):
		return d.damaged(fmt.Errorf("its file %s is malformed", formatFile))
	}
	return nil
}

// claim makes a data directory of one that is empty.
func (d *directory) claim() error {
	names, err := d.fs.List(d.path)
	switch {
	case err != nil:
		return d.unusable(err)
	case slices.Contains(names, databaseDir):
		return d.damaged(fmt.Errorf("its file %s is missing", formatFile))
	case slices.ContainsFunc(names, func(name string) bool {
		return name != formatDraft && name != "lost+found" &&
			name[0] != '.'
	}):
		return fmt.Errorf("directory %q is neither empty nor a probdb data directory: give --data a new or empty one",
			d.path)
	}
	if err := d.writeFormat(0); err != nil {
		return d.unusable(err)
	}
	return nil
}

// writeFormat replaces the format file in one step.
func (d *directory) writeFormat(commit uint64) error {
	f, err := d.fs.Create(d.file(formatDraft), vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	_, err = f.Write([]byte(formatText(d.version, commit)))
	err = errors.Join(err, syncFile(f, nil))
	if err != nil {
		return err
	}
	if err := d.fs.Rename(d.file(formatDraft), d.file(formatFile)); err != nil {
		return err
	}
	if err := d.handle.Sync(); err != nil {
		return err
	}
	d.floor = commit
	return nil
}

// require raises the directory's format version, before anything that needs it is written.
func (d *directory) require(version int) error {
	old := d.version
	if version <= old {
		return nil
	}
	d.version = version
	err := d.writeFormat(d.floor)
	if err != nil {
		d.version = old
	}
	return err
}

// resetDatabase removes what an attempt to make the directory has left behind.
func (d *directory) resetDatabase() error {
	if err := d.fs.RemoveAll(d.file(databaseDir)); err != nil {
		return err
	}
	return d.make(d.file(databaseDir))
}

// syncDatabase makes the database's files as durable as they look. Recovery acts
// on what it reads, and a process that died may have left that in the page cache.
func (d *directory) syncDatabase() error {
	path := d.file(databaseDir)
	names, err := d.fs.List(path)
	for i := 0; i < len(names) && err == nil; i++ {
		err = syncFile(d.fs.Open(d.fs.PathJoin(path, names[i])))
	}
	if err != nil {
		return err
	}
	return syncFile(d.fs.OpenDir(path))
}

func (d *directory) unusable(err error) error {
	return fmt.Errorf("cannot use data directory %q (%w): check its permissions and its disk, or give --data another",
		d.path, err)
}

func (d *directory) damaged(err error) error {
	return fmt.Errorf("data directory %q is damaged (%w): nothing in it has been changed; "+
		"move it aside and restore a backup, as docs/storage.md describes", d.path, err)
}
