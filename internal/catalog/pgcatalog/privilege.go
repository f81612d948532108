package pgcatalog

import (
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/types"
)

func (n names) holdsAny(o schema.Object, privileges schema.Privilege) bool {
	held, _ := n.cat.Privileges(n.scope.User, o)
	return held&privileges != 0
}

// holdsOnColumn is holdsAny for a column, or for schema.AnyColumn.
func (n names) holdsOnColumn(rel *schema.Relation, num int16, privileges schema.Privilege) bool {
	held, _ := n.cat.ColumnPrivileges(n.scope.User, rel, num)
	return held&privileges != 0
}

// securable is a kind of object that a has_*_privilege function asks about.
type securable struct {
	name  string
	valid schema.Privilege
	// find returns what holds the privileges on the object with a name or an
	// OID, or nil for an OID that is no object's.
	find func(n names, a args) (schema.Object, error)
}

// object hides a nil pointer's type, so that it compares equal to nil.
func object[T interface {
	comparable
	schema.Object
}](o T) schema.Object {
	var none T
	return choose[schema.Object](o == none, nil, o)
}

func findTable(n names, a args) (schema.Object, error) {
	oid, err := n.identify(types.RegClass, a[0])
	if rel, index := n.index(oid); index != nil {
		return &schema.Relation{Kind: schema.Table, Owner: rel.Owner}, nil
	}
	return object(n.cat.Relation(oid)), err
}

func findColumn(n names, a args) (schema.Object, error) {
	oid, err := n.identify(types.RegClass, a[0])
	rel := n.cat.Relation(oid)
	if rel == nil {
		return nil, err
	}
	if name, named := a[1].(string); named && rel.Find(name) < 0 {
		return nil, missingColumn(rel, name)
	} else if !named && a.int(1) >= 0 && rel.Position(int16(a.int(1))) < 0 {
		return nil, nil
	}
	return rel, nil
}

// columnNumber reads the optional argument that names or numbers a column, which exists.
func columnNumber(rel *schema.Relation, a args) int16 {
	if len(a) == 0 {
		return schema.AnyColumn
	}
	if name, named := a[0].(string); named {
		return rel.Columns[rel.Find(name)].Num
	}
	return int16(a.int(0))
}

func findSequence(n names, a args) (schema.Object, error) {
	o, err := findTable(n, a)
	if rel, ok := o.(*schema.Relation); ok && rel.Kind != schema.Sequence {
		return nil, pgerr.New(pgerr.WrongObjectType, `"%s" is not a sequence`, rel.Name)
	}
	return o, err
}

func findSchema(n names, a args) (schema.Object, error) {
	if name, ok := a[0].(string); ok {
		return n.schemaNamed(name)
	}
	return object(n.cat.Namespace(a.oid(0))), nil
}

func findDatabase(n names, a args) (schema.Object, error) {
	name, ok := a[0].(string)
	switch {
	case !ok:
		return object(n.cat.Database(a.oid(0))), nil
	case n.cat.DatabaseNamed(name) == nil:
		return nil, pgerr.New(pgerr.InvalidCatalogName, `database "%s" does not exist`, name)
	}
	return n.cat.DatabaseNamed(name), nil
}

func findServer(n names, a args) (schema.Object, error) {
	name, ok := a[0].(string)
	switch {
	case !ok:
		return object(n.cat.Server(a.oid(0))), nil
	case n.cat.ServerNamed(name) == nil:
		return nil, pgerr.New(pgerr.UndefinedObject, `server "%s" does not exist`, name)
	}
	return n.cat.ServerNamed(name), nil
}

// findPublic finds a function or a type. One that is built in is everyone's to use, like pg_catalog.
func findPublic(t types.Type) func(names, args) (schema.Object, error) {
	return func(n names, a args) (schema.Object, error) {
		oid, err := n.identify(t, a[0])
		if err != nil || n.nameOf(t, oid) == "" {
			return nil, err
		}
		if own := n.userType(oid); own != nil && t == types.RegType {
			return own, nil
		}
		return n.cat.Namespace(schema.PgCatalog), nil
	}
}

// findReserved finds a built-in object that only its owner has privileges on.
func findReserved(noun string, list ...builtin) func(names, args) (schema.Object, error) {
	return func(_ names, a args) (schema.Object, error) {
		if slices.ContainsFunc(list, func(b builtin) bool { return a[0] == b.name || a[0] == int64(b.oid) }) {
			return &schema.Namespace{Owner: schema.FirstUser}, nil
		}
		if name, ok := a[0].(string); ok {
			return nil, pgerr.New(pgerr.UndefinedObject, `%s "%s" does not exist`, noun, name)
		}
		return nil, nil
	}
}

// subject splits off the role that a call may start with. Without one it asks about the current user.
func (n names) subject(a args, explicit bool) (role types.OID, rest args, err error) {
	if !explicit {
		return n.scope.User, a, nil
	}
	name, named := a[0].(string)
	if !named {
		return a.oid(0), a[1:], nil
	} else if name == "public" {
		return schema.Public, a[1:], nil
	}
	found, err := n.roleNamed(name)
	if err != nil {
		return 0, nil, err
	}
	return found.ID(), a[1:], nil
}

// anyListed reports whether any of a list such as "SELECT, UPDATE WITH GRANT OPTION" is held.
func anyListed(list string, held func(keyword string, grantable bool) (yes, known bool)) (found bool, err error) {
	for item := range strings.SplitSeq(list, ",") {
		item = strings.TrimSpace(item)
		keyword, option, qualified := strings.Cut(strings.ToUpper(item), " WITH ")
		yes, known := held(keyword, qualified)
		if !known || qualified && option != "GRANT OPTION" && option != "ADMIN OPTION" {
			return false, pgerr.New(pgerr.InvalidParameterValue, `unrecognized privilege type: "%s"`, item)
		}
		found = found || yes
	}
	return found, nil
}

func (kind securable) check(r reader, role types.OID, a args) (any, error) {
	o, err := kind.find(r.names, a)
	if o == nil {
		return nil, err
	}
	held, grantable := r.cat.Privileges(role, o)
	if rel, ok := o.(*schema.Relation); ok && kind.valid == schema.AllOnColumn {
		held, grantable = r.cat.ColumnPrivileges(role, rel, columnNumber(rel, a[1:len(a)-1]))
	}
	return anyListed(a.text(len(a)-1), func(keyword string, withOption bool) (bool, bool) {
		p := schema.PrivilegeNamed(keyword) & kind.valid
		return choose(withOption, grantable, held)&choose(p == schema.Execute, schema.Usage, p) != 0, p != 0
	})
}

func hasRole(r reader, user types.OID, a args) (any, error) {
	role, _, err := r.subject(a, true)
	if err != nil {
		return nil, err
	}
	return anyListed(a.text(1), func(keyword string, withOption bool) (bool, bool) {
		test := choose(withOption, r.cat.IsAdmin, choose(keyword == "USAGE", r.cat.ActsAs, r.cat.IsMember))
		return test(user, role), keyword == "USAGE" || keyword == "MEMBER"
	})
}

// inquiries declares a function with and without a leading role, for an object
// given by name or by OID.
func inquiries(
	name string, nameType types.Type, body func(reader, types.OID, args) (any, error), more ...types.Type,
) (all []*fn.Function) {
	for _, role := range [][]types.Type{nil, {types.Name}, {types.Oid}} {
		for _, target := range []types.Type{nameType, types.Oid} {
			all = append(all, stable(name, types.Bool, func(r reader, a args) (any, error) {
				user, rest, err := r.subject(a, role != nil)
				if err != nil {
					return nil, err
				}
				return body(r, user, rest)
			}, slices.Concat(role, []types.Type{target}, more, []types.Type{types.Text})...))
		}
	}
	return all
}

func privilegeFunctions() []*fn.Function {
	column := securable{"column", schema.AllOnColumn, findColumn}
	all := slices.Concat(inquiries("pg_has_role", types.Name, hasRole),
		inquiries("has_column_privilege", types.Text, column.check, types.Text),
		inquiries("has_column_privilege", types.Text, column.check, types.Int2))
	for _, kind := range []securable{
		{"table", schema.AllOnTable, findTable},
		{"any_column", schema.AllOnColumn, findTable},
		{"sequence", schema.AllOnSequence, findSequence},
		{"schema", schema.AllOnSchema, findSchema},
		{"database", schema.AllOnDatabase, findDatabase},
		{"server", schema.AllOnServer, findServer},
		{"function", schema.Execute, findPublic(types.RegProcedure)},
		{"type", schema.Usage, findPublic(types.RegType)},
		{"tablespace", schema.Create, findReserved("tablespace", tablespaceList()...)},
		{"language", schema.Usage, findReserved("language", builtin{languageInternal, "internal"})},
		{"foreign_data_wrapper", schema.Usage, findReserved("foreign-data wrapper", builtin{wrapperOID, Wrapper})},
	} {
		all = append(all, inquiries("has_"+kind.name+"_privilege", types.Text, kind.check)...)
	}
	return all
}
