package sampling

import (
	"cmp"
	"math/bits"

	"github.com/probdb/probdb/internal/exec/hashtable"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// grouping lists the rows of each group.
type grouping struct {
	starts []int32
	rows   []int32
}

func (g *grouping) len() int { return len(g.starts) - 1 }

func (g *grouping) of(group int32) []int32 { return g.rows[g.starts[group]:g.starts[group+1]] }

// newGrouping groups the rows that order lists, or all if it is nil, by their ids
// and otherwise in that order. A row whose id is negative is in no group.
func (b *builder) newGrouping(ids []int32, groups int, order []int32) (*grouping, error) {
	if err := b.memory.Grow(4 * int64(len(ids)+groups)); err != nil {
		return nil, err
	}
	if order == nil {
		order = vec.AllRows(len(ids))
	}
	starts := make([]int32, groups+2)
	for _, row := range order {
		if id := ids[row]; id >= 0 {
			starts[id+2]++
		}
	}
	for i := 2; i < len(starts); i++ {
		starts[i] += starts[i-1]
	}
	rows := make([]int32, starts[groups+1])
	for _, row := range order {
		if id := ids[row]; id >= 0 {
			rows[starts[id+1]] = row
			starts[id+1]++
		}
	}
	return &grouping{starts[:groups+1], rows}, b.interrupted()
}

// number gives each row the id of its values in some fixed columns, and returns
// those values by id. Without columns there is one id, even if there is no row.
func (b *builder) number(r *relation, cols []*plan.Column) (ids []int32, keys *vec.Batch, err error) {
	ids = make([]int32, r.len())
	if len(cols) == 0 {
		return ids, &vec.Batch{N: 1}, nil
	}
	table := hashtable.New(b.memory, plan.TypesOf(cols)...).Within(b.Context())
	defer table.Release()
	if err := table.Insert(r.batch(cols).Cols, ids); err != nil {
		return nil, nil, err
	}
	keys = &vec.Batch{Cols: table.Keys(), N: table.Len()}
	return ids, keys, b.memory.Grow(keys.Bytes() + 4*int64(len(ids)))
}

// groupBy groups r's rows by some fixed columns, and returns each group's values in them.
func (b *builder) groupBy(r *relation, cols []*plan.Column, order []int32) (*grouping, *vec.Batch, error) {
	ids, keys, err := b.number(r, cols)
	if err != nil {
		return nil, nil, err
	}
	g, err := b.newGrouping(ids, keys.N, order)
	return g, keys, err
}

// walker reads the rows of some groups in order, a block at a time.
type walker struct {
	*slab
	groups *grouping
	read   reader

	// The block in hand.
	rows   []int32
	owners []int32 // The place of each row's group among those that are walked.
	mask   []uint64
}

func (s *slab) newWalker(w worldly, groups *grouping) *walker {
	return &walker{slab: s, groups: groups, read: w.reader(s)}
}

// walk reads each group's rows in the worlds of its mask. Visit may narrow those
// masks, and the rest of a group is skipped once its mask is empty.
func (w *walker) walk(groups []int32, masks []uint64, visit func(values []*vec.Vector) error) error {
	for i, group := range groups {
		wanted := w.of(masks, i)
		for rest := w.groups.of(group); len(rest) > 0 && !isEmpty(wanted); {
			n := min(len(rest), w.block-len(w.rows))
			w.rows, rest = append(w.rows, rest[:n]...), rest[n:]
			for range n {
				w.owners, w.mask = append(w.owners, int32(i)), append(w.mask, wanted...)
			}
			if len(w.rows) < w.block {
				continue
			}
			if err := w.flush(visit); err != nil {
				return err
			}
		}
	}
	return w.flush(visit)
}

func (w *walker) flush(visit func(values []*vec.Vector) error) error {
	if len(w.rows) == 0 {
		return nil
	}
	values, err := w.read(w.rows, w.mask)
	if err == nil {
		err = visit(values)
	}
	w.rows, w.owners, w.mask = w.rows[:0], w.owners[:0], w.mask[:0]
	return cmp.Or(err, w.interrupted())
}

// anyOf gives each group the worlds that hold one of its rows. It stops reading a
// group once every world has a row, unless a later row could raise an error.
func anyOf(members worldly, groups *grouping) worldly {
	members = members.only(nil)
	return worldly{uncertain: true, costly: true, fallible: members.fallible, open: func(s *slab) reader {
		w := s.newWalker(members, groups)
		var wanted []uint64
		return func(rows []int32, mask []uint64) ([]*vec.Vector, error) {
			wanted = append(wanted[:0], mask...)
			clear(mask)
			return nil, w.walk(rows, wanted, func([]*vec.Vector) error {
				for i, owner := range w.owners {
					unite(s.of(mask, int(owner)), s.of(w.mask, i))
					if !members.fallible {
						subtract(s.of(wanted, int(owner)), s.of(w.mask, i))
					}
				}
				return nil
			})
		}
	}}
}

// negated gives each row the worlds that w does not give it.
func negated(w worldly) worldly {
	open := w.open
	w.open = func(s *slab) reader {
		read := open(s)
		var present []uint64
		return func(rows []int32, mask []uint64) ([]*vec.Vector, error) {
			present = append(present[:0], mask...)
			_, err := read(rows, present)
			subtract(mask, present)
			return nil, err
		}
	}
	return w
}

// truth gives each row a boolean column, which is true in the worlds that w gives it.
func truth(w worldly, col *plan.Column) worldly {
	open := w.open
	w.varying, w.uncertain = []*plan.Column{col}, false
	w.open = func(s *slab) reader {
		read, out := open(s), []*vec.Vector{vec.New(types.Bool)}
		var present []uint64
		return func(rows []int32, mask []uint64) ([]*vec.Vector, error) {
			present = append(present[:0], mask...)
			_, err := read(rows, present)
			values := out[0].Ints[:0]
			for i, word := range mask {
				for ; word != 0; word &= word - 1 {
					values = append(values, int64(present[i]>>bits.TrailingZeros64(word)&1))
				}
			}
			out[0].Ints = values
			return out, err
		}
	}
	return w
}

// distinct returns the different values of some columns.
func (b *builder) distinct(r *relation, cols []*plan.Column) (*relation, error) {
	r, err := b.split(r, cols)
	if err != nil {
		return nil, err
	}
	groups, keys, err := b.groupBy(r, cols, nil)
	if err != nil {
		return nil, err
	}
	out := &relation{cols: cols, rows: keys}
	if r.uncertain || r.len() == 0 {
		out.worldly = anyOf(r.worldly, groups)
	}
	return out, nil
}
