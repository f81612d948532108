package storage

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2/vfs"
	"go.uber.org/zap"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/types"
)

// Options configure a Store.
type Options struct {
	Dir       string          // The data directory, or empty to keep everything in memory.
	System    *schema.Catalog // What is never stored: schema.New(virtual relations...).
	Bootstrap []schema.Object // What a new store starts with.
	Memory    *mem.Account
	Logger    *zap.Logger // Optional.
	FS        vfs.FS      // Nil means the operating system's.
}

// Store is a cluster of databases. It is safe for concurrent use.
type Store struct {
	published     atomic.Pointer[state] // What readers see. All of it is on disk.
	memory        *mem.Account
	memoryLimit   int64 // 0 for none.
	nextOID       atomic.Uint32
	locks         lockTable
	advisoryLocks atomic.Int64 // How many are held.
	sequences     sequences

	mu     sync.Mutex
	head   *state // Published, and the commits that are on their way to disk.
	open   *group // The group that a commit would join, or nil.
	closed bool

	alone   sync.Mutex // Held throughout each commit while the disk is nearly full. Taken before writing.
	writing sync.Mutex // Held while a group is written and published. Taken before mu.
	disk    *disk      // Nil in memory.
}

// Open opens or creates a store. Its errors are meant for the operator, and a
// directory that it refuses is left as it was.
func Open(o Options) (*Store, error) {
	if o.System == nil {
		o.System = schema.New()
	}
	s := &Store{memory: o.Memory.Lasting(), memoryLimit: o.Memory.Limit(), head: &state{catalog: o.System}}
	s.locks.spaces, s.sequences.moved = map[spaceID]*space{}, map[types.OID]struct{}{}
	s.nextOID.Store(uint32(schema.FirstFreeOID))
	if o.Dir != "" {
		var err error
		s.disk, s.head, err = openDisk(o)
		if err != nil {
			return nil, err
		}
		s.nextOID.Store(max(s.nextOID.Load(), s.disk.image.nextOID))
		s.memory.Force(s.head.bytes + engineMemory)
	}
	s.head.history = new(ddlRecord)
	s.published.Store(s.head)
	if s.disk != nil && s.disk.image.commit > 0 {
		return s, nil
	}
	if err := s.bootstrap(o.Bootstrap); err != nil {
		return nil, errors.Join(fmt.Errorf("cannot create the store: %w", err), s.Close())
	}
	return s, nil
}

func (s *Store) bootstrap(objects []schema.Object) error {
	t := s.Begin(0)
	defer t.Rollback()
	if err := t.Put(context.Background(), objects...); err != nil {
		return err
	}
	if err := t.Commit(); err != nil || s.disk == nil {
		return err
	}
	return s.disk.establish(s.head, s.nextOID.Load())
}

// Close waits for the commits under way, refuses later ones and releases the directory.
func (s *Store) Close() error {
	s.mu.Lock()
	closed, last := s.closed, s.open
	s.closed = true
	s.mu.Unlock()
	if closed {
		return nil
	}
	if last != nil {
		<-last.done
	}
	s.writing.Lock()
	defer s.writing.Unlock()
	s.memory.Close()
	if s.disk == nil {
		return nil
	}
	return s.disk.close()
}

// Catalog returns the latest committed metadata, seen from no database.
func (s *Store) Catalog() *schema.Catalog { return s.published.Load().catalog }

// Health returns why writes are failing, or nil.
func (s *Store) Health() error {
	if s.disk == nil {
		return nil
	}
	return s.disk.health()
}
