package storage

import (
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/types"
)

// group is the commits that share one write to disk. The first to join leads
// it; others join while the leader waits for the write before.
type group struct {
	oids    []types.OID // The durable objects that they change.
	durable bool
	ddl     ddlKeys
	err     error
	done    chan struct{}
}

// commit makes a transaction's work durable and then visible.
func (s *Store) commit(t *Txn) error {
	g, leads, err := s.join(t)
	if err != nil {
		return err
	}
	if leads {
		s.lead(g)
	}
	<-g.done
	if g.err != nil {
		return pgerr.From(g.err)
	}
	return nil
}

// join applies a transaction to the head.
func (s *Store) join(t *Txn) (g *group, leads bool, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return nil, false, pgerr.New(pgerr.AdminShutdown, "the database system is shutting down")
	}
	if err := t.validate(s.head); err != nil {
		return nil, false, err
	}
	w := &t.now.work
	next := w.applyTo(s.head)
	leads = s.open == nil
	if leads {
		s.open = &group{done: make(chan struct{})}
	}
	g = s.open
	if s.disk != nil {
		g.oids = w.appendDurable(g.oids, s.head.catalog, next.catalog)
		g.durable = g.durable || len(g.oids) > 0 || t.advanced
	}
	g.ddl.changed, g.ddl.used = append(g.ddl.changed, w.ddl.changed...), append(g.ddl.used, w.ddl.used...)
	s.head = next
	return g, leads, nil
}

// validate checks that a SERIALIZABLE transaction would read the same now. It
// is then as if all of it had happened at this moment.
func (t *Txn) validate(head *state) error {
	reads := t.now.reads
	if reads == nil || t.now.work.empty() {
		return nil
	}
	reads.mu.Lock()
	defer reads.mu.Unlock()
	for oid := range reads.tables {
		if head.tables.get(oid) != t.now.base.tables.get(oid) {
			return pgerr.New(pgerr.SerializationFailure,
				"could not serialize access due to read/write dependencies among transactions").
				WithHint("The transaction might succeed if retried.")
		}
	}
	return nil
}

func (w *work) applyTo(old *state) *state {
	next := *old
	next.history = nil // It is set on publishing.
	next.catalog = w.applyObjects(old.catalog)
	for oid, o := range w.objects.all() {
		if o == nil {
			next.bytes -= next.tables.get(oid).size()
			next.tables, next.counters = next.tables.without(oid), next.counters.without(oid)
		}
	}
	for oid, c := range w.tables.all() {
		before := old.tables.get(oid)
		after := c.merged(before)
		next.tables, next.bytes = next.tables.with(oid, after), next.bytes+after.bytes-before.size()
	}
	for oid, c := range w.counters.all() {
		next.counters = next.counters.with(oid, c)
	}
	return &next
}

// appendDurable lists the durable objects that the work changes.
func (w *work) appendDurable(oids []types.OID, before, after *schema.Catalog) []types.OID {
	add := func(oid types.OID) {
		if durable(after, oid) != nil || durable(before, oid) != nil {
			oids = append(oids, oid)
		}
	}
	for oid := range w.objects.all() {
		add(oid)
	}
	for oid := range w.tables.all() {
		add(oid)
	}
	for oid := range w.counters.all() {
		add(oid)
	}
	return oids
}

// durable returns an object if it belongs on disk, else nil.
func durable(c *schema.Catalog, oid types.OID) schema.Object {
	if o := c.Object(oid); o != nil && schema.Durable(o) {
		return o
	}
	return nil
}

// lead writes a group and publishes it, unless it has failed with the one before.
func (s *Store) lead(g *group) {
	s.writing.Lock()
	defer s.writing.Unlock()
	defer close(g.done)
	s.mu.Lock()
	head := s.head
	if s.open == g {
		s.open = nil
	}
	s.mu.Unlock()
	if g.err != nil {
		return
	}
	if g.durable {
		g.err = s.disk.save(head, append(g.oids, s.sequences.takeMoved()...), &s.sequences, s.nextOID.Load())
	}
	if g.err == nil {
		s.publish(head, g.ddl)
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.open != nil { // It was built on what has just failed.
		s.open.err, s.open = g.err, nil
	}
	s.head = s.published.Load()
}

func (s *Store) publish(head *state, ddl ddlKeys) {
	old, next := s.published.Load(), *head
	next.history = old.history
	if len(ddl.changed) > 0 {
		next.history = &ddlRecord{ddlKeys: ddl}
		old.history.next.Store(next.history)
	}
	s.memory.Force(next.bytes - old.bytes)
	s.published.Store(&next)
}
