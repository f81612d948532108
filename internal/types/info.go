package types

import (
	"cmp"
	"slices"
)

// Info describes a built-in type as pg_type does.
type Info struct {
	OID       OID
	Name      string // As in pg_type, such as "int4" or "_int4".
	SQLName   string // As format_type gives it without a modifier.
	Len       int16
	ByValue   bool
	Class     byte // typtype: 'b' for a base type, 'p' for a pseudo-type.
	Category  byte
	Preferred bool
	Align     byte
	Storage   byte
	Elem      OID // typelem, which name, int2vector and oidvector have too.
	Array     OID
	Collation OID
	// The names of the type's input and output functions; empty for none.
	Input, Output, Receive, Send string
	// Storable is false for a pseudo-type, and for one that is only described.
	Storable bool
}

var (
	infos     = describeBuiltins()
	infoByOID = func() []*Info {
		byOID := make([]*Info, infos[len(infos)-1].OID+1)
		for _, info := range infos {
			byOID[info.OID] = info
		}
		return byOID
	}()
	oidByName = func() map[string]OID {
		byName := map[string]OID{"int": Int4.OID, "decimal": Numeric.OID, "float": Float8.OID}
		for _, info := range infos {
			byName[info.Name], byName[info.SQLName] = info.OID, info.OID
		}
		return byName
	}()
)

func describeBuiltins() []*Info {
	var all []*Info
	for _, b := range builtins {
		info := &Info{OID: b.oid, Name: b.name, SQLName: cmp.Or(b.sqlName, b.name), Len: b.length,
			ByValue: slices.Contains([]int16{1, 2, 4, 8}, b.length) && b.name != "macaddr8",
			Class:   b.letters[0], Category: b.letters[1], Align: b.letters[2], Storage: b.letters[3],
			Preferred: b.flags&preferred != 0, Storable: b.flags&storable != 0,
			Elem: b.elem, Array: b.array, Collation: b.collation, Input: b.io + "in", Output: b.io + "out"}
		if b.flags&textOnly == 0 {
			info.Receive, info.Send = b.io+"recv", b.io+"send"
		}
		all = append(all, info)
		if b.array != 0 {
			all = append(all, describeArray(info))
		}
	}
	slices.SortFunc(all, func(a, b *Info) int { return cmp.Compare(a.OID, b.OID) })
	return all
}

func describeArray(elem *Info) *Info {
	info := &Info{OID: elem.Array, Name: "_" + elem.Name, SQLName: elem.SQLName + "[]", Len: -1, Class: 'b',
		Category: 'A',
		Align:    'i', Storage: 'x', Elem: elem.OID, Collation: elem.Collation, Storable: elem.Storable,
		Input: "array_in", Output: "array_out", Receive: "array_recv", Send: "array_send"}
	if elem.Align == 'd' {
		info.Align = 'd'
	}
	if elem.OID == RecordType.OID {
		info.Class, info.Category = 'p', 'P'
	}
	return info
}

// Lookup returns the description of a built-in type or of an enum, or nil.
func Lookup(oid OID) *Info {
	if int(oid) >= len(infoByOID) {
		return describeEnum(oid)
	}
	return infoByOID[oid]
}

// ByName finds a type by its name in pg_type ("int4", "_text") or in SQL ("integer").
func ByName(name string) (Type, bool) {
	oid, ok := oidByName[name]
	return Of(oid), ok
}

// All returns every built-in type, in OID order. The caller must not change them.
func All() []*Info { return infos }

// Of returns the type with the given OID and no modifier.
func Of(oid OID) Type { return Type{oid, -1} }

// Bare returns t without its modifier.
func (t Type) Bare() Type { return Type{t.OID, -1} }

// Wire returns the type that a client is told: float8 for probability.
func (t Type) Wire() Type {
	if t.OID == Probability.OID {
		return Float8
	}
	return t
}

// Category returns pg_type.typcategory.
func (t Type) Category() byte {
	if info := Lookup(t.OID); info != nil {
		return info.Category
	}
	return 'U'
}

// IsArray reports whether values are *Array, as those of int2vector and oidvector are too.
func (t Type) IsArray() bool {
	info := Lookup(t.OID)
	return info != nil && info.Elem != 0 && info.Len == -1
}

// IsVector reports whether t is int2vector or oidvector.
func (t Type) IsVector() bool { return t.OID == Int2Vector.OID || t.OID == OidVector.OID }

// IsReg reports whether t is an OID that reads and prints as a name, such as regclass.
func (t Type) IsReg() bool {
	switch t.OID {
	case RegProc.OID, RegProcedure.OID, RegOper.OID, RegOperator.OID, RegClass.OID, RegType.OID,
		RegNamespace.OID, RegRole.OID, RegCollation.OID:
		return true
	}
	return false
}

// Elem returns an array type's element type, with t's modifier, or the zero Type.
func (t Type) Elem() Type {
	if !t.IsArray() {
		return Type{}
	}
	return Type{Lookup(t.OID).Elem, t.Mod}
}

// Array returns the type of arrays of t, with t's modifier, or the zero Type if there is none.
func (t Type) Array() Type {
	if info := Lookup(t.Wire().OID); info != nil && info.Array != 0 {
		return Type{info.Array, t.Mod}
	}
	return Type{}
}

// Comparable reports whether the type has equality and an order. Json has neither.
func (t Type) Comparable() bool {
	if t.IsArray() {
		return t.Elem().Comparable()
	}
	return t.OID != JSON.OID && t.OID != JSONPath.OID && t.OID != TSVector.OID && t.OID != Void.OID
}
