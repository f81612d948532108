package sqlplan

import (
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
)

// ddl binds every statement that is neither a query nor a utility statement.
func (b *binder) ddl(node *pg.Node) (stmt.DDL, error) {
	r := ddlReader{binder: b}
	s := r.statement(node)
	if r.err != nil {
		return nil, r.err
	}
	return s, nil
}

// ddlReader converts a parse tree to a stmt.DDL. It keeps the first error and
// carries on with zero values, so that its methods read like the grammar.
type ddlReader struct {
	binder *binder
	err    error
}

func (r *ddlReader) fail(err error) {
	if r.err == nil {
		r.err = err
	}
}

// refuse fails with 0A000 if a clause that is not built is present.
func (r *ddlReader) refuse(present bool, clause string) {
	if present {
		r.fail(pgerr.Unsupported("%s", clause))
	}
}

func (r *ddlReader) statement(node *pg.Node) stmt.DDL {
	for _, read := range []func(*pg.Node) stmt.DDL{
		r.relationStatement, r.objectStatement, r.roleStatement, r.foreignStatement, r.typeStatement,
	} {
		if s := read(node); s != nil {
			return s
		}
	}
	r.refuse(true, commandName(node))
	return nil
}

// commandName names a statement that probdb does not have.
func commandName(node *pg.Node) string {
	switch n := node.Node.(type) {
	case *pg.Node_DefineStmt:
		return "CREATE " + objectWords(n.DefineStmt.Kind)
	case *pg.Node_CreateTrigStmt, *pg.Node_CreateEventTrigStmt:
		return "CREATE TRIGGER"
	case *pg.Node_CompositeTypeStmt:
		return "a composite type"
	case *pg.Node_CreateRangeStmt:
		return "a range type"
	case *pg.Node_RuleStmt:
		return "CREATE RULE"
	case *pg.Node_CreateFdwStmt:
		return "CREATE FOREIGN DATA WRAPPER"
	}
	var words strings.Builder
	for _, c := range strings.TrimSuffix(string(unwrap(node).ProtoReflect().Descriptor().Name()), "Stmt") {
		if c <= 'Z' && words.Len() > 0 {
			words.WriteByte(' ')
		}
		words.WriteRune(c)
	}
	return strings.ToUpper(words.String())
}

func objectWords(t pg.ObjectType) string {
	if t == pg.ObjectType_OBJECT_MATVIEW {
		return "MATERIALIZED VIEW"
	}
	return strings.ReplaceAll(strings.TrimPrefix(t.String(), "OBJECT_"), "_", " ")
}

// objectStatement reads the statements that apply to many kinds of object, and
// those about databases and schemas.
func (r *ddlReader) objectStatement(node *pg.Node) stmt.DDL {
	switch n := unwrap(node).(type) {
	case *pg.DropStmt:
		s := &stmt.Drop{Cascade: cascades(n.Behavior)}
		for _, name := range n.Objects {
			s.Objects = append(s.Objects, r.object("DROP", n.RemoveType, nil, name, n.MissingOk))
		}
		return s
	case *pg.RenameStmt:
		return r.rename(n)
	case *pg.AlterObjectSchemaStmt:
		return &stmt.SetSchema{
			Object: r.object("ALTER", n.ObjectType, n.Relation, n.Object, n.MissingOk),
			To:     n.Newschema,
		}
	case *pg.AlterOwnerStmt:
		return &stmt.SetOwner{
			Object: r.object("ALTER", n.ObjectType, n.Relation, n.Object, false),
			To:     roleSpec(n.Newowner),
		}
	case *pg.CommentStmt:
		return r.comment(n)
	case *pg.CreateSchemaStmt:
		s := &stmt.CreateSchema{Name: n.Schemaname, Owner: optionalRole(n.Authrole), IfNotExists: n.IfNotExists}
		for _, element := range n.SchemaElts {
			s.Elements = append(s.Elements, r.statement(element))
		}
		return s
	case *pg.CreatedbStmt:
		return &stmt.CreateDatabase{Name: n.Dbname, Options: r.options(n.Options)}
	case *pg.AlterDatabaseStmt:
		return &stmt.AlterDatabase{Name: n.Dbname, Options: r.options(n.Options)}
	case *pg.AlterDatabaseSetStmt:
		return r.alterDefaults(nil, n.Dbname, n.Setstmt)
	case *pg.DropdbStmt:
		return &stmt.DropDatabase{Name: n.Dbname, MissingOK: n.MissingOk, Force: len(n.Options) > 0}
	}
	return nil
}

func cascades(b pg.DropBehavior) bool { return b == pg.DropBehavior_DROP_CASCADE }

func (r *ddlReader) kind(verb string, t pg.ObjectType) stmt.ObjectKind {
	switch t {
	case pg.ObjectType_OBJECT_FOREIGN_SERVER:
		return stmt.KindServer
	case pg.ObjectType_OBJECT_TABCONSTRAINT:
		return stmt.KindConstraint
	case pg.ObjectType_OBJECT_DOMCONSTRAINT:
		return stmt.KindDomain
	case pg.ObjectType_OBJECT_TABLE, pg.ObjectType_OBJECT_VIEW, pg.ObjectType_OBJECT_SEQUENCE,
		pg.ObjectType_OBJECT_INDEX, pg.ObjectType_OBJECT_FOREIGN_TABLE, pg.ObjectType_OBJECT_SCHEMA,
		pg.ObjectType_OBJECT_DATABASE, pg.ObjectType_OBJECT_ROLE, pg.ObjectType_OBJECT_EXTENSION,
		pg.ObjectType_OBJECT_COLUMN, pg.ObjectType_OBJECT_MATVIEW, pg.ObjectType_OBJECT_TYPE,
		pg.ObjectType_OBJECT_DOMAIN:
		return stmt.ObjectKind(strings.ToLower(objectWords(t)))
	}
	r.refuse(true, verb+" "+objectWords(t))
	return ""
}

// object reads a name that the grammar gives as either a RangeVar or a node.
func (r *ddlReader) object(verb string, t pg.ObjectType, rv *pg.RangeVar, name *pg.Node, missingOK bool) stmt.Object {
	o := stmt.Object{Kind: r.kind(verb, t), MissingOK: missingOK}
	if rv != nil {
		o.Name = rangeName(rv)
	} else {
		o.Name = r.qualified(dottedName(name))
	}
	return o
}

func dottedName(node *pg.Node) []string {
	if list := node.GetList(); list != nil {
		return nameList(list.Items)
	}
	if name := node.GetTypeName(); name != nil {
		return nameList(name.Names)
	}
	return []string{node.GetString_().GetSval()}
}

func (r *ddlReader) qualified(parts []string) schema.Name {
	name, err := schema.NameOf(parts)
	r.fail(err)
	return name
}

func (r *ddlReader) rename(n *pg.RenameStmt) stmt.DDL {
	s := &stmt.Rename{To: n.Newname}
	t, name := n.RenameType, n.Object
	switch t {
	case pg.ObjectType_OBJECT_COLUMN:
		s.PartKind, s.Part, t = stmt.KindColumn, n.Subname, n.RelationType
	case pg.ObjectType_OBJECT_TABCONSTRAINT:
		s.PartKind, s.Part, t = stmt.KindConstraint, n.Subname, pg.ObjectType_OBJECT_TABLE
	case pg.ObjectType_OBJECT_DOMCONSTRAINT:
		s.PartKind, s.Part = stmt.KindConstraint, n.Subname
	default:
		if name == nil {
			name = pg.MakeStrNode(n.Subname)
		}
	}
	s.Object = r.object("ALTER", t, n.Relation, name, n.MissingOk)
	return s
}

func (r *ddlReader) comment(n *pg.CommentStmt) stmt.DDL {
	s := &stmt.Comment{Text: n.Comment}
	s.Kind = r.kind("COMMENT ON", n.Objtype)
	parts := dottedName(n.Object)
	if n.Objtype == pg.ObjectType_OBJECT_DOMCONSTRAINT {
		parts, s.Part = dottedName(n.Object.GetList().Items[0]), parts[1]
	}
	if s.Kind == stmt.KindColumn || s.Kind == stmt.KindConstraint {
		if len(parts) < 2 {
			r.fail(pgerr.New(pgerr.SyntaxError, "column name must be qualified"))
			return s
		}
		parts, s.Part = parts[:len(parts)-1], parts[len(parts)-1]
	}
	s.Name = r.qualified(parts)
	return s
}

func (r *ddlReader) alterDefaults(role *stmt.RoleSpec, database string, set *pg.VariableSetStmt) stmt.DDL {
	r.refuse(set.Kind == pg.VariableSetKind_VAR_SET_MULTI, "SET TRANSACTION as a default")
	s := &stmt.AlterDefaults{Role: role, Database: database, ResetAll: set.Kind == pg.VariableSetKind_VAR_RESET_ALL}
	s.Setting = stmt.Assignment{
		Name:    set.Name,
		Default: set.Kind == pg.VariableSetKind_VAR_SET_DEFAULT || set.Kind == pg.VariableSetKind_VAR_RESET,
		Current: set.Kind == pg.VariableSetKind_VAR_SET_CURRENT,
	}
	for _, arg := range set.Args {
		s.Setting.Values = append(s.Setting.Values, r.optionText(arg))
	}
	return s
}

func (r *ddlReader) options(nodes []*pg.Node) []stmt.Option {
	var options []stmt.Option
	for _, node := range nodes {
		options = append(options, r.option(node.GetDefElem()))
	}
	return options
}

func (r *ddlReader) option(d *pg.DefElem) stmt.Option {
	o := stmt.Option{Name: d.Defname, Bare: d.Arg == nil, Offset: int(d.Location)}
	if d.Defnamespace != "" {
		o.Name = d.Defnamespace + "." + d.Defname
	}
	switch d.Defaction {
	case pg.DefElemAction_DEFELEM_SET:
		o.Action = stmt.SetOption
	case pg.DefElemAction_DEFELEM_DROP:
		o.Action = stmt.DropOption
	}
	if !o.Bare {
		o.Value = r.optionText(d.Arg)
	}
	return o
}

// optionText returns the value of an option, however it was written.
func (r *ddlReader) optionText(arg *pg.Node) string {
	switch n := unwrap(arg).(type) {
	case *pg.String:
		return n.Sval
	case *pg.Integer:
		return strconv.Itoa(int(n.Ival))
	case *pg.Float:
		return n.Fval
	case *pg.Boolean:
		return strconv.FormatBool(n.Boolval)
	case *pg.TypeName:
		return strings.Join(nameList(n.Names), ".")
	case *pg.A_Const:
		if n.GetIval() != nil {
			return strconv.Itoa(int(n.GetIval().Ival))
		}
		return n.GetSval().GetSval() + n.GetFval().GetFval()
	}
	r.fail(pgerr.New(pgerr.SyntaxError, "the value of an option must be a name, a number or a string"))
	return ""
}

// expr returns the text of an optional expression.
func (r *ddlReader) expr(node *pg.Node) stmt.Expr {
	if node == nil {
		return ""
	}
	text, err := exprText(node)
	r.fail(err)
	return text
}
