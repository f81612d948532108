package pgcatalog

import (
	"slices"
	"strconv"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan"
	"github.com/probdb/probdb/internal/types"
)

// names finds and prints objects for one role and search path.
type names struct {
	cat      *schema.Catalog
	scope    schema.Scope
	registry *fn.Registry
}

// NamesIn returns what reads and prints the reg* types in a catalog.
func NamesIn(cat *schema.Catalog, scope schema.Scope, registry *fn.Registry) types.Names {
	return names{cat, scope, registry}
}

// NameOf implements types.Names. An OID that names nothing prints as a number.
func (n names) NameOf(t types.Type, oid types.OID) string {
	if oid == 0 {
		return choose(routineSyntax(t) == fn.Operator, "0", "-")
	}
	if name := n.nameOf(t, oid); name != "" {
		return name
	}
	return strconv.FormatUint(uint64(oid), 10)
}

func (n names) nameOf(t types.Type, oid types.OID) string {
	switch t.OID {
	case types.RegClass.OID:
		if namespace, name := n.class(oid); name != "" {
			return n.className(oid, namespace, name)
		}
	case types.RegType.OID:
		name, _ := n.typeName(oid, -1, false)
		return name
	case types.RegNamespace.OID:
		if namespace := n.cat.Namespace(oid); namespace != nil {
			return types.QuoteIdent(namespace.Name)
		}
	case types.RegRole.OID:
		if role := n.cat.Role(oid); role != nil {
			return types.QuoteIdent(role.Name)
		}
	default:
		if f := n.routine(routineSyntax(t), oid); f != nil {
			return n.routineName(f, hasSignature(t))
		}
	}
	return ""
}

func routineSyntax(t types.Type) fn.Syntax {
	return choose(t.OID == types.RegOper.OID || t.OID == types.RegOperator.OID, fn.Operator, fn.ByName)
}

func hasSignature(t types.Type) bool {
	return t.OID == types.RegProcedure.OID || t.OID == types.RegOperator.OID
}

// class returns the schema and name of a relation or index, or zeros.
func (n names) class(oid types.OID) (namespace types.OID, name string) {
	if rel := n.cat.Relation(oid); rel != nil {
		return rel.Namespace, rel.Name
	}
	if rel, index := n.index(oid); index != nil {
		return rel.Namespace, index.Name
	}
	return 0, ""
}

// className prints a relation or index, with its schema if the search path would not find it.
func (n names) className(oid, namespace types.OID, name string) string {
	if n.cat.Visible(n.scope, oid, name) {
		return types.QuoteIdent(name)
	}
	return n.qualified(namespace, name)
}

func (n names) qualified(namespace types.OID, name string) string {
	return types.QuoteIdent(n.cat.Namespace(namespace).Name) + "." + types.QuoteIdent(name)
}

func (n names) onPath(namespace types.OID) bool {
	return slices.Contains(n.cat.Path(n.scope, true), n.cat.Namespace(namespace))
}

func (n names) otherTemporary(namespace types.OID) bool {
	found := n.cat.Namespace(namespace)
	return found != nil && found.Temporary && found.Name != n.scope.TempSchema
}

func (n names) routineName(f *fn.Function, signature bool) string {
	name := choose(f.Syntax == fn.Operator, f.Name, types.QuoteIdent(f.Name))
	if !n.routineVisible(f) || !signature && len(n.routinesNamed(f.Syntax, f.Name)) > 1 {
		name = n.cat.Namespace(routineSchema(f)).Name + "." + name
	}
	if !signature {
		return name
	}
	var list []string
	if f.Syntax == fn.Operator && len(f.Args) == 1 {
		list = append(list, "NONE")
	}
	for _, p := range parametersOf(f)[:len(f.Args)] {
		list = append(list, types.Lookup(p.t.OID).SQLName)
	}
	return name + "(" + strings.Join(list, ",") + ")"
}

// OIDOf implements types.Names.
func (n names) OIDOf(t types.Type, text string) (types.OID, error) {
	if number, err := strconv.ParseUint(text, 10, 32); err == nil || text == "-" && routineSyntax(t) != fn.Operator {
		return types.OID(number), nil
	}
	return n.find(t, text)
}

// checkNameLength refuses a text that is too long for any name or signature. Parsing it would take many times its size.
func checkNameLength(text string) error {
	const longest = 32 << 10
	if len(text) > longest {
		return pgerr.New(pgerr.ProgramLimitExceeded, "an object's name cannot be longer than %d bytes", longest)
	}
	return nil
}

// find returns the OID of the object that a name means as a value of a reg* type.
func (n names) find(t types.Type, text string) (types.OID, error) {
	if err := checkNameLength(text); err != nil {
		return 0, err
	}
	switch t.OID {
	case types.RegClass.OID:
		return n.findClass(text)
	case types.RegType.OID:
		return n.findType(text)
	case types.RegNamespace.OID, types.RegRole.OID:
		parts, err := types.SplitName(text)
		if err != nil || len(parts) != 1 {
			return 0, pgerr.New(pgerr.InvalidName, "invalid name syntax")
		}
		o, err := choose(t.OID == types.RegRole.OID, n.roleNamed, n.schemaNamed)(parts[0])
		if err != nil {
			return 0, err
		}
		return o.ID(), nil
	}
	return n.findRoutine(routineSyntax(t), text, hasSignature(t))
}

func (n names) roleNamed(name string) (schema.Object, error) {
	if role := n.cat.RoleNamed(name); role != nil {
		return role, nil
	}
	return nil, pgerr.New(pgerr.UndefinedObject, `role "%s" does not exist`, name)
}

func (n names) schemaNamed(name string) (schema.Object, error) {
	if namespace := n.cat.NamespaceNamed(name); namespace != nil {
		return namespace, nil
	}
	return nil, pgerr.New(pgerr.InvalidSchemaName, `schema "%s" does not exist`, name)
}

func (n names) findClass(text string) (types.OID, error) {
	parts, err := types.SplitName(text)
	if err != nil {
		return 0, err
	}
	name, err := schema.NameOf(parts)
	if err != nil {
		return 0, err
	}
	oid, err := n.cat.LookupClass(n.scope, name)
	if oid != 0 || err != nil {
		return oid, err
	}
	if name.Schema != "" && name.Schema != "pg_temp" {
		if _, err := n.schemaNamed(name.Schema); err != nil {
			return 0, err
		}
	}
	return 0, pgerr.New(pgerr.UndefinedTable, `relation "%s" does not exist`, name)
}

func (n names) findType(text string) (types.OID, error) {
	found, err := sqlplan.ParseType(n.cat, n.scope, text)
	if pgerr.Is(err, pgerr.UndefinedObject) {
		if oid, _ := n.findClass(text); n.cat.Relation(oid) != nil && n.cat.Relation(oid).RowType != 0 {
			return n.cat.Relation(oid).RowType, nil
		}
	}
	return found, err
}

func (n names) findRoutine(syntax fn.Syntax, text string, signature bool) (types.OID, error) {
	name, noun := text, choose(syntax == fn.Operator, "operator", "function")
	var want []types.OID
	var err error
	if signature {
		name, want, err = n.splitSignature(text)
		if err != nil {
			return 0, err
		}
	}
	parts := strings.Split(strings.TrimSpace(name), ".")
	if syntax == fn.ByName {
		parts, err = types.SplitName(name)
		if err != nil {
			return 0, err
		}
	}
	last := len(parts) - 1
	found := slices.DeleteFunc(n.routinesNamed(syntax, parts[last]), func(f *fn.Function) bool {
		home := n.cat.Namespace(routineSchema(f)).Name
		reached := last == 0 && n.routineVisible(f) ||
			last > 0 && (parts[last-1] == home || f.PerWorld != nil && parts[last-1] == "pg_catalog")
		return !reached || signature &&
			!slices.EqualFunc(parametersOf(f)[:len(f.Args)], want, func(p parameter, oid types.OID) bool {
				return p.t.OID == oid
			})
	})
	switch len(found) {
	case 0:
		return 0, pgerr.New(pgerr.UndefinedFunction, `%s "%s" does not exist`, noun, text)
	case 1:
		return found[0].OID, nil
	}
	return 0, pgerr.New(pgerr.AmbiguousFunction, `more than one %s named "%s"`, noun, text)
}

// splitSignature reads name(type, ...), in which NONE stands for no operand.
func (n names) splitSignature(text string) (name string, args []types.OID, err error) {
	name, list, opened := strings.Cut(text, "(")
	list, closed := strings.CutSuffix(strings.TrimSpace(list), ")")
	if !opened || !closed {
		return "", nil, pgerr.New(pgerr.InvalidTextRepresentation, "expected a %s parenthesis",
			choose(opened, "right", "left"))
	}
	depth, start := 0, 0
	for i, c := range list + "," {
		depth += choose(c == '(', 1, 0) - choose(c == ')', 1, 0)
		if c != ',' || depth > 0 {
			continue
		}
		if word := strings.TrimSpace(list[start:i]); word != "" && !strings.EqualFold(word, "none") {
			oid, err := n.findType(word)
			if err != nil {
				return "", nil, err
			}
			args = append(args, oid)
		}
		start = i + 1
	}
	return name, args, nil
}
