package fn

import (
	"cmp"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
)

func isPolymorphic(t types.Type) bool {
	switch t {
	case types.AnyElement, types.AnyNonArray, types.AnyEnum, types.AnyArray,
		types.AnyCompatible, types.AnyCompatibleArray:
		return true
	}
	return false
}

// binding is what the two families of polymorphic types stand for in one call.
// Element is the zero Type if only unknown arguments speak of it.
type binding struct{ element, compatible types.Type }

// bindTypes reports false if the arguments contradict each other.
func (r *Registry) bindTypes(params, args []types.Type) (b binding, ok bool) {
	var compatible []types.Type
	for i, param := range params {
		arg := args[i]
		if arg == types.Unknown || !isPolymorphic(param) {
			continue
		}
		if param == types.AnyArray || param == types.AnyCompatibleArray {
			if !arg.IsArray() {
				return b, false
			}
			arg = arg.Elem()
		}
		switch {
		case param == types.AnyCompatible || param == types.AnyCompatibleArray:
			compatible = append(compatible, arg)
		case b.element.OID != 0 && b.element != arg, param == types.AnyNonArray && arg.IsArray():
			return b, false
		default:
			b.element = arg
		}
	}
	if slices.Contains(params, types.AnyEnum) && !b.element.IsEnum() {
		return b, false
	}
	var err error
	b.compatible, err = r.CommonType("", compatible...)
	return b, err == nil && !slices.ContainsFunc(compatible, func(t types.Type) bool {
		return !r.coercible(t, b.compatible)
	})
}

// actual returns the type that t stands for.
func (b binding) actual(t types.Type) (types.Type, error) {
	elem := b.element
	switch {
	case !isPolymorphic(t):
		return t, nil
	case t == types.AnyCompatible || t == types.AnyCompatibleArray:
		elem = b.compatible
	case elem.OID == 0:
		return t, pgerr.New(pgerr.DatatypeMismatch,
			"could not determine polymorphic type because input has type unknown")
	}
	switch {
	case t != types.AnyArray && t != types.AnyCompatibleArray:
		return elem, nil
	case elem.Array().OID == 0:
		return t, pgerr.New(pgerr.UndefinedObject, "could not find array type for data type %s", elem)
	}
	return elem.Array(), nil
}

// instantiate gives the chosen overload's polymorphic types their meaning.
func (r *Registry) instantiate(c candidate, args []types.Type) (Resolved, error) {
	b, _ := r.bindTypes(c.params, args)
	var failure error
	actual := func(t types.Type) types.Type {
		t, err := b.actual(t)
		failure = cmp.Or(failure, err)
		return t
	}
	resolved := Resolved{
		Fn:      c.fn,
		Args:    slices.Clone(args),
		Result:  actual(c.fn.Result),
		Columns: slices.Clone(c.fn.Columns),
	}
	for i, param := range c.params {
		if param != types.Any {
			resolved.Args[i] = actual(param)
		}
	}
	for i, column := range resolved.Columns {
		resolved.Columns[i].Type = actual(column.Type)
	}
	return resolved, failure
}

// CommonType returns the type that the branches of a construct such as UNION
// or CASE are cast to. It keeps a modifier that all share, and gives text if all are unknown.
func (r *Registry) CommonType(construct string, ts ...types.Type) (types.Type, error) {
	if len(ts) > 0 && ts[0].OID != types.Unknown.OID &&
		!slices.ContainsFunc(ts, func(t types.Type) bool { return t != ts[0] }) {
		return ts[0], nil
	}
	common := types.Unknown
	for _, t := range ts {
		t = t.Wire().Bare()
		switch {
		case t == types.Unknown || t == common:
		case common == types.Unknown:
			common = t
		case t.Category() != common.Category():
			return common, pgerr.New(pgerr.DatatypeMismatch, "%s types %s and %s cannot be matched", construct, common,
				t)
		case !isPreferred(common) && r.coercible(common, t) && !r.coercible(t, common):
			common = t
		}
	}
	if common == types.Unknown {
		return types.Text, nil
	}
	return common, nil
}
