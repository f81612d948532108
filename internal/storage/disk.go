package storage

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"sync/atomic"
	"syscall"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
	"go.uber.org/zap"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
)

// reclaimBytes of dead records are worth a compaction, if they are also a quarter of the live ones.
const reclaimBytes = 4 << 20

// disk keeps a copy of the committed state in a data directory. But for health and tight,
// one goroutine uses it at a time.
type disk struct {
	dir    *directory
	logger *zap.Logger
	engine *engine // Nil after a failure, until the next commit opens it again.
	broken atomic.Pointer[error]
	tight  atomic.Bool // The disk was near its reserve when it was last written.

	image   *image
	doubt   *image      // A commit that failed, and that the disk may hold all the same.
	dirty   []types.OID // The objects in which the image may lag behind.
	garbage [][]byte    // Keys that were written ahead for a commit that failed.
	dead    int64       // The bytes that have been freed since the last compaction.
}

// openDisk returns a data directory and its contents. It writes only once it has
// read and checked them all.
func openDisk(o Options) (_ *disk, _ *state, err error) {
	d := &disk{logger: cmp.Or(o.Logger, zap.NewNop())}
	d.dir, err = openDirectory(cmp.Or(o.FS, vfs.Default), o.Dir)
	if err != nil {
		return nil, nil, err
	}
	l := &loading{state: state{catalog: o.System}, tables: map[types.OID]*loadedTable{}}
	err = d.start(l)
	if err != nil {
		return nil, nil, errors.Join(err, d.dir.handle.Close())
	}
	loaded := l.state
	return d, &loaded, nil
}

func (d *disk) start(l *loading) error {
	if d.dir.floor == 0 {
		if err := d.dir.resetDatabase(); err != nil {
			return d.dir.unusable(err)
		}
	} else if err := d.inspect(l.read); errors.Is(err, fs.ErrPermission) {
		return d.dir.unusable(err)
	} else if err != nil {
		return d.dir.damaged(err)
	} else if l.image.commit < d.dir.floor {
		return d.dir.damaged(fmt.Errorf("it ends at commit %d, but had reached commit %d", l.image.commit, d.dir.floor))
	}
	d.tight.Store(d.room().tight())
	loaded := l.image
	d.image, d.garbage = &loaded, l.garbage
	err := d.reopen()
	if err == nil && d.image.commit > d.dir.floor {
		err = d.dir.writeFormat(d.image.commit)
	}
	if isFull(err) && d.dir.floor > 0 {
		d.logger.Warn("the disk is full: tables can be read, but not written", zap.Error(err))
	} else if err != nil {
		d.fail(err)
		return d.dir.unusable(err)
	}
	return nil
}

// inspect opens the database without changing it.
func (d *disk) inspect(read func(*pebble.DB) error) (err error) {
	defer pgerr.Recover(&err) // Pebble asserts some things that damage can break.
	e, err := openEngine(d.dir.fs, d.dir.file(databaseDir), true, d.logger)
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, e.close()) }()
	return read(e.db)
}

// reopen opens the database for writing, and learns what became of a commit in doubt.
func (d *disk) reopen() (err error) {
	defer func() { d.fail(err) }()
	if err := d.dir.syncDatabase(); err != nil {
		return err
	}
	d.engine, err = openEngine(d.dir.fs, d.dir.file(databaseDir), false, d.logger)
	if err != nil {
		return err
	}
	switch h, err := readHead(d.engine.db); {
	case err != nil:
		return err
	case d.doubt != nil && h == d.doubt.head:
		d.image, d.garbage = d.doubt, nil
	case h != d.image.head:
		return fmt.Errorf("the database is at commit %d instead of %d", h.commit, d.image.commit)
	}
	d.doubt = nil
	return d.sweep()
}

// sweep deletes the garbage, which would count once another commit took its number.
func (d *disk) sweep() error {
	if len(d.garbage) == 0 {
		return nil
	}
	b := d.engine.db.NewBatch()
	defer b.Close()
	for _, key := range d.garbage {
		if err := b.Delete(key, nil); err != nil {
			return err
		}
	}
	if err := d.apply(b, pebble.Sync, forDrops); err != nil {
		return err
	}
	d.garbage = nil
	d.engine.compact()
	return nil
}

// fail records how an attempt to write has ended, and gives up the engine after an error.
func (d *disk) fail(err error) {
	if err == nil {
		d.broken.Store(nil)
		return
	}
	if d.broken.Swap(&err) == nil {
		d.logger.Error("cannot write to the data directory", zap.Error(err))
	}
	if d.engine != nil {
		_ = d.engine.close() // It can only repeat the failure.
		d.engine = nil
	}
}

func isFull(err error) bool { return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) }

func (d *disk) health() error {
	if err := d.broken.Load(); err != nil {
		return *err
	}
	return d.room().check(0, forNewRows)
}

func (d *disk) room() room { return room{d.dir.fs, d.dir.path} }

func (d *disk) apply(b *pebble.Batch, o *pebble.WriteOptions, leave share) error {
	size := int64(b.Len())
	if err := d.engine.checkRoom(size, leave); err != nil {
		return err
	}
	d.engine.unflushed += size
	err := d.engine.db.Apply(b, o)
	return cmp.Or(d.engine.fuse.blown(), err)
}

// save makes the disk hold a state, which differs from the one before only in the given objects.
func (d *disk) save(now *state, oids []types.OID, seqs *sequences, nextOID uint32) error {
	d.dirty = append(d.dirty, oids...)
	slices.Sort(d.dirty)
	d.dirty = slices.Compact(d.dirty)
	if d.engine != nil {
		d.fail(d.engine.fuse.blown())
	}
	if d.engine == nil {
		if err := d.reopen(); err != nil {
			return writeError(err)
		}
	}
	w := &saving{disk: d, next: new(*d.image), records: d.engine.db.NewBatch(), rest: d.engine.db.NewBatch()}
	w.next.commit, w.next.nextOID = w.next.commit+1, nextOID
	err := w.write(d.dirty, now, seqs)
	if pgerr.Is(err, pgerr.InternalError) { // After a panic, only a fresh start shows what the database holds.
		d.engine.fuse.blow(err)
	}
	if err != nil {
		d.tight.Store(isFull(err) || d.room().tight())
		if err := d.recover(w.staged, err); err != nil {
			return err
		}
	}
	d.image, d.doubt, d.dirty = w.next, nil, d.dirty[:0]
	d.reclaim(w.freed, w.dead)
	return nil
}

// reclaim gives back the space of the records that a commit has dropped: at once on a full disk, else in time.
func (d *disk) reclaim(freed int64, dead []pebble.KeyRange) {
	d.dead += freed
	if freed > 0 || d.tight.Load() {
		d.tight.Store(d.room().tight())
	}
	urgent := freed > 0 && d.tight.Load()
	if urgent {
		if err := d.engine.excise(dead); err != nil {
			d.logger.Warn("could not free the space of dropped rows", zap.Error(err))
		}
	}
	if urgent || d.dead >= max(reclaimBytes, d.image.bytes/4) {
		d.dead = 0
		d.engine.compact()
	}
}

// recover finds out what a failure has left of a commit. It returns nil if all of
// it is safe on disk after all.
func (d *disk) recover(staged [][]byte, cause error) error {
	d.garbage = staged
	if d.engine.fuse.blown() == nil { // The commit was refused before its head was written.
		d.doubt = nil
		d.fail(d.sweep())
		return writeError(cause)
	}
	d.fail(cause)
	doubt := d.doubt
	if d.reopen() == nil && d.image == doubt {
		return nil
	}
	if d.doubt == nil {
		return writeError(cause)
	}
	var h head
	if d.inspect(func(db *pebble.DB) (err error) { h, err = readHead(db); return err }) == nil && h != doubt.head {
		return writeError(cause)
	}
	return pgerr.New(pgerr.TransactionResolutionUnknown, "could not confirm the commit: %v", cause).
		WithDetail("The transaction is rolled back. If the server stops before another commit succeeds, all of it " +
			"may reappear.").
		WithHint("Check the disk of the data directory.")
}

func writeError(err error) error {
	if e, ok := errors.AsType[*pgerr.Error](err); ok {
		return e
	}
	if isFull(err) {
		return pgerr.New(pgerr.DiskFull, "could not write to the data directory: %v", err).
			WithHint("Free space on its disk, or drop tables or delete rows. Reads go on meanwhile.")
	}
	return pgerr.New(pgerr.IOError, "could not write to the data directory: %v", err).
		WithHint("Check its disk. Reads go on meanwhile.")
}

// establish ends the making of a data directory.
func (d *disk) establish(now *state, nextOID uint32) error {
	if err := d.save(now, nil, nil, nextOID); err != nil {
		return err
	}
	return d.dir.writeFormat(d.image.commit)
}

// close empties the log, so that the next start has less to do, and notes the last
// commit. Every commit is safe without either.
func (d *disk) close() error {
	if d.engine != nil {
		err := errors.Join(d.engine.db.Flush(), d.engine.close())
		d.engine = nil
		if err == nil && d.dir.floor > 0 && d.image.commit > d.dir.floor {
			err = d.dir.writeFormat(d.image.commit)
		}
		if err != nil {
			d.logger.Warn("could not tidy the data directory; the next start will", zap.Error(err))
		}
	}
	return d.dir.handle.Close()
}
