package session

import (
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types"
)

// describeUtility finds the parameters and the shape of a utility statement.
func (s *Session) describeUtility(p *prepared) error {
	if p.refusal != nil {
		return p.refusal
	}
	switch c := p.utility.(type) {
	case *stmt.ShowVariable:
		return s.describeShow(p, c)
	case *stmt.Explain:
		return s.describeExplain(p, c)
	case *stmt.DeclareCursor:
		return s.describeNested(p, c.Query)
	case *stmt.Execute:
		p.shape = nil
		if s.statements[c.Name] != nil {
			p.shape = s.statements[c.Name].shape
		}
	case *stmt.Fetch:
		p.shape = nil
		if !c.Move && s.portals[c.Name] != nil {
			p.shape = s.portals[c.Name].shape
		}
	}
	return nil
}

// describeNested gives a statement the parameters of the one inside it.
func (s *Session) describeNested(p *prepared, tree stmt.Parsed) error {
	inner := p.nested(tree)
	err := s.describe(inner)
	p.params = inner.params
	return err
}

// textShape returns the shape of text columns with the given names.
func textShape(names ...string) *Shape {
	shape := &Shape{}
	for _, name := range names {
		shape.Fields = append(shape.Fields, plan.Field{Name: name, Type: types.Text})
	}
	return shape
}

func (s *Session) performUtility(p *prepared, args []types.Value, out sink) (tag string, err error) {
	switch c := p.utility.(type) {
	case *stmt.BeginTransaction:
		return c.Tag, s.runBegin(c)
	case *stmt.EndTransaction:
		return s.runEnd(c)
	case *stmt.Savepoint:
		return "SAVEPOINT", s.runSavepoint(c.Name)
	case *stmt.ReleaseSavepoint:
		return "RELEASE", s.runRelease(c.Name)
	case *stmt.RollbackToSavepoint:
		return "ROLLBACK", s.runRollbackTo(c.Name)
	case *stmt.SetConstraints:
		return "SET CONSTRAINTS", s.runSetConstraints(c)
	case *stmt.SetSnapshot:
		return "SET", s.importSnapshot(c.Name)
	case *stmt.SetVariables:
		return s.runSet(c)
	case *stmt.ResetAll:
		return "RESET", s.resetAll()
	case *stmt.ShowVariable:
		return "SHOW", s.runShow(c, out)
	case *stmt.Copy:
		return s.runCopy(p, c)
	case *stmt.Prepare:
		return "PREPARE", s.runPrepare(p, c)
	case *stmt.Execute:
		return s.runExecute(p, c, args, out)
	case *stmt.Deallocate:
		return s.runDeallocate(c.Name)
	case *stmt.DeclareCursor:
		return "DECLARE CURSOR", s.runDeclare(p, c, args)
	case *stmt.Fetch:
		return s.runFetch(p, c, out)
	case *stmt.CloseCursor:
		return s.runClose(c.Name)
	case *stmt.Discard:
		return "DISCARD " + c.What, s.runDiscard(c.What)
	case *stmt.Explain:
		return "EXPLAIN", s.runExplain(p, c, args, out)
	case *stmt.Listen:
		return "LISTEN", s.queue(event{listen, c.Channel, ""})
	case *stmt.Unlisten:
		return "UNLISTEN", s.queue(event{unlisten, c.Channel, ""})
	case *stmt.Notify:
		return "NOTIFY", s.queue(event{notify, c.Channel, c.Payload})
	case *stmt.LockTables:
		return "LOCK TABLE", s.runLock(c)
	case *stmt.Maintain:
		return c.Tag, s.runMaintain(c)
	}
	return "", pgerr.Unsupported("the statement %T", p.utility)
}

func (s *Session) runDiscard(what string) error {
	switch what {
	case "PLANS":
		s.scripts, s.templates = nil, nil
		for _, p := range s.statements {
			p.compiled, p.latest = nil, nil
		}
	case "SEQUENCES":
		s.drawn = drawn{}
	case "TEMP":
		return s.discardTemporary()
	case "ALL":
		return s.discardAll()
	}
	return nil
}

// discardAll makes the session as it was when it began.
func (s *Session) discardAll() error {
	if err := s.standAlone("DISCARD ALL"); err != nil {
		return err
	}
	s.closePortals(func(p *portal) bool { return p.shape != nil })
	s.store.UnlockAll()
	s.drawn = drawn{}
	if _, err := s.runDeallocate(""); err != nil {
		return err
	}
	if err := s.set(stmt.Assignment{Name: "session_authorization", Default: true}, false); err != nil {
		return err
	}
	if err := s.resetAll(); err != nil {
		return err
	}
	if err := s.queue(event{kind: unlisten}); err != nil {
		return err
	}
	return s.discardTemporary()
}

func (s *Session) relation(ref stmt.TableRef) (*schema.Relation, error) {
	return s.txn.store.Catalog().LookupRelation(s.scope(), ref.Name)
}

// runMaintain has only names to check: storage compacts tables, keeps their
// statistics and indexes, and makes each commit durable without being asked.
func (s *Session) runMaintain(c *stmt.Maintain) error {
	if c.Tag == "VACUUM" {
		if err := s.standAlone(c.Tag); err != nil {
			return err
		}
	}
	s.txn.store.StartUtility()
	for _, ref := range c.Tables {
		if c.Tag == "REINDEX" {
			if oid, err := s.txn.store.Catalog().LookupClass(s.scope(), ref.Name); oid != 0 && err == nil {
				continue
			}
		}
		if _, err := s.relation(ref); err != nil {
			return err
		}
	}
	return nil
}

func (s *Session) runLock(c *stmt.LockTables) error {
	if !s.inBlock() {
		return outsideBlock("LOCK TABLE")
	}
	txn := s.txn.store
	txn.LockTimeout = s.settings.Current.LockTimeout
	for _, ref := range c.Tables {
		txn.StartUtility()
		rel, err := s.relation(ref)
		if err != nil {
			return err
		}
		if err := s.checkMayLock(rel, c.Mode); err != nil {
			return err
		}
		if err := s.lockRelation(rel, c); err != nil {
			return err
		}
	}
	return nil
}

// lockRelation locks a table with its partitions, or the tables beneath a view.
func (s *Session) lockRelation(rel *schema.Relation, c *stmt.LockTables) error {
	if rel.Kind == schema.Table || rel.Kind == schema.Partitioned {
		s.holdsLocks.Store(s.holdsLocks.Load() || c.Mode > 1)
		for _, table := range s.txn.store.Catalog().PartitionTree(rel) {
			if err := s.txn.store.LockTable(s.ctx, table.OID, storage.LockMode(c.Mode), c.NoWait); err != nil {
				return err
			}
		}
		return nil
	}
	for _, use := range rel.Uses {
		if used := s.txn.store.Catalog().Relation(use.Relation); used != nil {
			if err := s.checkMayLockAs(rel.Owner, used, c.Mode); err != nil {
				return err
			}
			if err := s.lockRelation(used, c); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *Session) checkMayLock(rel *schema.Relation, mode int) error {
	if rel.Kind == schema.Sequence || rel.Kind == schema.Foreign || rel.Materialized {
		return pgerr.New(pgerr.WrongObjectType, "cannot lock relation %q", rel.Name)
	}
	return s.checkMayLockAs(s.scope().User, rel, mode)
}

func (s *Session) checkMayLockAs(role types.OID, rel *schema.Relation, mode int) error {
	const accessShare, rowExclusive = 1, 3
	enough := schema.Update | schema.Delete | schema.Truncate
	if mode <= rowExclusive {
		enough |= schema.Insert
	}
	if mode == accessShare {
		enough |= schema.Select
	}
	if held, _ := s.txn.store.Catalog().Privileges(role, rel); held&enough == 0 {
		return schema.Denied(rel)
	}
	return nil
}
