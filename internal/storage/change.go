package storage

import (
	"math"
	"math/rand/v2"
	"sync/atomic"
)

// change is what a transaction has done to one table. It is immutable.
type change struct {
	over   *rows // The version that it was last applied to.
	edited *rows // Over with deletions and new probabilities, chunk for chunk.
	added  *rows
	// owned is set once the transaction has created, emptied or altered the
	// table. Then over is its own, and replaces whatever is committed.
	owned bool
	extra int64  // The bytes by which an owned table exceeds the committed one.
	shape uint64 // Random after an insertion or a deletion, else 0.
	view  atomic.Pointer[View]
}

func newChange(over *rows) *change {
	return &change{over: over, edited: over, added: newRows(over.layout, firstPrivateID)}
}

func (c *change) bytes() int64 {
	if c == nil {
		return 0
	}
	return c.added.bytes + c.extra + max(0, c.edited.bytes-c.over.bytes)
}

// on returns a copy of the change, applied to another committed version. That
// version may lack rows that the change edits only if it is older.
func (c *change) on(committed *rows) *change {
	out := &change{over: c.over, edited: c.edited, added: c.added, owned: c.owned, extra: c.extra, shape: c.shape}
	if !c.owned && committed != c.over {
		out.over, out.edited = committed, c.rebase(committed)
	}
	return out
}

// rebase repeats the edits in another version. An edited chunk is reused if no
// one else has touched it.
func (c *change) rebase(committed *rows) *rows {
	if c.edited == c.over {
		return committed
	}
	out := committed.clone()
	var deleted, patched []int64
	var ps []float64
	for i, before := range c.over.chunks {
		after := c.edited.chunks[i]
		if after == before {
			continue
		}
		if at := chunkOf(out.chunks, before.first); at < len(out.chunks) && out.chunks[at] == before {
			out.chunks[at] = after
			continue
		}
		for _, row := range after.deletedSince(before) {
			deleted = append(deleted, after.id(int(row)))
		}
		for _, p := range after.patchedSince(before) {
			patched, ps = append(patched, after.id(int(p.row))), append(ps, p.p)
		}
	}
	return out.measure().without(deleted).patched(patched, ps)
}

// viewOn returns a table as the transaction sees it, given a committed version.
func (c *change) viewOn(committed *rows) *View {
	if c == nil {
		return committed.asView()
	}
	if c.owned {
		committed = c.over
	}
	v := c.view.Load()
	if v == nil || v.committed != committed {
		shape := committed.shape
		if c.shape != 0 {
			shape = mix(shape) ^ c.shape
		}
		v = newView(committed, c.on(committed).edited, c.added, shape)
		c.view.Store(v)
	}
	return v
}

// The next three change a copy that is not shared yet.

func (c *change) insert(b *block) {
	added := c.added.clone()
	added.extend(b)
	c.added, c.shape = added.reindex(c.added.next, b.n), rand.Uint64()|1
}

func (c *change) delete(ids []int64) {
	c.edited, c.shape = c.edited.without(ids), rand.Uint64()|1
	if added := c.added.without(ids); added != c.added {
		added.compact(math.MaxInt64)
		c.added = added.reindex(added.next, 0)
	}
}

func (c *change) setProbabilities(ids []int64, ps []float64) {
	c.edited, c.added = c.edited.patched(ids, ps), c.added.patched(ids, ps)
}

// merged returns the version that results from committing the change. It compacts within a budget of bytes, and
// reports whether that was too little.
func (c *change) merged(committed *rows, budget int64) (_ *rows, untidy bool) {
	edited := c.on(committed).edited
	if c.shape == 0 {
		return edited, false
	}
	r := edited.clone()
	r.shape = rand.Uint64()
	untidy = r.compact(budget)
	r.absorb(c.added)
	return r.reindex(edited.next, c.added.live), untidy
}
