package session

import (
	"fmt"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/session/settings"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types"
)

// exportedSnapshot is what pg_export_snapshot offers to other transactions, until its own ends.
type exportedSnapshot struct {
	moment   storage.Moment
	database types.OID
	modes    settings.Modes
}

func exportSnapshot(x *execution, _ []types.Value) (types.Value, error) {
	const mostPerTransaction = 10_000
	s := x.session
	if len(s.txn.savepoints) > 0 {
		return nil, pgerr.New(pgerr.ActiveSQLTransaction, "cannot export a snapshot from a subtransaction")
	}
	if len(s.txn.exported) >= mostPerTransaction {
		return nil, pgerr.New(pgerr.ProgramLimitExceeded, "a transaction can export at most %d snapshots",
			mostPerTransaction)
	}
	name := fmt.Sprintf("%08X-%08X-%d", s.pid, s.engine.transactions.Add(1), len(s.txn.exported)+1)
	s.txn.exported = append(s.txn.exported, name)
	s.engine.snapshots.Store(name, exportedSnapshot{s.txn.store.Moment(), s.database, s.settings.Current.Modes})
	return name, nil
}

func (e *Engine) withdraw(snapshots []string) {
	for _, name := range snapshots {
		e.snapshots.Delete(name)
	}
}

// importSnapshot is SET TRANSACTION SNAPSHOT.
func (s *Session) importSnapshot(name string) error {
	modes := s.settings.Current.Modes
	found, exists := s.engine.snapshots.Load(name)
	source, _ := found.(exportedSnapshot)
	refuse := func(why string) error { return pgerr.New(pgerr.FeatureNotSupported, "%s", why) }
	switch serializable := modes.Isolation == "serializable"; {
	case s.txn.queried || len(s.txn.savepoints) > 0:
		return pgerr.New(pgerr.ActiveSQLTransaction, "SET TRANSACTION SNAPSHOT must be called before any query")
	case !serializable && modes.Isolation != "repeatable read":
		return refuse("a snapshot-importing transaction must have isolation level SERIALIZABLE or REPEATABLE READ")
	case !exists:
		return pgerr.New(pgerr.InvalidParameterValue, "invalid snapshot identifier: %q", name)
	case serializable && source.modes.Isolation != "serializable":
		return refuse("a serializable transaction cannot import a snapshot from a non-serializable transaction")
	case serializable && source.modes.ReadOnly && !modes.ReadOnly:
		return refuse("a non-read-only serializable transaction cannot import a snapshot from a read-only transaction")
	case source.database != s.database:
		return refuse("cannot import a snapshot from a different database")
	}
	if err := s.takeSnapshot(); err != nil {
		return err
	}
	s.txn.store.Adopt(source.moment)
	return nil
}
