package storage

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"

	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

var errMalformed = errors.New("a record is malformed")

// decoder reads what record.go and boxed.go write. Once it has failed it gives
// zeros, so callers look at bad only before they use a value as a position. It
// keeps nothing of its input.
type decoder struct {
	data []byte
	bad  bool
}

func (d *decoder) require(ok bool) bool {
	if !ok {
		d.data, d.bad = nil, true
	}
	return !d.bad
}

// take returns the next n bytes, or nil.
func (d *decoder) take(n int) (out []byte) {
	if d.require(n <= len(d.data)) {
		out, d.data = d.data[:n], d.data[n:]
	}
	return out
}

func (d *decoder) byte() byte {
	if b := d.take(1); b != nil {
		return b[0]
	}
	return 0
}

func (d *decoder) uvarint() uint64 {
	x, n := binary.Uvarint(d.data)
	if !d.require(n > 0) {
		return 0
	}
	d.data = d.data[n:]
	return x
}

func (d *decoder) varint() int64 {
	x := d.uvarint()
	return int64(x>>1) ^ -int64(x&1)
}

// count reads a number that is at most limit.
func (d *decoder) count(limit int) int {
	if x := d.uvarint(); d.require(x <= uint64(limit)) {
		return int(x)
	}
	return 0
}

func (d *decoder) ints(n int) []int64 {
	if n == 0 {
		return nil
	}
	values, least, width := make([]int64, n), d.varint(), int(d.byte())
	data := d.take(n * width)
	if !d.require(width <= 8) {
		return values
	}
	mask := ^uint64(0) >> (64 - 8*width)
	for i := range values {
		var word [8]byte
		if rest := data[i*width:]; len(rest) >= 8 {
			word = [8]byte(rest)
		} else {
			copy(word[:], rest)
		}
		values[i] = least + int64(binary.LittleEndian.Uint64(word[:])&mask)
	}
	return values
}

// below reads n numbers, each from 0 up to but not including limit.
func (d *decoder) below(n, limit int) []int64 {
	values := d.ints(n)
	if !d.require(n == 0 || slices.Min(values) >= 0 && slices.Max(values) < int64(limit)) {
		return nil
	}
	return values
}

func (d *decoder) floats(n int) []float64 {
	data := d.take(8 * n)
	values := make([]float64, len(data)/8)
	for i := range values {
		values[i] = math.Float64frombits(binary.LittleEndian.Uint64(data[8*i:]))
	}
	return values
}

func (d *decoder) text(n int) (t text) {
	entries := d.count(n)
	coded := entries > 0
	if !coded {
		entries = n
	}
	t.ends = make([]uint32, entries)
	size := 0
	for i, length := range d.below(entries, len(d.data)+1) {
		size += int(length)
		t.ends[i] = uint32(size)
	}
	d.require(size <= math.MaxUint32)
	t.data, t.size = append(make([]byte, 0, min(size, len(d.data))), d.take(size)...), size
	if coded {
		t.codes, t.size = make([]uint16, n), 0
		for i, code := range d.below(n, entries) {
			t.codes[i] = uint16(code)
			t.size += len(t.entry(int(code)))
		}
	}
	return t
}

func (d *decoder) column(kind types.Kind, n int) column {
	c := column{values: vec.Vector{Kind: kind}}
	v := &c.values
	d.require(d.byte() == storedKinds[kind])
	if d.count(1) == 1 {
		v.Nulls = make([]bool, n)
		for i, bitmap := 0, d.take((n+7)/8); i < n && !d.bad; i++ {
			v.Nulls[i] = bitmap[i>>3]>>(i&7)&1 != 0
		}
	}
	switch kind {
	case types.KindString:
		c.text = d.text(n)
	case types.KindFloat:
		v.Floats = d.floats(n)
	case types.KindBoxed:
		v.Boxed = make([]types.Value, n)
		for i := 0; i < n && !d.bad; i++ {
			v.Boxed[i] = d.boxed(true)
			d.require(v.Boxed[i] != nil || v.IsNull(i))
		}
		c.boxed = v.Bytes() - int64(16*n+len(v.Nulls))
		if units, ok := v.Units(new(vec.Vector)); ok {
			*v, c.boxed = *units, 0
		}
	default:
		v.Ints = d.ints(n)
	}
	if !d.bad {
		c.extendZones()
	}
	return c
}

// applyRecord returns the version of c that a record describes, and the number
// of its edits. It may change c, which is not shared yet.
func applyRecord(c *chunk, data []byte) (*chunk, int, error) {
	d := decoder{data: data}
	if n := d.count(chunkRows - c.n); n > 0 {
		cols := make([]column, len(c.cols))
		for i := 0; i < len(cols) && !d.bad; i++ {
			cols[i] = d.column(c.cols[i].values.Kind, n)
		}
		if d.bad {
			return nil, 0, errMalformed
		}
		c = c.adopt(cols, n)
	}
	deleted := d.below(d.count(c.n), c.n)
	for _, row := range deleted {
		c.deleted = append(c.deleted, make([]uint64, max(0, int(row>>6)+1-len(c.deleted)))...)
		if d.require(!c.isDeleted(int(row))) {
			c.deleted[row>>6] |= 1 << (row & 63)
			c.dead++
		}
	}
	rows := d.below(d.count(c.n), c.n)
	ps := d.floats(len(rows))
	if !d.require(c.n > 0 && len(d.data) == 0 && (len(rows) == 0 || c.prob >= 0)) {
		return nil, 0, errMalformed
	}
	for i, row := range rows {
		c.cols[c.prob].values.Floats[row] = ps[i]
	}
	return c, len(deleted) + len(rows), nil
}

// adopt returns the chunk with n more rows, whose memory it may keep.
func (c *chunk) adopt(cols []column, n int) *chunk {
	if c.n == 0 {
		c.cols, c.n, c.capacity, c.family.filled = cols, n, n, n
		return c
	}
	b := &block{n: n, cols: make([]*vec.Vector, len(cols))}
	for i := range cols {
		v := cols[i].read(0, n, new(vec.Vector))
		b.cols[i] = &v
	}
	return c.extended(b, 0, n, c.first+int64(c.n), 0)
}
