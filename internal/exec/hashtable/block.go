package hashtable

import (
	"math"

	"github.com/zeebo/xxh3"

	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// block is up to blockSize keys: n rows of cols, in the form that is hashed
// and compared, and the same rows of values, as they were given.
type block struct {
	cols, values        []*vec.Vector
	from, valuesFrom, n int
}

func (t *Table) block(cols []*vec.Vector, from, n int) block {
	if t.encodes {
		return block{t.encode(cols, from, n), cols, 0, from, n}
	}
	return block{cols, cols, from, from, n}
}

func needsEncoding(t types.Type) bool { return !t.Plain() && t.Kind() != types.KindFloat }

// encode returns rows [from, from+n) of cols with the values of each type that
// needs it replaced by strings that are equal when the values are. With no
// rows, it returns the other columns themselves.
func (t *Table) encode(cols []*vec.Vector, from, n int) []*vec.Vector {
	out := make([]*vec.Vector, len(cols))
	for c, col := range cols {
		out[c] = col
		if n > 0 {
			view := col.Slice(from, from+n)
			out[c] = &view
		}
		if needsEncoding(t.types[c]) {
			out[c] = encodeColumn(t.types[c], out[c], n)
		}
	}
	return out
}

func encodeColumn(t types.Type, v *vec.Vector, n int) *vec.Vector {
	var ends [blockSize]int
	buf := make([]byte, 0, 16*n)
	for i := range n {
		if !v.IsNull(i) {
			buf = types.AppendKey(buf, t, v.Get(i))
		}
		ends[i] = len(buf)
	}
	out := &vec.Vector{Kind: types.KindString, Strs: make([]string, n), Nulls: v.Nulls}
	all, start := string(buf), 0
	for i, end := range ends[:n] {
		out.Strs[i], start = all[start:end], end
	}
	return out
}

// mix is a bijection that carries every bit of x into the high ones.
func mix(x uint32) uint32 {
	x *= 0x9E3779B1
	x ^= x >> 15
	return x * 0x85EBCA6B
}

// excess is zero exactly for the integers of 32 bits.
func excess(k int64) uint64 { return uint64(k-math.MinInt32) >> 32 }

// fold reduces k to 32 bits, and keeps an integer that has no more.
func fold(k int64) uint32 { return uint32(k) ^ uint32(excess(k)*0x9E3779B97F4A7C15>>32) }

func foldFloat(x float64) uint32 {
	if x == 0 || x != x {
		return 0
	}
	return fold(int64(math.Float64bits(x)))
}

// hash hashes each key, and reports whether all values are integers of 32 bits.
func (b block) hash(seed uint32, hashes []uint32) (narrow bool) {
	for i := range hashes {
		hashes[i] = seed
	}
	narrow = true
	for _, col := range b.cols {
		v := col.Slice(b.from, b.from+b.n)
		narrow = hashColumn(&v, hashes) && narrow
	}
	return narrow
}

func hashColumn(v *vec.Vector, hashes []uint32) (narrow bool) {
	var before [blockSize]uint32
	if v.HasNulls() {
		copy(before[:], hashes)
	}
	switch v.Kind {
	case types.KindString:
		for i, s := range v.Strs {
			hashes[i] = mix(hashes[i] ^ uint32(xxh3.HashString(s)))
		}
	case types.KindFloat:
		for i, x := range v.Floats {
			hashes[i] = mix(hashes[i] ^ foldFloat(x))
		}
	default:
		narrow = hashInts(v.Ints, hashes)
	}
	for i, null := range v.Nulls {
		if null {
			hashes[i], narrow = mix(before[i]^0x5BD1E995), false
		}
	}
	return narrow
}

func hashInts(ints []int64, hashes []uint32) (narrow bool) {
	var wide uint64
	for _, k := range ints {
		wide |= uint64(k - math.MinInt32)
	}
	hashes = hashes[:len(ints)]
	if wide>>32 == 0 {
		for i, k := range ints {
			hashes[i] = mix(hashes[i] ^ uint32(k))
		}
		return true
	}
	for i, k := range ints {
		hashes[i] = mix(hashes[i] ^ fold(k))
	}
	return false
}

// agrees reports whether every row that has an id equals that id's key.
func (b block) agrees(keys []*vec.Vector, ids []int32) bool {
	for c, col := range b.cols {
		v, k := col.Slice(b.from, b.from+b.n), keys[c]
		switch {
		case v.HasNulls() || k.HasNulls() || v.Kind == types.KindFloat:
			for i, id := range ids {
				if id != Miss && !equalValues(&v, i, k, int(id)) {
					return false
				}
			}
		case v.Kind == types.KindString:
			if !stringsAgree(v.Strs, k.Strs, ids) {
				return false
			}
		case !intsAgree(v.Ints, k.Ints, ids):
			return false
		}
	}
	return true
}

func intsAgree(ints, keys []int64, ids []int32) bool {
	var differ int64
	for i, id := range ids {
		missed := id >> 31 // All ones for Miss, which then reads key 0 and is masked.
		differ |= (ints[i] ^ keys[id&^missed]) &^ int64(missed)
	}
	return differ == 0
}

// stringsAgree fetches all the headers and then all the first bytes before it
// compares, so that neither kind of cache miss waits for the one before it.
func stringsAgree(strs, keys []string, ids []int32) bool {
	var found [blockSize]string
	var rows [blockSize]uint8
	n := 0
	for i, id := range ids {
		found[uint8(n)], rows[uint8(n)] = keys[id&^(id>>31)], uint8(i)
		n += bit(id != Miss)
	}
	var differ byte
	for j, k := range found[:n] {
		if s := strs[rows[j]]; k != "" && s != "" {
			differ |= k[0] ^ s[0]
		}
	}
	for j, k := range found[:n] {
		if k != strs[rows[j]] {
			return false
		}
	}
	return differ == 0
}

// equal reports whether row i has the key with the given id.
func (b block) equal(i int, keys []*vec.Vector, id int32) bool {
	for c, v := range b.cols {
		if !equalValues(v, b.from+i, keys[c], int(id)) {
			return false
		}
	}
	return true
}

func equalValues(a *vec.Vector, i int, b *vec.Vector, j int) bool {
	if a.IsNull(i) || b.IsNull(j) {
		return a.IsNull(i) && b.IsNull(j)
	}
	switch a.Kind {
	case types.KindString:
		return a.Strs[i] == b.Strs[j]
	case types.KindFloat:
		x, y := a.Floats[i], b.Floats[j]
		return x == y || x != x && y != y
	}
	return a.Ints[i] == b.Ints[j]
}
