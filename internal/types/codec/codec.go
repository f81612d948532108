// Package codec moves values between vectors and the bytes that a client
// sends or reads: the text or binary format, in the client's encoding.
//
// Writing a number, a date or a string allocates nothing. A Codec is a plain
// value that any number of goroutines may use.
package codec

import (
	"encoding/binary"
	"math"
	"strconv"

	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// Codec holds the session settings that the formats depend on.
type Codec struct {
	Format  *types.Format
	Charset Charset
}

// AppendText appends the text of value i, which is not NULL, in UTF-8.
func (c Codec) AppendText(buf []byte, t types.Type, v *vec.Vector, i int) []byte {
	switch t.OID {
	case types.Int2.OID, types.Int4.OID, types.Int8.OID:
		return strconv.AppendInt(buf, v.Ints[i], 10)
	case types.Text.OID, types.Varchar.OID:
		return append(buf, v.Strs[i]...)
	}
	switch v.Kind {
	case types.KindInt, types.KindBool:
		return types.AppendInt(buf, t, v.Ints[i], c.Format)
	case types.KindFloat:
		return types.AppendFloat(buf, t, v.Floats[i], c.Format)
	case types.KindString:
		return types.AppendString(buf, t, v.Strs[i], c.Format)
	}
	return types.AppendText(buf, t, v.Get(i), c.Format)
}

// AppendField appends value i after its length, or the length -1 for NULL, as
// a DataRow and binary COPY both do.
func (c Codec) AppendField(buf []byte, t types.Type, v *vec.Vector, i int, inBinary bool) (_ []byte, err error) {
	buf = append(buf, 0xff, 0xff, 0xff, 0xff)
	if v.IsNull(i) {
		return buf, nil
	}
	start := len(buf)
	switch {
	case !inBinary:
		buf = c.AppendText(buf, t, v, i)
		if !c.Charset.Native() {
			buf, err = c.Charset.EncodeTail(buf, start)
		}
	case c.Charset.Native() && !mayHoldEnum(t):
		buf = appendBinary(buf, t, v, i)
	default:
		var encoded types.Value
		encoded, err = c.encodeStrings(t, v.Get(i))
		if err == nil {
			buf = types.AppendBinary(buf, t, encoded)
		}
	}
	binary.BigEndian.PutUint32(buf[start-4:], uint32(len(buf)-start))
	return buf, err
}

func appendBinary(buf []byte, t types.Type, v *vec.Vector, i int) []byte {
	switch t.OID {
	case types.Bool.OID:
		return append(buf, byte(v.Ints[i]))
	case types.Int2.OID:
		return binary.BigEndian.AppendUint16(buf, uint16(v.Ints[i]))
	case types.Int4.OID, types.Oid.OID:
		return binary.BigEndian.AppendUint32(buf, uint32(v.Ints[i]))
	case types.Int8.OID, types.Time.OID, types.Timestamp.OID, types.TimestampTZ.OID:
		return binary.BigEndian.AppendUint64(buf, uint64(v.Ints[i]))
	case types.Float4.OID:
		return binary.BigEndian.AppendUint32(buf, math.Float32bits(float32(v.Floats[i])))
	case types.Float8.OID, types.Probability.OID:
		return binary.BigEndian.AppendUint64(buf, math.Float64bits(v.Floats[i]))
	case types.Text.OID, types.Varchar.OID, types.Bytea.OID, types.UUID.OID:
		return append(buf, v.Strs[i]...)
	}
	return types.AppendBinary(buf, t, v.Get(i))
}

func mayHoldEnum(t types.Type) bool {
	return t.Enum() != 0 || t.Kind() == types.KindBoxed && (t == types.RecordType || t.Elem() == types.RecordType)
}

// textual reports whether the type's binary format is characters.
func textual(t types.Type) bool {
	return t.Kind() == types.KindString && t.OID != types.Bytea.OID && t.OID != types.UUID.OID &&
		t.OID != types.Char.OID && t.OID != types.TSVector.OID && !t.IsBits()
}

// encodeStrings returns v with all the text in it in the client's encoding, and with labels for enums.
func (c Codec) encodeStrings(t types.Type, v types.Value) (_ types.Value, err error) {
	switch v := v.(type) {
	case int64:
		if t.IsEnum() {
			return c.encodeStrings(types.Text, types.ToText(t, v, c.Format))
		}
	case string:
		if textual(t) && !c.Charset.Native() {
			encoded, err := c.Charset.EncodeTail([]byte(v), 0)
			return string(encoded), err
		}
	case *types.Array:
		out := &types.Array{Elem: v.Elem, Dims: v.Dims, Values: make([]types.Value, len(v.Values))}
		for i := 0; i < len(v.Values) && err == nil; i++ {
			out.Values[i], err = c.encodeStrings(v.Elem, v.Values[i])
		}
		return out, err
	case *types.Record:
		out := &types.Record{Fields: v.Fields, Values: make([]types.Value, len(v.Values))}
		for i := 0; i < len(v.Values) && err == nil; i++ {
			out.Values[i], err = c.encodeStrings(v.Fields[i].Type, v.Values[i])
		}
		return out, err
	}
	return v, nil
}

// Parse reads a value that a client sent; nil is NULL. It does not keep data.
func (c Codec) Parse(t types.Type, data []byte, inBinary bool) (types.Value, error) {
	if data == nil {
		return nil, nil
	}
	if inBinary && t.IsEnum() {
		return c.Parse(t, data, false)
	}
	if inBinary && t.Enum() != 0 {
		return c.parseLabels(t, data)
	}
	if inBinary && (c.Charset.Native() || !textual(t)) {
		return types.ParseBinary(t, data)
	}
	text, err := c.Charset.Decode(string(data))
	if err != nil {
		return nil, err
	}
	if inBinary {
		return types.ParseBinary(t, []byte(text))
	}
	return types.Parse(t, text, c.Format)
}

// parseLabels reads an array of an enum from its binary format.
func (c Codec) parseLabels(t types.Type, data []byte) (types.Value, error) {
	labels, err := types.ParseBinary(t, data)
	if err != nil {
		return nil, err
	}
	return labels.(*types.Array).Map(t.Elem(), func(label types.Value) (types.Value, error) {
		return types.Parse(t.Elem(), label.(string), c.Format)
	})
}
