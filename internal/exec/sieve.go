package exec

import (
	"math/bits"
	"slices"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/tuning"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// A sieve passes a join's keys sideways to a scan below it, which then drops most rows
// without a partner before it reads their other columns. It may let any row through.
type sieve struct {
	bits  []uint64 // Nil while there are no keys.
	low   int64
	shift int // If not 0, a key's bit is the top of its hash. Otherwise it is key - low.
}

// maxSieveBits keeps a sieve within a processor's cache.
const maxSieveBits = 1 << 25

// newSieve returns a lookup with a sieve on an expression over n's rows, or nil unless that
// is an integer column whose other values can be dropped at the scan of a large table.
func (s *statement) newSieve(n plan.Node, e plan.Expr) *lookup {
	if e.Type().Kind() != types.KindInt || !e.Type().Plain() {
		return nil
	}
	l := traceColumn(n, e, func(n plan.Node, col *plan.Column) *lookup {
		scan, ok := n.(*plan.Scan)
		if !ok || scan.Table.Kind != schema.Table || !slices.Contains(scan.Cols, col) {
			return nil
		}
		l := &lookup{scan: scan, position: scan.Positions[slices.Index(scan.Cols, col)], t: col.T, sieve: &sieve{}}
		if rows, err := s.scanned(l); err != nil || rows <= s.tuning().SieveRows {
			return nil
		}
		return l
	})
	if l == nil || slices.ContainsFunc(l.path, hasEffects) {
		return nil
	}
	return l
}

func (s *statement) tuning() *tuning.Operators { return &s.env.Inference.Tuning.OrDefault().Operators }

// hasEffects reports whether n calls a volatile function of the user's, which must see every row.
func hasEffects(n plan.Node) (found bool) {
	for _, e := range plan.Exprs(n) {
		eval.Visit(e, func(e plan.Expr) {
			if call, ok := e.(*plan.Call); ok && call.Fn.Volatility == fn.Volatile && call.Fn.Schema == "" {
				found = true
			}
		})
	}
	return found
}

// sieves returns a lookup, or nil, for each of a join's keys on one side.
func (s *statement) sieves(n plan.Node, keys []plan.JoinKey, side func(plan.JoinKey) plan.Expr) []*lookup {
	all := make([]*lookup, len(keys))
	for i, k := range keys {
		if eval.SameKeys(k.Left.Type(), k.Right.Type()) {
			all[i] = s.newSieve(n, side(k))
		}
	}
	return all
}

// fill gives a sieve, which may be nil, the values that its column may take, unless they are too many to drop much.
func (s *statement) fill(l *lookup, keys *vec.Vector, memory *mem.Account) error {
	if l == nil {
		return nil
	}
	*l.sieve = sieve{}
	scanned, err := s.scanned(l)
	if err != nil || len(keys.Ints) == 0 || len(keys.Ints) > scanned/2+1 {
		return err
	}
	f := sieve{low: slices.Min(keys.Ints)}
	size := uint64(slices.Max(keys.Ints) - f.low)
	if size >= max(1<<23, min(maxSieveBits, 64*uint64(len(keys.Ints)))) {
		width := bits.Len(uint(min(maxSieveBits-1, 16*len(keys.Ints))))
		f.shift, size = 64-width, 1<<width
	}
	if err := memory.Grow(int64(size / 8)); err != nil {
		return err
	}
	f.bits = make([]uint64, size/64+2) // The last word stays empty, for the keys beyond the range.
	for _, key := range keys.Ints {
		at := f.place(key)
		f.bits[at/64] |= 1 << (at % 64)
	}
	*l.sieve = f
	return nil
}

func (f *sieve) place(key int64) uint64 {
	if f.shift != 0 {
		return uint64(key) * 0x9E3779B97F4A7C15 >> f.shift
	}
	return min(uint64(key-f.low), uint64(64*len(f.bits)-1))
}

// pass lists the rows whose key may be among the sieve's, or is NULL.
func (f sieve) pass(keys *vec.Vector, rows []int32) []int32 {
	rows = sized(rows, len(keys.Ints))
	n := 0
	for i, key := range keys.Ints {
		at := f.place(key)
		rows[n] = int32(i)
		n += int(f.bits[at/64] >> (at % 64) & 1)
	}
	if !keys.HasNulls() {
		return rows[:n]
	}
	return vec.RowsWhere(len(keys.Ints), func(i int) bool {
		at := f.place(keys.Ints[i])
		return keys.Nulls[i] || f.bits[at/64]>>(at%64)&1 == 1
	})
}
