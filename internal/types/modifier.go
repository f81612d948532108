package types

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types/datetime"
	"github.com/probdb/probdb/internal/types/decimal"
)

const (
	// modifierBase is what PostgreSQL adds to the modifier of a type of varying length.
	modifierBase = 4
	// anyPrecision stands for no precision in an interval's modifier.
	anyPrecision  = 0xffff
	maxCharacters = 10 << 20
	maxNameBytes  = 63
)

// PrecisionScale returns the p and s of numeric(p, s).
func (t Type) PrecisionScale() (precision, scale int) {
	mod := int(t.Mod - modifierBase)
	return mod >> 16, (mod&0x7ff ^ 0x400) - 0x400
}

func (t Type) intervalFields() datetime.Fields {
	if t.Mod < 0 {
		return datetime.AllFields
	}
	return datetime.Fields(t.Mod >> 16)
}

// String returns the type's name as format_type does, with its modifier.
func (t Type) String() string {
	info := Lookup(t.OID)
	switch {
	case info == nil:
		return "???"
	case t.Mod < 0:
		return info.SQLName
	case t.IsArray() && !t.IsVector():
		return t.Elem().String() + "[]"
	}
	switch t.OID {
	case Varchar.OID, BPChar.OID:
		return fmt.Sprintf("%s(%d)", info.SQLName, t.Mod-modifierBase)
	case Bit.OID, VarBit.OID:
		return fmt.Sprintf("%s(%d)", info.SQLName, t.Mod)
	case Numeric.OID:
		precision, scale := t.PrecisionScale()
		return fmt.Sprintf("numeric(%d,%d)", precision, scale)
	case Time.OID, TimeTZ.OID, Timestamp.OID, TimestampTZ.OID:
		return strings.Replace(info.SQLName, " ", fmt.Sprintf("(%d) ", t.Mod), 1)
	case IntervalType.OID:
		name := "interval" + fieldsName(t.intervalFields())
		if digits := t.Mod & anyPrecision; digits != anyPrecision {
			name += fmt.Sprintf("(%d)", digits)
		}
		return name
	}
	return info.SQLName
}

func fieldsName(fields datetime.Fields) string {
	var names []string
	for i, field := range []datetime.Fields{datetime.FieldYear, datetime.FieldMonth, datetime.FieldDay,
		datetime.FieldHour, datetime.FieldMinute, datetime.FieldSecond} {
		if fields&field != 0 {
			names = append(names, [...]string{"year", "month", "day", "hour", "minute", "second"}[i])
		}
	}
	switch {
	case fields == datetime.AllFields || len(names) == 0:
		return ""
	case len(names) == 1:
		return " " + names[0]
	}
	return " " + names[0] + " to " + names[len(names)-1]
}

func errModifier(format string, args ...any) error {
	return pgerr.New(pgerr.InvalidParameterValue, format, args...)
}

// WithModifiers returns t with the modifiers of a type name, such as the 10 and 2 of numeric(10, 2).
func (t Type) WithModifiers(mods ...int32) (_ Type, err error) {
	if len(mods) == 0 {
		return t, nil
	}
	switch t.OID {
	case Varchar.OID, BPChar.OID:
		t.Mod, err = lengthModifier(t, mods)
	case Bit.OID, VarBit.OID:
		t.Mod, err = lengthModifier(t, mods)
		t.Mod -= modifierBase
	case Numeric.OID:
		t.Mod, err = numericModifier(mods)
	case Time.OID, TimeTZ.OID, Timestamp.OID, TimestampTZ.OID:
		t.Mod = min(mods[0], 6)
		if len(mods) > 1 || t.Mod < 0 {
			err = errModifier("invalid type modifier")
		}
	case IntervalType.OID:
		t.Mod, err = intervalModifier(mods)
	default:
		err = pgerr.New(pgerr.SyntaxError, `type modifier is not allowed for type "%s"`, Lookup(t.OID).Name)
	}
	return t, err
}

func lengthModifier(t Type, mods []int32) (int32, error) {
	name := strings.TrimPrefix(Lookup(t.OID).Name, "bp")
	switch {
	case len(mods) > 1:
		return -1, errModifier("invalid type modifier")
	case mods[0] < 1:
		return -1, errModifier("length for type %s must be at least 1", name)
	case mods[0] > maxCharacters:
		return -1, errModifier("length for type %s cannot exceed %d", name, maxCharacters)
	}
	return mods[0] + modifierBase, nil
}

func numericModifier(mods []int32) (int32, error) {
	precision, scale := mods[0], int32(0)
	if len(mods) > 1 {
		scale = mods[1]
	}
	switch {
	case len(mods) > 2:
		return -1, errModifier("invalid NUMERIC type modifier")
	case precision < 1 || precision > 1000:
		return -1, errModifier("NUMERIC precision %d must be between 1 and 1000", precision)
	case scale < -1000 || scale > 1000:
		return -1, errModifier("NUMERIC scale %d must be between -1000 and 1000", scale)
	}
	return (precision<<16 | scale&0x7ff) + modifierBase, nil
}

func intervalModifier(mods []int32) (int32, error) {
	switch fields := datetime.Fields(mods[0]); {
	case len(mods) > 2 || mods[len(mods)-1] < 0 || fields != datetime.AllFields && (fields&^0x1c0e != 0 || fields == 0):
		return -1, errModifier("invalid INTERVAL type modifier")
	case len(mods) == 2:
		return mods[0]<<16 | min(mods[1], 6), nil
	case fields == datetime.AllFields:
		return -1, nil
	}
	return mods[0]<<16 | anyPrecision, nil
}

// Fit applies t's modifier to v, as an assignment does or, if explicit, a cast.
// It also checks the range of a probability.
func Fit(t Type, v Value, explicit bool) (Value, error) {
	if t.Mod < 0 && t.OID != Probability.OID {
		return v, nil
	}
	switch v := v.(type) {
	case float64:
		return v, checkProbability(v)
	case int64:
		return fitInt(t, v), nil
	case string:
		if t.IsBits() {
			return fitBits(t, v, explicit)
		}
		return fitString(t, v, explicit)
	case *decimal.Decimal:
		precision, scale := t.PrecisionScale()
		return decimal.Fit(v, precision, scale)
	case Interval:
		return v.Fit(t.intervalFields(), int(t.Mod&anyPrecision)), nil
	case *Array:
		return v.Map(v.Elem, func(x Value) (Value, error) { return Fit(t.Elem(), x, explicit) })
	}
	return v, nil
}

func checkProbability(p float64) error {
	if !(p >= 0 && p <= 1) { // Negated so that NaN fails too.
		return pgerr.New(pgerr.CheckViolation, "probability %s is out of range", AppendFloat(nil, Float8, p, nil)).
			WithHint("Use a value from 0 to 1; write 35%% as 0.35.")
	}
	return nil
}

func fitInt(t Type, n int64) int64 {
	switch {
	case t.Mod < 0:
		return n
	case t.OID == TimeTZ.OID:
		clock, offset := datetime.UnpackTimeTZ(n)
		return datetime.PackTimeTZ(datetime.RoundTo(clock, int(t.Mod)), offset)
	}
	return datetime.RoundTo(n, int(t.Mod))
}

func fitString(t Type, s string, explicit bool) (string, error) {
	limit := int(t.Mod - modifierBase)
	if limit < 0 || t.OID == Varchar.OID && len(s) <= limit {
		return s, nil
	}
	count := 0
	for i := range s {
		count++
		if count <= limit {
			continue
		}
		if !explicit && strings.TrimLeft(s[i:], " ") != "" {
			return "", pgerr.New(pgerr.StringDataRightTruncation, "value too long for type %s", t)
		}
		return s[:i], nil
	}
	if t.OID == BPChar.OID && count < limit {
		s += strings.Repeat(" ", limit-count)
	}
	return s, nil
}

// TruncateName cuts s, between characters, to the length of a name.
func TruncateName(s string) string {
	if len(s) <= maxNameBytes {
		return s
	}
	end := maxNameBytes
	for end > 0 && !utf8.RuneStart(s[end]) {
		end--
	}
	return s[:end]
}
