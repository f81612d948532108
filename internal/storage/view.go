package storage

import (
	"slices"
	"sort"

	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// View implements Table: committed rows, then a transaction's own.
type View struct {
	committed *rows // The version that it was made from.
	base      *rows // The same, with the transaction's deletions and probabilities.
	added     *rows // Optional.
	chunks    []*chunk
	starts    []int32 // Each chunk's first slot, and then the number of slots.
	spans     []Span
	shape     uint64
}

func newView(committed, base, added *rows, shape uint64) *View {
	v := &View{committed: committed, base: base, added: added, chunks: base.chunks, shape: shape}
	if added != nil {
		v.chunks = slices.Concat(base.chunks, added.chunks)
	}
	v.starts, v.spans = make([]int32, len(v.chunks)+1), make([]Span, len(v.chunks))
	for i, c := range v.chunks {
		v.starts[i+1] = v.starts[i] + int32(c.n)
		v.spans[i] = Span{int(v.starts[i]), int(v.starts[i+1])}
	}
	return v
}

func (r *rows) asView() *View {
	v := r.view.Load()
	if v == nil {
		v = newView(r, r, nil, r.shape)
		r.view.Store(v)
	}
	return v
}

// chunkAt returns the number of the chunk that has a slot.
func (v *View) chunkAt(slot int32) int {
	if i := int(slot / chunkRows); slot < v.starts[i+1] {
		return i
	}
	return sort.Search(len(v.chunks), func(i int) bool { return v.starts[i+1] > slot })
}

func (v *View) locate(slot int32) (c *chunk, row int) {
	i := v.chunkAt(slot)
	return v.chunks[i], int(slot - v.starts[i])
}

// Len implements Table.
func (v *View) Len() int {
	if v.added != nil {
		return v.base.live + v.added.live
	}
	return v.base.live
}

// Slots returns the number of slots.
func (v *View) Slots() int { return int(v.starts[len(v.chunks)]) }

// Spans implements Table.
func (v *View) Spans() []Span { return v.spans }

// Shape implements Table.
func (v *View) Shape() uint64 { return v.shape }

// Live implements Table.
func (v *View) Live(from, to int, sel []int32) ([]int32, bool) {
	if from == to {
		return sel, true
	}
	c, row := v.locate(int32(from))
	if !c.mayHaveDeleted(row, row+to-from) {
		return sel, true
	}
	live := c.liveRows(row, row+to-from, row, sel)
	if len(live)-len(sel) == to-from {
		return sel, true
	}
	return live, false
}

// Read implements Table.
func (v *View) Read(col, from, to int, buf *vec.Vector) vec.Vector {
	if from == to {
		return vec.Vector{Kind: v.base.layout.types[col].Kind()}
	}
	c, row := v.locate(int32(from))
	return c.read(col, row, row+to-from, buf)
}

// Gather implements Table.
func (v *View) Gather(col int, slots []int32, out *vec.Vector) {
	out.Kind = v.base.layout.types[col].Kind()
	at := lengthen(out, len(slots))
	for len(slots) > 0 {
		i, n := v.chunkAt(slots[0]), 1
		for from, to := v.starts[i], v.starts[i+1]; n < len(slots) && slots[n] >= from && slots[n] < to; {
			n++
		}
		v.chunks[i].gather(col, slots[:n], v.starts[i], out, at)
		slots, at = slots[n:], at+n
	}
}

// RowID implements Table.
func (v *View) RowID(slot int32) int64 {
	c, row := v.locate(slot)
	return c.id(row)
}

// RowIDs returns the id of the row in each slot.
func (v *View) RowIDs(slots []int32) []int64 {
	ids := make([]int64, len(slots))
	for i, slot := range slots {
		ids[i] = v.RowID(slot)
	}
	return ids
}

// Origins returns, for the row in each slot, the id of its first version.
func (v *View) Origins(slots []int32) []int64 {
	ids := make([]int64, len(slots))
	for i, slot := range slots {
		c, row := v.locate(slot)
		ids[i] = c.origin(row)
	}
	return ids
}

// Locate returns the slot of the live row with each id, or -1 if there is none.
func (v *View) Locate(ids []int64) []int32 {
	slots, l := make([]int32, len(ids)), locator{chunks: v.chunks}
	for i, id := range ids {
		slots[i] = -1
		if l.seek(id) {
			slots[i] = v.starts[l.chunk] + int32(l.at)
		}
	}
	return slots
}

// Lookup implements Table.
func (v *View) Lookup(index types.OID, keys *vec.Vector, slots []int32) []int32 {
	key, ok := v.base.layout.lookups[index]
	if !ok {
		panic("storage: lookup in an index that the table does not have")
	}
	p := v.probe(key, []*vec.Vector{keys})
	for i := range p.Len() {
		slots = p.Find(i, slots)
	}
	return slots
}

// Codes implements Coded.
func (v *View) Codes(col, slot int) ([]uint16, int) {
	c, row := v.locate(int32(slot))
	if c.cols[col].values.HasNulls() {
		return nil, 0
	}
	return c.cols[col].text.codes, slot - row
}

// Dictionary implements Coded.
func (v *View) Dictionary(col, slot, limit int) *vec.Vector {
	c, _ := v.locate(int32(slot))
	t, out := &c.cols[col].text, &vec.Vector{Kind: types.KindString}
	for entry := 0; entry < len(t.ends) && len(t.ends) <= limit; entry++ {
		out.Strs = append(out.Strs, t.entry(entry))
	}
	return out
}
