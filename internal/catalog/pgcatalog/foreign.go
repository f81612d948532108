package pgcatalog

import (
	"cmp"
	"maps"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/types"
)

const (
	wrapperOID          types.OID = 14000
	builtinExtensionOID types.OID = 14001
	extensionVersion              = "1.1"
	extensionComment              = "foreign-data wrapper for remote PostgreSQL servers"
)

// extension returns the record of CREATE EXTENSION or else a built-in one. The
// wrapper must be a member of some extension, or pg_dump would write it out.
func (n names) extension() *schema.Extension {
	return cmp.Or(n.cat.ExtensionNamed(Wrapper),
		&schema.Extension{
			OID:       builtinExtensionOID,
			Name:      Wrapper,
			Owner:     schema.FirstUser,
			Namespace: schema.PgCatalog,
			Comment:   extensionComment,
		})
}

func (s *scan) extensions() {
	e := s.extension()
	s.emit(row{"oid": e.OID, "extname": e.Name, "extowner": e.Owner, "extnamespace": e.Namespace,
		"extrelocatable": true,
		"extversion":     extensionVersion})
}

func (s *scan) availableExtensions() {
	s.emit(row{
		"name":              Wrapper,
		"default_version":   extensionVersion,
		"installed_version": extensionVersion,
		"comment":           extensionComment,
	})
}

func (s *scan) extensionVersions() {
	s.emit(row{"name": Wrapper, "version": extensionVersion, "installed": true, "superuser": true, "trusted": false,
		"relocatable": true, "comment": extensionComment})
}

func (s *scan) wrappers() {
	s.emit(row{"oid": wrapperOID, "fdwname": Wrapper, "fdwowner": schema.FirstUser})
}

func (s *scan) servers() {
	for _, server := range schema.All[*schema.Server](s.cat) {
		s.emit(row{"oid": server.OID, "srvname": server.Name, "srvowner": server.Owner, "srvfdw": wrapperOID,
			"srvtype": nonEmpty(server.Type), "srvversion": nonEmpty(server.Version), "srvacl": s.aclItems(server.ACL),
			"srvoptions": optionList(server.Options)})
	}
}

func (s *scan) foreignTables() {
	for _, rel := range s.relationsOf(schema.Foreign) {
		s.emit(row{"ftrelid": rel.OID, "ftserver": rel.Server, "ftoptions": optionList(ForeignOptions(rel))})
	}
}

// ForeignOptions returns a foreign table's options as SQL writes them, exclusive among them.
func ForeignOptions(rel *schema.Relation) map[string]string {
	options := map[string]string{}
	maps.Copy(options, rel.Options)
	if len(rel.Exclusive) > 0 {
		options["exclusive"] = columnList(rel, rel.Exclusive)
	}
	return options
}

// seesOptions reports whether the user may read a mapping's credentials: their
// own on a server that they may use, or the public one on a server that they own.
func (n names) seesOptions(m *schema.UserMapping) bool {
	user, server := n.scope.User, n.cat.Server(m.Server)
	owns := n.cat.ActsAs(user, server.Owner)
	return n.superuser() || m.Role == schema.Public && owns ||
		m.Role == user && (owns || n.cat.Allowed(user, server, schema.Usage))
}

func (s *scan) mappings() {
	for _, m := range schema.All[*schema.UserMapping](s.cat) {
		s.emit(row{
			"oid":       m.OID,
			"umuser":    m.Role,
			"umserver":  m.Server,
			"umoptions": when(s.seesOptions(m), optionList(m.Options)),
		})
	}
}

func (s *scan) mappingList() {
	for _, m := range schema.All[*schema.UserMapping](s.cat) {
		s.emit(row{"umid": m.OID, "srvid": m.Server, "srvname": s.cat.Server(m.Server).Name, "umuser": m.Role,
			"usename": s.granteeName(m.Role, "public"), "umoptions": when(s.seesOptions(m), optionList(m.Options))})
	}
}
