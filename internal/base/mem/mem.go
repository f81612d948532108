// Package mem accounts for memory against the server's limit.
//
// Code charges an Account before it makes a large allocation, per batch or per
// doubling and never per row. Accounts are safe for concurrent use, and a nil
// *Account accepts everything.
package mem

import (
	"sync/atomic"

	"github.com/probdb/probdb/internal/base/pgerr"
)

// Account is a number of bytes in use, which also count against its parent.
type Account struct {
	parent *Account
	limit  int64
	used   atomic.Int64
}

// NewLimit returns a root account. A limit of 0 means none.
func NewLimit(limit int64) *Account { return &Account{limit: limit} }

// Child returns an account for one statement, operator or cache.
func (a *Account) Child() *Account { return &Account{parent: a} }

// Grow charges n bytes, or fails with 53200 and charges nothing.
func (a *Account) Grow(n int64) error {
	if a == nil {
		return nil
	}
	if err := a.parent.Grow(n); err != nil {
		return err
	}
	if used := a.used.Add(n); a.limit > 0 && n > 0 && !a.admits(used, n) {
		a.Shrink(n)
		return pgerr.New(pgerr.OutOfMemory, "out of memory").
			WithDetail("The statement would pass the server's limit of %d MB.", a.limit>>20).
			WithHint("Narrow the query, or start the server with a higher --memory-limit.")
	}
	return nil
}

// admits reports whether a root account may have grown by n bytes to used.
func (a *Account) admits(used, n int64) bool {
	step := a.limit/heapChecks + 1
	return used <= a.limit && (used/step == (used-n)/step || heapFits(n))
}

// Force charges n bytes that cannot be refused.
func (a *Account) Force(n int64) {
	for ; a != nil; a = a.parent {
		a.used.Add(n)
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

// Limit returns a root account's limit, or 0 for none.
func (a *Account) Limit() int64 {
	if a == nil {
		return 0
	}
	return a.limit
}
