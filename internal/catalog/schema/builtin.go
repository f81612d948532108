package schema

import "github.com/probdb/probdb/internal/types"

// The OIDs of built-in objects, which are PostgreSQL's.
const (
	FirstDatabase     types.OID = 5
	FirstUser         types.OID = 10 // The superuser that a cluster starts with.
	PgCatalog         types.OID = 11
	InformationSchema types.OID = 13000
	PgProbdb          types.OID = 13001 // Lists the probabilistic functions.
	firstPublicSchema types.OID = 2200

	Public            types.OID = 0 // As a grantee: every role.
	RoleMonitor       types.OID = 3373
	RoleReadSettings  types.OID = 3374
	RoleReadStats     types.OID = 3375
	RoleSignalBackend types.OID = 4200
	RoleDatabaseOwner types.OID = 6171
	RoleReadAllData   types.OID = 6181
	RoleWriteAllData  types.OID = 6182

	// FirstFreeOID is the lowest OID that storage may give out.
	FirstFreeOID types.OID = 16384
)

func builtins() []Object {
	readable := ACL{
		{Grantee: FirstUser, Grantor: FirstUser, Privileges: AllOnSchema},
		{Grantee: Public, Grantor: FirstUser, Privileges: Usage},
	}
	group := func(oid types.OID, name string, memberOf ...Membership) *Role {
		return &Role{OID: oid, Name: name, Inherit: true, ConnLimit: -1, MemberOf: memberOf}
	}
	return []Object{
		&Namespace{
			OID:     PgCatalog,
			Name:    "pg_catalog",
			Owner:   FirstUser,
			ACL:     readable,
			Comment: "system catalog schema",
		},
		&Namespace{OID: InformationSchema, Name: "information_schema", Owner: FirstUser, ACL: readable},
		&Namespace{
			OID:     PgProbdb,
			Name:    "pg_probdb",
			Owner:   FirstUser,
			ACL:     readable,
			Comment: "probabilistic functions",
		},
		group(RoleMonitor, "pg_monitor",
			Membership{Role: RoleReadSettings, Grantor: FirstUser},
			Membership{Role: RoleReadStats, Grantor: FirstUser}),
		group(RoleReadSettings, "pg_read_all_settings"),
		group(RoleReadStats, "pg_read_all_stats"),
		group(RoleSignalBackend, "pg_signal_backend"),
		group(RoleDatabaseOwner, "pg_database_owner"),
		group(RoleReadAllData, "pg_read_all_data"),
		group(RoleWriteAllData, "pg_write_all_data"),
	}
}

// Bootstrap returns the objects that a new cluster stores first: the superuser
// FirstUser, the database FirstDatabase and its public schema.
func Bootstrap(user, database string) []Object {
	return []Object{
		&Role{OID: FirstUser, Name: user, Superuser: true, Inherit: true, Login: true,
			CreateRole: true, CreateDB: true, Replication: true, BypassRLS: true, ConnLimit: -1},
		&Database{OID: FirstDatabase, Name: database, Owner: FirstUser, ConnLimit: -1},
		PublicSchema(firstPublicSchema, FirstDatabase),
	}
}

// PublicSchema returns the schema that a database starts with.
func PublicSchema(oid, database types.OID) *Namespace {
	return &Namespace{OID: oid, Database: database, Name: "public", Owner: RoleDatabaseOwner,
		Comment: "standard public schema",
		ACL: ACL{
			{Grantee: RoleDatabaseOwner, Grantor: RoleDatabaseOwner, Privileges: AllOnSchema},
			{Grantee: Public, Grantor: RoleDatabaseOwner, Privileges: Usage},
		}}
}
