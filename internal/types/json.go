package types

import (
	"math"
	"strconv"

	"github.com/probdb/probdb/internal/types/datetime"
	"github.com/probdb/probdb/internal/types/decimal"
	"github.com/probdb/probdb/internal/types/jsontext"
)

// AppendJSON appends v, which may be NULL, as to_json gives it.
func AppendJSON(buf []byte, t Type, v Value, f *Format) []byte {
	switch v := v.(type) {
	case nil:
		return append(buf, "null"...)
	case bool:
		return strconv.AppendBool(buf, v)
	case int64:
		return appendJSONInt(buf, t, v, f)
	case float64:
		if !math.IsNaN(v) && !math.IsInf(v, 0) {
			return AppendFloat(buf, t, v, f)
		}
	case *decimal.Decimal:
		if decimal.IsFinite(v) {
			return decimal.Append(buf, v)
		}
	case string:
		if t.OID == JSON.OID || t.OID == JSONB.OID {
			return append(buf, v...)
		}
	case *Array:
		return appendNested(buf, v.Dims, v.Values, "[]", func(buf []byte, x Value) []byte {
			return AppendJSON(buf, v.elemOf(t), x, f)
		})
	case *Record:
		buf = append(buf, '{')
		for i, field := range v.Fields {
			if i > 0 {
				buf = append(buf, ',')
			}
			buf = AppendJSON(append(jsontext.AppendQuoted(buf, field.Name), ':'), field.Type, v.Values[i], f)
		}
		return append(buf, '}')
	}
	return jsontext.AppendQuoted(buf, ToText(t, v, f))
}

func appendJSONInt(buf []byte, t Type, n int64, f *Format) []byte {
	switch t.OID {
	case Int2.OID, Int4.OID, Int8.OID:
		return strconv.AppendInt(buf, n, 10)
	case Date.OID:
		return append(datetime.AppendDate(append(buf, '"'), n, ""), '"')
	case Timestamp.OID:
		return append(datetime.AppendXSD(append(buf, '"'), n, nil), '"')
	case TimestampTZ.OID:
		return append(datetime.AppendXSD(append(buf, '"'), n, f.Location()), '"')
	}
	return jsontext.AppendQuoted(buf, ToText(t, n, f))
}

// ToJSONB returns v, which may be NULL, as to_jsonb gives it. It fails on json that jsonb cannot hold.
func ToJSONB(t Type, v Value, f *Format) (string, error) {
	if s, ok := v.(string); ok && t.OID == JSONB.OID {
		return s, nil
	}
	return jsontext.Canonical(string(AppendJSON(nil, t, v, f)))
}

// AppendJSONB appends v as ToJSONB gives it or, where that fails, its text as a string.
func AppendJSONB(buf []byte, t Type, v Value, f *Format) []byte {
	if t.Plain() {
		return AppendJSON(buf, t, v, f)
	}
	value, err := ToJSONB(t, v, f)
	if err != nil {
		return jsontext.AppendQuoted(buf, ToText(t, v, f))
	}
	return append(buf, value...)
}
