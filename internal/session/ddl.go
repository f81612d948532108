package session

import (
	"context"
	"slices"
	"time"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/ddl"
	"github.com/probdb/probdb/internal/session/settings"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

func (s *Session) runDDL(command stmt.DDL, args []types.Value) (tag string, err error) {
	if err := s.checkWritable(command.Tag()); err != nil {
		return "", err
	}
	switch command.(type) {
	case *stmt.CreateDatabase, *stmt.DropDatabase:
		if err := s.standAlone(command.Tag()); err != nil {
			return "", err
		}
	}
	s.usedDDL = true
	x := s.newExecution(s.ctx, s.txn.store, args)
	defer x.close()
	return ddl.Run(&ddl.Env{Txn: x.Txn(), Fn: &x.fn, Registry: s.engine.registry, Scope: s.scope(),
		SessionUser: s.settings.Current.SessionUser, Session: definer{x}, ImportSchema: x.foreign.Import,
		Deferred: &s.txn.deferred}, command)
}

// definer is the ddl.Session of one statement.
type definer struct{ *execution }

func (d definer) InTransactionBlock() bool { return d.session.inBlock() }

func (d definer) Query(q *plan.Query, emit func(*vec.Batch) error) error {
	root, _, err := d.session.plan(q.Root)
	if err != nil {
		return err
	}
	if writeCommand(q, root) == "" {
		_, err = d.run(root, emit)
	} else {
		_, err = d.write(root, emit)
	}
	return err
}

func (d definer) QueryAs(role types.OID, data *storage.Snapshot, q *plan.Query, emit func(*vec.Batch) error) error {
	s := d.session
	defer func(saved settings.State) { s.settings, s.restricted = saved, false }(s.settings)
	s.restricted = true
	err := s.settings.Change(true, func(v *settings.Values) error {
		v.CurrentUser = role
		return nil
	})
	if err != nil {
		return err
	}
	root, _, err := s.plan(q.Root)
	if err != nil {
		return err
	}
	x := s.newExecution(s.ctx, data, nil)
	defer x.close()
	if writeCommand(q, root) != "" {
		return pgerr.Unsupported("FOR UPDATE in a materialized view")
	}
	_, err = x.run(root, emit)
	return err
}

func (d definer) SettingText(a stmt.Assignment) (name, value string, err error) {
	s := d.session
	if err := settings.Check(a.Name, d.Catalog().IsSuperuser(s.scope().User)); err != nil {
		return "", "", err
	}
	value, err = s.assignedValue(a)
	if err != nil {
		return "", "", err
	}
	trial := s.settings.Current.Clone()
	if err := s.assign(trial, d.Catalog(), a.Name, value); err != nil {
		return "", "", err
	}
	name, _, err = trial.Show(a.Name)
	return name, value, err
}

// OtherSessions gives them a moment to leave, since a client that has just
// closed its connection does not wait for the server to notice.
func (d definer) OtherSessions(database types.OID, terminate bool) int {
	const patience, step = 2 * time.Second, 5 * time.Millisecond
	s := d.session
	for deadline := time.Now().Add(patience); ; time.Sleep(step) {
		others := slices.DeleteFunc(s.engine.Sessions(), func(other *Session) bool {
			return other == s || other.database != database
		})
		if len(others) == 0 || time.Now().After(deadline) || s.Interrupted() != nil {
			return len(others)
		}
		for _, other := range others {
			if terminate && d.maySignal(other) == nil {
				terminateByCommand(other)
			}
		}
	}
}

// applyOnCommit empties or drops the temporary tables that ask for it.
func (s *Session) applyOnCommit() error {
	if !s.hasTemporary() {
		return nil
	}
	return s.changeTemporary(s.ctx, ddl.BeforeCommit)
}

func (s *Session) discardTemporary() error {
	return s.changeTemporary(s.ctx, ddl.DropTemporary)
}

// dropTemporarySchema cleans up after a session, in a transaction of its own.
func (s *Session) dropTemporarySchema() error {
	s.beginTransaction(time.Now())
	defer s.endTransaction(false)
	if !s.hasTemporary() {
		return nil
	}
	// Only a superuser's DDL can hold a lock on another session's objects.
	ctx, cancel := context.WithTimeoutCause(context.Background(), 10*time.Second,
		pgerr.New(pgerr.LockNotAvailable, "the temporary schema is locked"))
	defer cancel()
	if err := s.changeTemporary(ctx, ddl.DropTemporary); err != nil {
		return err
	}
	return s.txn.store.Commit()
}

func (s *Session) hasTemporary() bool {
	return s.usedDDL && s.txn.store.Catalog().NamespaceNamed(s.tempSchema) != nil
}

func (s *Session) changeTemporary(ctx context.Context, change func(context.Context, *storage.Txn, string) error) error {
	s.txn.store.StartUtility()
	for {
		if err := change(ctx, s.txn.store, s.tempSchema); err == nil || !s.txn.store.Retry(err) {
			return err
		}
	}
}
