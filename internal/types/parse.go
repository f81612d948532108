package types

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types/datetime"
	"github.com/probdb/probdb/internal/types/decimal"
	"github.com/probdb/probdb/internal/types/jsonpath"
	"github.com/probdb/probdb/internal/types/jsontext"
)

const whiteSpace = " \t\n\r\v\f"

func errSyntax(t Type, text string) error {
	return pgerr.New(pgerr.InvalidTextRepresentation, `invalid input syntax for type %s: "%s"`, t.Wire().Bare(), text)
}

// Parse reads a value from its text format and applies t's modifier. The result may share text's memory.
func Parse(t Type, text string, f *Format) (Value, error) {
	switch t.Kind() {
	case KindBool:
		n, err := parseBool(text)
		return boxed(n != 0, err)
	case KindInt:
		return boxed(ParseInt(t, text, f))
	case KindFloat:
		return boxed(ParseFloat(t, text))
	case KindString:
		return boxed(ParseString(t, text))
	}
	v, err := parseBoxed(t, text, f)
	if err != nil {
		return nil, err
	}
	return boxed(Fit(t, v, false))
}

func boxed[T any](v T, err error) (Value, error) {
	if err != nil {
		return nil, err
	}
	return v, nil
}

func parseBoxed(t Type, text string, f *Format) (Value, error) {
	switch {
	case t.OID == Numeric.OID:
		return decimal.Parse(text)
	case t.OID == IntervalType.OID:
		return datetime.ParseInterval(text, t.intervalFields(), f.intervalStyle())
	case t.IsVector():
		return parseVector(t.Elem(), text)
	case t.IsArray():
		return parseArray(t.Elem().Bare(), text, f)
	case t.OID == RecordType.OID:
		return nil, pgerr.New(pgerr.FeatureNotSupported, "input of anonymous composite types is not implemented")
	}
	return nil, pgerr.Unsupported("a value of type %s", t)
}

// ParseInt is Parse without boxing, for every type of KindInt or KindBool. It does not keep text.
func ParseInt(t Type, text string, f *Format) (int64, error) {
	switch t.OID {
	case Int8.OID:
		return parseInteger(t, text, math.MinInt64, math.MaxInt64)
	case Int4.OID:
		return parseInteger(t, text, math.MinInt32, math.MaxInt32)
	case Int2.OID:
		return parseInteger(t, text, math.MinInt16, math.MaxInt16)
	case Bool.OID:
		return parseBool(text)
	case Oid.OID, Xid.OID:
		n, err := parseInteger(t, text, math.MinInt32, math.MaxUint32)
		return int64(uint32(n)), err
	case Date.OID:
		return datetime.ParseDate(text, f.calendar())
	case Time.OID:
		clock, _, err := datetime.ParseTime(text, f.calendar(), "time")
		return fitInt(t, clock), err
	case TimeTZ.OID:
		clock, offset, err := datetime.ParseTime(text, f.calendar(), "time with time zone")
		return fitInt(t, datetime.PackTimeTZ(clock, offset)), err
	case Timestamp.OID, TimestampTZ.OID:
		ts, err := datetime.ParseTimestamp(text, f.calendar(), t.OID == TimestampTZ.OID)
		return fitInt(t, ts), err
	}
	if t.IsEnum() {
		return parseLabel(t, text, f)
	}
	return parseReg(t, text, f)
}

// shortDigits reads up to 18 digits, which cannot overflow, after an optional minus sign.
func shortDigits(s string) (n int64, ok bool) {
	negative := s != "" && s[0] == '-'
	if negative {
		s = s[1:]
	}
	if s == "" || len(s) > 18 {
		return 0, false
	}
	for i := range len(s) {
		digit := s[i] - '0'
		if digit > 9 {
			return 0, false
		}
		n = n*10 + int64(digit)
	}
	if negative {
		n = -n
	}
	return n, true
}

func parseInteger(t Type, text string, low, high int64) (int64, error) {
	n, ok := shortDigits(text)
	if !ok {
		var err error
		n, err = strconv.ParseInt(strings.Trim(text, whiteSpace), 10, 64)
		if errors.Is(err, strconv.ErrSyntax) {
			return 0, errSyntax(t, text)
		}
		ok = err == nil
	}
	if !ok || n < low || n > high {
		return 0, pgerr.New(pgerr.NumericValueOutOfRange, `value "%s" is out of range for type %s`, text, t)
	}
	return n, nil
}

func parseBool(text string) (int64, error) {
	switch strings.ToLower(strings.Trim(text, whiteSpace)) {
	case "t", "tr", "tru", "true", "y", "ye", "yes", "on", "1":
		return 1, nil
	case "f", "fa", "fal", "fals", "false", "n", "no", "of", "off", "0":
		return 0, nil
	}
	return 0, errSyntax(Bool, text)
}

func parseReg(t Type, text string, f *Format) (int64, error) {
	switch {
	case text == "-" && t.OID != RegOper.OID && t.OID != RegOperator.OID:
		return 0, nil
	case text != "" && strings.Trim(text, "0123456789") == "":
		return ParseInt(Oid, text, nil)
	case f == nil || f.Names == nil:
		return 0, pgerr.Unsupported("reading a %s by name in this place", t)
	}
	oid, err := f.Names.OIDOf(t.Bare(), strings.Clone(text))
	return int64(oid), err
}

// ParseFloat is Parse without boxing, for the types of KindFloat. It does not keep text.
func ParseFloat(t Type, text string) (x float64, err error) {
	ok := false
	if t.OID != Float4.OID {
		x, ok = shortDecimal(text)
	}
	if !ok {
		x, err = parseAnyFloat(t.Wire(), text)
	}
	if t.OID == Probability.OID && err == nil {
		err = checkProbability(x)
	}
	return x, err
}

// shortDecimal reads up to 15 digits with an optional point. Both they and the
// power of ten are exact as floats, so one division rounds rightly.
func shortDecimal(s string) (float64, bool) {
	if s == "" || len(s) > 15 || s == "." {
		return 0, false
	}
	n, point := int64(0), -1
	for i := range len(s) {
		switch digit := s[i] - '0'; {
		case digit <= 9:
			n = n*10 + int64(digit)
		case s[i] == '.' && point < 0:
			point = i
		default:
			return 0, false
		}
	}
	if point < 0 {
		return float64(n), true
	}
	return float64(n) / math.Pow10(len(s)-1-point), true
}

func parseAnyFloat(t Type, text string) (float64, error) {
	bits := 64
	if t.OID == Float4.OID {
		bits = 32
	}
	s := text
	x, err := strconv.ParseFloat(s, bits)
	if err != nil {
		s = strings.Trim(text, whiteSpace)
		if len(s) == 4 && (s[0] == '-' || s[0] == '+') && strings.EqualFold(s[1:], "nan") {
			s = s[1:]
		}
		x, err = strconv.ParseFloat(s, bits)
	}
	switch {
	case errors.Is(err, strconv.ErrSyntax) || strings.IndexByte(s, '_') >= 0:
		return 0, errSyntax(t, text)
	case err != nil || x == 0 && strings.ContainsAny(s, "123456789eE") && s[strings.IndexAny(s, "123456789eE")] <= '9':
		return 0, pgerr.New(pgerr.NumericValueOutOfRange, `"%s" is out of range for type %s`, text, t)
	}
	return x, nil
}

// ParseString is Parse without boxing, for the types of KindString. The result may share text's memory.
func ParseString(t Type, text string) (string, error) {
	switch t.OID {
	case Varchar.OID, BPChar.OID:
		return fitString(t, text, false)
	case Name.OID:
		return TruncateName(text), nil
	case Char.OID:
		return parseChar(text), nil
	case Bytea.OID:
		return parseBytea(text)
	case UUID.OID:
		return parseUUID(text)
	case JSON.OID:
		return text, jsontext.Validate(text)
	case JSONB.OID:
		return jsontext.Canonical(text)
	case JSONPath.OID:
		path, err := jsonpath.Parse(text)
		if err != nil {
			return "", err
		}
		return path.String(), nil
	case TSVector.OID:
		return canonicalVector(text)
	case Bit.OID, VarBit.OID:
		return parseBits(t, text)
	case Void.OID:
		return "", nil
	}
	return text, nil
}

// CheckUTF8 refuses text that is not UTF-8 or that holds a NUL, with 22021. Parse does not check.
func CheckUTF8(s string) error {
	if utf8.ValidString(s) && strings.IndexByte(s, 0) < 0 {
		return nil
	}
	for {
		r, size := utf8.DecodeRuneInString(s)
		if r == 0 || r == utf8.RuneError && size <= 1 {
			break
		}
		s = s[size:]
	}
	length := 1
	for i, lead := range [...]byte{0xc0, 0xe0, 0xf0} {
		if s[0] >= lead && s[0] < 0xf8 {
			length = i + 2
		}
	}
	bytes := fmt.Sprintf("% #x", s[:min(length, len(s))])
	return pgerr.New(pgerr.CharacterNotInRepertoire, `invalid byte sequence for encoding "UTF8": %s`, bytes)
}
