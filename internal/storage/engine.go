package storage

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
	"go.uber.org/zap"
)

const (
	memtableBytes = 8 << 20
	memtables     = 3
	cacheBytes    = 4 << 20 // Only compactions and the start read anything.
	engineMemory  = memtables*memtableBytes + cacheBytes
)

// engine is one opening of the Pebble database.
type engine struct {
	db   *pebble.DB
	fuse *fuse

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

func openEngine(fs vfs.FS, path string, readOnly bool, logger *zap.Logger) (_ *engine, err error) {
	e := &engine{fuse: &fuse{FS: fs}}
	log := engineLog{logger.Sugar(), e.fuse}
	o := &pebble.Options{
		FS: e.fuse, Logger: log, ReadOnly: readOnly, FormatMajorVersion: pebble.FormatTableFormatV6,
		CacheSize: cacheBytes, MemTableSize: memtableBytes, MemTableStopWritesThreshold: memtables,
		L0CompactionThreshold: 8, L0StopWritesThreshold: 1000, FlushDelayDeleteRange: 10 * time.Second,
		EventListener: &pebble.EventListener{
			BackgroundError: func(err error) { log.Errorf("background error: %v", err) },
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
			if err := e.db.Compact(ctx, []byte{objectPrefix}, []byte(headKey+"\x00"), true); err != nil &&
				ctx.Err() == nil {
				log.Errorf("reclaiming space: %v", err)
			}
		}
	}
}

// compact starts to give the space of deleted keys back.
func (e *engine) compact() {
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
