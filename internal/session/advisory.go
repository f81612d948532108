package session

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/types"
)

// maxAdvisoryLocks bounds the keys that are locked at once.
const maxAdvisoryLocks = 100_000

// advisoryKey is one bigint, or a pair of integers, within a database.
type advisoryKey struct {
	database types.OID
	pair     bool
	a, b     int64
}

// advisoryHold is one way in which a session holds, or wants, a key.
type advisoryHold struct {
	key                 advisoryKey
	owner               *Session
	shared, transaction bool
}

// advisoryLocks is the table of locks whose meaning is the application's.
type advisoryLocks struct {
	mu      sync.Mutex
	held    map[advisoryKey]map[advisoryHold]int
	waiting map[*Session]advisoryHold
	freed   chan struct{} // Closed at the next release.
}

// blockers lists the sessions whose holds conflict with want.
func (l *advisoryLocks) blockers(want advisoryHold) (sessions []*Session) {
	for h := range l.held[want.key] {
		if h.owner != want.owner && (!h.shared || !want.shared) {
			sessions = append(sessions, h.owner)
		}
	}
	return sessions
}

// deadlocks reports whether waiting for want would close a cycle of waits.
func (l *advisoryLocks) deadlocks(want advisoryHold) bool {
	reached := l.blockers(want)
	for i := 0; i < len(reached); i++ {
		if next, waits := l.waiting[reached[i]]; waits {
			for _, s := range l.blockers(next) {
				if !slices.Contains(reached, s) {
					reached = append(reached, s)
				}
			}
		}
	}
	return slices.Contains(reached, want.owner)
}

// acquire takes a lock, and reports false if it is busy and wait is not set.
func (l *advisoryLocks) acquire(ctx context.Context, want advisoryHold, wait bool) (bool, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.held == nil {
		l.held, l.waiting = map[advisoryKey]map[advisoryHold]int{}, map[*Session]advisoryHold{}
	}
	defer delete(l.waiting, want.owner)
	for len(l.blockers(want)) > 0 {
		if err := pgerr.Interrupted(ctx); err != nil || !wait {
			return false, err
		}
		if l.deadlocks(want) {
			return false, pgerr.New(pgerr.DeadlockDetected, "deadlock detected")
		}
		if l.freed == nil {
			l.freed = make(chan struct{})
		}
		freed := l.freed
		l.waiting[want.owner] = want
		l.mu.Unlock()
		select {
		case <-freed:
		case <-ctx.Done():
		}
		l.mu.Lock()
	}
	if l.held[want.key] == nil {
		if len(l.held) >= maxAdvisoryLocks {
			return false, pgerr.New(pgerr.OutOfMemory, "more than %d advisory locks", maxAdvisoryLocks)
		}
		l.held[want.key] = map[advisoryHold]int{}
	}
	l.held[want.key][want]++
	return true, nil
}

// release undoes one acquire, and reports whether there had been one.
func (l *advisoryLocks) release(h advisoryHold) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	count := l.held[h.key][h]
	if count > 1 {
		l.held[h.key][h]--
	} else {
		l.drop(h)
	}
	return count > 0
}

// releaseAll drops a session's locks, but not those of its transaction.
func (l *advisoryLocks) releaseAll(s *Session) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, holds := range l.held {
		for h := range holds {
			if h.owner == s && !h.transaction {
				l.drop(h)
			}
		}
	}
}

func (l *advisoryLocks) drop(h advisoryHold) {
	delete(l.held[h.key], h)
	if len(l.held[h.key]) == 0 {
		delete(l.held, h.key)
	}
	if l.freed != nil {
		close(l.freed)
		l.freed = nil
	}
}

// releaseAdvisory drops all but the first few of the transaction's locks.
func (s *Session) releaseAdvisory(keep int) {
	for _, h := range s.txn.advisory[keep:] {
		s.engine.advisory.release(h)
	}
	s.txn.advisory = s.txn.advisory[:keep]
}

func (s *Session) lockAdvisory(ctx context.Context, want advisoryHold, wait bool) (bool, error) {
	if limit := s.settings.Current.LockTimeout; limit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadlineCause(ctx, time.Now().Add(limit),
			pgerr.New(pgerr.LockNotAvailable, "canceling statement due to lock timeout"))
		defer cancel()
	}
	if len(s.txn.advisory) >= maxAdvisoryLocks {
		return false, pgerr.New(pgerr.OutOfMemory, "more than %d advisory locks", maxAdvisoryLocks)
	}
	got, err := s.engine.advisory.acquire(ctx, want, wait)
	if got && want.transaction {
		s.txn.advisory = append(s.txn.advisory, want)
	}
	return got, err
}

// advisoryFunctions declares pg_advisory_lock and all its variants.
func advisoryFunctions() []*fn.Function {
	all := []*fn.Function{volatile("pg_advisory_unlock_all", types.Void,
		func(x *execution, _ []types.Value) (types.Value, error) {
			x.session.engine.advisory.releaseAll(x.session)
			return "", nil
		})}
	add := func(name string, result types.Type, mode advisoryHold,
		body func(*execution, advisoryHold) (types.Value, error)) {
		call := func(x *execution, args []types.Value) (types.Value, error) {
			h := mode
			h.owner = x.session
			h.key = advisoryKey{x.session.database, len(args) == 2, args[0].(int64), args[len(args)-1].(int64)}
			return body(x, h)
		}
		all = append(all, volatile(name, result, call, types.Int8),
			volatile(name, result, call, types.Int4, types.Int4))
	}
	for _, suffix := range []string{"", "_shared"} {
		for _, scope := range []string{"", "xact_"} {
			mode := advisoryHold{shared: suffix != "", transaction: scope != ""}
			add("pg_advisory_"+scope+"lock"+suffix, types.Void, mode,
				func(x *execution, h advisoryHold) (types.Value, error) {
					_, err := x.session.lockAdvisory(x.fn.Ctx, h, true)
					return "", err
				})
			add("pg_try_advisory_"+scope+"lock"+suffix, types.Bool, mode,
				func(x *execution, h advisoryHold) (types.Value, error) {
					return x.session.lockAdvisory(x.fn.Ctx, h, false)
				})
		}
		add("pg_advisory_unlock"+suffix, types.Bool, advisoryHold{shared: suffix != ""},
			func(x *execution, h advisoryHold) (types.Value, error) {
				held := x.session.engine.advisory.release(h)
				if !held {
					x.session.warn(pgerr.Warning, "you don't own that advisory lock")
				}
				return held, nil
			})
	}
	return all
}
