// Package types defines SQL's types and values: how each is held in memory,
// compared, and written in PostgreSQL's text and binary formats.
//
// Values are immutable, so they may be shared between goroutines freely.
package types

// OID identifies a catalog object. Built-in types keep PostgreSQL's numbers.
type OID uint32

// Type is a type with its modifier, encoded as in pg_attribute.atttypmod
// (-1 for none). Compare OIDs to ignore the modifier.
type Type struct {
	OID OID
	Mod int32
}

// Kind is how a type's values are held.
type Kind uint8

// The kinds, with the Go type of a Value of each.
const (
	KindInt    Kind = iota // int64: integers, oid and reg*, enums, date, time, timestamp(tz)
	KindBool               // bool; 0 or 1 among a vector's integers
	KindFloat              // float64: float4 (already rounded), float8, probability
	KindString             // string: text types, "char", bytea, uuid (16 bytes), json, jsonb (canonical text)
	KindBoxed              // *apd.Decimal, Interval, *Array or *Record
)

// The built-in types that other packages name.
var (
	Bool         = Type{16, -1}
	Bytea        = Type{17, -1}
	Char         = Type{18, -1}
	Name         = Type{19, -1}
	Int8         = Type{20, -1}
	Int2         = Type{21, -1}
	Int2Vector   = Type{22, -1}
	Int4         = Type{23, -1}
	RegProc      = Type{24, -1}
	Text         = Type{25, -1}
	Oid          = Type{26, -1}
	Xid          = Type{28, -1}
	OidVector    = Type{30, -1}
	JSON         = Type{114, -1}
	NodeTree     = Type{194, -1}
	Float4       = Type{700, -1}
	Float8       = Type{701, -1}
	Unknown      = Type{705, -1}
	ACLItem      = Type{1033, -1}
	BPChar       = Type{1042, -1}
	Varchar      = Type{1043, -1}
	Date         = Type{1082, -1} // Days since 2000-01-01.
	Time         = Type{1083, -1} // Microseconds since midnight.
	Timestamp    = Type{1114, -1} // Microseconds since 2000-01-01.
	TimestampTZ  = Type{1184, -1} // The same, in UTC.
	IntervalType = Type{1186, -1}
	TimeTZ       = Type{1266, -1} // As datetime.PackTimeTZ gives it.
	Bit          = Type{1560, -1} // A character, 0 or 1, for each bit.
	VarBit       = Type{1562, -1}
	Numeric      = Type{1700, -1}
	RegProcedure = Type{2202, -1}
	RegOper      = Type{2203, -1}
	RegOperator  = Type{2204, -1}
	RegClass     = Type{2205, -1}
	RegType      = Type{2206, -1}
	RecordType   = Type{2249, -1}
	Any          = Type{2276, -1}
	AnyArray     = Type{2277, -1}
	Void         = Type{2278, -1}
	AnyElement   = Type{2283, -1}
	AnyNonArray  = Type{2776, -1}
	AnyEnum      = Type{3500, -1}
	UUID         = Type{2950, -1}
	TSVector     = Type{3614, -1} // Its canonical text.
	JSONB        = Type{3802, -1}
	JSONPath     = Type{4072, -1} // Its canonical text.
	RegNamespace = Type{4089, -1}
	RegRole      = Type{4096, -1}
	RegCollation = Type{4191, -1}

	AnyCompatible      = Type{5077, -1}
	AnyCompatibleArray = Type{5078, -1}

	// Probability is the type of the column that makes a table uncertain, and
	// of a cast to it. It reads, and travels on the wire, as float8.
	Probability = Type{9000, -1}
)

// Kind returns how the type's values are held.
func (t Type) Kind() Kind {
	switch t.OID {
	case Bool.OID:
		return KindBool
	case Int2.OID, Int4.OID, Int8.OID, Oid.OID, Xid.OID, Date.OID, Time.OID, TimeTZ.OID, Timestamp.OID, TimestampTZ.OID,
		RegProc.OID, RegProcedure.OID, RegOper.OID, RegOperator.OID, RegClass.OID, RegType.OID, RegNamespace.OID,
		RegRole.OID,
		RegCollation.OID:
		return KindInt
	case Float4.OID, Float8.OID, Probability.OID:
		return KindFloat
	case Text.OID, Varchar.OID, BPChar.OID, Name.OID, Char.OID, Unknown.OID, Bytea.OID, UUID.OID, JSON.OID, JSONB.OID,
		NodeTree.OID, ACLItem.OID, Void.OID, Bit.OID, VarBit.OID, JSONPath.OID, TSVector.OID:
		return KindString
	}
	if t.IsEnum() {
		return KindInt
	}
	return KindBoxed
}

// Plain reports whether Go's == and < on the type's values are SQL's. For
// the other types use Compare and AppendKey. Text sorts bytewise (collation C).
func (t Type) Plain() bool {
	switch t.Kind() {
	case KindInt, KindBool:
		return true
	case KindString:
		return t.OID != BPChar.OID && t.OID != JSONB.OID && t.OID != JSON.OID
	}
	return false
}
