package storage

import (
	"unsafe"

	"github.com/probdb/probdb/internal/types/vec"
)

// text is a column of strings that holds no pointers. Bytes that have been
// written never change, so strings may point into them.
type text struct {
	data  []byte
	ends  []uint32 // Where each entry ends in data.
	codes []uint16 // Each row's entry. Nil means that row i has entry i.
	size  int      // The total length of the rows' strings.
}

func (t *text) entry(e int) string {
	var start uint32
	if e > 0 {
		start = t.ends[e-1]
	}
	if end := t.ends[e]; end > start {
		return unsafe.String(&t.data[start], end-start)
	}
	return ""
}

func (t *text) at(row int) string {
	if t.codes != nil {
		row = int(t.codes[row])
	}
	return t.entry(row)
}

// read fills out with the strings of the rows that start at from.
func (t *text) read(from int, out []string) {
	if t.codes != nil {
		for i, code := range t.codes[from : from+len(out)] {
			out[i] = t.entry(int(code))
		}
		return
	}
	for i := range out {
		out[i] = t.entry(from + i)
	}
}

// extend adds an entry for each of src's values, with room for capacity rows.
func (t *text) extend(src *vec.Vector, capacity int) {
	size := 0
	for i, s := range src.Strs {
		if !src.IsNull(i) {
			size += len(s)
		}
	}
	if need := len(t.data) + size; need > cap(t.data) {
		t.data = reserve(t.data, max(need, min(2*cap(t.data), need+chunkBytes/4)))
	}
	if t.codes == nil {
		t.ends = reserve(t.ends, capacity)
	}
	for i, s := range src.Strs {
		if !src.IsNull(i) {
			t.data = append(t.data, s...)
		}
		if t.codes != nil {
			t.codes = append(t.codes, uint16(len(t.ends)))
		}
		t.ends = append(t.ends, uint32(len(t.data)))
	}
	t.size += size
}

// packed returns the n rows with no spare room, and coded by a dictionary if
// at most half of them differ.
func (t *text) packed(n int) text {
	if coded, ok := t.coded(n); ok {
		return coded
	}
	return text{trim(t.data), trim(t.ends), trim(t.codes), t.size}
}

func (t *text) coded(n int) (text, bool) {
	const trial = 4096 // Rows after which nearly unique strings are given up on.
	if n < 64 {
		return text{}, false
	}
	out := text{codes: make([]uint16, n), size: t.size}
	known := map[string]uint16{}
	for i := range n {
		s := t.at(i)
		code, ok := known[s]
		if !ok {
			code = uint16(len(known))
			known[s] = code
			out.data = append(out.data, s...)
			out.ends = append(out.ends, uint32(len(out.data)))
		}
		if len(known) > n/2 || i == trial && len(known) > trial*9/10 {
			return text{}, false
		}
		out.codes[i] = code
	}
	out.data, out.ends = trim(out.data), trim(out.ends)
	return out, true
}

func (t *text) bytes() int64 { return int64(cap(t.data) + 4*cap(t.ends) + 2*cap(t.codes)) }
