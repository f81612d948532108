package fn

import (
	"math"
	"strconv"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/datetime"
	"github.com/probdb/probdb/internal/types/decimal"
	"github.com/probdb/probdb/internal/types/jsontext"
)

// conversions is pg_cast: the casts that neither go through text nor convert an array's elements.
type conversions map[[2]types.OID]conversion

// add declares a conversion from each type in one list to each in another.
func (cs conversions) add(from, to string, conv conversion) {
	for source := range strings.FieldsSeq(from) {
		for target := range strings.FieldsSeq(to) {
			cs[[2]types.OID{namedType(source).Type.OID, namedType(target).Type.OID}] = conv
		}
	}
}

func implicit(b body) conversion   { return conversion{body: b} }
func assignment(b body) conversion { return conversion{body: b, context: Assignment} }
func explicit(b body) conversion   { return conversion{body: b, context: Explicit} }

func relabel(context Context) conversion {
	return conversion{body: identity(), context: context, relabel: true}
}

func (conv conversion) stable() conversion {
	conv.volatility = Stable
	return conv
}

func builtinConversions() conversions {
	cs := conversions{}
	cs.addNumbers()
	cs.addIdentifiers()
	cs.addStrings()
	cs.addTimes()
	cs.addJSON()
	cs.addBits()
	return cs
}

func (cs conversions) addNumbers() {
	const integers = "int2 int4 int8"
	narrow := assignment(call1(func(c *Call, n int64) (int64, error) { return fitInteger(c, n, true) }))
	cs.add("int2", "int4 int8", relabel(Implicit))
	cs.add("int4", "int8", relabel(Implicit))
	cs.add("int8", "int2 int4", narrow)
	cs.add("int4", "int2", narrow)
	cs.add(integers, "float4", implicit(pure1(func(n int64) float64 { return float64(float32(n)) })))
	cs.add(integers, "float8", implicit(pure1(func(n int64) float64 { return float64(n) })))
	cs.add(integers, "numeric", implicit(withUnits(pure1(decimal.FromInt), integersToUnits)))
	cs.add("float4 float8", integers, assignment(call1(floatToInteger)))
	cs.add("float4", "float8", relabel(Implicit))
	cs.add("float8", "float4", assignment(try1(toFloat4)))
	cs.add("float4", "numeric", assignment(pure1(func(x float64) number { return decimal.FromFloat(x, 6) })))
	cs.add("float8", "numeric", assignment(pure1(func(x float64) number { return decimal.FromFloat(x, 15) })))
	cs.add("numeric", integers, assignment(call1(numericToInteger)))
	cs.add("numeric", "float4 float8", implicit(withUnits(call1(numericToFloat), unitsToFloats)))
	cs.add("int4", "bool", explicit(pure1(func(n int64) bool { return n != 0 })))
	cs.add("bool", "int4", explicit(pure1(bit)))
}

func floatToInteger(c *Call, x float64) (int64, error) {
	x = math.RoundToEven(x)
	return fitInteger(c, int64(x), x >= -(1<<63) && x < 1<<63)
}

func numericToInteger(c *Call, d number) (int64, error) {
	switch {
	case decimal.IsNaN(d):
		return 0, pgerr.New(pgerr.FeatureNotSupported, "cannot convert NaN to %s", c.Result)
	case decimal.IsInfinite(d):
		return 0, pgerr.New(pgerr.FeatureNotSupported, "cannot convert infinity to %s", c.Result)
	}
	n, ok := decimal.ToInt(d)
	return fitInteger(c, n, ok)
}

func numericToFloat(c *Call, d number) (float64, error) {
	if x := decimal.ToFloat(d); c.Result.OID != types.Float4.OID && (x != 0 && !math.IsInf(x, 0) || d.IsZero()) {
		return x, nil
	}
	return types.ParseFloat(c.Result, decimal.String(d))
}

func (cs conversions) addIdentifiers() {
	const regs = "regproc regprocedure regoper regoperator regclass regtype regnamespace regrole regcollation"
	cs.add("int2 int4", "oid "+regs, implicit(pure1(func(n int64) int64 { return int64(uint32(n)) })))
	cs.add("int8", "oid "+regs, implicit(try1(func(n int64) (int64, error) {
		if n != int64(uint32(n)) {
			return 0, errRange("OID out of range")
		}
		return n, nil
	})))
	cs.add("oid "+regs, "int4", assignment(pure1(func(n int64) int64 { return int64(int32(n)) })))
	cs.add("oid "+regs, "int8", relabel(Assignment))
	cs.add("oid", regs, relabel(Implicit))
	cs.add(regs, "oid", relabel(Implicit))
	cs.add("regproc regprocedure", "regproc regprocedure", relabel(Implicit))
	cs.add("regoper regoperator", "regoper regoperator", relabel(Implicit))
	cs.add("text varchar", "regclass", implicit(throughText()).stable())
}

func (cs conversions) addStrings() {
	trimmed := func(s string) string { return strings.TrimRight(s, " ") }
	cs.add("text varchar name pg_node_tree", "text", relabel(Implicit))
	cs.add("text", "varchar", relabel(Implicit))
	cs.add("name", "varchar", relabel(Assignment))
	cs.add("text varchar", "bpchar", implicit(identity()))
	cs.add("bpchar", "text varchar", implicit(pure1(trimmed)))
	cs.add("text varchar", "name", implicit(pure1(types.TruncateName)))
	cs.add("bpchar", "name", implicit(pure1(func(s string) string { return trimmed(types.TruncateName(s)) })))
	cs.add("char", "text", implicit(throughText()))
	cs.add("text varchar bpchar", "char", assignment(throughText()))
	cs.add("bool", "text varchar bpchar", assignment(pure1(strconv.FormatBool)))
	cs.add("char", "int4", explicit(pure1(func(s string) int64 { return int64(int8((s + "\x00")[0])) })))
	cs.add("int4", "char", explicit(try1(func(n int64) (string, error) {
		if n != int64(int8(n)) {
			return "", errRange(`"char" out of range`)
		}
		return strings.TrimSuffix(string([]byte{byte(n)}), "\x00"), nil
	})))
}

func (cs conversions) addTimes() {
	local := func(c *Call, ts int64) int64 { return datetime.ToLocal(ts, c.zone()) }
	cs.add("date", "timestamp", implicit(try1(datetime.Midnight)))
	cs.add("date", "timestamptz", implicit(call1(dateToInstant)).stable())
	cs.add("timestamp", "timestamptz", implicit(call1(func(c *Call, ts int64) (int64, error) {
		return datetime.FromLocal(ts, c.zone())
	})).stable())
	cs.add("timestamptz", "timestamp", assignment(call1(func(c *Call, ts int64) (int64, error) {
		return localTime(ts, c.zone())
	})).stable())
	cs.add("timestamp", "date", assignment(pure1(datetime.ToDate)))
	cs.add("timestamptz", "date", assignment(call1(func(c *Call, ts int64) (int64, error) {
		return datetime.ToDate(local(c, ts)), nil
	})).stable())
	cs.add("timestamp", "time", assignment(pure1(timeOfDay)))
	cs.add("timestamptz", "time", assignment(call1(func(c *Call, ts int64) (types.Value, error) {
		return timeOfDay(local(c, ts)), nil
	})).stable())
	cs.add("timestamptz", "timetz", assignment(call1(func(c *Call, ts int64) (types.Value, error) {
		if clock, ok := timeOfDay(local(c, ts)).(int64); ok {
			return datetime.PackTimeTZ(clock, datetime.Offset(ts, c.zone())), nil
		}
		return nil, nil
	})).stable())
	cs.add("time", "timetz", implicit(call1(func(c *Call, clock int64) (int64, error) {
		today := datetime.ToDate(local(c, c.now()))
		return datetime.PackTimeTZ(clock, datetime.LocalOffset(today*datetime.Day+clock, c.zone())), nil
	})).stable())
	cs.add("timetz", "time", assignment(pure1(func(packed int64) int64 {
		clock, _ := datetime.UnpackTimeTZ(packed)
		return clock
	})))
	cs.add("time", "interval", implicit(pure1(func(clock int64) interval { return interval{Micros: clock} })))
	cs.add("interval", "time", assignment(pure1(func(v interval) int64 { return wrapClock(v.Micros) })))
}

func (cs conversions) addJSON() {
	cs.add("json", "jsonb", assignment(try1(jsontext.Canonical)))
	cs.add("jsonb", "json", assignment(identity()))
	cs.add("jsonb", "bool numeric int2 int4 int8 float4 float8",
		explicit(call1(func(c *Call, value string) (types.Value, error) {
			switch kind := jsontext.KindOf(value); {
			case kind == jsontext.Boolean && c.Result.OID == types.Bool.OID:
				return value == "true", nil
			case kind != jsontext.Number || c.Result.OID == types.Bool.OID:
				return nil, errParameter("cannot cast jsonb %s to type %s",
					strings.Replace(kind.String(), "number", "numeric", 1), c.Result.Bare())
			case c.Result.Kind() != types.KindInt:
				return types.Parse(c.Result.Bare(), value, nil)
			}
			d, err := decimal.Parse(value)
			if err != nil {
				return nil, err
			}
			return numericToInteger(c, d)
		})))
}
