package storage

import (
	"slices"
	"sync/atomic"

	"github.com/probdb/probdb/internal/types/vec"
)

// index is a chained hash table from keys to row ids, shared by successive
// versions of a table.
//
// Entries are only ever added, by one writer at a time, and a reader takes no
// lock. It skips the ids that its version lacks and compares keys with the rows
// themselves, so entries of later, deleted or rolled-back rows do no harm. A
// version that needs more room, or finds too much garbage, makes a new index
// and leaves the old one to the older versions.
type index struct {
	heads   []uint32 // Each bucket's newest entry, counted from 1.
	entries []entry
	used    int          // Entries filled. Only the writer looks.
	wasted  atomic.Int64 // Entries of deleted rows that readers have stepped over.
}

type entry struct {
	id   int64
	hash uint32
	next uint32
}

func newIndex(capacity int) *index {
	return &index{heads: make([]uint32, capacity+1), entries: make([]entry, capacity)}
}

func (x *index) bytes() int64 { return int64(4*len(x.heads) + 16*len(x.entries)) }

func (x *index) head(hash uint32) *uint32 { return &x.heads[uint64(hash)*uint64(len(x.heads))>>32] }

// link chains the entries from position from on. If the index is shared, they
// become visible one by one.
func (x *index) link(from int, shared bool) {
	for i := from; i < x.used; i++ {
		e := &x.entries[i]
		head := x.head(e.hash)
		e.next = *head
		if shared {
			atomic.StoreUint32(head, uint32(i+1))
		} else {
			*head = uint32(i + 1)
		}
	}
}

// fill makes entries, not yet linked, for r's live rows with ids from id on.
func (x *index) fill(r *rows, k int, id int64) {
	key := r.layout.keys[k]
	bufs, cols := make([]vec.Vector, 2*len(key.cols)), make([]*vec.Vector, len(key.cols))
	var hashes []uint64
	for _, c := range r.chunks[chunkOf(r.chunks, id):] {
		start, _ := slices.BinarySearch(c.offsets, id-c.first)
		if c.offsets == nil {
			start = int(max(0, id-c.first))
		}
		for from := start; from < c.n; from += vec.BatchSize {
			to := min(c.n, from+vec.BatchSize)
			hashes = append(hashes[:0], make([]uint64, to-from)...)
			for i, col := range key.cols {
				bufs[2*i] = c.read(col, from, to, &bufs[2*i+1])
				cols[i] = &bufs[2*i]
				hashColumn(r.layout.types[col], cols[i], hashes)
			}
			for i, h := range hashes {
				if !c.isDeleted(from+i) && (key.nulls || !anyNull(cols, i)) {
					x.entries[x.used] = entry{id: c.id(from + i), hash: uint32(h)}
					x.used++
				}
			}
		}
	}
}

func (r *rows) buildIndex(k int) *index {
	x := newIndex(r.live + r.live/8)
	x.fill(r, k, 0)
	x.link(0, false)
	return x
}

// reindex finishes a version that is not shared yet: it brings the indexes up to
// date with the rows whose ids start at id, of which there are at most n.
func (r *rows) reindex(id int64, n int) *rows {
	r.measure()
	r.indexes = slices.Clone(r.indexes)
	for k, x := range r.indexes {
		switch from := x.used; {
		case x.used > 2*r.live+1024 || x.wasted.Load() > int64(4*r.live+4096):
			r.indexes[k] = r.buildIndex(k)
		case x.used+n > len(x.entries):
			grown := newIndex(max(x.used+n, 2*x.used))
			grown.used = copy(grown.entries, x.entries[:x.used])
			grown.fill(r, k, id)
			grown.link(0, false)
			r.indexes[k] = grown
		case n > 0:
			x.fill(r, k, id)
			x.link(from, true)
		}
	}
	return r.measure()
}
