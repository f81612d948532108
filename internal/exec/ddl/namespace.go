package ddl

import (
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
)

func (r *runner) checkNewSchema(name string) error {
	cat := r.catalog()
	if err := cat.Check(r.user(), cat.Current(), schema.Create); err != nil {
		return err
	}
	if strings.HasPrefix(name, "pg_") {
		return pgerr.New(pgerr.ReservedName, `unacceptable schema name "%s"`, name).
			WithDetail(`The prefix "pg_" is reserved for system schemas.`)
	}
	if cat.NamespaceNamed(name) != nil {
		return pgerr.New(pgerr.DuplicateSchema, `schema "%s" already exists`, name)
	}
	return nil
}

func (r *runner) createSchema(s *stmt.CreateSchema) error {
	n := &schema.Namespace{Database: r.catalog().Current().OID, Name: s.Name, Owner: r.user()}
	if s.Owner != nil {
		owner, err := r.assumable(*s.Owner)
		if err != nil {
			return err
		}
		n.Owner = owner.OID
		if n.Name == "" {
			n.Name = owner.Name
		}
	}
	if err := r.checkNewSchema(n.Name); err != nil {
		return r.skipIf(s.IfNotExists && pgerr.Is(err, pgerr.DuplicateSchema), pgerr.From(err))
	}
	n.OID, n.ACL = r.Txn.NewOID(), r.initialACL(n.Owner, 0, 'n')
	if err := r.put(n); err != nil {
		return err
	}
	// The statements inside run as the schema's owner, and create in it.
	inner := *r
	inner.Scope.User, inner.Scope.SearchPath = n.Owner, slices.Concat([]string{n.Name}, r.Scope.SearchPath)
	return each(s.Elements, inner.run)
}
