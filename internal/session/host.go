package session

import (
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/pgcatalog"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

var _ pgcatalog.Host = (*execution)(nil)

// Stored implements exec.Tables.
func (x *execution) Stored(rel *schema.Relation) (storage.Table, error) {
	if rel.Unpopulated {
		return nil, pgerr.New(pgerr.ObjectNotInPrerequisiteState, "materialized view %q has not been populated",
			rel.Name).WithHint("Use the REFRESH MATERIALIZED VIEW command.")
	}
	return x.view.Table(rel.OID)
}

// Virtual implements exec.Tables.
func (x *execution) Virtual(rel *schema.Relation, position int, keys *vec.Vector) (*vec.Batch, error) {
	return pgcatalog.Rows(&x.fn, rel, position, keys)
}

// Catalog implements catalog.Host.
func (x *execution) Catalog() *schema.Catalog { return x.view.Catalog() }

// Scope implements catalog.Host.
func (x *execution) Scope() schema.Scope { return x.session.scopeOf(x.values.Load()) }

// Registry implements catalog.Host.
func (x *execution) Registry() *fn.Registry { return x.session.engine.registry }

// snapshot returns the data that the execution reads.
func (x *execution) snapshot() *storage.Snapshot {
	if txn, live := x.view.(*storage.Txn); live {
		return txn.Snapshot()
	}
	return x.view.(*storage.Snapshot)
}

// TableSize implements catalog.Host.
func (x *execution) TableSize(oid types.OID) (rows int, bytes int64) {
	snapshot := x.snapshot()
	table, err := snapshot.Table(oid)
	if err != nil {
		return 0, 0
	}
	data, indexes := snapshot.Size(oid)
	return table.Len(), data + indexes
}

// SequenceState implements catalog.Host.
func (x *execution) SequenceState(oid types.OID) (last int64, called bool, err error) {
	return x.session.engine.store.SequenceState(x.snapshot(), oid)
}

// Notice queues a message for the client.
func (x *execution) Notice(n *pgerr.Error) { x.session.notices.add(n, x.values.Load()) }

// NameOf implements types.Names.
func (x *execution) NameOf(t types.Type, oid types.OID) string { return x.names().NameOf(t, oid) }

// OIDOf implements types.Names.
func (x *execution) OIDOf(t types.Type, name string) (types.OID, error) {
	return x.names().OIDOf(t, name)
}

// Label implements types.Names.
func (x *execution) Label(enum types.OID, code int64) (string, bool) {
	return x.Catalog().Label(enum, code)
}

// Code implements types.Names.
func (x *execution) Code(enum types.OID, label string) (int64, bool) {
	return x.Catalog().Code(enum, label)
}

func (x *execution) names() types.Names {
	return pgcatalog.NamesIn(x.Catalog(), x.Scope(), x.Registry())
}

// sessionNames is the types.Names of whatever the session is doing.
type sessionNames Session

func (n *sessionNames) NameOf(t types.Type, oid types.OID) string {
	return (*Session)(n).names().NameOf(t, oid)
}

func (n *sessionNames) OIDOf(t types.Type, name string) (types.OID, error) {
	return (*Session)(n).names().OIDOf(t, name)
}

func (n *sessionNames) Label(enum types.OID, code int64) (string, bool) {
	return (*Session)(n).catalog().Label(enum, code)
}

func (n *sessionNames) Code(enum types.OID, label string) (int64, bool) {
	return (*Session)(n).catalog().Code(enum, label)
}

func (s *Session) names() types.Names {
	return pgcatalog.NamesIn(s.catalog(), s.scope(), s.engine.registry)
}

// catalog returns the transaction's metadata or, between transactions, the latest.
func (s *Session) catalog() *schema.Catalog {
	if s.txn.store == nil {
		return s.engine.store.Catalog().In(s.database)
	}
	return s.txn.store.Catalog()
}
