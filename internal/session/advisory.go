package session

import (
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types"
)

// releaseAdvisory drops all but the first few of the transaction's locks.
func (s *Session) releaseAdvisory(keep int) {
	for _, l := range s.txn.advisory[keep:] {
		s.store.Unlock(l)
	}
	s.txn.advisory = s.txn.advisory[:keep]
}

// lockAdvisory takes a lock, and reports false if it is busy and wait is not set.
func (x *execution) lockAdvisory(l storage.AdvisoryLock, wait bool) (got bool, err error) {
	s := x.session
	switch {
	case len(s.txn.advisory) >= storage.MaxAdvisoryLocks:
		err = pgerr.New(pgerr.OutOfMemory, "more than %d advisory locks", storage.MaxAdvisoryLocks)
	case wait:
		err = s.store.Lock(x.fn.Ctx, l, s.settings.Current.LockTimeout)
		got = err == nil
	default:
		got, err = s.store.TryLock(x.fn.Ctx, l)
	}
	if got && l.Transaction {
		s.txn.advisory = append(s.txn.advisory, l)
	}
	return got, err
}

// advisoryFunctions declares pg_advisory_lock and all its variants.
func advisoryFunctions() []*fn.Function {
	all := []*fn.Function{volatile("pg_advisory_unlock_all", types.Void,
		func(x *execution, _ []types.Value) (types.Value, error) {
			x.session.store.UnlockAll()
			return "", nil
		})}
	add := func(name string, result types.Type, mode storage.AdvisoryLock,
		body func(*execution, storage.AdvisoryLock) (types.Value, error)) {
		call := func(x *execution, args []types.Value) (types.Value, error) {
			l := mode
			l.Key, l.Pair = uint64(args[0].(int64)), len(args) == 2
			if l.Pair {
				l.Key = l.Key<<32 | uint64(uint32(args[1].(int64)))
			}
			return body(x, l)
		}
		all = append(all, volatile(name, result, call, types.Int8),
			volatile(name, result, call, types.Int4, types.Int4))
	}
	for _, suffix := range []string{"", "_shared"} {
		for _, scope := range []string{"", "xact_"} {
			mode := storage.AdvisoryLock{Shared: suffix != "", Transaction: scope != ""}
			add("pg_advisory_"+scope+"lock"+suffix, types.Void, mode,
				func(x *execution, l storage.AdvisoryLock) (types.Value, error) {
					_, err := x.lockAdvisory(l, true)
					return "", err
				})
			add("pg_try_advisory_"+scope+"lock"+suffix, types.Bool, mode,
				func(x *execution, l storage.AdvisoryLock) (types.Value, error) { return x.lockAdvisory(l, false) })
		}
		add("pg_advisory_unlock"+suffix, types.Bool, storage.AdvisoryLock{Shared: suffix != ""},
			func(x *execution, l storage.AdvisoryLock) (types.Value, error) {
				held := x.session.store.Unlock(l)
				if !held {
					x.session.warn(pgerr.Warning, "you don't own that advisory lock")
				}
				return held, nil
			})
	}
	return all
}
