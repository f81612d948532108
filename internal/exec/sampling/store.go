package sampling

import (
	"math"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

// store keeps some rows' masks and the values in their cells, for one slab.
type store struct {
	*slab
	account *mem.Account
	masks   []uint64
	starts  []int32 // Of each entry's cells.
	cells   int
	values  []*vec.Vector

	// A cache fills itself from source, as its rows are asked for.
	source  reader
	entryOf []int32 // Each row's entry plus one, or 0.
	missing []int32
	full    []uint64
}

func (s *slab) newStore(account *mem.Account, varying []*plan.Column) *store {
	return &store{slab: s, account: account, values: emptyVectors(varying)}
}

func (st *store) len() int { return len(st.starts) }

// add appends an entry for each mask, and the values of all their cells.
func (st *store) add(masks []uint64, values []*vec.Vector) error {
	for i := range len(masks) / st.words {
		st.starts = append(st.starts, int32(st.cells))
		if len(st.values) > 0 {
			st.cells += cellsIn(st.of(masks, i))
		}
	}
	if st.cells > math.MaxInt32 {
		return pgerr.New(pgerr.ProgramLimitExceeded, "an operator cannot hold more than %d values", math.MaxInt32)
	}
	bytes := 12 * int64(len(masks))
	for _, v := range values {
		bytes += v.Bytes() * 3 / 2
	}
	if err := st.account.Grow(bytes); err != nil {
		return err
	}
	st.masks = append(st.masks, masks...)
	for i, v := range values {
		if st.values[i].Len() > 0 {
			st.values[i].Reserve(v.Len())
		}
		st.values[i].AppendVector(v)
	}
	return nil
}

// addPresent is add for the masks that are not empty. It appends their rows to kept.
func (st *store) addPresent(kept, rows []int32, masks []uint64, values []*vec.Vector) ([]int32, error) {
	n := 0
	for i, row := range rows {
		if !isEmpty(st.of(masks, i)) {
			copy(st.of(masks, n), st.of(masks, i))
			kept = append(kept, row)
			n++
		}
	}
	return kept, st.add(masks[:n*st.words], values)
}

// fill reads, in every world, the rows that are wanted and not yet cached.
func (st *store) fill(rows []int32, mask []uint64) error {
	st.missing = st.missing[:0]
	for i, row := range rows {
		if st.entryOf[row] == 0 && !isEmpty(st.of(mask, i)) {
			st.missing = append(st.missing, row)
			st.entryOf[row] = int32(st.len() + len(st.missing))
		}
	}
	if len(st.missing) == 0 {
		return nil
	}
	st.full = st.everyWorld(st.full, len(st.missing))
	values, err := st.source(st.missing, st.full)
	if err != nil {
		return err
	}
	return st.add(st.full, values)
}

func (st *store) reader(*slab) reader {
	var cells picker
	return func(rows []int32, mask []uint64) ([]*vec.Vector, error) {
		if st.source != nil {
			if err := st.fill(rows, mask); err != nil {
				return nil, err
			}
		}
		cells.places = cells.places[:0]
		for i, entry := range rows {
			if st.source != nil {
				entry = st.entryOf[entry] - 1
			}
			if entry < 0 {
				continue // No world asks for it.
			}
			stored, own := st.of(st.masks, int(entry)), st.of(mask, i)
			intersect(own, stored)
			if len(st.values) > 0 {
				cells.places = appendSurvivors(cells.places, int(st.starts[entry]), stored, own)
			}
		}
		return cells.pick(st.values, cells.places), nil
	}
}

// worldly returns the entries as rows, whose values are those of the given columns.
func (st *store) worldly(varying []*plan.Column) worldly {
	return worldly{varying: varying, open: st.reader, uncertain: true}
}

// bytesPerWord returns what a store needs for a row of w in 64 worlds.
func (w worldly) bytesPerWord() int { return 12 + 64*12*len(w.varying) }

// remembered returns r such that each row is computed at most once in a slab.
// At most so many rows will be read.
func (b *builder) remembered(r *relation, reads int) *relation {
	b.hold(min(reads, r.len()), r.bytesPerWord())
	newCache := func(s *slab, account *mem.Account) *store {
		cache := s.newStore(account, r.varying)
		cache.source, cache.entryOf = r.reader(s), make([]int32, r.len())
		account.Force(4 * int64(r.len()))
		return cache
	}
	w := r.worldly
	w.costly = false
	if b.slab != nil {
		w.open = newCache(b.slab, b.memory).reader
		return r.with(w)
	}
	w.open = func(s *slab) reader {
		if s.stores[r] == nil {
			s.stores[r] = newCache(s, s.memory)
		}
		return s.stores[r].reader(s)
	}
	return r.with(w)
}

// cached is remembered for a relation that is costly.
func (b *builder) cached(r *relation, reads int) *relation {
	if !r.costly {
		return r
	}
	return b.remembered(r, reads)
}

// settle reads all of r, and leaves out the rows that none of the slab's worlds holds.
func (b *builder) settle(r *relation) (*relation, error) {
	if err := b.needSlab(r.len(), r.bytesPerWord()); err != nil {
		return nil, err
	}
	st, kept, err := b.readAll(r)
	if err != nil {
		return nil, err
	}
	return b.restricted(r.with(worldly{}), kept, st.worldly(r.varying))
}

// readAll stores the rows of r that some world holds, and lists them.
func (b *builder) readAll(r *relation) (st *store, kept []int32, err error) {
	st = b.slab.newStore(b.memory, r.varying)
	read := r.reader(b.slab)
	err = b.slab.eachBlock(r.len(), func(rows []int32, mask []uint64) error {
		values, err := read(rows, mask)
		if err == nil {
			kept, err = st.addPresent(kept, rows, mask, values)
		}
		return err
	})
	return st, kept, err
}

// restricted returns the given rows of r, in the worlds that w gives each of them.
// Those must be worlds that hold the row.
func (b *builder) restricted(r *relation, rows []int32, w worldly) (*relation, error) {
	out, err := b.take(r, rows)
	if err != nil {
		return nil, err
	}
	if len(r.varying) == 0 {
		return out.with(w), nil
	}
	return out.with(both(w, out.worldly)), nil
}
