// Package mem accounts for memory against the server's limit.
//
// Code charges an Account before it makes a large allocation, per batch or per
// doubling and never per row. Accounts are safe for concurrent use, and a nil
// *Account accepts everything.
//
// What lasts, such as tables, may fill the limit. Statements then still have a
// working reserve above it, so that tables can be read, dumped and emptied.
package mem

import (
	"sync/atomic"

	"github.com/probdb/probdb/internal/base/pgerr"
)

// Account is a number of bytes in use, which also count against its parent.
type Account struct {
	parent  *Account
	limit   int64
	used    atomic.Int64
	lasting bool         // It was made by Lasting.
	held    atomic.Int64 // Of a root account, the part of used that lasts.
}

// NewLimit returns a root account. A limit of 0 means none.
func NewLimit(limit int64) *Account { return &Account{limit: limit} }

// Child returns an account for one statement, operator or cache.
func (a *Account) Child() *Account { return &Account{parent: a} }

// Lasting returns an account for what outlives statements and is not given back on demand.
func (a *Account) Lasting() *Account { return &Account{parent: a, lasting: true} }

// Independent returns an account under the same limit that closing a does not affect.
func (a *Account) Independent() *Account {
	for a != nil && a.parent != nil {
		a = a.parent
	}
	return a.Child()
}

// Grow charges n bytes, or fails with 53200 and charges nothing.
func (a *Account) Grow(n int64) error { return a.grow(n, false) }

func (a *Account) grow(n int64, lasting bool) error {
	if a == nil {
		return nil
	}
	lasting = lasting || a.lasting
	if err := a.parent.grow(n, lasting); err != nil {
		return err
	}
	used := a.used.Add(n)
	if a.limit == 0 {
		return nil
	}
	if n > 0 && !a.admits(used, n, lasting) {
		a.used.Add(-n)
		return pgerr.New(pgerr.OutOfMemory, "out of memory").
			WithDetail("The statement would pass the server's limit of %d MB.", a.limit>>20).
			WithHint("Narrow the query, or start the server with a higher --memory-limit.")
	}
	if lasting {
		a.held.Add(n)
	}
	return nil
}

// admits reports whether a root account may have grown by n bytes to used.
func (a *Account) admits(used, n int64, lasting bool) bool {
	limit, held := a.limit, a.held.Load()
	if !lasting {
		limit = max(limit, held+a.reserve())
	}
	step := a.limit/heapChecks + 1
	// Tables pass the limit only when a server starts with a lower one than they were made under.
	return used <= limit && (used/step == (used-n)/step || heapFits(n-max(0, held-a.limit)))
}

// reserve returns what statements may use between them, however much is held by what lasts.
func (a *Account) reserve() int64 { return min(a.limit/2, max(a.limit/8, 16<<20)) }

// Force charges n bytes that cannot be refused.
func (a *Account) Force(n int64) {
	for lasting := false; a != nil; a = a.parent {
		a.used.Add(n)
		lasting = lasting || a.lasting
		if lasting && a.limit > 0 {
			a.held.Add(n)
		}
	}
}

// Shrink gives n bytes back.
func (a *Account) Shrink(n int64) { a.Force(-n) }

// Close gives back all that is still charged.
func (a *Account) Close() { a.Shrink(a.Used()) }

// Used returns the bytes charged.
func (a *Account) Used() int64 {
	if a == nil {
		return 0
	}
	return a.used.Load()
}

// Limit returns the root account's limit, or 0 for none.
func (a *Account) Limit() int64 {
	if a == nil {
		return 0
	}
	if a.parent != nil {
		return a.parent.Limit()
	}
	return a.limit
}
