package storage

import (
	"encoding/binary"
	"math"

	"github.com/cockroachdb/apd/v3"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
)

// A boxed value starts with one of these letters. Signed numbers are varints.
const (
	tagNull     = '0'
	tagFalse    = 'F'
	tagTrue     = 'T'
	tagInt      = 'i' // value
	tagFloat    = 'f' // bits(8)
	tagString   = 's' // count bytes
	tagNumeric  = 'n' // form(1) exponent count coefficient (big-endian)
	tagInterval = 'v' // months days microseconds
	tagArray    = 'a' // element-OID modifier count (length lower-bound)* boxed*
)

// The forms of a numeric, which has the capital letter if it is negative.
const (
	formFinite   = 'd'
	formInfinite = 'i'
	formNaN      = 'n'
	formPositive = 'a' - 'A'
)

const maxDimensions = 6

func appendVarints(buf []byte, xs ...int64) []byte {
	for _, x := range xs {
		buf = binary.AppendVarint(buf, x)
	}
	return buf
}

func appendBoxed(buf []byte, value types.Value) (_ []byte, err error) {
	switch x := value.(type) {
	case nil:
		return append(buf, tagNull), nil
	case bool:
		if x {
			return append(buf, tagTrue), nil
		}
		return append(buf, tagFalse), nil
	case int64:
		return appendVarints(append(buf, tagInt), x), nil
	case float64:
		return binary.LittleEndian.AppendUint64(append(buf, tagFloat), math.Float64bits(x)), nil
	case string:
		return append(binary.AppendUvarint(append(buf, tagString), uint64(len(x))), x...), nil
	case *apd.Decimal:
		return appendNumeric(append(buf, tagNumeric), x), nil
	case types.Interval:
		return appendVarints(append(buf, tagInterval), int64(x.Months), int64(x.Days), x.Micros), nil
	case *types.Array:
		buf = appendVarints(append(buf, tagArray), int64(x.Elem.OID), int64(x.Elem.Mod))
		buf = binary.AppendUvarint(buf, uint64(len(x.Dims)))
		for _, dim := range x.Dims {
			buf = appendVarints(binary.AppendUvarint(buf, uint64(dim.Len)), int64(dim.Lower))
		}
		for i := 0; i < len(x.Values) && err == nil; i++ {
			buf, err = appendBoxed(buf, x.Values[i])
		}
		return buf, err
	}
	return nil, pgerr.Unsupported("storing a record")
}

func appendNumeric(buf []byte, x *apd.Decimal) []byte {
	var form byte
	switch x.Form {
	case apd.Finite:
		form = formFinite
	case apd.Infinite:
		form = formInfinite
	default:
		form = formNaN
	}
	if x.Negative {
		form -= formPositive
	}
	n := (x.Coeff.BitLen() + 7) / 8
	buf = binary.AppendUvarint(appendVarints(append(buf, form), int64(x.Exponent)), uint64(n))
	buf = append(buf, make([]byte, n)...)
	x.Coeff.FillBytes(buf[len(buf)-n:])
	return buf
}

// boxed reads a value. Only the outermost may be an array.
func (d *decoder) boxed(outermost bool) types.Value {
	switch tag := d.byte(); tag {
	case tagNull:
	case tagFalse, tagTrue:
		return tag == tagTrue
	case tagInt:
		return d.varint()
	case tagFloat:
		if x := d.floats(1); !d.bad {
			return x[0]
		}
	case tagString:
		return string(d.take(d.count(len(d.data))))
	case tagNumeric:
		return d.numeric()
	case tagInterval:
		return types.Interval{Months: int32(d.varint()), Days: int32(d.varint()), Micros: d.varint()}
	default:
		if d.require(tag == tagArray && outermost) {
			return d.array()
		}
	}
	return nil
}

func (d *decoder) numeric() *apd.Decimal {
	form := d.byte()
	x := &apd.Decimal{Negative: form&formPositive == 0, Exponent: int32(d.varint())}
	switch form | formPositive {
	case formInfinite:
		x.Form = apd.Infinite
	case formNaN:
		x.Form = apd.NaN
	default:
		d.require(form|formPositive == formFinite)
	}
	x.Coeff.SetBytes(d.take(d.count(len(d.data))))
	return x
}

func (d *decoder) array() *types.Array {
	a := &types.Array{Elem: types.Type{OID: types.OID(d.varint()), Mod: int32(d.varint())}}
	dims := d.count(maxDimensions)
	if dims == 0 {
		return a
	}
	n := 1
	for range dims {
		dim := types.Dim{Len: d.count(len(d.data) / max(n, 1)), Lower: int(d.varint())}
		a.Dims, n = append(a.Dims, dim), n*dim.Len
	}
	for i := 0; i < n && !d.bad; i++ {
		a.Values = append(a.Values, d.boxed(false))
	}
	return a
}
