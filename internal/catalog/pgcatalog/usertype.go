package pgcatalog

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan"
	"github.com/probdb/probdb/internal/types"
)

func (n names) userTypes() []*schema.Type { return schema.All[*schema.Type](n.cat) }

// Label implements types.Names.
func (n names) Label(enum types.OID, code int64) (string, bool) { return n.cat.Label(enum, code) }

// Code implements types.Names.
func (n names) Code(enum types.OID, label string) (int64, bool) { return n.cat.Code(enum, label) }

// userType returns the domain or the enum with an OID, or the enum whose array has it; or nil.
func (n names) userType(oid types.OID) *schema.Type {
	return n.cat.Type(cmp.Or(types.Of(oid).Enum(), oid))
}

// declaredType returns the OID that a column's type has in the catalog, and its modifier.
func declaredType(t types.Type, domain types.OID) types.Type {
	if domain != 0 {
		return types.Of(domain)
	}
	return t
}

func (s *scan) userTypeRows() {
	for _, t := range s.userTypes() {
		info := types.Lookup(t.Values().OID)
		r := merged(typeRow(info, t.OID, t.Name, t.Namespace, t.Owner),
			row{"typcategory": info.Category, "typacl": s.aclItems(t.ACL)})
		if t.IsDomain() {
			base := declaredType(t.Base, t.Parent)
			s.emit(merged(r, row{"typtype": "d", "typbasetype": base.OID, "typtypmod": base.Mod,
				"typnotnull": t.NotNull, "typndims": choose(base.IsArray(), 1, 0),
				"typcollation":  cmp.Or(t.Collation, info.Collation),
				"typdefaultbin": nonEmpty(t.Default), "typdefault": nonEmpty(s.text(s.expression(t.Default, false)))}))
			continue
		}
		s.emit(merged(r, row{"typtype": "e", "typarray": info.Array}))
		s.emit(merged(typeRow(types.Lookup(info.Array), info.Array, "_"+t.Name, t.Namespace, t.Owner),
			row{"typtype": "b", "typcategory": "A", "typelem": t.OID, "typsubscript": supportOID(arraySubscript)}))
	}
}

func (s *scan) enumLabels() {
	for _, t := range s.userTypes() {
		for i, label := range t.Labels {
			s.emit(row{"oid": label.OID, "enumtypid": t.OID, "enumsortorder": float64(i + 1), "enumlabel": label.Name})
		}
	}
}

// domainChecks yields each check of each domain.
func (n names) domainChecks() iter.Seq2[*schema.Type, *schema.Constraint] {
	return func(yield func(*schema.Type, *schema.Constraint) bool) {
		for _, t := range n.userTypes() {
			for i := range t.Constraints {
				if !yield(t, &t.Constraints[i]) {
					return
				}
			}
		}
	}
}

// domainCheck returns the check of a domain that has the given OID, or nil.
func (n names) domainCheck(oid types.OID) *schema.Constraint {
	if oid < schema.FirstFreeOID || n.cat.Object(oid) != nil || n.cat.Parent(oid) != nil {
		return nil
	}
	for _, con := range n.domainChecks() {
		if con.OID == oid {
			return con
		}
	}
	return nil
}

func (n names) domainCheckDefinition(con *schema.Constraint, pretty bool) (string, error) {
	sql, err := sqlplan.DisplayDomainCheck(n.cat, n.scope, con.Check, pretty)
	return "CHECK (" + sql + ")" + choose(con.NotValid, " NOT VALID", ""), err
}

func (s *scan) domainConstraints() {
	for t, con := range s.domainChecks() {
		s.emit(row{"oid": con.OID, "conname": con.Name, "connamespace": t.Namespace, "contype": con.Kind,
			"convalidated": !con.NotValid, "contypid": t.OID, "conislocal": true, "conbin": con.Check,
			"confupdtype": " ", "confdeltype": " ", "confmatchtype": " "})
	}
}

func (s *scan) typeDependencies() {
	for _, t := range s.userTypes() {
		self := address{class: pgType, oid: t.OID}
		s.depends(self, address{class: pgNamespace, oid: t.Namespace}, normal)
		s.dependsOnUses(self, t.AllUses())
		if !t.IsDomain() {
			s.depends(address{class: pgType, oid: t.Values().Array().OID}, self, internal)
		}
		for _, con := range t.Constraints {
			s.depends(address{class: pgConstraint, oid: con.OID}, self, automatic)
		}
	}
}

func (n names) typeNames(prefix string, t *schema.Type) row {
	return n.threePart(prefix, n.cat.Namespace(t.Namespace).Name, t.Name)
}

func (s *scan) infoUserDomains() {
	for _, t := range s.userTypes() {
		if t.IsDomain() && (s.owns(t) || s.holdsAny(t, schema.Usage)) {
			s.emit(merged(typeFacts(t.Base), s.typeNames("domain", t), s.underlyingType("udt", t.Base),
				row{"dtd_identifier": "1", "domain_default": nonEmpty(s.text(s.expression(t.Default, false)))}))
		}
	}
}

func (s *scan) infoDomainConstraints() {
	for t, con := range s.domainChecks() {
		if s.owns(t) || s.holdsAny(t, schema.Usage) {
			s.emit(merged(s.threePart("constraint", s.cat.Namespace(t.Namespace).Name, con.Name),
				s.typeNames("domain", t), row{"is_deferrable": false, "initially_deferred": false}))
		}
	}
}

func (s *scan) infoDomainChecks() {
	for t, con := range s.domainChecks() {
		if s.owns(t) {
			sql := s.text(s.domainCheckDefinition(con, false))
			s.emit(merged(s.threePart("constraint", s.cat.Namespace(t.Namespace).Name, con.Name),
				row{"check_clause": sql[len("CHECK "):]}))
		}
	}
}

// enumFunctions take their enum from the type of their arguments, which may be NULL.
func enumFunctions() []*fn.Function {
	declare := func(name string, result types.Type, arity int, pick func(types.Type, []types.Value) any) *fn.Function {
		return &fn.Function{Name: name, Args: slices.Repeat([]types.Type{types.AnyEnum}, arity), Result: result,
			Volatility: fn.Stable, TakesNulls: true,
			Scalar: func(c *fn.Call, args []types.Value) (types.Value, error) {
				low, high := int64(math.MinInt64), int64(math.MaxInt64)
				if arity == 2 && args[0] != nil {
					low = args[0].(int64)
				}
				if arity == 2 && args[1] != nil {
					high = args[1].(int64)
				}
				var codes []types.Value
				for _, label := range cmp.Or(newReader(c.Env).cat.Type(c.Args[0].OID), &schema.Type{}).Labels {
					if label.Code >= low && label.Code <= high {
						codes = append(codes, label.Code)
					}
				}
				if codes == nil && result == types.AnyEnum {
					return nil, pgerr.New(pgerr.ObjectNotInPrerequisiteState, "enum %s contains no values", c.Args[0])
				}
				return pick(c.Args[0], codes), nil
			}}
	}
	all := func(t types.Type, codes []types.Value) any { return types.NewArray(t, codes) }
	return []*fn.Function{
		declare("enum_first", types.AnyEnum, 1, func(_ types.Type, codes []types.Value) any { return codes[0] }),
		declare("enum_last", types.AnyEnum, 1, func(_ types.Type, codes []types.Value) any {
			return codes[len(codes)-1]
		}),
		declare("enum_range", types.AnyArray, 1, all),
		declare("enum_range", types.AnyArray, 2, all),
	}
}
