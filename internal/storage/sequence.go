package storage

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/types"
)

// counter is a sequence's value, which all transactions share.
type counter struct {
	last   int64
	called bool
}

// sequences guards every counter. The next commit, whoever makes it, saves those
// that have moved, so no row on disk holds a value that could be given out again.
type sequences struct {
	mu    sync.Mutex
	moved map[types.OID]struct{}
}

func (s *sequences) read(c *counter) counter {
	s.mu.Lock()
	defer s.mu.Unlock()
	return *c
}

func (s *sequences) takeMoved() []types.OID {
	s.mu.Lock()
	defer s.mu.Unlock()
	oids := slices.Collect(maps.Keys(s.moved))
	clear(s.moved)
	return oids
}

// counter returns a sequence's counter, or nil. Whatever the snapshot, it is the
// one that other transactions are using now.
func (t *Txn) counter(oid types.OID) *counter {
	if c := t.now.work.counters.get(oid); c != nil {
		return c
	}
	return t.store.published.Load().counters.get(oid)
}

func (t *Txn) sequence(oid types.OID) (*schema.Relation, *counter, error) {
	rel, c := t.Catalog().Relation(oid), t.counter(oid)
	switch {
	case rel != nil && rel.Kind != schema.Sequence:
		return nil, nil, pgerr.New(pgerr.WrongObjectType, `"%s" is not a sequence`, rel.Name)
	case rel == nil || c == nil:
		return nil, nil, missing(oid)
	}
	return rel, c, nil
}

// move changes a sequence's counter, if f succeeds.
func (t *Txn) move(oid types.OID, f func(rel *schema.Relation, c *counter) error) error {
	rel, c, err := t.sequence(oid)
	if err != nil {
		return err
	}
	s := &t.store.sequences
	s.mu.Lock()
	defer s.mu.Unlock()
	err = f(rel, c)
	if err == nil && !rel.Temporary && t.store.disk != nil {
		s.moved[oid], t.advanced = struct{}{}, true
	}
	return err
}

// NextVal advances a sequence.
func (t *Txn) NextVal(oid types.OID) (value int64, err error) {
	err = t.move(oid, func(rel *schema.Relation, c *counter) (err error) {
		value = c.last
		if c.called {
			value, err = successor(rel, c.last)
		}
		if err == nil {
			*c = counter{value, true}
		}
		return err
	})
	return value, err
}

func successor(rel *schema.Relation, last int64) (int64, error) {
	o := rel.Sequence
	next := last + o.Increment
	overflows := next > last != (o.Increment > 0)
	start, limit, word := o.Min, o.Max, "maximum"
	if o.Increment < 0 {
		start, limit, word = o.Max, o.Min, "minimum"
	}
	switch {
	case !overflows && next >= o.Min && next <= o.Max:
		return next, nil
	case o.Cycle:
		return start, nil
	}
	return 0, pgerr.New(pgerr.SequenceGeneratorLimitExceeded, `nextval: reached %s value of sequence "%s" (%d)`, word,
		rel.Name, limit)
}

// SetVal is setval. Rollback does not undo it.
func (t *Txn) SetVal(oid types.OID, value int64, called bool) error {
	return t.move(oid, func(rel *schema.Relation, c *counter) error {
		if o := rel.Sequence; value < o.Min || value > o.Max {
			return pgerr.New(pgerr.NumericValueOutOfRange,
				`setval: value %d is out of bounds for sequence "%s" (%d..%d)`,
				value, rel.Name, o.Min, o.Max)
		}
		*c = counter{value, called}
		return nil
	})
}

// SequenceState returns a sequence's last_value and is_called.
func (t *Txn) SequenceState(oid types.OID) (last int64, called bool, err error) {
	_, c, err := t.sequence(oid)
	if err != nil {
		return 0, false, err
	}
	now := t.store.sequences.read(c)
	return now.last, now.called, nil
}

// RestartSequence makes value the next one. Rollback undoes it.
func (t *Txn) RestartSequence(ctx context.Context, oid types.OID, value int64) error {
	if err := t.claim(ctx, uint64(oid), AccessExclusive); err != nil {
		return err
	}
	if _, _, err := t.sequence(oid); err != nil {
		return err
	}
	t.now.work.counters = t.now.work.counters.with(oid, &counter{last: value})
	return nil
}

// SequenceState is a transaction's SequenceState for the sequences of one of its snapshots. It is safe for concurrent
// use.
func (s *Store) SequenceState(snapshot *Snapshot, oid types.OID) (last int64, called bool, err error) {
	return (&Txn{store: s, now: *snapshot}).SequenceState(oid)
}
