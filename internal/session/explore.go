package session

import (
	"context"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/whatif"
)

// Explore is Query for the explorer: the columns of its results have roles, and
// a transaction that it leaves open is rolled back, which it reports.
func (c *Conn) Explore(ctx context.Context, sql string) (results []*Result, rolledBack bool, err error) {
	s := c.session
	s.exploring = true
	results, err = c.Query(ctx, sql)
	s.exploring, rolledBack = false, s.Status() != Idle
	s.endTransaction(false)
	s.Rest()
	return results, rolledBack, err
}

// OpenAnswer runs one statement of a text again, and returns the answer that
// Explore gave a key. The caller closes it.
func (c *Conn) OpenAnswer(ctx context.Context, sql string, statement int, key string) (*whatif.Answer, error) {
	s := c.session
	opening := &whatif.Opening{Key: key, Memory: s.memory}
	s.exploring, s.opening = true, opening
	defer func() { s.exploring, s.opening = false, nil }()
	_, err := c.do(ctx, func() error { return s.rerun(sql, statement) })
	if err == nil && opening.Answer == nil {
		err = pgerr.New(pgerr.ObjectNotInPrerequisiteState, "the query no longer has this answer").
			WithHint("Run it again.")
	}
	if err != nil {
		opening.Answer.Close()
		return nil, err
	}
	return opening.Answer, nil
}

func (s *Session) rerun(sql string, statement int) (err error) {
	s.enter(sql)
	defer s.leave(&err)
	defer pgerr.Recover(&err)
	memory := s.memory.Child()
	defer memory.Close()
	script, err := s.parse(sql, memory)
	if err != nil {
		return err
	}
	if statement < 0 || statement >= len(script) || !script[statement].tree.WithRoles(true).HasRoles() {
		return pgerr.New(pgerr.InvalidParameterValue, "statement %d is not a query", statement+1)
	}
	return s.runSimple(script[statement], true)
}

// Do runs work as a statement of the session: under its statement_timeout, within
// reach of pg_cancel_backend, and with a panic turned into an error.
func (c *Conn) Do(ctx context.Context, label string, work func(context.Context) error) error {
	s := c.session
	_, err := c.do(ctx, func() (err error) {
		s.enter(label)
		defer s.leave(&err)
		defer pgerr.Recover(&err)
		if err := work(s.ctx); err != nil {
			return err
		}
		return s.commitImplicit()
	})
	return err
}

// Terminated reports whether the session has been told to close.
func (c *Conn) Terminated() bool { return c.session.Terminated() != nil }
