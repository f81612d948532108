package storage

import (
	"slices"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// layout is the part of a table's definition that decides how it is stored.
type layout struct {
	nums    []int16
	types   []types.Type
	prob    int               // The probability column, or -1.
	keys    []key             // Each has an index.
	lookups map[types.OID]int // The key on the first column of each declared index.
}

// key is a list of columns by which rows can be found.
type key struct {
	cols   []int
	nulls  bool // NULL equals NULL. Otherwise a key with a NULL equals none.
	unique bool
}

// layoutOf gives a table a key for each way in which queries and constraints
// look up its rows.
func layoutOf(rel *schema.Relation) *layout {
	rel = rel.Stored()
	l := &layout{prob: rel.Probability(), lookups: map[types.OID]int{}}
	for _, c := range rel.Columns {
		l.nums, l.types = append(l.nums, c.Num), append(l.types, c.Type)
	}
	add := func(nums []int16, nulls, unique bool) int {
		k := key{nulls: nulls}
		for _, num := range nums {
			k.cols = append(k.cols, rel.Position(num))
		}
		if len(k.cols) == 0 || slices.Contains(k.cols, -1) {
			return -1
		}
		at := l.find(k.cols, nulls)
		if at < 0 {
			at, l.keys = len(l.keys), append(l.keys, k)
		}
		l.keys[at].unique = l.keys[at].unique || unique
		return at
	}
	for _, index := range rel.Indexes {
		if at := add(index.Columns[:min(1, len(index.Columns))], false, false); at >= 0 {
			l.lookups[index.OID] = at
		}
		if index.Unique || index.Deferrable {
			add(index.Columns, false, index.Unique)
		}
	}
	for _, con := range rel.Constraints {
		if con.Kind == 'f' {
			add(con.Columns, false, false)
		}
	}
	add(rel.Exclusive, true, false)
	return l
}

// find returns the number of the key with exactly these columns, or -1.
func (l *layout) find(cols []int, nulls bool) int {
	return slices.IndexFunc(l.keys, func(k key) bool { return k.nulls == nulls && slices.Equal(k.cols, cols) })
}

// storesAs reports whether chunks of one layout serve the other as they are.
func (l *layout) storesAs(m *layout) bool {
	return l.prob == m.prob && slices.Equal(l.nums, m.nums) &&
		slices.EqualFunc(l.types, m.types, func(a, b types.Type) bool { return a.Kind() == b.Kind() })
}

// keyIn returns the number of m's key that hashes rows as k does, or -1.
func (l *layout) keyIn(k key, m *layout) int {
	return slices.IndexFunc(m.keys, func(other key) bool {
		return other.nulls == k.nulls && slices.EqualFunc(k.cols, other.cols, func(a, b int) bool {
			return l.nums[a] == m.nums[b] && l.types[a].OID == m.types[b].OID
		})
	})
}

func (l *layout) newBlock() *block { return &block{cols: vec.NewBatch(l.types...).Cols} }
