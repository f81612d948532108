package session

import (
	"slices"
	"time"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/dml"
	"github.com/probdb/probdb/internal/session/settings"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/storage"
)

// Status is the state of a session's transaction, by ReadyForQuery's letters.
type Status byte

// The states.
const (
	Idle          Status = 'I'
	InTransaction Status = 'T'
	Failed        Status = 'E'
)

// String returns the state as pg_stat_activity shows it.
func (s Status) String() string {
	switch s {
	case InTransaction:
		return "idle in transaction"
	case Failed:
		return "idle in transaction (aborted)"
	}
	return "idle"
}

const maxSavepoints = 100_000

// transaction is the work since the last commit. All work runs in one: if no
// BEGIN has made it explicit, it ends with its simple query or at the next Sync.
type transaction struct {
	store      *storage.Txn // Nil between transactions.
	start      time.Time
	timeout    *time.Timer // For transaction_timeout, or nil.
	explicit   bool
	several    bool // It spans the statements of a simple query.
	failed     bool
	queried    bool // It has taken a snapshot.
	solitary   bool // Its statement commits at once, even in a pipeline.
	id         int64
	outset     savepoint
	savepoints []savepoint
	events     []event // LISTEN and NOTIFY, which wait for the commit.
	deferred   dml.Deferred
	exported   []string               // The names of the snapshots that it has exported.
	advisory   []storage.AdvisoryLock // The advisory locks that end with it.
}

// savepoint is what is needed to undo all that came after it.
type savepoint struct {
	name             string
	store            storage.Savepoint
	settings         settings.State
	portals          uint64
	events, advisory int
	deferred         dml.Deferred
}

// Status returns the state of the transaction.
func (s *Session) Status() Status {
	switch {
	case s.txn.failed:
		return Failed
	case s.txn.explicit:
		return InTransaction
	}
	return Idle
}

// Sync commits the implicit transaction, if there is one.
func (s *Session) Sync() (err error) {
	defer pgerr.Recover(&err)
	if s.txn.store == nil || s.txn.explicit {
		return nil
	}
	if s.usedDDL || s.txn.deferred.Pending() { // The commit may have work to do, and locks to wait for.
		s.enter(s.source)
		defer s.leave(&err)
	}
	return s.commit()
}

func (s *Session) beginTransaction(now time.Time) {
	if s.txn.store != nil {
		return
	}
	s.txn = transaction{store: s.store.Begin(), start: now}
	s.txn.outset = savepoint{settings: s.settings, portals: s.opened}
}

// applyModes makes the default modes those of the next transaction.
func (s *Session) applyModes() error {
	if values := s.settings.Current; values.Modes != values.DefaultModes {
		return s.settings.Change(false, func(v *settings.Values) error { return v.UseModes(v.DefaultModes) })
	}
	return nil
}

// takeSnapshot starts a statement that reads or writes data.
func (s *Session) takeSnapshot() error {
	values := s.settings.Current
	if !s.txn.queried {
		level := storage.ReadCommitted
		switch values.Modes.Isolation {
		case "repeatable read":
			level = storage.RepeatableRead
		case "serializable":
			level = storage.Serializable
		}
		if err := s.txn.store.SetIsolation(level); err != nil {
			return err
		}
	}
	s.txn.queried, s.txn.store.LockTimeout = true, values.LockTimeout
	s.txn.store.StartStatement()
	return nil
}

// commit ends the transaction, which after an error has been rolled back.
func (s *Session) commit() error {
	err := s.holdCursors()
	if err == nil {
		s.txn.deferred.Set(false)
		err = s.checkDeferred()
	}
	if err == nil {
		err = s.applyOnCommit()
	}
	if err == nil {
		err = s.txn.store.Commit()
	}
	s.endTransaction(err == nil)
	return err
}

// endTransaction releases what the transaction held, rolling it back unless it
// has committed.
func (s *Session) endTransaction(committed bool) {
	t := &s.txn
	if t.store == nil {
		return
	}
	if t.timeout != nil {
		t.timeout.Stop()
	}
	if committed {
		s.settings.Commit()
		s.publish(t.events)
		s.releaseAdvisory(0)
	} else {
		s.undo(t.outset)
		t.store.Rollback()
	}
	s.closePortals(func(p *portal) bool { return !p.holdable() })
	s.foreign.EndTransaction()
	s.engine.withdraw(t.exported)
	t.deferred.Memory.Close()
	*t = transaction{}
	s.holdsLocks.Store(false)
	if err := s.applyModes(); err != nil {
		s.Terminate(pgerr.From(err))
	}
}

// undo restores the session's own state, but not the store's.
func (s *Session) undo(to savepoint) {
	s.closePortals(func(p *portal) bool { return p.number > to.portals })
	s.releaseAdvisory(to.advisory)
	s.settings, s.txn.events = to.settings, s.txn.events[:to.events]
	s.restoreDeferred(to.deferred)
}

// abort undoes the innermost level at once, so that its locks hold up nobody. An
// explicit transaction then refuses all but the statements that leave it.
func (s *Session) abort() {
	t := &s.txn
	switch {
	case !t.explicit:
		s.endTransaction(false)
		return
	case t.failed:
	case len(t.savepoints) > 0:
		s.rollbackTo(t.savepoints[len(t.savepoints)-1])
	default:
		s.undo(t.outset)
		t.store.Rollback()
		s.holdsLocks.Store(false)
	}
	t.failed = true
}

func (s *Session) rollbackTo(sp savepoint) {
	s.undo(sp)
	s.txn.store.RollbackTo(sp.store)
}

// admitted refuses a statement that a failed transaction does not take.
func (s *Session) admitted(p *parsed) error {
	if !s.txn.failed || p.tree == nil {
		return nil
	}
	switch p.utility.(type) {
	case *stmt.EndTransaction, *stmt.RollbackToSavepoint:
		return nil
	}
	return aborted()
}

func aborted() error {
	return pgerr.New(pgerr.InFailedSQLTransaction,
		"current transaction is aborted, commands ignored until end of transaction block")
}

// inBlock reports whether other statements share the transaction.
func (s *Session) inBlock() bool { return s.txn.explicit || s.txn.several }

func outsideBlock(command string) error {
	return pgerr.New(pgerr.NoActiveSQLTransaction, "%s can only be used in transaction blocks", command)
}

// standAlone admits a command that must have a transaction to itself.
func (s *Session) standAlone(command string) error {
	if s.inBlock() {
		return pgerr.New(pgerr.ActiveSQLTransaction, "%s cannot run inside a transaction block", command)
	}
	s.txn.solitary = true
	return nil
}

// checkWritable refuses a write in a read-only transaction.
func (s *Session) checkWritable(command string) error {
	if s.settings.Current.Modes.ReadOnly {
		return pgerr.New(pgerr.ReadOnlySQLTransaction, "cannot execute %s in a read-only transaction", command)
	}
	return nil
}

func (s *Session) runBegin(c *stmt.BeginTransaction) error {
	if s.txn.explicit {
		s.warn(pgerr.ActiveSQLTransaction, "there is already a transaction in progress")
	}
	s.txn.explicit = true
	return s.setAll(c.Modes, true)
}

func (s *Session) runEnd(c *stmt.EndTransaction) (tag string, err error) {
	tag, modes := "ROLLBACK", s.settings.Current.Modes
	if c.Commit && !s.txn.failed {
		tag = "COMMIT"
	}
	if !s.txn.explicit && c.Chain {
		return "", outsideBlock(tag + " AND CHAIN")
	}
	if !s.txn.explicit {
		s.warn(pgerr.NoActiveSQLTransaction, "there is no transaction in progress")
	}
	if tag == "COMMIT" {
		err = s.commit()
	} else {
		s.endTransaction(false)
	}
	if err != nil || !c.Chain {
		return tag, err
	}
	// The modes are set before the transaction begins, so that an error in it does not undo them.
	err = s.settings.Change(false, func(v *settings.Values) error { return v.UseModes(modes) })
	s.beginTransaction(time.Now())
	s.txn.explicit = true
	return tag, err
}

func (s *Session) runSavepoint(name string) error {
	t := &s.txn
	if !t.explicit {
		return outsideBlock("SAVEPOINT")
	}
	if len(t.savepoints) >= maxSavepoints {
		return pgerr.New(pgerr.ProgramLimitExceeded, "a transaction can have at most %d savepoints", maxSavepoints).
			WithHint("RELEASE those that are no longer needed.")
	}
	t.savepoints = append(t.savepoints, savepoint{
		name, t.store.Savepoint(), s.settings, s.opened, len(t.events), len(t.advisory), t.deferred,
	})
	return nil
}

// findSavepoint returns the place of the latest savepoint with the name.
func (s *Session) findSavepoint(command, name string) (int, error) {
	if !s.txn.explicit {
		return 0, outsideBlock(command)
	}
	for i, sp := range slices.Backward(s.txn.savepoints) {
		if sp.name == name {
			return i, nil
		}
	}
	return 0, pgerr.New(pgerr.InvalidSavepointSpecification, "savepoint %q does not exist", name)
}

func (s *Session) runRelease(name string) error {
	i, err := s.findSavepoint("RELEASE SAVEPOINT", name)
	if err != nil {
		return err
	}
	modes := s.txn.savepoints[i].settings.Current.Modes
	s.txn.savepoints = s.txn.savepoints[:i]
	if modes == s.settings.Current.Modes {
		return nil
	}
	// Unlike other settings, READ ONLY ends with the subtransaction that set it.
	return s.settings.Change(true, func(v *settings.Values) error { return v.UseModes(modes) })
}

func (s *Session) runRollbackTo(name string) error {
	i, err := s.findSavepoint("ROLLBACK TO SAVEPOINT", name)
	if err == nil {
		s.rollbackTo(s.txn.savepoints[i])
		s.txn.savepoints, s.txn.failed = s.txn.savepoints[:i+1], false
	}
	return err
}
