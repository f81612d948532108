package storage

import (
	"context"
	"iter"
	"slices"
	"sync"
	"time"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
)

// LockMode is the strength of a lock.
type LockMode uint8

// The modes of table locks, which conflict as PostgreSQL's do.
const (
	AccessShare LockMode = 1 + iota
	RowShare
	RowExclusive
	ShareUpdateExclusive
	Share
	ShareRowExclusive
	Exclusive
	AccessExclusive
)

// The modes of row locks.
const (
	ForKeyShare    = AccessShare
	ForShare       = RowShare
	ForNoKeyUpdate = Exclusive
	ForUpdate      = AccessExclusive
)

func (m LockMode) conflicts(other LockMode) bool {
	// Bit i of byte m is set if mode m+1 conflicts with mode i+1.
	const table = "\x80\xC0\xF0\xF8\xEC\xFC\xFE\xFF"
	return table[m-1]>>(other-1)&1 != 0
}

const (
	bulkKeys  = 64   // A request for this many keys is kept as a list.
	lockBlock = 8192 // The most keys that are locked in one step.
)

// spaceID names a set of lockable keys: a table's rows, the values of one of its
// keys, a database's advisory locks or, if zero, the objects and names of the catalog.
type spaceID struct {
	table types.OID
	key   int // 0 for rows, negative for advisory locks, else 1 more than the key's number.
}

// lockTable holds every lock. Waiters are served in order of arrival.
type lockTable struct {
	mu     sync.Mutex
	spaces map[spaceID]*space
}

type space struct {
	id      spaceID
	holders map[uint64][]holder
	bulks   []*bulk
	waiters []*request
}

type holder struct {
	owner *locker
	mode  LockMode
}

// bulk is the keys that one holder has locked wholesale. Taking them costs a
// copy: they are hashed only if someone else comes to ask.
type bulk struct {
	holder
	keys   []uint64
	set    map[uint64]struct{}
	hashed int
}

// locker is a set of locks that are released together, such as a transaction's. The table's mutex guards it.
type locker struct {
	client *Client // Its lockers never wait for one another.
	grants []grant
}

// grant is one key, or else the keys of a bulk from position key on.
type grant struct {
	space *space
	bulk  *bulk
	key   uint64
	mode  LockMode
}

type request struct {
	holder
	space   *space
	keys    []uint64
	queued  bool // It lets earlier waiters go first.
	granted chan struct{}
}

// The timeouts that stand for waiting forever, and not at all.
const (
	waitForever time.Duration = 0
	waitNever   time.Duration = -1
)

// acquire locks keys. After an error some of them may be locked.
func (lt *lockTable) acquire(ctx context.Context, h holder, id spaceID, keys []uint64, timeout time.Duration) error {
	for part := range slices.Chunk(keys, lockBlock) {
		if err := pgerr.Interrupted(ctx); err != nil {
			return err
		}
		r, err := lt.request(h, id, part, timeout != waitNever)
		if r != nil {
			err = lt.await(ctx, r, timeout)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// request takes the locks, or returns a request that is waiting for them.
func (lt *lockTable) request(h holder, id spaceID, keys []uint64, wait bool) (*request, error) {
	lt.mu.Lock()
	defer lt.mu.Unlock()
	s := lt.spaces[id]
	if s == nil {
		s = &space{id: id, holders: map[uint64][]holder{}}
		lt.spaces[id] = s
	}
	// Without a queue, a steady stream of writers would starve DDL.
	first := request{holder: h, space: s, keys: keys, queued: id == spaceID{} || id.key < 0}
	switch {
	case !first.blocked():
		first.grant()
		return nil, nil
	case !wait:
		return nil, pgerr.New(pgerr.LockNotAvailable, "could not obtain lock")
	}
	r := &request{h, s, keys, first.queued, make(chan struct{})}
	s.waiters, h.owner.client.waiting = append(s.waiters, r), r
	if r.deadlocked() {
		lt.withdraw(r)
		return nil, pgerr.New(pgerr.DeadlockDetected, "deadlock detected").
			WithDetail("This transaction asked for a lock held by one that is waiting for it.").
			WithHint("Run the transaction again. Writing rows in the same order everywhere avoids deadlocks.")
	}
	return r, nil
}

func (lt *lockTable) await(ctx context.Context, r *request, timeout time.Duration) (err error) {
	var expired <-chan time.Time
	if timeout != waitForever {
		expired = time.After(timeout)
	}
	select {
	case <-r.granted:
		return nil
	case <-ctx.Done():
		err = pgerr.Interrupted(ctx)
	case <-expired:
		err = pgerr.New(pgerr.LockNotAvailable, "canceling statement due to lock timeout")
	}
	lt.mu.Lock()
	defer lt.mu.Unlock()
	if r.owner.client.waiting == r {
		lt.withdraw(r)
	}
	return err
}

func (lt *lockTable) withdraw(r *request) {
	r.owner.client.waiting = nil
	r.space.waiters = slices.DeleteFunc(r.space.waiters, func(w *request) bool { return w == r })
	lt.settle(r.space)
}

// available reports whether a key could be locked at once.
func (lt *lockTable) available(h holder, id spaceID, key uint64) bool {
	lt.mu.Lock()
	defer lt.mu.Unlock()
	r := request{holder: h, space: lt.spaces[id], keys: []uint64{key}}
	return r.space == nil || !r.blocked()
}

// release gives up all but the first keep of an owner's grants.
func (lt *lockTable) release(owner *locker, keep int) {
	if len(owner.grants) <= keep {
		return
	}
	lt.mu.Lock()
	defer lt.mu.Unlock()
	var spaces []*space
	for _, g := range slices.Backward(owner.grants[keep:]) {
		g.revoke(owner)
		if !slices.Contains(spaces, g.space) {
			spaces = append(spaces, g.space)
		}
	}
	owner.grants = slices.Delete(owner.grants, keep, len(owner.grants))
	for _, s := range spaces {
		lt.settle(s)
	}
}

func (g grant) revoke(owner *locker) {
	s := g.space
	if b := g.bulk; b != nil {
		b.keys = b.keys[:g.key]
		if b.hashed > len(b.keys) {
			b.set, b.hashed = nil, 0
		}
		if len(b.keys) == 0 {
			s.bulks = slices.DeleteFunc(s.bulks, func(other *bulk) bool { return other == b })
		}
		return
	}
	s.holders[g.key] = slices.DeleteFunc(s.holders[g.key], func(h holder) bool { return h == holder{owner, g.mode} })
	if len(s.holders[g.key]) == 0 {
		delete(s.holders, g.key)
	}
}

// settle serves a space's waiters, and forgets the space if it is unused.
func (lt *lockTable) settle(s *space) {
	s.wake()
	if len(s.holders)+len(s.bulks)+len(s.waiters) == 0 {
		delete(lt.spaces, s.id)
	}
}

func (s *space) wake() {
	for i := 0; i < len(s.waiters); {
		r := s.waiters[i]
		if r.blocked() {
			i++
			continue
		}
		s.waiters, r.owner.client.waiting = slices.Delete(s.waiters, i, i+1), nil
		r.grant()
		close(r.granted)
	}
}

func (r *request) grant() {
	s, owner := r.space, r.owner
	if len(r.keys) < bulkKeys {
		for _, key := range r.keys {
			if !slices.Contains(s.holders[key], r.holder) {
				s.holders[key] = append(s.holders[key], r.holder)
				owner.grants = append(owner.grants, grant{space: s, key: key, mode: r.mode})
			}
		}
		return
	}
	at := slices.IndexFunc(s.bulks, func(b *bulk) bool { return b.holder == r.holder })
	if at < 0 {
		at, s.bulks = len(s.bulks), append(s.bulks, &bulk{holder: r.holder})
	}
	b := s.bulks[at]
	owner.grants = append(owner.grants, grant{space: s, bulk: b, key: uint64(len(b.keys))})
	if len(b.keys)+len(r.keys) > cap(b.keys) {
		b.keys = reserve(b.keys, 2*len(b.keys)+len(r.keys))
	}
	b.keys = append(b.keys, r.keys...)
}

func (b *bulk) has(key uint64) bool {
	if b.set == nil {
		b.set = make(map[uint64]struct{}, len(b.keys))
	}
	for ; b.hashed < len(b.keys); b.hashed++ {
		b.set[b.keys[b.hashed]] = struct{}{}
	}
	_, ok := b.set[key]
	return ok
}

func (r *request) opposes(h holder) bool {
	return h.owner.client != r.owner.client && h.mode.conflicts(r.mode)
}

// blockers yields the clients that the request has to wait for.
func (r *request) blockers() iter.Seq[*Client] {
	return func(yield func(*Client) bool) {
		s := r.space
		for _, b := range s.bulks {
			if r.opposes(b.holder) && slices.ContainsFunc(r.keys, b.has) && !yield(b.owner.client) {
				return
			}
		}
		if len(s.holders) == 0 && len(s.waiters) == 0 {
			return
		}
		for _, key := range r.keys {
			holding := false
			for _, h := range s.holders[key] {
				holding = holding || h.owner.client == r.owner.client
				if r.opposes(h) && !yield(h.owner.client) {
					return
				}
			}
			for _, w := range s.waiters {
				if w == r || holding || !r.queued {
					break
				}
				if r.opposes(w.holder) && slices.Contains(w.keys, key) && !yield(w.owner.client) {
					return
				}
			}
		}
	}
}

func (r *request) blocked() bool {
	for range r.blockers() {
		return true
	}
	return false
}

// deadlocked reports whether a new waiter closes a cycle. A cycle that is only
// due to the order of a queue is broken by letting its members jump the queue.
func (r *request) deadlocked() bool {
	seen := map[*request]bool{}
	if !r.reaches(r.owner.client, seen) {
		return false
	}
	for w := range seen {
		w.queued = false
	}
	for w := range seen {
		w.space.wake()
	}
	return r.owner.client.waiting == r && r.reaches(r.owner.client, map[*request]bool{})
}

func (r *request) reaches(target *Client, seen map[*request]bool) bool {
	seen[r] = true
	found := false
	for other := range r.blockers() {
		if other == target || other.waiting != nil && !seen[other.waiting] && other.waiting.reaches(target, seen) {
			found = true
		}
	}
	return found
}
