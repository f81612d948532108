package ddl

import (
	"maps"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/pgcatalog"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
)

// The options of postgres_fdw that probdb takes, and its own exclusive. Only a superuser may name a file.
const (
	serverOptions = "host, port, dbname, sslmode, sslrootcert, sslcert, sslkey, connect_timeout, application_name, " +
		"fetch_size, use_remote_estimate"
	mappingOptions      = "user, password, sslcert, sslkey, sslpassword, password_required"
	foreignTableOptions = "schema_name, table_name, fetch_size, use_remote_estimate, " + exclusiveOption
)

// changeOptions returns a copy of old with an OPTIONS clause applied. Valid
// lists the names that it may hold.
func changeOptions(old map[string]string, changes []stmt.Option, valid string) (map[string]string, error) {
	if len(changes) == 0 {
		return old, nil
	}
	options := map[string]string{}
	maps.Copy(options, old)
	for _, o := range changes {
		switch _, present := options[o.Name]; {
		case o.Action == stmt.AddOption && present:
			return nil, pgerr.New(pgerr.DuplicateObject, `option "%s" provided more than once`, o.Name)
		case o.Action != stmt.AddOption && !present:
			return nil, pgerr.New(pgerr.UndefinedObject, `option "%s" not found`, o.Name)
		case !slices.Contains(strings.Split(valid, ", "), o.Name):
			return nil, pgerr.New(pgerr.FDWInvalidOptionName, `invalid option "%s"`, o.Name).
				WithHint("Valid options in this context are: %s", valid)
		case o.Action == stmt.DropOption:
			delete(options, o.Name)
		default:
			options[o.Name] = o.Value
		}
	}
	return options, nil
}

// createExtension records postgres_fdw, which works with or without the record.
func (r *runner) createExtension(s *stmt.CreateExtension) error {
	switch {
	case s.Name != pgcatalog.Wrapper:
		return pgerr.New(pgerr.FeatureNotSupported, `extension "%s" is not available`, s.Name).
			WithHint("The only extension is %s.", pgcatalog.Wrapper)
	case r.catalog().ExtensionNamed(s.Name) != nil:
		return r.skipIf(s.IfNotExists, pgerr.New(pgerr.DuplicateObject, `extension "%s" already exists`, s.Name))
	case !r.superuser():
		return denied(`permission denied to create extension "%s"`, s.Name).
			WithHint("Must be superuser to create this extension.")
	}
	n, err := r.creationSchema(stmt.NewRelation{Name: schema.Name{Schema: s.Schema}})
	if err != nil {
		return err
	}
	if n.Temporary {
		return pgerr.Unsupported("an extension in a temporary schema")
	}
	return r.put(&schema.Extension{
		OID:       r.Txn.NewOID(),
		Database:  n.Database,
		Name:      s.Name,
		Owner:     r.user(),
		Namespace: n.OID,
	})
}

func (r *runner) checkMayDefineServer() error {
	if !r.superuser() {
		return denied("permission denied for foreign-data wrapper %s", pgcatalog.Wrapper).
			WithHint("Only a superuser may define a server.")
	}
	return nil
}

func duplicateServer(name string) *pgerr.Error {
	return pgerr.New(pgerr.DuplicateObject, `server "%s" already exists`, name)
}

func (r *runner) createServer(s *stmt.CreateServer) error {
	if r.catalog().ServerNamed(s.Name) != nil {
		return r.skipIf(s.IfNotExists, duplicateServer(s.Name))
	}
	if s.Wrapper != pgcatalog.Wrapper {
		return pgerr.New(pgerr.UndefinedObject, `foreign-data wrapper "%s" does not exist`, s.Wrapper).
			WithHint("The only wrapper is %s.", pgcatalog.Wrapper)
	}
	return r.putServer(schema.Server{OID: r.Txn.NewOID(), Database: r.catalog().Current().OID, Name: s.Name,
		Owner: r.user(), Type: s.Type, Version: s.Version}, s.Options)
}

func (r *runner) alterServer(s *stmt.AlterServer) error {
	found, err := r.ownedObject(named(stmt.KindServer, s.Name))
	if err != nil {
		return err
	}
	server := *found.(*schema.Server)
	if s.Version != nil {
		server.Version = *s.Version
	}
	return r.putServer(server, s.Options)
}

func (r *runner) putServer(server schema.Server, changes []stmt.Option) (err error) {
	if err := r.checkMayDefineServer(); err != nil {
		return err
	}
	server.Options, err = changeOptions(server.Options, changes, serverOptions)
	if err != nil {
		return err
	}
	return r.put(&server)
}

// usableServer finds a server that the user may define tables on.
func (r *runner) usableServer(name string) (*schema.Server, error) {
	found, err := r.findObject(named(stmt.KindServer, name))
	if err != nil {
		return nil, err
	}
	return found.(*schema.Server), r.catalog().Check(r.user(), found, schema.Usage)
}

func (t *tableEdit) attachServer(name string) error {
	server, err := t.usableServer(name)
	if err != nil {
		return err
	}
	t.rel.Server = server.OID
	return nil
}

// setForeignOptions applies OPTIONS (...) to a table. Exclusive is kept as column numbers, which survive a renaming.
func (t *tableEdit) setForeignOptions(changes []stmt.Option) error {
	if len(changes) == 0 {
		return nil
	}
	options, err := changeOptions(pgcatalog.ForeignOptions(t.rel), changes, foreignTableOptions)
	if err != nil {
		return err
	}
	columns, exclusive := options[exclusiveOption]
	delete(options, exclusiveOption)
	t.rel.Options, t.rel.Exclusive = options, nil
	if exclusive {
		return t.setExclusive(stmt.Option{Name: exclusiveOption, Value: columns})
	}
	return nil
}

func (r *runner) userMapping(s *stmt.UserMapping) error {
	dropping := s.Verb == "DROP"
	role, err := r.grantee(s.Role)
	if err != nil {
		return r.skipIf(dropping && s.Lenient, pgerr.From(err))
	}
	server, err := r.findObject(stmt.Object{
		Kind:      stmt.KindServer,
		Name:      schema.Name{Name: s.Server},
		MissingOK: dropping && s.Lenient,
	})
	if server == nil {
		return err
	}
	// A user with USAGE manages their own mapping, and the server's owner any.
	cat := r.catalog()
	if role != r.user() || !cat.Allowed(role, server, schema.Usage) {
		if err := cat.CheckOwner(r.user(), server); err != nil {
			return err
		}
	}
	mapping := schema.UserMapping{OID: r.Txn.NewOID(), Database: server.Home(), Server: server.ID(), Role: role}
	switch old, name := cat.Mapping(server.ID(), role), granteeName(cat, role); {
	case old != nil && s.Verb == "CREATE":
		return r.skipIf(s.Lenient,
			pgerr.New(pgerr.DuplicateObject, `user mapping for "%s" already exists for server "%s"`, name, s.Server))
	case old == nil && s.Verb != "CREATE":
		return r.skipIf(s.Lenient,
			pgerr.New(pgerr.UndefinedObject, `user mapping for "%s" does not exist for server "%s"`, name, s.Server))
	case dropping:
		return r.Txn.Delete(r.ctx, old.OID)
	case old != nil:
		mapping = *old
	}
	mapping.Options, err = changeOptions(mapping.Options, s.Options, mappingOptions)
	if err != nil {
		return err
	}
	if err := r.checkMappingOptions(mapping.Options); err != nil {
		return err
	}
	return r.put(&mapping)
}

// checkMappingOptions keeps from other users the options that lend them this machine's files or its standing.
func (r *runner) checkMappingOptions(options map[string]string) error {
	required := types.Value(true)
	if text, ok := options["password_required"]; ok {
		var err error
		required, err = types.Parse(types.Bool, text, nil)
		if err != nil {
			return pgerr.New(pgerr.SyntaxError, "password_required requires a Boolean value")
		}
	}
	switch {
	case r.superuser():
	case required == false:
		return denied("password_required=false is superuser-only")
	case options["sslcert"] != "" || options["sslkey"] != "":
		return denied("sslcert and sslkey are superuser-only")
	}
	return nil
}

func (r *runner) importForeignSchema(s *stmt.ImportForeignSchema) error {
	server, err := r.usableServer(s.Server)
	if err != nil {
		return err
	}
	if _, err := r.writableSchema(s.Local); err != nil {
		return err
	}
	tables, err := r.ImportSchema(server, r.user(), s)
	if err != nil {
		return err
	}
	return each(tables, func(remote *schema.Relation) error {
		if slices.Contains(s.Except, remote.Name) || len(s.LimitTo) > 0 && !slices.Contains(s.LimitTo, remote.Name) {
			return nil
		}
		create := &stmt.CreateTable{Server: s.Server, Options: addedOptions(remote.Options)}
		create.Name = schema.Name{Schema: s.Local, Name: remote.Name}
		for _, c := range remote.Columns {
			create.Elements = append(create.Elements, &stmt.ColumnDef{
				Name:    c.Name,
				Type:    c.Type,
				NotNull: c.NotNull,
				Options: addedOptions(c.Options),
			})
		}
		return r.createTable(create)
	})
}

func addedOptions(options map[string]string) (list []stmt.Option) {
	for name, value := range options {
		list = append(list, stmt.Option{Name: name, Value: value})
	}
	return list
}
