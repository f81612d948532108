package types

import (
	"math"
	"strconv"
	"strings"

	"github.com/probdb/probdb/internal/types/datetime"
	"github.com/probdb/probdb/internal/types/decimal"
)

// AppendText appends the text format of v, which is not NULL.
func AppendText(buf []byte, t Type, v Value, f *Format) []byte {
	switch v := v.(type) {
	case int64:
		return AppendInt(buf, t, v, f)
	case bool:
		if v {
			return append(buf, 't')
		}
		return append(buf, 'f')
	case float64:
		return AppendFloat(buf, t, v, f)
	case string:
		return AppendString(buf, t, v, f)
	case *decimal.Decimal:
		return decimal.Append(buf, v)
	case Interval:
		return datetime.AppendInterval(buf, v, f.intervalStyle())
	case *Array:
		if t.IsVector() {
			return appendVector(buf, v)
		}
		return appendArray(buf, v.elemOf(t), v, f)
	}
	return appendRecord(buf, v.(*Record), f)
}

// ToText returns the text format of v, which is not NULL.
func ToText(t Type, v Value, f *Format) string {
	if s, ok := v.(string); ok && t.OID != Bytea.OID && t.OID != UUID.OID && t.OID != Char.OID {
		return s
	}
	return string(AppendText(make([]byte, 0, 32), t, v, f))
}

// AppendInt is AppendText without boxing, for every type of KindInt or KindBool.
func AppendInt(buf []byte, t Type, n int64, f *Format) []byte {
	switch t.OID {
	case Int8.OID, Int4.OID, Int2.OID:
	case Bool.OID:
		return AppendText(buf, t, n != 0, f)
	case Date.OID:
		return datetime.AppendDate(buf, n, f.dateStyle())
	case Time.OID:
		return datetime.AppendTime(buf, n)
	case TimeTZ.OID:
		clock, offset := datetime.UnpackTimeTZ(n)
		return datetime.AppendOffset(datetime.AppendTime(buf, clock), offset)
	case Timestamp.OID:
		return datetime.AppendTimestamp(buf, n, nil, f.dateStyle())
	case TimestampTZ.OID:
		return datetime.AppendTimestamp(buf, n, f.Location(), f.dateStyle())
	default:
		if t.IsEnum() {
			return appendLabel(buf, t, n, f)
		}
		if t.IsReg() {
			return appendReg(buf, t, OID(n), f)
		}
	}
	return strconv.AppendInt(buf, n, 10)
}

func appendReg(buf []byte, t Type, oid OID, f *Format) []byte {
	switch {
	case oid == 0 && t.OID != RegOper.OID && t.OID != RegOperator.OID:
		return append(buf, '-')
	case t.OID == RegType.OID && Lookup(oid) != nil && !IsUserType(oid):
		return append(buf, Of(oid).String()...)
	case oid != 0 && f != nil && f.Names != nil:
		if name := f.Names.NameOf(t.Bare(), oid); name != "" {
			return append(buf, name...)
		}
	}
	return strconv.AppendUint(buf, uint64(oid), 10)
}

// AppendFloat is AppendText without boxing, for the types of KindFloat.
func AppendFloat(buf []byte, t Type, x float64, f *Format) []byte {
	bits, digits, low, high := 64, 15, 1e-4, 1e15
	if t.OID == Float4.OID {
		bits, digits, low, high = 32, 6, float64(float32(1e-4)), 1e6
	}
	switch size := math.Abs(x); {
	case math.IsNaN(x):
		return append(buf, "NaN"...)
	case math.IsInf(x, 1):
		return append(buf, "Infinity"...)
	case math.IsInf(x, -1):
		return append(buf, "-Infinity"...)
	case f != nil && f.ExtraFloatDigits <= 0:
		return strconv.AppendFloat(buf, x, 'g', max(digits+f.ExtraFloatDigits, 1), 64)
	case size >= low && size < high || size == 0:
		return strconv.AppendFloat(buf, x, 'f', -1, bits)
	}
	return strconv.AppendFloat(buf, x, 'e', -1, bits)
}

// AppendString is AppendText without boxing, for the types of KindString.
func AppendString(buf []byte, t Type, s string, f *Format) []byte {
	switch {
	case t.OID == Bytea.OID:
		return appendBytea(buf, s, f)
	case t.OID == UUID.OID:
		return appendUUID(buf, s)
	case t.OID == Char.OID && s != "" && s[0] >= 0x80:
		return AppendOctal(buf, s[0])
	}
	return append(buf, s...)
}

func appendRecord(buf []byte, r *Record, f *Format) []byte {
	buf = append(buf, '(')
	for i, v := range r.Values {
		if i > 0 {
			buf = append(buf, ',')
		}
		if v == nil {
			continue
		}
		text := ToText(r.Fields[i].Type, v, f)
		if text == "" || strings.ContainsAny(text, `"\(),`+whiteSpace) {
			text = `"` + strings.ReplaceAll(strings.ReplaceAll(text, `\`, `\\`), `"`, `""`) + `"`
		}
		buf = append(buf, text...)
	}
	return append(buf, ')')
}
