package storage

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
	"go.uber.org/zap"

	"github.com/probdb/probdb/internal/base/pgerr"
)

const (
	memtableBytes = 8 << 20
	memtables     = 3
	cacheBytes    = 4 << 20 // Only compactions and the start read anything.
	engineMemory  = memtables*memtableBytes + cacheBytes
)

// engine is one opening of the Pebble database.
type engine struct {
	db     *pebble.DB
	fuse   *fuse
	ration *rationedFS
	// unflushed is at least the bytes that are in the log, and will be written again to a table file.
	unflushed int64

	// An engine that may write has a goroutine that compacts on request, until stop.
	reclaim chan struct{}
	stop    context.CancelFunc
	stopped sync.WaitGroup
}

// engineLog passes Pebble's messages on, and turns a fatal one into a failure.
type engineLog struct {
	*zap.SugaredLogger
	fuse *fuse
}

func (l engineLog) Infof(format string, args ...any)  { l.Debugf(format, args...) }
func (l engineLog) Fatalf(format string, args ...any) { l.fuse.blow(fmt.Errorf(format, args...)) }

func (l engineLog) Errorf(format string, args ...any) {
	if l.fuse.blown() == nil { // The rest are the consequences of one failure.
		l.Warnf(format, args...)
	}
}

// failed reports a failure of work in the background, unless it only waits for room.
func (l engineLog) failed(work string, err error) {
	if !errors.Is(err, errCompactionRefused) {
		l.Errorf("%s: %v", work, err)
	}
}

func openEngine(fs vfs.FS, path string, readOnly bool, logger *zap.Logger) (_ *engine, err error) {
	e := &engine{fuse: &fuse{FS: fs}}
	e.ration = &rationedFS{FS: e.fuse, room: room{fs, path}}
	log := engineLog{logger.Sugar(), e.fuse}
	o := &pebble.Options{
		FS: e.ration, Logger: log, ReadOnly: readOnly, FormatMajorVersion: pebble.FormatTableFormatV6,
		CacheSize: cacheBytes, MemTableSize: memtableBytes, MemTableStopWritesThreshold: memtables,
		L0CompactionThreshold: 8, FlushDelayDeleteRange: 10 * time.Second,
		L0StopWritesThreshold: math.MaxInt32, // On a full disk, the compaction that writes would wait for never comes.
		EventListener: &pebble.EventListener{
			BackgroundError: func(err error) { log.failed("background error", err) },
			DataCorruption:  func(info pebble.DataCorruptionInfo) { e.fuse.blow(info.Details) },
		},
	}
	o.ApplyCompressionSettings(func() pebble.DBCompressionSettings { return pebble.DBCompressionNone })
	e.db, err = pebble.Open(path, o)
	if err != nil {
		return nil, errors.Join(e.fuse.blown(), err)
	}
	if err := e.fuse.blown(); err != nil {
		_ = e.close() // It can only repeat the failure.
		return nil, err
	}
	if !readOnly {
		var ctx context.Context
		ctx, e.stop = context.WithCancel(context.Background())
		e.reclaim = make(chan struct{}, 1)
		e.stopped.Go(func() { e.compactOnRequest(ctx, log) })
	}
	return e, nil
}

func (e *engine) compactOnRequest(ctx context.Context, log engineLog) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-e.reclaim:
			err := e.compactAll(ctx)
			for errors.Is(err, errCompactionRefused) && ctx.Err() == nil { // A refusal comes after a pause.
				err = e.compactAll(ctx)
			}
			if err != nil && ctx.Err() == nil {
				log.failed("reclaiming space", err)
			}
		}
	}
}

func (e *engine) compactAll(ctx context.Context) (err error) {
	defer pgerr.Recover(&err)
	return e.db.Compact(ctx, []byte{objectPrefix}, []byte(headKey+"\x00"), true)
}

// checkRoom fails if writing n bytes, first to the log and then to a table file, would not leave a share of the
// reserve.
func (e *engine) checkRoom(n int64, leave share) error {
	room := e.ration.room
	if leave == forDrops || room.check(2*n+e.unflushed, leave) == nil {
		return nil
	}
	if err := room.check(2*n, leave); err != nil {
		return err
	}
	if err := e.db.Flush(); err != nil {
		return err
	}
	e.unflushed = 0
	return room.check(2*n, leave)
}

// excise removes the files, and parts of files, that hold only dead keys. Unlike a compaction it needs no room.
func (e *engine) excise(dead []pebble.KeyRange) error {
	for _, span := range dead {
		if err := e.db.Excise(context.Background(), span); err != nil {
			return err
		}
	}
	// Pebble deletes the files in the background, and the next commit may need their space.
	for wait := 0; wait < 200 && e.db.Metrics().Table.ObsoleteCount > 0; wait++ {
		time.Sleep(5 * time.Millisecond)
	}
	return nil
}

// compact starts to give the space of deleted keys back.
func (e *engine) compact() {
	e.ration.unstall()
	select {
	case e.reclaim <- struct{}{}:
	default:
	}
}

func (e *engine) close() error {
	if e.stop != nil {
		e.stop()
		e.stopped.Wait()
	}
	err := e.db.Close()
	if failure := e.fuse.blown(); failure != nil {
		return failure
	}
	return err
}
