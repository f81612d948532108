// Package kept stores a materialised view's possible rows with their lineage, and
// brings them into a later statement's lineage.
//
// A leaf is stored as its table and a hash of its row, so that it becomes the
// same variable as when a query reads that table itself. That is only right while the
// tables beneath the view are as they were, which a fingerprint of each tells.
//
// docs/storage.md has the format.
package kept

import (
	"encoding/binary"
	"math"

	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// version is the first byte of what is stored.
const version = 1

// record is one node of the lineage. Operands name earlier records, from 2 on: 0 is false and 1 is true.
type record struct {
	kind     recordKind
	operands []int64
	numbers  []int64
	key      string
}

type recordKind byte

// The kinds of record, with their numbers.
const (
	rowRecord     recordKind = 'r' // A table's place, a row's identity, and its probability's bits.
	chanceRecord  recordKind = 'c' // A probability's bits. It has a key.
	andRecord     recordKind = '&'
	orRecord      recordKind = '|'
	notRecord     recordKind = '!'
	machineRecord recordKind = 'm' // For each step: its branches, its transitions, and then those.
	loopRecord    recordKind = 'l' // The unknowns, and then each arc's two ends.
	partRecord    recordKind = 'p' // Which outcome of a machine, or which unknown of a loop.
)

func appendNumbers(buf []byte, numbers []int64) []byte {
	buf = binary.AppendVarint(buf, int64(len(numbers)))
	for _, n := range numbers {
		buf = binary.AppendVarint(buf, n)
	}
	return buf
}

func appendText(buf []byte, text string) []byte {
	return append(binary.AppendVarint(buf, int64(len(text))), text...)
}

func (r *record) append(buf []byte) []byte {
	return appendText(appendNumbers(appendNumbers(append(buf, byte(r.kind)), r.operands), r.numbers), r.key)
}

// appendValue appends a byte that is 0 for NULL, and then any other value.
func appendValue(buf []byte, t types.Type, v *vec.Vector, row int) []byte {
	if v.IsNull(row) {
		return append(buf, 0)
	}
	buf = append(buf, 1)
	switch v.Kind {
	case types.KindInt, types.KindBool:
		return binary.AppendVarint(buf, v.Ints[row])
	case types.KindFloat:
		return binary.LittleEndian.AppendUint64(buf, math.Float64bits(v.Floats[row]))
	case types.KindString:
		return appendText(buf, v.Strs[row])
	}
	return appendText(buf, string(types.AppendBinary(nil, t, v.Get(row))))
}

// decoder reads what was stored. Once something is amiss it gives zeros.
type decoder struct {
	data    []byte
	damaged bool
}

func (d *decoder) bytes(n int64) []byte {
	if n < 0 || n > int64(len(d.data)) {
		d.data, d.damaged = nil, true
		return make([]byte, 8)
	}
	taken := d.data[:n]
	d.data = d.data[n:]
	return taken
}

func (d *decoder) number() int64 {
	n, size := binary.Varint(d.data)
	if size <= 0 {
		size = -1
	}
	d.bytes(int64(size))
	return n
}

// count reads the length of a list, each of whose items takes at least a byte.
func (d *decoder) count() int {
	n := d.number()
	if n < 0 || n > int64(len(d.data)) {
		d.bytes(-1)
		return 0
	}
	return int(n)
}

func (d *decoder) numbers(buf []int64) []int64 {
	buf = buf[:0]
	for range d.count() {
		buf = append(buf, d.number())
	}
	return buf
}

func (d *decoder) text() string { return string(d.bytes(d.number())) }

// record reads into r, reusing its memory.
func (d *decoder) record(r *record) {
	r.kind = recordKind(d.bytes(1)[0])
	r.operands = d.numbers(r.operands)
	r.numbers = d.numbers(r.numbers)
	r.key = d.text()
}

func (d *decoder) column(t types.Type, rows int) *vec.Vector {
	v := vec.New(t)
	v.Reset(rows)
	for row := 0; row < rows && !d.damaged; row++ {
		switch {
		case d.bytes(1)[0] == 0:
			v.SetNull(row)
		case v.Kind == types.KindFloat:
			v.Floats[row] = math.Float64frombits(binary.LittleEndian.Uint64(d.bytes(8)))
		case v.Kind == types.KindString:
			v.Strs[row] = d.text()
		case v.Kind == types.KindBoxed:
			value, err := types.ParseBinary(t, d.bytes(d.number()))
			v.Boxed[row], d.damaged = value, d.damaged || err != nil
		default:
			v.Ints[row] = d.number()
		}
	}
	if units, ok := v.Units(new(vec.Vector)); ok {
		return units
	}
	return v
}
