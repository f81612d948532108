package storage

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// A record takes a chunk from one version to a later one; the first starts from
// no rows. Counts are uvarints, and all else is little-endian.
//
//	record  = count column*     added rows; columns only if there are any
//	          count ints        deleted rows, by position
//	          count ints floats new probabilities, by position
//	column  = kind(1) nulls values
//	nulls   = 0 | 1 bitmap
//	values  = ints | floats | text | boxed*     by kind
//	ints    = varint(least) width(1) (value - least)(width)*     absent if there are none
//	floats  = bits(8)*
//	text    = 0 entries | count entries ints     a dictionary, then each row's entry
//	entries = ints bytes                         the lengths, then the strings

// The stored kinds of column.
const storedKinds = "ibfsx"

// edits is the part of a record that changes rows.
type edits struct {
	deleted []int32
	patches []patch
}

// appendRecord encodes c's rows from a position on, and some edits.
func appendRecord(buf []byte, c *chunk, from int, e edits) (_ []byte, err error) {
	buf = binary.AppendUvarint(buf, uint64(c.n-from))
	for col := 0; from < c.n && col < len(c.cols); col++ {
		buf, err = appendColumn(buf, c, col, from)
		if err != nil {
			return nil, err
		}
	}
	buf = appendInts(binary.AppendUvarint(buf, uint64(len(e.deleted))), e.deleted)
	rows, ps := make([]int32, len(e.patches)), make([]float64, len(e.patches))
	for i, p := range e.patches {
		rows[i], ps[i] = p.row, p.p
	}
	return appendFloats(appendInts(binary.AppendUvarint(buf, uint64(len(rows))), rows), ps), nil
}

func appendColumn(buf []byte, c *chunk, col, from int) (_ []byte, err error) {
	stored := &c.cols[col]
	buf = append(buf, storedKinds[stored.values.Kind])
	if nulls := stored.values.Nulls; len(nulls) > 0 {
		buf = appendBitmap(append(buf, 1), nulls[from:c.n])
	} else {
		buf = append(buf, 0)
	}
	if stored.values.Kind == types.KindString {
		return appendText(buf, &stored.text, from, c.n), nil
	}
	v := c.read(col, from, c.n, new(vec.Vector))
	v.Box()
	for i := 0; i < len(v.Boxed) && err == nil; i++ {
		buf, err = appendBoxed(buf, v.Boxed[i])
	}
	return appendFloats(appendInts(buf, v.Ints), v.Floats), err
}

func appendBitmap(buf []byte, flags []bool) []byte {
	at := len(buf)
	buf = append(buf, make([]byte, (len(flags)+7)/8)...)
	for i, set := range flags {
		if set {
			buf[at+i>>3] |= 1 << (i & 7)
		}
	}
	return buf
}

func appendInts[T int64 | int32 | uint16](buf []byte, values []T) []byte {
	if len(values) == 0 {
		return buf
	}
	least, width := int64(slices.Min(values)), 0
	for span := uint64(int64(slices.Max(values)) - least); span != 0; span >>= 8 {
		width++
	}
	buf = append(binary.AppendVarint(buf, least), byte(width))
	at := len(buf)
	buf = slices.Grow(buf, width*len(values)+8)
	for _, x := range values { // Each write spills into the place of the next.
		binary.LittleEndian.PutUint64(buf[at:at+8], uint64(int64(x)-least))
		at += width
	}
	return buf[:at]
}

func appendFloats(buf []byte, values []float64) []byte {
	buf = slices.Grow(buf, 8*len(values))
	for _, x := range values {
		buf = binary.LittleEndian.AppendUint64(buf, math.Float64bits(x))
	}
	return buf
}

func appendText(buf []byte, t *text, from, to int) []byte {
	entry, coded := t.at, from == 0 && t.codes != nil
	if coded {
		entry, to = t.entry, len(t.ends)
		buf = binary.AppendUvarint(buf, uint64(to))
	} else {
		buf = append(buf, 0)
	}
	lengths := make([]int32, to-from)
	for i := range lengths {
		lengths[i] = int32(len(entry(from + i)))
	}
	buf = appendInts(buf, lengths)
	for i := from; i < to; i++ {
		buf = append(buf, entry(i)...)
	}
	if coded {
		buf = appendInts(buf, t.codes)
	}
	return buf
}
