package types

import (
	"encoding/binary"
	"math"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types/datetime"
	"github.com/probdb/probdb/internal/types/decimal"
)

const jsonbVersion = 1

var network = binary.BigEndian

func errBinary(format string, args ...any) error {
	return pgerr.New(pgerr.InvalidBinaryRepresentation, format, args...)
}

func errShort() error { return pgerr.New(pgerr.ProtocolViolation, "insufficient data left in message") }

// ParseBinary reads a value from its binary format and applies t's modifier. It does not keep data.
// A value of an enum is left as its label.
func ParseBinary(t Type, data []byte) (Value, error) {
	if t.IsEnum() {
		return ParseBinary(Text, data)
	}
	if info := Lookup(t.OID); info != nil && info.Storable && info.Len > 0 && t.OID != Name.OID &&
		t.OID != ACLItem.OID {
		if len(data) < int(info.Len) {
			return nil, errShort()
		} else if len(data) > int(info.Len) {
			return nil, errBinary("incorrect binary data format")
		}
	}
	v, err := decodeBinary(t, data)
	if err != nil {
		return nil, err
	}
	return boxed(Fit(t, v, false))
}

func decodeBinary(t Type, data []byte) (Value, error) {
	switch t.OID {
	case Bool.OID:
		return data[0] != 0, nil
	case Float4.OID:
		return float64(math.Float32frombits(network.Uint32(data))), nil
	case Float8.OID, Probability.OID:
		return math.Float64frombits(network.Uint64(data)), nil
	case Bytea.OID, UUID.OID:
		return string(data), nil
	case Char.OID:
		return strings.TrimSuffix(string(data), "\x00"), nil
	case Numeric.OID:
		return decimal.ParseBinary(data)
	case IntervalType.OID:
		return Interval{
			Micros: int64(network.Uint64(data)),
			Days:   int32(network.Uint32(data[8:])),
			Months: int32(network.Uint32(data[12:])),
		}, nil
	case TSVector.OID:
		return decodeLexemes(data)
	case Bit.OID, VarBit.OID:
		return decodeBits(data)
	case JSONB.OID, JSONPath.OID:
		if len(data) == 0 || data[0] != jsonbVersion {
			return nil, errBinary("unsupported jsonb version number")
		}
		data = data[1:]
	}
	switch {
	case t.Kind() == KindInt:
		return decodeInt(t, data)
	case t.Kind() == KindString:
		text := string(data)
		if err := CheckUTF8(text); err != nil {
			return nil, err
		}
		return ParseString(t, text)
	case t.IsArray():
		return decodeArray(t, data)
	}
	return parseBoxed(t, "", nil) // It refuses what is left.
}

func decodeInt(t Type, data []byte) (int64, error) {
	switch t.OID {
	case Int2.OID:
		return int64(int16(network.Uint16(data))), nil
	case Int4.OID:
		return int64(int32(network.Uint32(data))), nil
	case Int8.OID:
		return int64(network.Uint64(data)), nil
	case Date.OID:
		date := int64(int32(network.Uint32(data)))
		if !datetime.IsFiniteDate(date) {
			return date, nil
		}
		return datetime.CheckDate(date)
	case Timestamp.OID, TimestampTZ.OID:
		ts := int64(network.Uint64(data))
		if !datetime.IsFinite(ts) {
			return ts, nil
		}
		return datetime.Check(ts)
	case Time.OID, TimeTZ.OID:
		return decodeTime(data)
	}
	return int64(network.Uint32(data)), nil
}

func decodeTime(data []byte) (int64, error) {
	clock := int64(network.Uint64(data))
	if clock < 0 || clock > datetime.Day {
		return 0, pgerr.New(pgerr.DatetimeFieldOverflow, "time out of range")
	}
	if len(data) == 8 {
		return clock, nil
	}
	west := int(int32(network.Uint32(data[8:])))
	if max(west, -west) >= 16*3600 {
		return 0, pgerr.New(pgerr.InvalidTimeZoneDisplacementValue, "time zone displacement out of range")
	}
	return datetime.PackTimeTZ(clock, -west), nil
}

// An array is its number of dimensions, whether it has NULLs, its element type,
// each dimension's length and lower bound, and each element after its length.
func decodeArray(t Type, data []byte) (Value, error) {
	short := false
	next := func() int {
		short = short || len(data) < 4
		if short {
			return 0
		}
		n := int32(network.Uint32(data))
		data = data[4:]
		return int(n)
	}
	a := &Array{Elem: t.Elem().Bare()}
	dims, flags, elem := next(), next(), OID(next())
	switch {
	case short:
		return nil, errShort()
	case dims < 0 || flags&^1 != 0:
		return nil, errBinary("invalid array header")
	case dims > MaxDims:
		return nil, errDims(dims)
	case elem != a.Elem.OID:
		return nil, pgerr.New(pgerr.DatatypeMismatch,
			"binary data has array element type %d (%s) instead of expected %d (%s)",
			elem, Of(elem), a.Elem.OID, a.Elem)
	}
	for range dims {
		a.Dims = append(a.Dims, Dim{next(), next()})
	}
	count, err := CountElements(a.Dims)
	for i := 0; i < count && err == nil && !short; i++ {
		var v Value
		if size := next(); size < -1 || size > len(data) || size == -1 && t.IsVector() {
			err = errBinary("insufficient data left in message")
		} else if size >= 0 {
			v, err = ParseBinary(a.Elem, data[:size])
			data = data[size:]
		}
		a.Values = append(a.Values, v)
	}
	switch {
	case err != nil:
		return nil, err
	case short:
		return nil, errShort()
	case len(data) > 0:
		return nil, errBinary("incorrect binary data format")
	case t.IsVector():
		return NewVector(a.Elem, a.Values), nil
	case count == 0:
		a.Dims = nil
	}
	return a, nil
}

// AppendBinary appends the binary format of v, which is not NULL. For a client, a value of an enum must be
// given as its label.
func AppendBinary(buf []byte, t Type, v Value) []byte {
	switch v := v.(type) {
	case int64:
		return appendBinaryInt(buf, t, v)
	case bool:
		if v {
			return append(buf, 1)
		}
		return append(buf, 0)
	case float64:
		if t.OID == Float4.OID {
			return network.AppendUint32(buf, math.Float32bits(float32(v)))
		}
		return network.AppendUint64(buf, math.Float64bits(v))
	case string:
		if t.OID == TSVector.OID {
			return appendBinaryLexemes(buf, v)
		}
		if t.IsBits() {
			return appendBinaryBits(buf, v)
		}
		if t.OID == JSONB.OID || t.OID == JSONPath.OID {
			buf = append(buf, jsonbVersion)
		} else if t.OID == Char.OID && v == "" {
			v = "\x00"
		}
		return append(buf, v...)
	case *decimal.Decimal:
		return decimal.AppendBinary(buf, v)
	case Interval:
		return appendWords(network.AppendUint64(buf, uint64(v.Micros)), int(v.Days), int(v.Months))
	case *Array:
		return appendBinaryArray(buf, v.elemOf(t), v)
	}
	r := v.(*Record)
	buf = appendWords(buf, len(r.Values))
	for i, field := range r.Fields {
		buf = appendSized(appendWords(buf, int(field.Type.Wire().OID)), field.Type, r.Values[i])
	}
	return buf
}

func appendWords(buf []byte, words ...int) []byte {
	for _, word := range words {
		buf = network.AppendUint32(buf, uint32(word))
	}
	return buf
}

func appendBinaryInt(buf []byte, t Type, n int64) []byte {
	switch t.OID {
	case Int2.OID:
		return network.AppendUint16(buf, uint16(n))
	case Int8.OID, Time.OID, Timestamp.OID, TimestampTZ.OID:
		return network.AppendUint64(buf, uint64(n))
	case TimeTZ.OID:
		clock, offset := datetime.UnpackTimeTZ(n)
		return appendWords(network.AppendUint64(buf, uint64(clock)), -offset)
	}
	if t.IsEnum() {
		return network.AppendUint64(buf, uint64(n))
	}
	return network.AppendUint32(buf, uint32(n))
}

func appendBinaryArray(buf []byte, elem Type, a *Array) []byte {
	nulls := 0
	for _, v := range a.Values {
		if v == nil {
			nulls = 1
		}
	}
	buf = appendWords(buf, len(a.Dims), nulls, int(elem.Wire().OID))
	for _, d := range a.Dims {
		buf = appendWords(buf, d.Len, d.Lower)
	}
	for _, v := range a.Values {
		buf = appendSized(buf, elem, v)
	}
	return buf
}

// appendSized appends v after its length, which is -1 for NULL.
func appendSized(buf []byte, t Type, v Value) []byte {
	buf = appendWords(buf, -1)
	if v == nil {
		return buf
	}
	start := len(buf)
	buf = AppendBinary(buf, t, v)
	network.PutUint32(buf[start-4:], uint32(len(buf)-start))
	return buf
}
