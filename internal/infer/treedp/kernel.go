package treedp

import (
	"math/bits"

	"github.com/probdb/probdb/internal/infer/xfloat"
)

// op computes one table from two. An operand is a place in memory, doubled, plus
// 1 if it is negated.
type op struct {
	out, a, b    int32
	maskA, maskB uint32 // The bits of the result's index that each operand's has.
	width        uint8
	summed       uint8 // 0 for a conjunction, else 1 + the bit of a's index to sum over.
}

// entry is a probability and its complement.
type entry [2]float64

// run is the number of entries that share the high bits of their index.
const run = 256

// packed[mask][i] is pack(i, mask).
var packed = func() (t [run][run]uint8) {
	for mask := 1; mask < run; mask++ {
		for i := range run {
			t[mask][i] = t[mask>>1][i>>1]<<(mask&1) | uint8(i&mask&1)
		}
	}
	return t
}()

// pack gathers the bits of i that are in mask at the low end.
func pack(i int, mask uint32) (out int) {
	for shift := 0; i != 0; i, mask = i>>8, mask>>8 {
		out |= int(packed[uint8(mask)][uint8(i)]) << shift
		shift += bits.OnesCount8(uint8(mask))
	}
	return out
}

// spread returns the index, in the table summed over, of the entry that has
// index i without the summed bit and has that bit clear.
func spread(i, bit int) int { return i + i&^(bit-1) }

// sizes returns the number of entries in each operand.
func (o *op) sizes() (a, b int) {
	return 1 << (bits.OnesCount32(o.maskA) + int(min(o.summed, 1))), 1 << bits.OnesCount32(o.maskB)
}

func runFloat(ops []op, memory []entry) {
	for i := range ops {
		o := &ops[i]
		a, b, out := memory[o.a>>1:], memory[o.b>>1:], memory[o.out:][:1<<o.width]
		rowA, rowB := &packed[uint8(o.maskA)], &packed[uint8(o.maskB)]
		for high := 0; high < len(out); high += run {
			part, atA, atB := out[high:min(high+run, len(out))], pack(high, o.maskA), pack(high, o.maskB)
			if o.summed == 0 && o.straight() {
				conjoinStraight(part, a[atA:], b[atB:], o)
				continue
			} else if o.summed == 0 {
				conjoin(part, a[atA:], b[atB:], rowA, rowB, o.a&1, o.b&1)
				continue
			}
			bit, notA, notB := 1<<(o.summed-1), o.a&1, o.b&1
			for j := range part {
				at := spread(atA+int(rowA[uint8(j)]), bit)
				no, yes, w := &a[at], &a[at+bit], &b[atB+int(rowB[uint8(j)])]
				p, q := w[notB], w[notB^1]
				part[j] = entry{p*yes[notA] + q*no[notA], p*yes[notA^1] + q*no[notA^1]}
			}
		}
	}
}

func conjoin(out, a, b []entry, rowA, rowB *[run]uint8, notA, notB int32) {
	pa, qa, pb, qb := notA&1, ^notA&1, notB&1, ^notB&1
	for j := range out {
		x, y := &a[rowA[uint8(j)]], &b[rowB[uint8(j)]]
		p := x[pa]
		out[j][0], out[j][1] = p*y[pb], x[qa]+p*y[qb]
	}
}

// straight reports whether, over a run, one operand goes entry by entry with the
// result, and the other either does too or stays the same.
func (o *op) straight() bool {
	a, b, all := uint8(o.maskA), uint8(o.maskB), uint8(1<<o.width-1)
	return o.width >= 4 && (a == all || a == 0) && (b == all || b == 0)
}

// conjoinStraight is conjoin without the look-ups.
func conjoinStraight(out, a, b []entry, o *op) {
	pa, pb := o.a&1, o.b&1
	if uint8(o.maskA) == 0 {
		a, b, pa, pb = b, a, pb, pa
	}
	a = a[:len(out)]
	if uint8(o.maskA) == 0 || uint8(o.maskB) == 0 {
		p, q := b[0][pb], b[0][pb^1]
		for j := range out {
			out[j][0], out[j][1] = p*a[j][pa&1], q+p*a[j][^pa&1]
		}
		return
	}
	b = b[:len(out)]
	for j := range out {
		p := a[j][pa&1]
		out[j][0], out[j][1] = p*b[j][pb&1], a[j][^pa&1]+p*b[j][^pb&1]
	}
}

// backwardStraight is the derivative of conjoinStraight.
func backwardStraight(dOut, dA, dB []float64, a, b []entry, o *op) {
	pa, pb := o.a&1, o.b&1
	if uint8(o.maskA) == 0 {
		a, b, dA, dB, pa, pb = b, a, dB, dA, pb, pa
	}
	signA, signB := float64(1-2*pa), float64(1-2*pb)
	a, dA = a[:len(dOut)], dA[:len(dOut)]
	if uint8(o.maskA) == 0 || uint8(o.maskB) == 0 {
		p, sum := signA*b[0][pb], 0.0
		for j, d := range dOut {
			dA[j] += d * p
			sum += d * a[j][pa&1]
		}
		dB[0] += signB * sum
		return
	}
	b, dB = b[:len(dOut)], dB[:len(dOut)]
	for j, d := range dOut {
		dA[j] += signA * d * b[j][pb&1]
		dB[j] += signB * d * a[j][pa&1]
	}
}

func runWide(ops []op, memory []xfloat.Pair) {
	read := func(operand int32, i int) xfloat.Pair {
		if operand&1 != 0 {
			return memory[int(operand>>1)+i].Not()
		}
		return memory[int(operand>>1)+i]
	}
	for _, o := range ops {
		for i := range 1 << o.width {
			at, b := pack(i, o.maskA), read(o.b, pack(i, o.maskB))
			if o.summed == 0 {
				memory[int(o.out)+i] = read(o.a, at).And(b)
				continue
			}
			bit := 1 << (o.summed - 1)
			at = spread(at, bit)
			memory[int(o.out)+i] = b.Choose(read(o.a, at+bit), read(o.a, at))
		}
	}
}

// backward adds to dA and dB the derivatives by the operands' first components,
// given those by the result's in dOut and the operands' values in a and b.
func (o *op) backward(dOut, dA, dB []float64, a, b []entry) {
	rowA, rowB := &packed[uint8(o.maskA)], &packed[uint8(o.maskB)]
	notA, notB := o.a&1, o.b&1
	signA, signB := float64(1-2*notA), float64(1-2*notB)
	for high := 0; high < len(dOut); high += run {
		part, atA, atB := dOut[high:min(high+run, len(dOut))], pack(high, o.maskA), pack(high, o.maskB)
		if o.summed == 0 && o.straight() {
			backwardStraight(part, dA[atA:], dB[atB:], a[atA:], b[atB:], o)
			continue
		} else if o.summed == 0 {
			for j, d := range part {
				x, y := atA+int(rowA[uint8(j)]), atB+int(rowB[uint8(j)])
				dA[x] += signA * d * b[y][notB]
				dB[y] += signB * d * a[x][notA]
			}
			continue
		}
		bit := 1 << (o.summed - 1)
		for j, d := range part {
			x, y := spread(atA+int(rowA[uint8(j)]), bit), atB+int(rowB[uint8(j)])
			dA[x+bit] += signA * d * b[y][notB]
			dA[x] += signA * d * b[y][notB^1]
			dB[y] += signA * signB * d * a[x+bit].minus(a[x])
		}
	}
}

// minus returns the difference of two probabilities, from whichever side has
// the more digits.
func (e entry) minus(other entry) float64 {
	if e[0]+other[0] <= 1 {
		return e[0] - other[0]
	}
	return other[1] - e[1]
}
