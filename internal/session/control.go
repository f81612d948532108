package session

import (
	"context"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/sqlplan"
)

// control is the part of a session that other goroutines see and act on. Only
// the session's own goroutine writes it, under mu, apart from the inbox.
type control struct {
	mu sync.Mutex
	// One context serves statement after statement until it is cancelled.
	parent   context.Context
	ctx      context.Context
	cancel   context.CancelCauseFunc
	running  bool
	activity activity
	timeout  *time.Timer // The running statement's, or nil.

	terminated atomic.Pointer[pgerr.Error]
	listening  map[string]bool // It is replaced, and never changed.
	inbox      []Notification
	hasMail    atomic.Bool
}

// activity is a session's row in pg_stat_activity.
type activity struct {
	state, query, application      string
	queryStart, changed, xactStart time.Time
}

// enter starts work on some SQL, in a transaction, where a cancel request can
// reach it. The caller defers leave.
func (s *Session) enter(sql string) {
	now := time.Now()
	s.source = sql
	s.beginTransaction(now)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ctx == nil || s.ctx.Err() != nil {
		s.ctx, s.cancel = context.WithCancelCause(s.parent)
	}
	if reason := s.terminated.Load(); reason != nil {
		s.cancel(reason)
	}
	s.running = true
	s.activity = activity{"active", sql, s.settings.Current.ApplicationName, now, now, s.txn.start}
	s.startTimeout()
}

// leave ends what enter began.
func (s *Session) leave(err *error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.running = false
	s.stopTimeout()
	if *err != nil && s.ctx.Err() != nil && pgerr.From(*err).Code == pgerr.QueryCanceled {
		*err = context.Cause(s.ctx) // It says why, where a plain context error does not.
	}
}

// startTimeout gives the next statement its statement_timeout. Mu is held.
func (s *Session) startTimeout() {
	s.stopTimeout()
	s.limitTransaction()
	limit := s.settings.Current.StatementTimeout
	if limit == 0 {
		return
	}
	var timer *time.Timer
	timer = time.AfterFunc(limit, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.timeout == timer {
			s.interrupt(pgerr.New(pgerr.QueryCanceled, "canceling statement due to statement timeout"))
		}
	})
	s.timeout = timer
}

// limitTransaction makes transaction_timeout, as it is now set, apply to the open transaction.
func (s *Session) limitTransaction() {
	t, limit := &s.txn, s.settings.Current.TransactionTimeout
	if t.timeout != nil {
		t.timeout.Stop()
	}
	if limit > 0 && t.store != nil {
		t.timeout = time.AfterFunc(time.Until(t.start.Add(limit)), func() {
			s.Terminate(pgerr.New(pgerr.TransactionTimeout, "terminating connection due to transaction timeout"))
		})
	}
}

func (s *Session) stopTimeout() {
	if s.timeout != nil {
		s.timeout.Stop()
		s.timeout = nil
	}
}

// interrupt ends the running statement, if there is one. Mu is held.
func (s *Session) interrupt(reason *pgerr.Error) {
	if s.running {
		s.cancel(reason)
		s.client.Wake()
	}
}

// Cancel ends the running statement, if there is one. Any goroutine may call it.
func (s *Session) Cancel() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.interrupt(pgerr.New(pgerr.QueryCanceled, "canceling statement due to user request"))
}

// Interrupted returns why the running statement must stop, or nil.
func (s *Session) Interrupted() error {
	if !s.running {
		return nil
	}
	return pgerr.Interrupted(s.ctx)
}

// Terminate stops the session's work for good, and asks its owner to close it.
// Any goroutine may call it.
func (s *Session) Terminate(reason *pgerr.Error) {
	s.terminated.CompareAndSwap(nil, reason)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.interrupt(reason)
	s.client.Wake()
}

// Terminated returns why the session must close, or nil.
func (s *Session) Terminated() *pgerr.Error {
	if reason := s.terminated.Load(); reason != nil {
		return pgerr.From(reason)
	}
	return nil
}

// HoldsLocks reports whether others might be waiting for the session's
// transaction. Any goroutine may call it.
func (s *Session) HoldsLocks() bool { return s.holdsLocks.Load() }

// Rest notes that the session now waits for its client.
func (s *Session) Rest() {
	values, status := s.settings.Current, s.Status()
	s.limitTransaction()
	s.mu.Lock()
	s.activity.state, s.activity.application = status.String(), values.ApplicationName
	s.activity.changed, s.activity.xactStart = time.Now(), s.txn.start
	s.mu.Unlock()
}

// IdleLimit returns how long the session may wait for its client, or 0 for ever,
// and the error with which to close it after that.
func (s *Session) IdleLimit() (time.Duration, *pgerr.Error) {
	switch values, status := s.settings.Current, s.Status(); {
	case status == Idle && values.IdleTimeout > 0:
		return values.IdleTimeout, pgerr.New(pgerr.IdleSessionTimeout,
			"terminating connection due to idle-session timeout")
	case status != Idle && values.IdleInTransactionTimeout > 0:
		return values.IdleInTransactionTimeout,
			pgerr.New(pgerr.IdleInTransactionSessionTimeout,
				"terminating connection due to idle-in-transaction timeout")
	}
	return 0, nil
}

// record counts a statement that has ended, and logs it if it was slow.
func (s *Session) record(p *parsed, start time.Time, err error) {
	elapsed := time.Since(start)
	s.engine.Metrics.Ran(elapsed)
	if slow := s.settings.Current.SlowQuery; slow >= 0 && elapsed >= slow {
		code := pgerr.SuccessfulCompletion
		if err != nil {
			code = pgerr.From(err).Code
		}
		text := p.tree.Text
		if p.template {
			text = strings.Trim(s.source, "; \t\r\n")
		}
		s.log().Info("slow query", zap.Duration("duration", elapsed), zap.String("code", code),
			zap.String("sql", sqlplan.Redact(text)))
	}
}
