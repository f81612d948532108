package ddl

import (
	"context"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types"
)

// newRelation decides where a new relation goes and returns it, empty and not
// yet stored. It returns nil if IF NOT EXISTS finds the name taken.
func (r *runner) newRelation(s stmt.NewRelation, kind schema.Kind) (*schema.Relation, error) {
	n, err := r.creationSchema(s)
	if err != nil {
		return nil, err
	}
	if r.catalog().ClassIn(n.OID, s.Name.Name) != 0 {
		return nil, r.skipIf(s.IfNotExists, duplicateRelation(s.Name.Name))
	}
	if err := r.checkNoUserType(n.OID, s.Name.Name); err != nil {
		return nil, err
	}
	if s.OnCommit != nil && !n.Temporary {
		return nil, pgerr.New(pgerr.InvalidTableDefinition, "ON COMMIT can only be used on temporary tables")
	}
	rel := r.relationIn(n, s.Name.Name, kind, r.user())
	rel.Unlogged = s.Unlogged
	if s.OnCommit != nil {
		rel.OnCommit = *s.OnCommit
	}
	return rel, nil
}

func duplicateRelation(name string) *pgerr.Error {
	return pgerr.New(pgerr.DuplicateTable, `relation "%s" already exists`, name)
}

func (r *runner) relationIn(n *schema.Namespace, name string, kind schema.Kind, owner types.OID) *schema.Relation {
	rel := &schema.Relation{OID: r.Txn.NewOID(), Database: n.Database, Namespace: n.OID, Name: name,
		Kind: kind, Owner: owner, Temporary: n.Temporary}
	if kind == schema.Sequence {
		rel.ACL = r.initialACL(owner, n.OID, 'S')
	} else {
		rel.ACL, rel.RowType = r.initialACL(owner, n.OID, 'r'), r.Txn.NewOID()
	}
	return rel
}

// creationSchema returns the schema for a new relation, which the user may create in.
func (r *runner) creationSchema(s stmt.NewRelation) (*schema.Namespace, error) {
	cat, name := r.catalog(), s.Name.Schema
	if err := cat.CheckDatabase(s.Name); err != nil {
		return nil, err
	}
	if name == "" && s.Temporary {
		name = "pg_temp"
	}
	if name == "" {
		path := cat.Path(r.Scope, false)
		switch {
		case len(r.Scope.SearchPath) > 0 && r.Scope.SearchPath[0] == "pg_temp":
			name = "pg_temp"
		case len(path) == 0:
			return nil, pgerr.New(pgerr.InvalidSchemaName, "no schema has been selected to create in")
		default:
			name = path[0].Name
		}
	}
	if name == "pg_temp" || name == r.Scope.TempSchema {
		return r.temporarySchema()
	}
	n, err := r.writableSchema(name)
	if err == nil && s.Temporary {
		return nil, pgerr.New(pgerr.InvalidTableDefinition, "cannot create temporary relation in non-temporary schema")
	}
	return n, err
}

// writableSchema finds a permanent schema that the user may put objects in.
func (r *runner) writableSchema(name string) (*schema.Namespace, error) {
	n := r.catalog().NamespaceNamed(name)
	switch {
	case n == nil:
		return nil, pgerr.New(pgerr.InvalidSchemaName, `schema "%s" does not exist`, name)
	case n.Temporary:
		return nil, pgerr.New(pgerr.InvalidTableDefinition,
			"cannot create relations in temporary schemas of other sessions")
	case n.Database == 0:
		return nil, schema.Denied(n).WithDetail("System catalog modifications are currently disallowed.")
	}
	return n, r.catalog().Check(r.user(), n, schema.Create)
}

// temporarySchema returns the session's own schema, which it creates on first use.
func (r *runner) temporarySchema() (*schema.Namespace, error) {
	cat := r.catalog()
	if !cat.Allowed(r.user(), cat.Current(), schema.Temporary) {
		return nil, denied(`permission denied to create temporary tables in database "%s"`, cat.Current().Name)
	}
	if n := cat.NamespaceNamed(r.Scope.TempSchema); n != nil {
		return n, nil
	}
	n := &schema.Namespace{OID: r.Txn.NewOID(), Database: cat.Current().OID, Name: r.Scope.TempSchema,
		Owner: schema.FirstUser, Temporary: true}
	return n, r.put(n)
}

// BeforeCommit carries out the ON COMMIT clauses of a session's temporary tables.
func BeforeCommit(ctx context.Context, txn *storage.Txn, tempSchema string) error {
	n := txn.Catalog().NamespaceNamed(tempSchema)
	if n == nil {
		return nil
	}
	var doomed []target
	for _, rel := range relationsIn(txn.Catalog(), n.OID) {
		switch rel.OnCommit {
		case schema.DropTable:
			doomed = append(doomed, target{object: rel.OID})
		case schema.DeleteRows:
			if rel.Kind == schema.Partitioned { // Each partition has a clause of its own.
				continue
			}
			rows, err := txn.Table(rel.OID)
			if err == nil && rows.Len() > 0 {
				err = txn.Truncate(ctx, rel.OID)
			}
			if err != nil {
				return err
			}
		}
	}
	return dropQuietly(ctx, txn, doomed)
}

// DropTemporary drops a session's temporary schema with all that is in it.
func DropTemporary(ctx context.Context, txn *storage.Txn, tempSchema string) error {
	if n := txn.Catalog().NamespaceNamed(tempSchema); n != nil {
		return dropQuietly(ctx, txn, []target{{object: n.OID}})
	}
	return nil
}

// withSetting returns a list of "name=value" in which name has the value.
func withSetting(settings []string, name, value string) []string {
	return append(withoutSetting(settings, name), name+"="+value)
}

func withoutSetting(settings []string, name string) []string {
	return slices.DeleteFunc(slices.Clone(settings), func(s string) bool {
		key, _, _ := strings.Cut(s, "=")
		return strings.EqualFold(key, name)
	})
}
