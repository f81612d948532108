package pgcatalog

import (
	"cmp"
	"slices"
	"strings"
	"sync"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/types"
)

const (
	languageInternal types.OID = 12
	firstSupportOID  types.OID = 16000 // Above the registry's functions, and below users' objects.
	arraySubscript             = "array_subscript_handler"
)

// supportFunctions describes, in order of name and of OID, the functions that
// pg_type refers to. Drivers recognise kinds of type by them. SQL cannot call them.
var supportFunctions = sync.OnceValue(func() (all []*fn.Function) {
	cstring, internal := types.Of(2275), types.Of(2281)
	seen := map[string]bool{"": true}
	add := func(name string, arg, result types.Type) {
		if !seen[name] {
			seen[name] = true
			all = append(all, &fn.Function{Name: name, Args: []types.Type{arg}, Result: result, Doc: "I/O"})
		}
	}
	add(arraySubscript, internal, internal)
	for _, info := range append(slices.Clone(types.All()), types.Lookup(types.UserTypeOID(0, false))) {
		t := choose(strings.HasPrefix(info.Name, "_"), types.AnyArray, types.Of(info.OID))
		if t.IsEnum() {
			t = types.AnyEnum
		}
		add(info.Input, cstring, t)
		add(info.Output, t, cstring)
		add(info.Receive, internal, t)
		add(info.Send, t, types.Bytea)
	}
	slices.SortFunc(all, func(a, b *fn.Function) int { return strings.Compare(a.Name, b.Name) })
	for i, f := range all {
		f.OID = firstSupportOID + types.OID(i)
	}
	return all
})

func supportOID(name string) types.OID {
	all := supportFunctions()
	if i, ok := slices.BinarySearchFunc(all, name,
		func(f *fn.Function, name string) int { return strings.Compare(f.Name, name) }); ok {
		return all[i].OID
	}
	return 0
}

// routines lists the functions, or the operators.
func (n names) routines(syntax fn.Syntax) []*fn.Function {
	return slices.DeleteFunc(slices.Concat(n.registry.All(), supportFunctions()), func(f *fn.Function) bool {
		return f.Syntax != syntax
	})
}

// routine returns the function or operator with the given OID, or nil.
func (n names) routine(syntax fn.Syntax, oid types.OID) *fn.Function {
	all := choose(oid >= firstSupportOID, supportFunctions(), n.registry.All())
	i, ok := slices.BinarySearchFunc(all, oid, func(f *fn.Function, oid types.OID) int {
		return cmp.Compare(f.OID, oid)
	})
	if !ok || all[i].Syntax != syntax {
		return nil
	}
	return all[i]
}

func (n names) routinesNamed(syntax fn.Syntax, name string) []*fn.Function {
	if oid := supportOID(name); oid != 0 && syntax == fn.ByName && len(n.registry.Named(name)) == 0 {
		return []*fn.Function{n.routine(syntax, oid)}
	}
	return slices.DeleteFunc(slices.Clone(n.registry.Named(name)), func(f *fn.Function) bool {
		return f.Syntax != syntax
	})
}

// routineSchema returns the schema that a function is listed in. The
// probabilistic ones have their own, so that psql's \df shows just them.
func routineSchema(f *fn.Function) types.OID {
	switch {
	case f.PerWorld != nil:
		return schema.PgProbdb
	case f.Schema == "information_schema":
		return schema.InformationSchema
	}
	return schema.PgCatalog
}

func (n names) routineVisible(f *fn.Function) bool {
	return routineSchema(f) != schema.InformationSchema || n.onPath(schema.InformationSchema)
}

func routineKind(f *fn.Function) string {
	switch {
	case f.Window:
		return "w"
	case f.Aggregate != nil || f.PerWorld != nil:
		return "a"
	}
	return "f"
}

// parameter is an argument or an output column of a function.
type parameter struct {
	name     string
	mode     byte // As in pg_proc.proargmodes.
	t        types.Type
	fallback string // Its default as SQL, or empty.
}

func parametersOf(f *fn.Function) (list []parameter) {
	for i, t := range f.Args {
		p := parameter{mode: 'i', t: t}
		if i < len(f.ArgNames) {
			p.name = f.ArgNames[i]
		}
		if f.Variadic && i == len(f.Args)-1 {
			p.mode, p.t = 'v', choose(t.OID == types.AnyElement.OID, types.AnyArray, cmp.Or(t.Array(), t))
		}
		if at := i - (len(f.Args) - len(f.Defaults)); at >= 0 {
			p.fallback = literal(t, f.Defaults[at])
		}
		list = append(list, p)
	}
	for _, c := range f.Columns {
		list = append(list, parameter{name: c.Name, mode: 'o', t: c.Type})
	}
	return list
}

func literal(t types.Type, v types.Value) string {
	switch {
	case v == nil:
		return "NULL::" + t.String()
	case t.OID == types.Bool.OID:
		return choose(v.(bool), "true", "false")
	case t.OID == types.Int4.OID:
		return types.ToText(t, v, nil)
	}
	return types.QuoteLiteral(types.ToText(t, v, nil)) + "::" + t.String()
}

// argumentList is pg_get_function_arguments or, without defaults, pg_get_function_identity_arguments.
func argumentList(f *fn.Function, defaults bool) string {
	var list []string
	for _, p := range parametersOf(f) {
		text := map[byte]string{'v': "VARIADIC ", 'o': "OUT "}[p.mode]
		if p.name != "" {
			text += types.QuoteIdent(p.name) + " "
		}
		text += types.Lookup(p.t.OID).SQLName
		if defaults && p.fallback != "" {
			text += " DEFAULT " + p.fallback
		}
		list = append(list, text)
	}
	if last := len(list) - 1; f.OrderedSet {
		return strings.TrimSpace(strings.Join(list[:last], ", ") + " ORDER BY " + list[last])
	}
	return strings.Join(list, ", ")
}

func (s *scan) procedures() {
	for _, f := range s.routines(fn.ByName) {
		all, modes, labels := []types.OID{}, []string{}, []string{}
		for _, p := range parametersOf(f) {
			all, modes, labels = append(all, p.t.OID), append(modes, string(p.mode)), append(labels, p.name)
		}
		r := row{"oid": f.OID, "proname": f.Name, "pronamespace": routineSchema(f), "proowner": schema.FirstUser,
			"prolang": languageInternal, "procost": 1.0, "prorows": choose(f.Rows != nil, 1000.0, 0),
			"prokind":     routineKind(f),
			"proisstrict": !f.TakesNulls && routineKind(f) == "f", "proretset": f.Rows != nil,
			"provolatile": "isv"[f.Volatility],
			"proparallel": choose(f.Volatility == fn.Volatile, "u", "s"), "pronargs": len(f.Args),
			"pronargdefaults": len(f.Defaults),
			"prorettype":      f.Result.OID, "proargtypes": all[:len(f.Args)], "prosrc": f.Name,
			"proargnames": when(len(f.ArgNames)+len(f.Columns) > 0, labels)}
		if f.Variadic || len(f.Columns) > 0 {
			r["proallargtypes"], r["proargmodes"] = all, modes
		}
		if f.Variadic {
			r["provariadic"] = f.Args[len(f.Args)-1].OID
		}
		s.emit(r)
	}
}

func (s *scan) aggregates() {
	for _, f := range s.routines(fn.ByName) {
		if routineKind(f) == "a" {
			s.emit(row{"aggfnoid": f.OID, "aggkind": choose(f.OrderedSet, "o", "n"), "aggfinalmodify": "r",
				"aggmfinalmodify":  "r",
				"aggnumdirectargs": choose(f.OrderedSet, len(f.Args)-1, 0), "aggtranstype": f.Result.OID})
		}
	}
}

func (s *scan) operators() {
	for _, f := range s.routines(fn.Operator) {
		infix := len(f.Args) == 2
		s.emit(row{"oid": f.OID, "oprname": f.Name, "oprnamespace": schema.PgCatalog, "oprowner": schema.FirstUser,
			"oprkind": choose(infix, "b", "l"), "oprcanmerge": f.Name == "=", "oprcanhash": f.Name == "=",
			"oprleft": choose(infix, f.Args[0].OID, 0), "oprright": f.Args[len(f.Args)-1].OID,
			"oprresult": f.Result.OID})
	}
}

func (s *scan) languages() {
	s.emit(row{"oid": languageInternal, "lanname": "internal", "lanowner": schema.FirstUser})
}
