package storage

import (
	"math/rand/v2"
	"slices"
	"sort"
	"sync/atomic"
)

// rows is one version of a table, or of the rows that a transaction has added
// to it. It is immutable once shared.
type rows struct {
	layout  *layout
	chunks  []*chunk // None is empty.
	indexes []*index // One for each of layout.keys.
	next    int64    // The id that the next row gets.
	shape   uint64
	live    int
	bytes   int64
	stats   *stats
	view    atomic.Pointer[View] // Made on first use.
}

// The first id of committed rows, and of a transaction's own.
const (
	firstID        = 1
	firstPrivateID = 1 << 62
)

func newRows(l *layout, next int64) *rows {
	r := &rows{layout: l, next: next, shape: rand.Uint64(), stats: new(stats), indexes: make([]*index, len(l.keys))}
	for k := range r.indexes {
		r.indexes[k] = newIndex(0)
	}
	return r
}

// clone returns a version to be changed and then measured.
func (r *rows) clone() *rows {
	return &rows{layout: r.layout, chunks: slices.Clone(r.chunks), indexes: r.indexes,
		next: r.next, shape: r.shape, live: r.live, bytes: r.bytes, stats: r.stats}
}

func (r *rows) measure() *rows {
	r.live, r.bytes = 0, r.indexBytes()
	for _, c := range r.chunks {
		r.live += c.live()
		r.bytes += c.bytes
	}
	return r
}

func (r *rows) indexBytes() (size int64) {
	for _, x := range r.indexes {
		size += x.bytes()
	}
	return size
}

// size is r.bytes, or 0 for no table.
func (r *rows) size() int64 {
	if r == nil {
		return 0
	}
	return r.bytes
}

// locator finds rows by id, fastest if the ids rise.
type locator struct {
	chunks    []*chunk
	chunk, at int // Of the last row found.
}

// seek moves to the live row with the given id, and reports whether there is one.
func (l *locator) seek(id int64) bool {
	chunks := l.chunks
	if len(chunks) == 0 {
		return false
	}
	if id < chunks[l.chunk].first || l.chunk+1 < len(chunks) && id >= chunks[l.chunk+1].first {
		l.chunk = chunkOf(chunks, id)
	}
	c := chunks[l.chunk]
	l.at = c.find(id, l.at+1)
	return l.at >= 0 && !c.isDeleted(l.at)
}

// chunkOf returns the only one of some chunks that may hold an id.
func chunkOf(chunks []*chunk, id int64) int {
	return max(0, sort.Search(len(chunks), func(i int) bool { return chunks[i].first > id })-1)
}

// without returns r less the rows with these ids, ignoring ids that it lacks.
func (r *rows) without(ids []int64) *rows {
	return edit(r, ids, func(_, row int) int32 { return int32(row) }, (*chunk).without)
}

// patched returns r with new probabilities, ignoring ids that it lacks.
func (r *rows) patched(ids []int64, ps []float64) *rows {
	return edit(r, ids, func(i, row int) patch { return patch{int32(row), ps[i]} }, (*chunk).patched)
}

// edit makes an item for each id that r has, and applies each chunk's items.
func edit[T any](r *rows, ids []int64, item func(i, row int) T, apply func(*chunk, []T) *chunk) *rows {
	var items [][]T
	l := locator{chunks: r.chunks}
	for i, id := range ids {
		if !l.seek(id) {
			continue
		}
		if items == nil {
			items = make([][]T, len(r.chunks))
		}
		if items[l.chunk] == nil {
			items[l.chunk] = make([]T, 0, min(len(ids)-i, r.chunks[l.chunk].n))
		}
		items[l.chunk] = append(items[l.chunk], item(i, l.at))
	}
	if items == nil {
		return r
	}
	out := r.clone()
	for i, list := range items {
		if list != nil {
			out.chunks[i] = apply(r.chunks[i], list)
		}
	}
	return out.measure()
}

// extend adds b's rows under new ids to a version that is not shared yet. It
// leaves the indexes to reindex.
func (r *rows) extend(b *block) {
	for from := 0; from < b.n; {
		last, n, capacity := len(r.chunks)-1, 0, 0
		if last >= 0 {
			n = r.chunks[last].room(b, from)
		}
		if n == 0 {
			if last >= 0 {
				r.chunks[last] = r.chunks[last].packed()
				if r.next >= firstPrivateID { // A bulk load is likely to fill this chunk too.
					capacity = r.chunks[last].n
				}
			}
			r.chunks = append(r.chunks, newChunk(r.layout, r.next))
			last++
			n = r.chunks[last].room(b, from)
		}
		r.chunks[last] = r.chunks[last].extended(b, from, from+n, r.next, capacity)
		from, r.next = from+n, r.next+int64(n)
	}
}

// absorb adds a transaction's rows to a version that is not shared yet. Many
// rows keep their chunks; a few join the last one.
func (r *rows) absorb(added *rows) {
	if added.live < chunkRows/4 && added.bytes < chunkBytes/2 {
		b := r.layout.newBlock()
		for _, c := range added.chunks {
			c.collect(c.liveRows(0, c.n, 0, nil), b)
		}
		b.ids = nil
		r.extend(b)
		return
	}
	if last := len(r.chunks) - 1; last >= 0 {
		r.chunks[last] = r.chunks[last].packed()
	}
	for i, c := range added.chunks {
		if i == len(added.chunks)-1 {
			c = c.packed()
		}
		moved := *c
		moved.first += r.next - firstPrivateID
		r.chunks = append(r.chunks, &moved)
	}
	r.next += added.next - firstPrivateID
}

// compact gives back the memory of deleted rows in a version that is not shared yet, and joins small neighbours. Each
// deletion pays for copying a few rows. It stops copying once it has spent a budget of bytes, and then reports that
// there is more to do.
func (r *rows) compact(budget int64) (unfinished bool) {
	chunks := slices.DeleteFunc(r.chunks, func(c *chunk) bool { return c.live() == 0 })
	r.chunks = chunks[:0]
	for len(chunks) > 0 {
		n, live, size := 1, chunks[0].live(), chunks[0].valueBytes()
		for ; n < len(chunks); n++ {
			live, size = live+chunks[n].live(), size+chunks[n].valueBytes()
			if live > chunkRows/2 || size > chunkBytes/2 {
				break
			}
		}
		c := chunks[0]
		switch {
		case n == 1 && !c.wasteful():
		case budget <= 0:
			n, unfinished = 1, true
		default:
			c = r.rewrite(chunks[:n])
			budget -= c.bytes
		}
		r.chunks, chunks = append(r.chunks, c), chunks[n:]
	}
	clear(r.chunks[len(r.chunks):cap(r.chunks)])
	return unfinished
}

func (c *chunk) wasteful() bool {
	return 4*c.dead > c.n && (c.dead >= 256 || c.bytes/int64(c.n)*int64(c.dead) >= 64<<10)
}

// rewrite returns one chunk with the live rows of several.
func (r *rows) rewrite(chunks []*chunk) *chunk {
	b := r.layout.newBlock()
	for _, c := range chunks {
		c.collect(c.liveRows(0, c.n, 0, nil), b)
	}
	c := newChunk(r.layout, b.ids[0]).extended(b, 0, b.n, b.ids[0], 0)
	c.pack()
	return c
}

// relaid returns the same rows in another layout. Columns are matched by
// number, and a new one is NULL.
func (r *rows) relaid(l *layout) *rows {
	out := r.clone()
	out.layout, out.stats, out.shape = l, new(stats), rand.Uint64()
	if !l.storesAs(r.layout) {
		for i, c := range r.chunks {
			out.chunks[i] = c.relaid(r.layout, l)
		}
	}
	out.indexes = make([]*index, len(l.keys))
	for k := range l.keys {
		if old := l.keyIn(l.keys[k], r.layout); old >= 0 {
			out.indexes[k] = r.indexes[old]
		} else {
			out.indexes[k] = out.buildIndex(k)
		}
	}
	return out.measure()
}

func (c *chunk) relaid(from, to *layout) *chunk {
	old := *c
	if len(old.patches) > 0 {
		old.fold(nil)
	}
	out := old
	out.family, out.prob, out.cols = &family{filled: c.n}, to.prob, make([]column, len(to.nums))
	for i, num := range to.nums {
		kind := to.types[i].Kind()
		if at := slices.Index(from.nums, num); at >= 0 && from.types[at].Kind() == kind {
			out.cols[i] = old.cols[at]
		} else {
			out.cols[i] = nullColumn(kind, c.n)
		}
	}
	out.pack()
	return &out
}
