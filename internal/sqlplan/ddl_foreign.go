package sqlplan

import (
	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/sqlplan/stmt"
)

// foreignStatement reads the statements that attach another server.
func (r *ddlReader) foreignStatement(node *pg.Node) stmt.DDL {
	switch n := unwrap(node).(type) {
	case *pg.CreateExtensionStmt:
		s := &stmt.CreateExtension{Name: n.Extname, IfNotExists: n.IfNotExists}
		for _, o := range r.options(n.Options) {
			r.refuse(o.Name == "new_version", "VERSION of an extension")
			if o.Name == "schema" {
				s.Schema = o.Value
			}
		}
		return s
	case *pg.CreateForeignServerStmt:
		return &stmt.CreateServer{Name: n.Servername, Wrapper: n.Fdwname, Type: n.Servertype, Version: n.Version,
			IfNotExists: n.IfNotExists, Options: r.options(n.Options)}
	case *pg.AlterForeignServerStmt:
		s := &stmt.AlterServer{Name: n.Servername, Options: r.options(n.Options)}
		if n.HasVersion {
			s.Version = &n.Version
		}
		return s
	case *pg.CreateUserMappingStmt:
		return &stmt.UserMapping{Verb: "CREATE", Role: roleSpec(n.User), Server: n.Servername,
			Lenient: n.IfNotExists, Options: r.options(n.Options)}
	case *pg.AlterUserMappingStmt:
		return &stmt.UserMapping{
			Verb:    "ALTER",
			Role:    roleSpec(n.User),
			Server:  n.Servername,
			Options: r.options(n.Options),
		}
	case *pg.DropUserMappingStmt:
		return &stmt.UserMapping{Verb: "DROP", Role: roleSpec(n.User), Server: n.Servername, Lenient: n.MissingOk}
	case *pg.CreateForeignTableStmt:
		s := r.createTable(n.BaseStmt)
		r.refuse(s.PartitionOf != nil, "a foreign table as a partition")
		s.Server, s.Options = n.Servername, r.options(n.Options)
		return s
	case *pg.ImportForeignSchemaStmt:
		s := &stmt.ImportForeignSchema{
			Server:  n.ServerName,
			Remote:  n.RemoteSchema,
			Local:   n.LocalSchema,
			Options: r.options(n.Options),
		}
		list := &s.Except
		if n.ListType == pg.ImportForeignSchemaType_FDW_IMPORT_SCHEMA_LIMIT_TO {
			list = &s.LimitTo
		}
		for _, table := range n.TableList {
			*list = append(*list, table.GetRangeVar().Relname)
		}
		return s
	}
	return nil
}
