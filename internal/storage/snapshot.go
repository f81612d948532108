package storage

import (
	"sync"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/types"
)

// state is everything that is committed at one moment. It is immutable, but for
// the values of its sequences.
type state struct {
	catalog  *schema.Catalog
	tables   *trie[*rows]
	counters *trie[*counter]
	bytes    int64
	history  *ddlRecord // The last change to the catalog that it includes.
}

// work is everything that a transaction has done. It is immutable.
type work struct {
	tables   *trie[*change]
	objects  *trie[schema.Object] // Nil for one that is dropped.
	counters *trie[*counter]
	bytes    int64
	ddl      ddlKeys
}

func (w *work) empty() bool { return w.tables == nil && w.objects == nil && w.counters == nil }

// applyObjects returns a catalog with the transaction's changes.
func (w *work) applyObjects(c *schema.Catalog) *schema.Catalog {
	if w.objects == nil {
		return c
	}
	var put []schema.Object
	var dropped []types.OID
	for oid, o := range w.objects.all() {
		if o == nil {
			dropped = append(dropped, oid)
		} else {
			put = append(put, o)
		}
	}
	return c.Without(dropped...).With(put...)
}

// Snapshot is what a transaction saw at one moment. It outlives the
// transaction, and is safe for concurrent use.
type Snapshot struct {
	base    *state
	work    work
	catalog *schema.Catalog
	reads   *readSet // Only under SERIALIZABLE.
}

// readSet is the tables that a transaction has read.
type readSet struct {
	mu     sync.Mutex
	tables map[types.OID]struct{}
}

// Catalog returns the metadata.
func (s *Snapshot) Catalog() *schema.Catalog { return s.catalog }

// Table returns a table's rows.
func (s *Snapshot) Table(oid types.OID) (Table, error) {
	v := s.view(oid, s.base)
	if v == nil {
		return nil, missing(oid)
	}
	if s.reads != nil {
		s.reads.mu.Lock()
		s.reads.tables[oid] = struct{}{}
		s.reads.mu.Unlock()
	}
	return v, nil
}

// Size returns the bytes that a table's rows and its indexes hold.
func (s *Snapshot) Size(oid types.OID) (rows, indexes int64) {
	v := s.view(oid, s.base)
	if v == nil {
		return 0, 0
	}
	indexes = v.base.indexBytes()
	if v.added != nil {
		indexes += v.added.indexBytes()
	}
	return v.base.bytes + v.added.size() - indexes, indexes
}

// view returns a table of a committed state with the transaction's writes, or nil.
func (s *Snapshot) view(oid types.OID, committed *state) *View {
	c, r := s.work.tables.get(oid), committed.tables.get(oid)
	if c == nil && r == nil || s.catalog.Object(oid) == nil {
		return nil
	}
	return c.viewOn(r)
}

func missing(oid types.OID) error {
	return pgerr.New(pgerr.UndefinedTable, "relation with OID %d does not exist", oid)
}
