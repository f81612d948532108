package sqlplan

import (
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
)

// ParseType reads a type's name as SQL writes it, such as "numeric(10, 2)[]".
func ParseType(text string) (types.Type, error) {
	node, err := parseExpr("CAST(NULL AS " + text + "\n)")
	if err != nil {
		return types.Type{}, err
	}
	cast := node.GetTypeCast()
	if cast.GetArg().GetAConst() == nil {
		return types.Type{}, pgerr.New(pgerr.SyntaxError, `invalid type name "%s"`, text)
	}
	t, err := typeName(cast.TypeName)
	return t, withoutPosition(err)
}

// typeName resolves a type's name with its modifiers. It does not know serial.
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
