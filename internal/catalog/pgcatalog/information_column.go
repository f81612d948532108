package pgcatalog

import (
	"fmt"
	"strings"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/types"
)

// dataType is the standard's name for a type. A probability, like any domain, goes by its base type's.
func dataType(t types.Type) string {
	if t.Category() == 'A' {
		return "ARRAY"
	}
	if t.IsEnum() {
		return "USER-DEFINED"
	}
	return types.Lookup(t.Wire().OID).SQLName
}

func (n names) underlyingType(prefix string, t types.Type) row {
	if enum := n.cat.Type(t.Enum()); enum != nil {
		return n.threePart(prefix, n.cat.Namespace(enum.Namespace).Name, choose(t.IsEnum(), "", "_")+enum.Name)
	}
	return n.threePart(prefix, "pg_catalog", types.Lookup(t.Wire().OID).Name)
}

// typeFacts describes a type's lengths and precisions.
func typeFacts(t types.Type) row {
	const header, maxBytesPerCharacter, maxLength, maxPrecision = 4, 4, 1 << 30, 6
	r, mod := row{"data_type": dataType(t)}, int(t.Mod)
	number := func(precision, scale any, radix int) {
		r["numeric_precision"], r["numeric_scale"], r["numeric_precision_radix"] = precision, scale, radix
	}
	switch t.Wire().OID {
	case types.Text.OID, types.Varchar.OID, types.BPChar.OID:
		r["character_maximum_length"] = when(mod >= 0, mod-header)
		r["character_octet_length"] = choose(mod >= 0, (mod-header)*maxBytesPerCharacter, maxLength)
	case types.Bit.OID, types.VarBit.OID:
		r["character_maximum_length"] = when(mod >= 0, mod)
	case types.Int2.OID, types.Int4.OID, types.Int8.OID:
		number(8*types.Lookup(t.OID).Len, 0, 2)
	case types.Float4.OID:
		number(24, nil, 2)
	case types.Float8.OID:
		number(53, nil, 2)
	case types.Numeric.OID:
		number(when(mod >= 0, (mod-header)>>16), when(mod >= 0, (mod-header)&0xffff), 10)
	case types.Date.OID:
		r["datetime_precision"] = 0
	case types.Time.OID, types.Timestamp.OID, types.TimestampTZ.OID:
		r["datetime_precision"] = choose(mod >= 0, mod, maxPrecision)
	case types.IntervalType.OID:
		r["datetime_precision"] = choose(mod >= 0 && mod&0xffff != 0xffff, mod&0xffff, maxPrecision)
		_, fields, _ := strings.Cut(t.String(), " ")
		r["interval_type"] = nonEmpty(strings.ToUpper(fields))
	}
	return r
}

func (s *scan) infoColumns() {
	for _, rel := range s.accessibleTables(schema.AllOnColumn) {
		_, writable := s.writable(rel)
		for at, c := range rel.Columns {
			if !s.owns(rel) && !s.holdsOnColumn(rel, c.Num, schema.AllOnColumn) {
				continue
			}
			sql := nonEmpty(s.text(s.expression(c.Default, false)))
			r := merged(typeFacts(c.Type), s.named("table", rel), s.underlyingType("udt", c.Type), row{
				"column_name": c.Name, "ordinal_position": c.Num, "column_default": when(!c.Generated, sql),
				"is_nullable":    !c.NotNull,
				"dtd_identifier": fmt.Sprint(c.Num), "is_self_referencing": false, "is_identity": c.Identity != 0,
				"identity_cycle":        false,
				"is_generated":          choose(c.Generated, "ALWAYS", "NEVER"),
				"generation_expression": when(c.Generated, sql),
				"is_updatable":          writable[at]})
			if oid := collationOf(c); oid != 0 && oid != defaultCollation {
				merged(r, s.threePart("collation", "pg_catalog", CollationName(oid)))
			}
			if c.Type.OID == types.Probability.OID {
				merged(r, s.threePart("domain", "pg_catalog", c.Type.String()))
			}
			if domain := s.cat.Type(c.Domain); domain != nil {
				merged(r, s.typeNames("domain", domain), row{"is_nullable": !c.NotNull && !domain.NotNull})
			}
			if c.Identity != 0 {
				o := s.cat.Relation(c.Sequence).Sequence
				merged(r, row{"identity_generation": choose(c.Identity == 'a', "ALWAYS", "BY DEFAULT"),
					"identity_start":     fmt.Sprint(o.Start),
					"identity_increment": fmt.Sprint(o.Increment), "identity_maximum": fmt.Sprint(o.Max),
					"identity_minimum": fmt.Sprint(o.Min), "identity_cycle": o.Cycle})
			}
			s.emit(r)
		}
	}
}

func (s *scan) infoColumnTypes() {
	if !s.cat.ActsAs(s.scope.User, schema.FirstUser) {
		return // The view is of the types that the user owns.
	}
	for _, rel := range s.relationsOf(schema.Table, schema.View, schema.Foreign) {
		for _, c := range rel.Columns {
			s.emit(merged(s.underlyingType("udt", c.Type), s.named("table", rel), row{"column_name": c.Name}))
		}
	}
}

func (s *scan) infoElementTypes() {
	for _, rel := range s.accessibleTables(schema.AllOnColumn) {
		for _, c := range rel.Columns {
			if c.Type.Category() == 'A' {
				s.emit(merged(s.named("object", rel), s.underlyingType("udt", c.Type.Elem()),
					row{"object_type": "TABLE",
						"collection_type_identifier": fmt.Sprint(c.Num), "data_type": dataType(c.Type.Elem()),
						"dtd_identifier": fmt.Sprint("a", c.Num)}))
			}
		}
	}
}

func (s *scan) infoDomains() {
	t := types.Probability
	s.emit(merged(typeFacts(t), s.threePart("domain", "pg_catalog", t.String()), s.underlyingType("udt", t),
		row{"dtd_identifier": "1"}))
	s.infoUserDomains()
}

// informationFunctions are the helpers of information_schema that drivers call.
func informationFunctions() []*fn.Function {
	all := []*fn.Function{records("_pg_expandarray", []types.Field{
		field("x", types.AnyElement), field("n", types.Int4),
	},
		func(_ *fn.Call, a []types.Value, emit emitter) error {
			for i, v := range a[0].(*types.Array).Values {
				if err := emit(v, int64(i+1)); err != nil {
					return err
				}
			}
			return nil
		}, types.AnyArray)}
	for _, f := range [][2]string{{"char_max_length", "character_maximum_length"},
		{"char_octet_length", "character_octet_length"},
		{"numeric_precision", "numeric_precision"}, {"numeric_precision_radix", "numeric_precision_radix"},
		{"numeric_scale", "numeric_scale"}, {"datetime_precision", "datetime_precision"}} {
		all = append(all, pure("_pg_"+f[0], types.Int4, func(a args) (any, error) {
			if types.Lookup(a.oid(0)) == nil {
				return nil, nil
			}
			return typeFacts(types.Type{OID: a.oid(0), Mod: int32(a.int(1))})[f[1]], nil
		}, types.Oid, types.Int4))
	}
	for _, f := range all {
		f.Schema = "information_schema"
	}
	return all
}
