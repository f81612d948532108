package schema

import (
	"fmt"
	"time"

	"github.com/probdb/probdb/internal/types"
)

// Object is a unit of metadata: a pointer to a Database, Role, Namespace,
// Relation, Type, Server, UserMapping, Extension or DefaultACL.
type Object interface {
	// ID returns the object's OID, which is unique among all databases.
	ID() types.OID
	// Home returns the database that holds the object, or 0 if all share it.
	Home() types.OID
	key() nameKey
}

// class is a kind of object. Its values are part of the stored format.
type class string

const (
	classDatabase   class = "database"
	classRole       class = "role"
	classNamespace  class = "namespace"
	classRelation   class = "relation"
	classType       class = "type"
	classServer     class = "server"
	classMapping    class = "user mapping"
	classExtension  class = "extension"
	classDefaultACL class = "default privileges"
)

// nameKey is what must be unique about an object besides its OID.
type nameKey struct {
	class class
	scope types.OID
	name  string
}

// Database is a database of the cluster.
type Database struct {
	OID       types.OID
	Name      string
	Owner     types.OID
	ConnLimit int32 // -1 for none.
	NoConnect bool
	Template  bool
	Settings  []string // From ALTER DATABASE SET, as "name=value".
	ACL       ACL
	Comment   string
}

// Role is a user or a group.
type Role struct {
	OID                       types.OID
	Name                      string
	Superuser, Inherit, Login bool
	CreateRole, CreateDB      bool
	Replication, BypassRLS    bool
	ConnLimit                 int32      // -1 for none.
	Verifier                  string     // See NewVerifier. Empty without a password.
	ValidUntil                *time.Time // When the password expires, or nil.
	MemberOf                  []Membership
	Settings                  []string // From ALTER ROLE SET, as "name=value".
	Comment                   string
}

// Membership makes a role a member of another.
type Membership struct {
	Role, Grantor types.OID
	Admin         bool
}

// Namespace is a schema.
type Namespace struct {
	OID       types.OID
	Database  types.OID // 0 for pg_catalog and information_schema.
	Name      string
	Owner     types.OID
	Temporary bool
	ACL       ACL
	Comment   string
}

// Server is a foreign server. Its wrapper is always postgres_fdw.
type Server struct {
	OID, Database types.OID
	Name          string
	Owner         types.OID
	Type, Version string
	Options       map[string]string
	ACL           ACL
	Comment       string
}

// UserMapping holds a role's credentials for a foreign server.
type UserMapping struct {
	OID, Database types.OID
	Server        types.OID
	Role          types.OID // Public for everyone.
	Options       map[string]string
}

// Extension records a CREATE EXTENSION of something that is built in.
type Extension struct {
	OID, Database types.OID
	Name          string
	Owner         types.OID
	Namespace     types.OID
	Comment       string
}

// DefaultACL holds the privileges that a role's new objects start with.
type DefaultACL struct {
	OID, Database types.OID
	Role          types.OID
	// Namespace limits it to one schema, and then ACL adds to the defaults.
	// If it is 0, ACL replaces them.
	Namespace types.OID
	Kind      byte // 'r' (tables and views), 'S' (sequences) or 'n' (schemas).
	ACL       ACL
}

// ID implements Object.
func (d *Database) ID() types.OID { return d.OID }

// Home implements Object.
func (d *Database) Home() types.OID { return 0 }

func (d *Database) key() nameKey { return nameKey{classDatabase, 0, d.Name} }

// ID implements Object.
func (r *Role) ID() types.OID { return r.OID }

// Home implements Object.
func (r *Role) Home() types.OID { return 0 }

func (r *Role) key() nameKey { return nameKey{classRole, 0, r.Name} }

// ID implements Object.
func (n *Namespace) ID() types.OID { return n.OID }

// Home implements Object.
func (n *Namespace) Home() types.OID { return n.Database }

func (n *Namespace) key() nameKey { return nameKey{classNamespace, n.Database, n.Name} }

// ID implements Object.
func (r *Relation) ID() types.OID { return r.OID }

// Home implements Object.
func (r *Relation) Home() types.OID { return r.Database }

func (r *Relation) key() nameKey { return nameKey{classRelation, r.Namespace, r.Name} }

// ID implements Object.
func (s *Server) ID() types.OID { return s.OID }

// Home implements Object.
func (s *Server) Home() types.OID { return s.Database }

func (s *Server) key() nameKey { return nameKey{classServer, s.Database, s.Name} }

// ID implements Object.
func (m *UserMapping) ID() types.OID { return m.OID }

// Home implements Object.
func (m *UserMapping) Home() types.OID { return m.Database }

func (m *UserMapping) key() nameKey { return nameKey{classMapping, m.Server, fmt.Sprint(m.Role)} }

// ID implements Object.
func (e *Extension) ID() types.OID { return e.OID }

// Home implements Object.
func (e *Extension) Home() types.OID { return e.Database }

func (e *Extension) key() nameKey { return nameKey{classExtension, e.Database, e.Name} }

// ID implements Object.
func (d *DefaultACL) ID() types.OID { return d.OID }

// Home implements Object.
func (d *DefaultACL) Home() types.OID { return d.Database }

func (d *DefaultACL) key() nameKey {
	return nameKey{classDefaultACL, d.Database, fmt.Sprint(d.Role, d.Namespace, d.Kind)}
}

// Durable reports whether the object outlives the server's process. Temporary
// schemas and their relations do not.
func Durable(o Object) bool {
	switch o := o.(type) {
	case *Namespace:
		return !o.Temporary
	case *Relation:
		return !o.Temporary
	}
	return true
}
