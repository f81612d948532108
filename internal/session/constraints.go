package session

import (
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/dml"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
)

func (s *Session) runSetConstraints(c *stmt.SetConstraints) error {
	if !s.inBlock() {
		s.warn(pgerr.NoActiveSQLTransaction, "SET CONSTRAINTS can only be used in transaction blocks")
	}
	s.txn.store.StartUtility()
	var named []types.OID
	for _, name := range c.Names {
		constraints, err := s.constraintsNamed(name)
		if err != nil {
			return err
		}
		for _, con := range constraints {
			if c.Deferred && !con.Deferrable {
				return pgerr.New(pgerr.WrongObjectType, "constraint %q is not deferrable", con.Name)
			}
			named = append(named, con.OID)
		}
	}
	s.txn.deferred.Set(c.Deferred, named...)
	return s.checkDeferred()
}

// constraintsNamed returns all constraints of that name in the first schema that has any.
func (s *Session) constraintsNamed(name schema.Name) (found []*schema.Constraint, _ error) {
	cat := s.txn.store.Catalog()
	if err := cat.CheckDatabase(name); err != nil {
		return nil, err
	}
	path := cat.Path(s.scope(), true)
	if name.Schema != "" {
		n, err := cat.LookupSchema(s.scope(), name.Schema)
		if err != nil {
			return nil, err
		}
		path = []*schema.Namespace{n}
	}
	relations := schema.All[*schema.Relation](cat)
	for _, n := range path {
		for _, rel := range relations {
			if con := rel.Constraint(name.Name); con != nil && rel.Namespace == n.OID {
				found = append(found, con)
			}
		}
		if found != nil {
			return found, nil
		}
	}
	return nil, pgerr.New(pgerr.UndefinedObject, "constraint %q does not exist", name.Name)
}

// checkDeferred makes the checks that were put off and are now due.
func (s *Session) checkDeferred() error {
	if !s.txn.deferred.Pending() {
		return nil
	}
	return s.attempt(func() error {
		x := s.newExecution(s.ctx, s.txn.store, nil)
		defer x.close()
		return dml.CheckDeferred(x.writeEnv())
	})
}

// restoreDeferred goes back to an earlier state. The memory stays charged until the transaction ends.
func (s *Session) restoreDeferred(earlier dml.Deferred) {
	earlier.Memory = s.txn.deferred.Memory
	s.txn.deferred = earlier
}
