package storage

import (
	"context"
	"time"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
)

// MaxAdvisoryLocks bounds the advisory locks that are held at once.
const MaxAdvisoryLocks = 100_000

// Client is one session's transactions and advisory locks. They share the lock table and wait as one, so a deadlock
// is found whatever kinds of lock it is made of. One goroutine uses a Client at a time.
type Client struct {
	store    *Store
	database types.OID
	waiting  *request // Guarded by the lock table's mutex.
	advisory map[AdvisoryLock]*advisoryHold
}

// AdvisoryLock is one way to hold a key whose meaning is the application's.
type AdvisoryLock struct {
	Key    uint64
	Pair   bool // The key is two integers, and differs from every single one.
	Shared bool
	// Transaction is set for a lock that its owner releases at the end of a transaction.
	Transaction bool
}

// advisoryHold is an advisory lock, and how many times it has been taken.
type advisoryHold struct {
	locker
	count int
}

// NewClient returns a client of a database. It is cheap.
func (s *Store) NewClient(database types.OID) *Client { return &Client{store: s, database: database} }

// Lock takes an advisory lock. Unless the timeout is 0, it bounds the wait.
func (c *Client) Lock(ctx context.Context, l AdvisoryLock, timeout time.Duration) error {
	if h := c.advisory[l]; h != nil {
		h.count++
		return nil
	}
	if c.store.advisoryLocks.Load() >= MaxAdvisoryLocks {
		return pgerr.New(pgerr.OutOfMemory, "more than %d advisory locks", MaxAdvisoryLocks)
	}
	space, mode := spaceID{table: c.database, key: -1}, AccessExclusive
	if l.Pair {
		space.key = -2
	}
	if l.Shared {
		mode = AccessShare
	}
	h := &advisoryHold{locker{client: c}, 1}
	if err := c.store.locks.acquire(ctx, holder{&h.locker, mode}, space, []uint64{l.Key}, timeout); err != nil {
		c.store.locks.release(&h.locker, 0) // It may have been granted just as the wait ended.
		return err
	}
	if c.advisory == nil {
		c.advisory = map[AdvisoryLock]*advisoryHold{}
	}
	c.advisory[l] = h
	c.store.advisoryLocks.Add(1)
	return nil
}

// TryLock takes an advisory lock if that needs no wait.
func (c *Client) TryLock(ctx context.Context, l AdvisoryLock) (bool, error) {
	err := c.Lock(ctx, l, waitNever)
	if pgerr.Is(err, pgerr.LockNotAvailable) {
		return false, nil
	}
	return err == nil, err
}

// Unlock undoes one Lock, and reports whether there had been one.
func (c *Client) Unlock(l AdvisoryLock) bool {
	h := c.advisory[l]
	if h == nil {
		return false
	}
	h.count--
	if h.count == 0 {
		c.release(l, h)
	}
	return true
}

// UnlockAll releases the advisory locks that do not end with a transaction.
func (c *Client) UnlockAll() {
	for l, h := range c.advisory {
		if !l.Transaction {
			c.release(l, h)
		}
	}
}

func (c *Client) release(l AdvisoryLock, h *advisoryHold) {
	c.store.locks.release(&h.locker, 0)
	c.store.advisoryLocks.Add(-1)
	delete(c.advisory, l)
}
