package storage

import (
	"context"
	"sync"
	"sync/atomic"

	"go.uber.org/zap"

	"github.com/probdb/probdb/internal/mem"
	"github.com/probdb/probdb/internal/schema"
	"github.com/probdb/probdb/internal/types"
)

// Options configure a Store.
type Options struct {
	Dir       string          // The data directory, or empty to keep everything in memory.
	System    *schema.Catalog // What is never stored: schema.New(virtual relations...).
	Bootstrap []schema.Object // What a new store starts with.
	Memory    *mem.Account
	Logger    *zap.Logger
}

// Store is a cluster of databases. It is safe for concurrent use.
type Store struct {
	published atomic.Pointer[state] // What readers see. All of it is on disk.
	memory    *mem.Account
	nextOID   atomic.Uint32
	locks     lockTable
	sequences sequences

	mu     sync.Mutex
	head   *state // Published, and the commits that are on their way to disk.
	open   *group // The group that a commit would join, or nil.
	closed bool

	writing sync.Mutex // Held while a group is written and published. Taken before mu.
	disk    *disk      // Nil in memory.
}

type disk struct{}

func (s *Store) save(*state, []types.OID) error { return nil }

// Open opens or creates a store. Its errors are meant for the operator.
func Open(o Options) (*Store, error) {
	if o.System == nil {
		o.System = schema.New()
	}
	s := &Store{memory: o.Memory.Child(), head: &state{catalog: o.System, history: new(ddlRecord)}}
	s.locks.spaces, s.sequences.moved = map[spaceID]*space{}, map[types.OID]struct{}{}
	s.nextOID.Store(uint32(schema.FirstFreeOID))
	s.published.Store(s.head)
	t := s.Begin(0)
	if err := t.Put(context.Background(), o.Bootstrap...); err != nil {
		return nil, err
	}
	return s, t.Commit()
}

// Close releases the directory. Every transaction must have ended.
func (s *Store) Close() error { return nil }

// Catalog returns the latest committed metadata, seen from no database.
func (s *Store) Catalog() *schema.Catalog { return s.published.Load().catalog }

// Health returns why writes are failing, or nil.
func (s *Store) Health() error { return nil }
