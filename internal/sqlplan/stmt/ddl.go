// Package stmt describes the statements that are not queries, as plain structs
// that owe nothing to PostgreSQL's parse tree.
//
// Names in them are not yet resolved, except in the query of a CREATE TABLE AS.
// They are never changed once made, so one may be run many times. Package ddl
// runs a DDL statement, and the session a Utility.
package stmt

import (
	"strings"

	"github.com/probdb/probdb/internal/catalog/schema"
)

// DDL is a statement that changes metadata.
type DDL interface {
	// Tag returns the name of the command, such as "CREATE TABLE".
	Tag() string
}

// Expr is the SQL text of an expression that is not yet bound, or empty.
type Expr = string

// ObjectKind is the word for a kind of object in SQL, in lower case.
type ObjectKind string

// The kinds of object.
const (
	KindTable            ObjectKind = "table"
	KindView             ObjectKind = "view"
	KindMaterializedView ObjectKind = "materialized view"
	KindSequence         ObjectKind = "sequence"
	KindIndex            ObjectKind = "index"
	KindForeignTable     ObjectKind = "foreign table"
	KindType             ObjectKind = "type"
	KindDomain           ObjectKind = "domain"
	KindSchema           ObjectKind = "schema"
	KindDatabase         ObjectKind = "database"
	KindRole             ObjectKind = "role"
	KindServer           ObjectKind = "server"
	KindExtension        ObjectKind = "extension"
	KindColumn           ObjectKind = "column"
	KindConstraint       ObjectKind = "constraint"
)

// IsClass reports whether objects of the kind are listed in pg_class.
func (k ObjectKind) IsClass() bool {
	switch k {
	case KindTable, KindView, KindMaterializedView, KindSequence, KindIndex, KindForeignTable:
		return true
	}
	return false
}

// IsType reports whether the kind is TYPE or DOMAIN.
func (k ObjectKind) IsType() bool { return k == KindType || k == KindDomain }

func (k ObjectKind) command(verb string) string { return verb + " " + strings.ToUpper(string(k)) }

// Object names an existing object.
type Object struct {
	Kind      ObjectKind
	Name      schema.Name
	MissingOK bool // IF EXISTS
}

// Option is an item of a list of options, with its value as text.
type Option struct {
	Name, Value string
	Bare        bool // It was given without a value, or as NO name.
	Action      OptionAction
	Offset      int // In the SQL text.
}

// OptionAction is what an ALTER does with an option.
type OptionAction uint8

// The actions. An option without a verb is added.
const (
	AddOption OptionAction = iota
	SetOption
	DropOption
)

// CreateDatabase is CREATE DATABASE.
type CreateDatabase struct {
	Name    string
	Options []Option
}

// AlterDatabase is ALTER DATABASE with options.
type AlterDatabase struct {
	Name    string
	Options []Option
}

// DropDatabase is DROP DATABASE.
type DropDatabase struct {
	Name             string
	MissingOK, Force bool
}

// AlterDefaults is ALTER ROLE or ALTER DATABASE with SET or RESET.
type AlterDefaults struct {
	Role     *RoleSpec // Nil for a database.
	Database string
	Setting  Assignment
	ResetAll bool
}

// CreateSchema is CREATE SCHEMA.
type CreateSchema struct {
	Name        string // Empty to name it after Owner.
	Owner       *RoleSpec
	IfNotExists bool
	Elements    []DDL
}

// Drop removes objects of one kind.
type Drop struct {
	Objects []Object
	Cascade bool
}

// Rename renames an object, or a column or constraint of it.
type Rename struct {
	Object
	PartKind ObjectKind // KindColumn, KindConstraint or empty.
	Part     string
	To       string
}

// SetSchema is ALTER ... SET SCHEMA.
type SetSchema struct {
	Object
	To string
}

// SetOwner is ALTER ... OWNER TO for an object that is not a relation.
type SetOwner struct {
	Object
	To RoleSpec
}

// Comment is COMMENT ON. For a column or constraint, Name is that of its table.
type Comment struct {
	Object
	Part string
	Text string
}

// CreateExtension is CREATE EXTENSION.
type CreateExtension struct {
	Name, Schema string
	IfNotExists  bool
}

// CreateServer is CREATE SERVER.
type CreateServer struct {
	Name, Wrapper, Type, Version string
	IfNotExists                  bool
	Options                      []Option
}

// AlterServer is ALTER SERVER with a version or options.
type AlterServer struct {
	Name    string
	Version *string
	Options []Option
}

// UserMapping is CREATE, ALTER or DROP USER MAPPING, as Verb says.
type UserMapping struct {
	Verb    string
	Role    RoleSpec
	Server  string
	Lenient bool // IF NOT EXISTS or IF EXISTS
	Options []Option
}

// ImportForeignSchema is IMPORT FOREIGN SCHEMA.
type ImportForeignSchema struct {
	Server, Remote, Local string
	LimitTo, Except       []string
	Options               []Option
}

// Tag implements DDL.
func (*CreateDatabase) Tag() string { return "CREATE DATABASE" }

// Tag implements DDL.
func (*AlterDatabase) Tag() string { return "ALTER DATABASE" }

// Tag implements DDL.
func (*DropDatabase) Tag() string { return "DROP DATABASE" }

// Tag implements DDL.
func (s *AlterDefaults) Tag() string {
	if s.Role != nil {
		return "ALTER ROLE"
	}
	return "ALTER DATABASE"
}

// Tag implements DDL.
func (*CreateSchema) Tag() string { return "CREATE SCHEMA" }

// Tag implements DDL.
func (s *Drop) Tag() string { return s.Objects[0].Kind.command("DROP") }

// Tag implements DDL.
func (s *Rename) Tag() string { return s.Kind.command("ALTER") }

// Tag implements DDL.
func (s *SetSchema) Tag() string { return s.Kind.command("ALTER") }

// Tag implements DDL.
func (s *SetOwner) Tag() string { return s.Kind.command("ALTER") }

// Tag implements DDL.
func (*Comment) Tag() string { return "COMMENT" }

// Tag implements DDL.
func (*CreateExtension) Tag() string { return "CREATE EXTENSION" }

// Tag implements DDL.
func (*CreateServer) Tag() string { return "CREATE SERVER" }

// Tag implements DDL.
func (*AlterServer) Tag() string { return "ALTER SERVER" }

// Tag implements DDL.
func (s *UserMapping) Tag() string { return s.Verb + " USER MAPPING" }

// Tag implements DDL.
func (*ImportForeignSchema) Tag() string { return "IMPORT FOREIGN SCHEMA" }
