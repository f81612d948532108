package storage

import (
	"context"
	"time"

	"go.uber.org/zap"

	"github.com/probdb/probdb/internal/mem"
	"github.com/probdb/probdb/internal/schema"
	"github.com/probdb/probdb/internal/types"
)

// Options configure a Store.
type Options struct {
	Dir       string          // The data directory, or empty to keep everything in memory.
	System    *schema.Catalog // What is never stored: schema.New(virtual relations...).
	Bootstrap []schema.Object // What a new store starts with.
	Memory    *mem.Account
	Logger    *zap.Logger
}

// Store is a cluster of databases. It is safe for concurrent use.
type Store struct{}

// Open opens or creates a store. Its errors are meant for the operator.
func Open(o Options) (*Store, error) { panic("unbuilt") }

// Close releases the directory. Every transaction must have ended.
func (s *Store) Close() error { panic("unbuilt") }

// Catalog returns the latest committed metadata, seen from no database.
func (s *Store) Catalog() *schema.Catalog { panic("unbuilt") }

// Health returns why writes are failing, or nil.
func (s *Store) Health() error { panic("unbuilt") }

// Begin starts a READ COMMITTED transaction. It is cheap.
func (s *Store) Begin(database types.OID) *Txn { panic("unbuilt") }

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
}

// SetIsolation fails with 25001 if it changes the level after StartStatement.
func (t *Txn) SetIsolation(level Isolation) error { panic("unbuilt") }

// StartStatement precedes binding and running a query, DML or DDL. It takes the snapshot.
func (t *Txn) StartStatement() { panic("unbuilt") }

// StartUtility is StartStatement for SET, SHOW, LOCK and Parse: it does not fix a REPEATABLE READ snapshot.
func (t *Txn) StartUtility() { panic("unbuilt") }

// Retry reports whether err is a conflict that READ COMMITTED resolves by
// running the statement again. If so it has undone the statement and taken a
// fresh snapshot, and the caller binds and runs it again.
func (t *Txn) Retry(err error) bool { panic("unbuilt") }

// Savepoint is a point that a transaction can return to, any number of times.
type Savepoint struct{}

// Savepoint marks the present. There is nothing to release.
func (t *Txn) Savepoint() Savepoint { panic("unbuilt") }

// RollbackTo undoes all writes, and releases all locks, since sp.
func (t *Txn) RollbackTo(sp Savepoint) { panic("unbuilt") }

// Commit ends the transaction. After an error it has been rolled back.
func (t *Txn) Commit() error { panic("unbuilt") }

// Rollback ends the transaction, unless it has ended.
func (t *Txn) Rollback() { panic("unbuilt") }

// Catalog returns the snapshot's metadata with the transaction's own changes.
func (t *Txn) Catalog() *schema.Catalog { panic("unbuilt") }

// Table returns the snapshot's rows with the transaction's writes so far.
func (t *Txn) Table(oid types.OID) (Table, error) { panic("unbuilt") }

// Snapshot is what a transaction saw at one moment. It outlives the transaction.
type Snapshot struct{}

// Snapshot freezes Catalog and Table, for a cursor.
func (t *Txn) Snapshot() *Snapshot { panic("unbuilt") }

// Catalog returns the metadata.
func (s *Snapshot) Catalog() *schema.Catalog { panic("unbuilt") }

// Table returns a table's rows.
func (s *Snapshot) Table(oid types.OID) (Table, error) { panic("unbuilt") }

// Size returns the bytes that a table's rows and its indexes hold.
func (s *Snapshot) Size(oid types.OID) (rows, indexes int64) { panic("unbuilt") }

// NewOID returns an OID that no object has.
func (t *Txn) NewOID() types.OID { panic("unbuilt") }

// Put creates or replaces objects, taking every lock that this needs. A table's
// rows follow its columns by Num: a new column is NULL, a dropped one goes. A
// column may change its type only while the table is empty, so a rewrite is
// Table, Truncate, Put and a dml.Loader. Put checks no constraint.
func (t *Txn) Put(ctx context.Context, objects ...schema.Object) error { panic("unbuilt") }

// Delete drops objects, with their rows.
func (t *Txn) Delete(ctx context.Context, oids ...types.OID) error { panic("unbuilt") }

// Truncate empties a table.
func (t *Txn) Truncate(ctx context.Context, oid types.OID) error { panic("unbuilt") }

// LockMode is a table lock's mode, from 1 (ACCESS SHARE) to 8 (ACCESS EXCLUSIVE).
type LockMode uint8

// LockTable is LOCK TABLE.
func (t *Txn) LockTable(ctx context.Context, oid types.OID, mode LockMode, noWait bool) error {
	panic("unbuilt")
}

// NextVal advances a sequence.
func (t *Txn) NextVal(oid types.OID) (int64, error) { panic("unbuilt") }

// SetVal is setval. Rollback does not undo it.
func (t *Txn) SetVal(oid types.OID, value int64, called bool) error { panic("unbuilt") }

// SequenceState returns a sequence's last_value and is_called.
func (t *Txn) SequenceState(oid types.OID) (last int64, called bool, err error) { panic("unbuilt") }

// RestartSequence makes value the next one. Rollback undoes it.
func (t *Txn) RestartSequence(ctx context.Context, oid types.OID, value int64) error {
	panic("unbuilt")
}
