package storage

import (
	"bytes"
	"math"

	"github.com/zeebo/xxh3"

	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// mix is the finaliser of SplitMix64.
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xBF58476D1CE4E5B9
	x = (x ^ x>>27) * 0x94D049BB133111EB
	return x ^ x>>31
}

// hashColumn folds each of v's values into the hash of its row. Values that SQL
// calls equal hash alike.
func hashColumn(t types.Type, v *vec.Vector, hashes []uint64) {
	const odd, null = 0x9E3779B97F4A7C15, 0x5851F42D4C957F2D
	if (v.Kind == types.KindInt || v.Kind == types.KindBool) && !v.HasNulls() {
		for i := range hashes {
			hashes[i] = mix(hashes[i]*odd + uint64(v.Ints[i]))
		}
		return
	}
	var buf []byte
	plain := t.Plain()
	for i := range hashes {
		var h uint64
		switch {
		case v.IsNull(i):
			h = null
		case v.Kind == types.KindFloat:
			if x := v.Floats[i]; x != 0 && !math.IsNaN(x) {
				h = math.Float64bits(x)
			}
		case !plain:
			buf = types.AppendKey(buf[:0], t, v.Get(i))
			h = xxh3.Hash(buf)
		case v.Kind == types.KindString:
			h = xxh3.HashString(v.Strs[i])
		default:
			h = uint64(v.Ints[i])
		}
		hashes[i] = mix(hashes[i]*odd + h)
	}
}

func anyNull(cols []*vec.Vector, i int) bool {
	for _, v := range cols {
		if v.IsNull(i) {
			return true
		}
	}
	return false
}

// holds reports whether a row of the chunk has v's value i in a column, taking
// NULL to equal NULL.
func (c *chunk) holds(col, row int, t types.Type, v *vec.Vector, i int) bool {
	stored := &c.cols[col]
	if a, b := stored.values.IsNull(row), v.IsNull(i); a || b {
		return a && b
	}
	switch v.Kind {
	case types.KindFloat:
		return types.CompareFloats(stored.values.Floats[row], v.Floats[i]) == 0
	case types.KindString:
		s := stored.text.at(row)
		return s == v.Strs[i] || !t.Plain() && sameKey(t, s, v.Strs[i])
	case types.KindBoxed:
		return sameKey(t, stored.values.Get(row), v.Get(i))
	}
	return stored.values.Ints[row] == v.Ints[i]
}

func sameKey(t types.Type, a, b types.Value) bool {
	return bytes.Equal(types.AppendKey(nil, t, a), types.AppendKey(nil, t, b))
}
