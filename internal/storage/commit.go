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
	saved   bool // Only this lets a commit be acknowledged.
	err     error
	done    chan struct{}
}

// commit makes a transaction's work durable and then visible. It returns the tables that are left untidy.
func (s *Store) commit(t *Txn) (untidy []types.OID, err error) {
	budget := s.copyBudget()
	if s.diskIsTight() {
		budget = 0
	}
	err = s.advance(func(head *state, g *group) (*state, error) {
		if err := t.validate(head); err != nil {
			return nil, err
		}
		w := &t.now.work
		var next *state
		next, untidy = w.applyTo(head, budget)
		if s.disk != nil {
			g.oids = w.appendDurable(g.oids, head.catalog, next.catalog)
			g.durable = g.durable || len(g.oids) > 0 || t.advanced
		}
		g.ddl.add(w.ddl)
		return next, nil
	})
	return untidy, err
}

// step computes the state after one commit, and notes in a group what that commit needs saved.
type step func(head *state, g *group) (*state, error)

// advance commits a step. It returns nil only once the new state is saved and published.
func (s *Store) advance(next step) error {
	if s.diskIsTight() { // A commit that frees space must not fail along with one that has no room.
		s.alone.Lock()
		defer s.alone.Unlock()
	}
	g, leads, err := s.join(next)
	if err != nil {
		return err
	}
	if leads {
		s.lead(g)
	}
	<-g.done
	switch {
	case g.saved:
		return nil
	case g.err != nil:
		return pgerr.From(g.err)
	}
	return pgerr.New(pgerr.TransactionResolutionUnknown, "could not confirm the commit")
}

func (s *Store) diskIsTight() bool { return s.disk != nil && s.disk.tight.Load() }

// join applies a step to the head.
func (s *Store) join(next step) (g *group, leads bool, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return nil, false, pgerr.New(pgerr.AdminShutdown, "the database system is shutting down")
	}
	g, leads = s.open, s.open == nil
	if leads {
		g = &group{done: make(chan struct{})}
	}
	head, err := next(s.head, g)
	if err != nil {
		return nil, false, err
	}
	s.head, s.open = head, g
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

// applyTo returns the state after the work, and the tables that a budget of bytes was too small to compact.
func (w *work) applyTo(old *state, budget int64) (_ *state, untidy []types.OID) {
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
		after, unfinished := c.merged(before, budget)
		if unfinished {
			untidy = append(untidy, oid)
		}
		next.tables, next.bytes = next.tables.with(oid, after), next.bytes+after.bytes-before.size()
	}
	for oid, c := range w.counters.all() {
		next.counters = next.counters.with(oid, c)
	}
	return &next, untidy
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
	g.err = s.save(head, g)
	if g.err == nil {
		s.publish(head, g.ddl)
		g.saved = true
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.open != nil { // It was built on what has just failed.
		s.open.err, s.open = g.err, nil
	}
	s.head = s.published.Load()
}

func (s *Store) save(head *state, g *group) (err error) {
	defer pgerr.Recover(&err)
	if !g.durable {
		return nil
	}
	return s.disk.save(head, append(g.oids, s.sequences.takeMoved()...), &s.sequences, s.nextOID.Load())
}

func (s *Store) publish(head *state, ddl ddlKeys) {
	old, next := s.published.Load(), *head
	next.history = old.history
	if len(ddl.changed)+len(ddl.annotated) > 0 {
		next.history = &ddlRecord{ddlKeys: ddl}
		old.history.next.Store(next.history)
	}
	s.memory.Force(next.bytes - old.bytes)
	s.published.Store(&next)
}
