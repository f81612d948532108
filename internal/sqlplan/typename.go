package sqlplan

import (
	"cmp"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
)

// ParseType returns the OID of a type that is named as SQL writes it, such as "numeric(10, 2)[]".
func ParseType(cat *schema.Catalog, scope schema.Scope, text string) (types.OID, error) {
	node, err := parseExpr("CAST(NULL AS " + text + "\n)")
	if err != nil {
		return 0, err
	}
	cast := node.GetTypeCast()
	if cast.GetArg().GetAConst() == nil {
		return 0, pgerr.New(pgerr.SyntaxError, `invalid type name "%s"`, text)
	}
	t, err := resolveType(cat, scope, cast.TypeName)
	return cmp.Or(t.domain(), t.OID), withoutPosition(err)
}

// namedType is what a type's name means. For a domain, Type is its base.
type namedType struct {
	types.Type
	own *schema.Type // The enum or the domain that was named, if any.
}

func (t namedType) domain() types.OID {
	if t.own != nil && t.own.IsDomain() {
		return t.own.OID
	}
	return 0
}

// namedType resolves the name of a built-in type or of a user's.
func (b *binder) namedType(name *pg.TypeName) (namedType, error) {
	t, err := resolveType(b.env.Catalog, b.scope(), name)
	b.notes.userType(name, t.own)
	return t, err
}

func resolveType(cat *schema.Catalog, scope schema.Scope, name *pg.TypeName) (namedType, error) {
	builtin, missing := typeName(name)
	if !pgerr.Is(missing, pgerr.UndefinedObject) {
		return namedType{Type: builtin}, missing
	}
	qualified, err := schema.NameOf(nameList(name.Names))
	if err != nil {
		return namedType{}, located(err, name.Location)
	}
	own, err := cat.LookupType(scope, qualified)
	isArray := len(name.ArrayBounds) > 0
	if elem, underscored := strings.CutPrefix(qualified.Name, "_"); own == nil && err == nil && underscored {
		qualified.Name, isArray = elem, true
		own, err = cat.LookupType(scope, qualified)
	}
	switch {
	case own == nil:
		return namedType{}, located(cmp.Or(err, missing), name.Location)
	case len(name.Typmods) > 0:
		return namedType{}, errorAt(name.Location, pgerr.SyntaxError, `type modifier is not allowed for type "%s"`,
			own.Name)
	case isArray && own.IsDomain():
		return namedType{}, unsupportedAt(name.Location, "an array of a domain").
			WithHint("Declare a domain over the array type.")
	case isArray:
		return namedType{own.Values().Array(), own}, nil
	}
	return namedType{own.Values(), own}, nil
}

// ParameterTypes resolves the types that PREPARE declares.
func ParameterTypes(env *Env, prepare *stmt.Prepare) ([]types.Type, error) {
	names, _ := prepare.Types.([]*pg.Node)
	return mapErr(names, func(node *pg.Node) (types.Type, error) {
		t, err := resolveType(env.Catalog, env.Scope, node.GetTypeName())
		return t.Bare(), err
	})
}

// typeName resolves a built-in type's name with its modifiers. It does not know serial.
func typeName(name *pg.TypeName) (types.Type, error) {
	if name.Setof || name.PctType {
		return types.Type{}, unsupportedAt(name.Location, "SETOF or %%TYPE in a type name")
	}
	names := nameList(name.Names)
	t, ok := builtinType(names)
	if ok && len(name.Typmods) > 0 {
		var err error
		t, err = withModifiers(t, name.Typmods)
		if err != nil {
			return t, located(err, name.Location)
		}
	}
	suffix := ""
	if len(name.ArrayBounds) > 0 {
		suffix = "[]"
		if ok {
			t = t.Array()
		}
	}
	if !ok || t.OID == 0 {
		return t, errorAt(name.Location, pgerr.UndefinedObject, `type "%s%s" does not exist`, strings.Join(names, "."),
			suffix)
	}
	return t, nil
}

// builtinType looks up a name of pg_type. The grammar has already turned SQL's
// spellings, such as integer, into those.
func builtinType(names []string) (types.Type, bool) {
	last := names[len(names)-1]
	if len(names) == 2 && names[0] == "information_schema" {
		switch last {
		case "sql_identifier":
			return types.Name, true
		case "character_data", "yes_or_no":
			return types.Varchar, true
		case "cardinal_number":
			return types.Int4, true
		}
	}
	if len(names) > 2 || len(names) == 2 && names[0] != "pg_catalog" {
		return types.Type{}, false
	}
	t, ok := types.ByName(last)
	return t.Bare(), ok && types.Lookup(t.OID).Name == last
}

func withModifiers(t types.Type, nodes []*pg.Node) (types.Type, error) {
	mods := make([]int32, len(nodes))
	for i, node := range nodes {
		switch c := node.GetAConst(); {
		case c.GetIval() != nil:
			mods[i] = c.GetIval().Ival
		case c == nil:
			return t, pgerr.New(pgerr.SyntaxError, "type modifiers must be simple constants or identifiers")
		default:
			text := c.GetSval().GetSval() + c.GetFval().GetFval()
			n, err := strconv.ParseInt(text, 10, 32)
			if err != nil {
				return t, pgerr.New(pgerr.InvalidTextRepresentation, `invalid input syntax for type integer: "%s"`,
					text)
			}
			mods[i] = int32(n)
		}
	}
	return t.WithModifiers(mods...)
}
