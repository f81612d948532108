package schema

import (
	"time"

	"github.com/probdb/probdb/internal/types"
)

// The stored forms of everything but relations. See format.go for the rules.

type storedDatabase struct {
	OID       types.OID     `json:"OID"`
	Name      string        `json:"Name"`
	Owner     types.OID     `json:"Owner"`
	ConnLimit int32         `json:"ConnLimit"`
	NoConnect bool          `json:"NoConnect"`
	Template  bool          `json:"Template"`
	Settings  []string      `json:"Settings"`
	ACL       []storedGrant `json:"ACL"`
	Comment   string        `json:"Comment"`
}

func (s *storedDatabase) pair(d direction, x *Database) {
	pair(d, &s.OID, &x.OID)
	pair(d, &s.Name, &x.Name)
	pair(d, &s.Owner, &x.Owner)
	pair(d, &s.ConnLimit, &x.ConnLimit)
	pair(d, &s.NoConnect, &x.NoConnect)
	pair(d, &s.Template, &x.Template)
	pair(d, &s.Settings, &x.Settings)
	pairList(d, &s.ACL, &x.ACL, (*storedGrant).pair)
	pair(d, &s.Comment, &x.Comment)
}

type storedRole struct {
	OID         types.OID          `json:"OID"`
	Name        string             `json:"Name"`
	Superuser   bool               `json:"Superuser"`
	Inherit     bool               `json:"Inherit"`
	Login       bool               `json:"Login"`
	CreateRole  bool               `json:"CreateRole"`
	CreateDB    bool               `json:"CreateDB"`
	Replication bool               `json:"Replication"`
	BypassRLS   bool               `json:"BypassRLS"`
	ConnLimit   int32              `json:"ConnLimit"`
	Verifier    string             `json:"Verifier"`
	ValidUntil  *time.Time         `json:"ValidUntil"`
	MemberOf    []storedMembership `json:"MemberOf"`
	Settings    []string           `json:"Settings"`
	Comment     string             `json:"Comment"`
}

func (s *storedRole) pair(d direction, x *Role) {
	pair(d, &s.OID, &x.OID)
	pair(d, &s.Name, &x.Name)
	pair(d, &s.Superuser, &x.Superuser)
	pair(d, &s.Inherit, &x.Inherit)
	pair(d, &s.Login, &x.Login)
	pair(d, &s.CreateRole, &x.CreateRole)
	pair(d, &s.CreateDB, &x.CreateDB)
	pair(d, &s.Replication, &x.Replication)
	pair(d, &s.BypassRLS, &x.BypassRLS)
	pair(d, &s.ConnLimit, &x.ConnLimit)
	pair(d, &s.Verifier, &x.Verifier)
	pair(d, &s.ValidUntil, &x.ValidUntil)
	pairList(d, &s.MemberOf, &x.MemberOf, (*storedMembership).pair)
	pair(d, &s.Settings, &x.Settings)
	pair(d, &s.Comment, &x.Comment)
}

type storedMembership struct {
	Role    types.OID `json:"Role"`
	Grantor types.OID `json:"Grantor"`
	Admin   bool      `json:"Admin"`
}

func (s *storedMembership) pair(d direction, x *Membership) {
	pair(d, &s.Role, &x.Role)
	pair(d, &s.Grantor, &x.Grantor)
	pair(d, &s.Admin, &x.Admin)
}

type storedGrant struct {
	Grantee    types.OID `json:"Grantee"`
	Grantor    types.OID `json:"Grantor"`
	Privileges Privilege `json:"Privileges"`
	Grantable  Privilege `json:"Grantable"`
}

func (s *storedGrant) pair(d direction, x *Grant) {
	pair(d, &s.Grantee, &x.Grantee)
	pair(d, &s.Grantor, &x.Grantor)
	pair(d, &s.Privileges, &x.Privileges)
	pair(d, &s.Grantable, &x.Grantable)
}

type storedNamespace struct {
	OID       types.OID     `json:"OID"`
	Database  types.OID     `json:"Database"`
	Name      string        `json:"Name"`
	Owner     types.OID     `json:"Owner"`
	Temporary bool          `json:"Temporary"`
	ACL       []storedGrant `json:"ACL"`
	Comment   string        `json:"Comment"`
}

func (s *storedNamespace) pair(d direction, x *Namespace) {
	pair(d, &s.OID, &x.OID)
	pair(d, &s.Database, &x.Database)
	pair(d, &s.Name, &x.Name)
	pair(d, &s.Owner, &x.Owner)
	pair(d, &s.Temporary, &x.Temporary)
	pairList(d, &s.ACL, &x.ACL, (*storedGrant).pair)
	pair(d, &s.Comment, &x.Comment)
}

type storedServer struct {
	OID      types.OID         `json:"OID"`
	Database types.OID         `json:"Database"`
	Name     string            `json:"Name"`
	Owner    types.OID         `json:"Owner"`
	Type     string            `json:"Type"`
	Version  string            `json:"Version"`
	Options  map[string]string `json:"Options"`
	ACL      []storedGrant     `json:"ACL"`
	Comment  string            `json:"Comment"`
}

func (s *storedServer) pair(d direction, x *Server) {
	pair(d, &s.OID, &x.OID)
	pair(d, &s.Database, &x.Database)
	pair(d, &s.Name, &x.Name)
	pair(d, &s.Owner, &x.Owner)
	pair(d, &s.Type, &x.Type)
	pair(d, &s.Version, &x.Version)
	pair(d, &s.Options, &x.Options)
	pairList(d, &s.ACL, &x.ACL, (*storedGrant).pair)
	pair(d, &s.Comment, &x.Comment)
}

type storedUserMapping struct {
	OID      types.OID         `json:"OID"`
	Database types.OID         `json:"Database"`
	Server   types.OID         `json:"Server"`
	Role     types.OID         `json:"Role"`
	Options  map[string]string `json:"Options"`
}

func (s *storedUserMapping) pair(d direction, x *UserMapping) {
	pair(d, &s.OID, &x.OID)
	pair(d, &s.Database, &x.Database)
	pair(d, &s.Server, &x.Server)
	pair(d, &s.Role, &x.Role)
	pair(d, &s.Options, &x.Options)
}

type storedExtension struct {
	OID       types.OID `json:"OID"`
	Database  types.OID `json:"Database"`
	Name      string    `json:"Name"`
	Owner     types.OID `json:"Owner"`
	Namespace types.OID `json:"Namespace"`
	Comment   string    `json:"Comment"`
}

func (s *storedExtension) pair(d direction, x *Extension) {
	pair(d, &s.OID, &x.OID)
	pair(d, &s.Database, &x.Database)
	pair(d, &s.Name, &x.Name)
	pair(d, &s.Owner, &x.Owner)
	pair(d, &s.Namespace, &x.Namespace)
	pair(d, &s.Comment, &x.Comment)
}

type storedDefaultACL struct {
	OID       types.OID     `json:"OID"`
	Database  types.OID     `json:"Database"`
	Role      types.OID     `json:"Role"`
	Namespace types.OID     `json:"Namespace"`
	Kind      byte          `json:"Kind"`
	ACL       []storedGrant `json:"ACL"`
}

func (s *storedDefaultACL) pair(d direction, x *DefaultACL) {
	pair(d, &s.OID, &x.OID)
	pair(d, &s.Database, &x.Database)
	pair(d, &s.Role, &x.Role)
	pair(d, &s.Namespace, &x.Namespace)
	pair(d, &s.Kind, &x.Kind)
	pairList(d, &s.ACL, &x.ACL, (*storedGrant).pair)
}

type storedUserType struct {
	OID         types.OID          `json:"OID" since:"2"`
	Database    types.OID          `json:"Database"`
	Namespace   types.OID          `json:"Namespace"`
	Name        string             `json:"Name"`
	Owner       types.OID          `json:"Owner"`
	ACL         []storedGrant      `json:"ACL"`
	Comment     string             `json:"Comment"`
	Labels      []storedLabel      `json:"Labels"`
	Base        storedType         `json:"Base"`
	Parent      types.OID          `json:"Parent"`
	NotNull     bool               `json:"NotNull"`
	Default     string             `json:"Default"`
	Uses        []storedDependency `json:"Uses"`
	Collation   types.OID          `json:"Collation"`
	Constraints []storedConstraint `json:"Constraints"`
}

func (s *storedUserType) pair(d direction, x *Type) {
	pair(d, &s.OID, &x.OID)
	pair(d, &s.Database, &x.Database)
	pair(d, &s.Namespace, &x.Namespace)
	pair(d, &s.Name, &x.Name)
	pair(d, &s.Owner, &x.Owner)
	pair(d, &s.Comment, &x.Comment)
	pair(d, &s.Parent, &x.Parent)
	pair(d, &s.NotNull, &x.NotNull)
	pair(d, &s.Default, &x.Default)
	pair(d, &s.Collation, &x.Collation)
	s.Base.pair(d, &x.Base)
	pairList(d, &s.ACL, &x.ACL, (*storedGrant).pair)
	pairList(d, &s.Labels, &x.Labels, (*storedLabel).pair)
	pairList(d, &s.Uses, &x.Uses, (*storedDependency).pair)
	pairList(d, &s.Constraints, &x.Constraints, (*storedConstraint).pair)
}

type storedLabel struct {
	OID  types.OID `json:"OID"`
	Name string    `json:"Name"`
	Code int64     `json:"Code"`
}

func (s *storedLabel) pair(d direction, x *Label) {
	pair(d, &s.OID, &x.OID)
	pair(d, &s.Name, &x.Name)
	pair(d, &s.Code, &x.Code)
}
