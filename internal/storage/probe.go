package storage

import (
	"slices"
	"sync/atomic"

	"github.com/probdb/probdb/internal/types/vec"
)

// Probe finds a view's rows by the values of one key. One goroutine uses it at a time.
type Probe struct {
	view   *View
	key    int
	values []*vec.Vector
	hashes []uint64
	at     locator
}

// Probe prepares to look up each row of values in the columns cols. These must
// be, in order, those of a unique index or a foreign key of the table; or, with
// nulls, its exclusive columns, in which NULL equals NULL.
func (v *View) Probe(cols []int, nulls bool, values []*vec.Vector) *Probe {
	return v.probe(v.base.layout.find(cols, nulls), values)
}

func (v *View) probe(key int, values []*vec.Vector) *Probe {
	l := v.base.layout
	p := &Probe{key: key, values: values, hashes: make([]uint64, values[0].Len())}
	for i, col := range l.keys[key].cols {
		hashColumn(l.types[col], values[i], p.hashes)
	}
	return p.In(v)
}

// In returns a probe for the same values in another view of the same table.
func (p *Probe) In(v *View) *Probe {
	return &Probe{view: v, key: p.key, values: p.values, hashes: p.hashes, at: locator{chunks: v.chunks}}
}

// Len returns the number of keys to look up.
func (p *Probe) Len() int { return len(p.hashes) }

// Find appends, in order, the slots of the live rows that have key number i.
func (p *Probe) Find(i int, slots []int32) []int32 {
	key, start := &p.view.base.layout.keys[p.key], len(slots)
	if !key.nulls && anyNull(p.values, i) {
		return slots
	}
	if added := p.view.added; added != nil {
		slots = p.walk(added, i, false, slots)
	}
	slots = p.walk(p.view.base, i, key.unique, slots)
	slices.Reverse(slots[start:])
	return slots
}

// walk follows a chain of r's index, newest first. Its valid entries have
// falling ids: one that does not is of a later version, or was rolled back.
func (p *Probe) walk(r *rows, i int, unique bool, slots []int32) []int32 {
	x, hash := r.indexes[p.key], uint32(p.hashes[i])
	limit, wasted := r.next, 0
	for at := atomic.LoadUint32(x.head(hash)); at != 0; {
		e := &x.entries[at-1]
		at = e.next
		if e.hash != hash || e.id >= limit {
			continue
		}
		limit = e.id
		if !p.at.seek(e.id) {
			wasted++
		} else if p.matches(i) {
			slots = append(slots, p.view.starts[p.at.chunk]+int32(p.at.at))
			if unique {
				break
			}
		}
	}
	if wasted > 16 {
		x.wasted.Add(int64(wasted))
	}
	return slots
}

func (p *Probe) matches(i int) bool {
	l, c := p.view.base.layout, p.view.chunks[p.at.chunk]
	for j, col := range l.keys[p.key].cols {
		if !c.holds(col, p.at.at, l.types[col], p.values[j], i) {
			return false
		}
	}
	return true
}
