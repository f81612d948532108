package storage

import (
	"cmp"
	"context"
	"time"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/types"
)

// Isolation is a transaction's isolation level.
type Isolation uint8

// The isolation levels.
const (
	ReadCommitted Isolation = iota
	RepeatableRead
	Serializable
)

// Txn is a transaction. One goroutine uses it at a time.
type Txn struct {
	LockTimeout time.Duration // Bounds each wait for a lock, unless it is 0.

	store     *Store
	database  types.OID
	isolation Isolation
	now       Snapshot
	rights    *schema.Catalog // The latest catalog, if it is newer than a snapshot that stays.
	locker    locker
	statement Savepoint // The start of the current statement.

	started    bool // A statement has taken a snapshot.
	conflicted bool // The current statement has met a conflict.
	advanced   bool // It has changed a durable sequence.
	ended      bool
}

// Begin starts a READ COMMITTED transaction for a client of its own. It is cheap.
func (s *Store) Begin(database types.OID) *Txn { return s.NewClient(database).Begin() }

// Begin starts the client's next transaction, under READ COMMITTED.
func (c *Client) Begin() *Txn {
	t := &Txn{store: c.store, database: c.database, locker: locker{client: c}}
	t.refresh()
	t.statement = t.Savepoint()
	return t
}

// Isolation returns the transaction's level.
func (t *Txn) Isolation() Isolation { return t.isolation }

// SetIsolation fails with 25001 if it changes the level after StartStatement.
func (t *Txn) SetIsolation(level Isolation) error {
	if level == t.isolation {
		return nil
	}
	if t.started {
		return pgerr.New(pgerr.ActiveSQLTransaction, "SET TRANSACTION ISOLATION LEVEL must be called before any query")
	}
	t.isolation, t.now.reads = level, nil
	if level == Serializable {
		t.now.reads = &readSet{tables: map[types.OID]struct{}{}}
	}
	return nil
}

// StartStatement precedes binding and running a query, DML or DDL. It takes the
// snapshot, which above READ COMMITTED then stays.
func (t *Txn) StartStatement() {
	t.StartUtility()
	t.started = true
}

// StartUtility is StartStatement for SET, SHOW, LOCK and Parse: a later
// statement still takes a snapshot of its own.
func (t *Txn) StartUtility() {
	if t.pinned() {
		t.refreshRights()
	} else {
		t.refresh()
	}
	t.statement, t.conflicted = t.Savepoint(), false
}

func (t *Txn) pinned() bool { return t.started && t.isolation != ReadCommitted }

func (t *Txn) refresh() {
	old := t.now.base
	t.now.base = t.store.published.Load()
	if old == nil || old.catalog != t.now.base.catalog {
		t.deriveCatalog()
	}
}

// refreshRights makes the latest privileges apply to a snapshot that stays.
func (t *Txn) refreshRights() {
	if latest := t.store.published.Load().catalog; latest != cmp.Or(t.rights, t.now.base.catalog) {
		t.rights = latest
		t.deriveCatalog()
	}
}

func (t *Txn) deriveCatalog() {
	t.now.catalog = t.now.work.applyObjects(t.now.base.catalog).In(t.database)
	if t.rights != nil {
		t.now.catalog = t.now.catalog.WithRights(t.now.work.applyObjects(t.rights))
	}
}

// Conflict returns the error for a statement that has met a write which is
// newer than its snapshot. Retry may accept it.
func (t *Txn) Conflict() error {
	t.conflicted = true
	return pgerr.New(pgerr.SerializationFailure, "could not serialize access due to concurrent update").
		WithHint("The transaction might succeed if retried.")
}

// Retry reports whether err is a conflict that READ COMMITTED resolves by
// running the statement again. If so it has undone the statement and taken a
// fresh snapshot, and the caller binds and runs it again. The statement keeps
// its locks, so it does not lose the same race twice.
func (t *Txn) Retry(err error) bool {
	if !t.conflicted || t.pinned() || !pgerr.Is(err, pgerr.SerializationFailure) {
		return false
	}
	t.restore(t.statement.work)
	t.refresh()
	t.conflicted = false
	return true
}

// Savepoint is a point that a transaction can return to, any number of times.
type Savepoint struct {
	work   work
	grants int
}

// Savepoint marks the present. There is nothing to release.
func (t *Txn) Savepoint() Savepoint { return Savepoint{t.now.work, len(t.locker.grants)} }

// RollbackTo undoes all writes, and releases all locks, since sp.
func (t *Txn) RollbackTo(sp Savepoint) {
	if !t.ended {
		t.restore(sp.work)
		t.store.locks.release(&t.locker, sp.grants)
		t.statement = sp
	}
}

func (t *Txn) restore(w work) {
	old := t.now.work
	t.store.memory.Force(w.bytes - old.bytes)
	t.now.work = w
	if w.objects != old.objects {
		t.deriveCatalog()
	}
}

// Rollback ends the transaction, unless it has ended.
func (t *Txn) Rollback() {
	t.RollbackTo(Savepoint{})
	t.ended = true
}

// Commit ends the transaction. After an error it has been rolled back.
func (t *Txn) Commit() error {
	defer t.Rollback()
	if t.ended || t.now.work.empty() && !t.advanced {
		return nil
	}
	untidy, err := t.store.commit(t)
	if err != nil || untidy == nil {
		return err
	}
	t.Rollback()
	t.refresh() // The old snapshot would hold on to every chunk that is replaced.
	for _, oid := range untidy {
		t.store.tidy(oid)
	}
	return nil
}

// Catalog returns the snapshot's metadata with the transaction's own changes.
func (t *Txn) Catalog() *schema.Catalog { return t.now.catalog }

// LatestCatalog returns the last committed metadata with the transaction's own changes.
func (t *Txn) LatestCatalog() *schema.Catalog {
	latest := t.store.published.Load().catalog
	if latest == t.now.base.catalog {
		return t.now.catalog
	}
	return t.now.work.applyObjects(latest).In(t.database)
}

// Table returns the snapshot's rows with the transaction's writes so far.
func (t *Txn) Table(oid types.OID) (Table, error) { return t.now.Table(oid) }

// Snapshot freezes Catalog and Table, for a cursor.
func (t *Txn) Snapshot() *Snapshot {
	s := t.now
	return &s
}

// Moment is all that was committed at one time.
type Moment struct{ state *state }

// Moment returns the time of the transaction's snapshot.
func (t *Txn) Moment() Moment { return Moment{t.now.base} }

// Adopt replaces the snapshot of a transaction that keeps one and has done nothing yet.
func (t *Txn) Adopt(m Moment) {
	t.now.base, t.rights = m.state, nil
	t.deriveCatalog()
}

// setChange records a table's new change, or nil for none, and charges its memory.
func (t *Txn) setChange(oid types.OID, c *change) error {
	w := &t.now.work
	growth := c.bytes() - w.tables.get(oid).bytes()
	if c == nil || c.added.live == 0 && c.extra == 0 { // Deleting must work when memory is full.
		t.store.memory.Force(growth)
	} else if err := t.store.memory.Grow(growth); err != nil {
		return err
	}
	w.bytes += growth
	if c == nil {
		w.tables = w.tables.without(oid)
	} else {
		w.tables = w.tables.with(oid, c)
	}
	return nil
}

func (t *Txn) lock(ctx context.Context, id spaceID, keys []uint64, mode LockMode, noWait bool) error {
	timeout := t.LockTimeout
	switch {
	case t.ended:
		return pgerr.New(pgerr.InvalidTransactionState, "the transaction has ended")
	case noWait:
		timeout = waitNever
	}
	return t.store.locks.acquire(ctx, holder{&t.locker, mode}, id, keys, timeout)
}

// LockTable is LOCK TABLE. It is a conflict if the relation's definition has
// changed since the snapshot, unless the lock is only for reading that snapshot.
func (t *Txn) LockTable(ctx context.Context, oid types.OID, mode LockMode, noWait bool) error {
	err := t.lock(ctx, spaceID{}, []uint64{uint64(oid)}, mode, noWait)
	if err == nil && mode != AccessShare {
		err = t.lockObject(ctx, uint64(oid), mode, noWait)
	}
	if rel := t.Catalog().Relation(oid); noWait && rel != nil && pgerr.Is(err, pgerr.LockNotAvailable) {
		return pgerr.New(pgerr.LockNotAvailable, `could not obtain lock on relation "%s"`, rel.Name)
	}
	return err
}
