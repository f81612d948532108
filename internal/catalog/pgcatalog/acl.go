package pgcatalog

import (
	"regexp"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/types"
)

// privilegeLetters has an aclitem's letter for each bit of a schema.Privilege.
const privilegeLetters = "arwdDxtXUCTc"

var (
	plainRoleName = regexp.MustCompile(`^\w*$`)
	aclItemSyntax = regexp.MustCompile(`^("(?:[^"]|"")*"|[^"=]*)=([A-Za-z*]*)/("(?:[^"]|"")*"|[^"]+)$`)
)

func (n names) granteeName(role types.OID, public string) string {
	if role == schema.Public {
		return public
	}
	return n.cat.RoleName(role)
}

// aclItems prints an ACL as grantee=privileges/grantor. Nil, the defaults, stays nil.
func (n names) aclItems(acl schema.ACL) []string {
	if acl == nil {
		return nil
	}
	role := func(oid types.OID) string {
		name := n.granteeName(oid, "")
		return choose(plainRoleName.MatchString(name), name, `"`+strings.ReplaceAll(name, `"`, `""`)+`"`)
	}
	items := make([]string, len(acl))
	for i, g := range acl {
		var letters strings.Builder
		for bit, letter := range privilegeLetters {
			if g.Privileges&(1<<bit) != 0 {
				letters.WriteString(string(letter) + choose(g.Grantable&(1<<bit) != 0, "*", ""))
			}
		}
		items[i] = role(g.Grantee) + "=" + letters.String() + "/" + role(g.Grantor)
	}
	return items
}

func (n names) parseACLItem(item string) (g schema.Grant, err error) {
	invalid := pgerr.New(pgerr.InvalidTextRepresentation, `invalid input syntax for type aclitem: "%s"`, item)
	parts := aclItemSyntax.FindStringSubmatch(item)
	if parts == nil {
		return g, invalid
	}
	for name, role := range map[*string]*types.OID{&parts[1]: &g.Grantee, &parts[3]: &g.Grantor} {
		if *name == "" {
			continue
		}
		if strings.HasPrefix(*name, `"`) {
			*name = strings.ReplaceAll((*name)[1:len(*name)-1], `""`, `"`)
		}
		found, err := n.roleNamed(*name)
		if err != nil {
			return g, err
		}
		*role = found.ID()
	}
	var last schema.Privilege
	for _, letter := range parts[2] {
		if bit := strings.IndexRune(privilegeLetters, letter); bit >= 0 {
			last = 1 << bit
			g.Privileges |= last
		} else {
			g.Grantable |= last
			if letter != '*' {
				return g, invalid
			}
		}
	}
	return g, nil
}

// eachPrivilege passes on the keyword of every privilege in a grant.
func eachPrivilege(g schema.Grant, visit func(keyword string, grantable bool)) {
	for bit, keyword := range schema.PrivilegeNames() {
		if g.Privileges&(1<<bit) != 0 {
			visit(keyword, g.Grantable&(1<<bit) != 0)
		}
	}
}

func aclExplode(c *fn.Call, a []types.Value, emit emitter) error {
	r := newReader(c.Env)
	for _, v := range a[0].(*types.Array).Values {
		item, _ := v.(string)
		g, err := r.parseACLItem(item)
		eachPrivilege(g, func(keyword string, grantable bool) {
			if err == nil {
				err = emit(int64(g.Grantor), int64(g.Grantee), keyword, grantable)
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func aclDefault(r reader, a args) (any, error) {
	var owner, public schema.Privilege
	switch a.text(0) {
	case "c", "p":
		return []string{}, nil
	case "r":
		owner = schema.AllOnTable
	case "s":
		owner = schema.AllOnSequence
	case "n":
		owner = schema.AllOnSchema
	case "d":
		owner, public = schema.AllOnDatabase, schema.Temporary|schema.Connect
	case "f":
		owner, public = schema.Execute, schema.Execute
	case "l", "T":
		owner, public = schema.Usage, schema.Usage
	case "F", "S":
		owner = schema.Usage
	case "L":
		owner = schema.Select | schema.Update
	case "t":
		owner = schema.Create
	default:
		return nil, pgerr.New(pgerr.InvalidParameterValue, "unrecognized object type abbreviation: %s", a.text(0))
	}
	return r.aclItems(schema.InitialACL(a.oid(1), owner, public)), nil
}

func aclFunctions() []*fn.Function {
	return []*fn.Function{
		stable("acldefault", types.ACLItem.Array(), aclDefault, types.Char, types.Oid),
		records("aclexplode", []types.Field{field("grantor", types.Oid), field("grantee", types.Oid),
			field("privilege_type", types.Text), field("is_grantable", types.Bool)}, aclExplode, types.ACLItem.Array()),
	}
}
