package session

import (
	"context"
	"slices"
	"time"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/whatif"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/session/settings"
	"github.com/probdb/probdb/internal/sqlplan"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// maxSights bounds the snapshots that one Explore keeps.
const maxSights = 32

// exploration is one run of Explore.
type exploration struct {
	statements []*parsed // Those that have begun.
	sights     int
}

// sight is a query with all that it saw, so that it gives the same answers again.
type sight struct {
	tree     *sqlplan.Statement
	data     view
	settings *settings.Values
	now      time.Time
}

// Explore is Query for the explorer: the columns of its results have roles, and a transaction that it
// leaves open is rolled back, which it reports. The results are charged to the session until the next call.
func (c *Conn) Explore(ctx context.Context, sql string) (results []*Result, rolledBack bool, err error) {
	s, e := c.session, &exploration{}
	if c.explored != nil {
		c.explored.Close()
	}
	s.exploration = e
	results, err = c.Query(ctx, sql)
	s.exploration, rolledBack = nil, s.Status() != Idle
	s.endTransaction(false)
	s.Rest()
	c.explored, c.client.memory = c.client.memory, s.memory.Child()
	setFates(e.statements, results, err == nil && !rolledBack)
	return results, rolledBack, err
}

// note records a statement that begins, and returns it with roles.
func (e *exploration) note(p *parsed) *parsed {
	if p.utility == nil {
		p = newParsed(p.source, p.tree.WithRoles())
	}
	e.statements = append(e.statements, p)
	return p
}

// sightOf returns what the running statement sees, if it has answers that can be opened.
func (e *exploration) sightOf(s *Session, shape *Shape) *sight {
	opens := func(f plan.Field) bool { return f.Role.Is(plan.AnswerRole) && f.Role.Refusal == "" }
	if e.sights == maxSights || !slices.ContainsFunc(shape.Fields, opens) {
		return nil
	}
	e.sights++
	return &sight{e.statements[len(e.statements)-1].tree, s.txn.store.Snapshot(), s.settings.Current, s.txn.start}
}

// Opens reports whether OpenAnswer takes the result's answers.
func (r *Result) Opens() bool { return r.sight != nil }

// Keys returns the columns of the keys that group a row, by the keys' order.
func (r *Result) Keys(row int) map[int]int {
	keys := map[int]int{}
	for column, f := range r.Fields {
		if f.Role.Is(plan.KeyRole) {
			keys[len(keys)] = column
		}
		if f.Role.Is(plan.GroupingRole) { // It comes after the keys, and has a bit for each that is left out.
			bits := r.Rows.Cols[column].Get(row).(int64)
			for key := len(keys) - 1; key >= 0; key, bits = key-1, bits>>1 {
				if bits&1 == 1 {
					delete(keys, key)
				}
			}
		}
	}
	return keys
}

// OpenAnswer returns the lineage of one number in a result of Explore, from the data that the result saw.
// The caller closes it.
func (c *Conn) OpenAnswer(ctx context.Context, r *Result, row, column int) (*whatif.Answer, error) {
	if !r.Opens() || row < 0 || row >= r.Rows.N || column < 0 || column >= len(r.Fields) ||
		!r.Fields[column].Role.Is(plan.AnswerRole) {
		return nil, pgerr.New(pgerr.InvalidParameterValue, "there is no such answer")
	}
	choice := sqlplan.Choice{Column: column, Keys: map[int]types.Value{}}
	for key, at := range r.Keys(row) {
		choice.Keys[key] = r.Rows.Cols[at].Get(row)
	}
	s := c.session
	opening := &whatif.Opening{Memory: s.memory, Inexact: r.Fields[column].Role.Fn.Has(fn.Inexact | fn.Sampled)}
	err := c.Do(ctx, r.sight.tree.Text, func(context.Context) error { return s.reopen(r.sight, choice, opening) })
	if err == nil && opening.Answer == nil {
		err = pgerr.New(pgerr.ObjectNotInPrerequisiteState, "the query no longer has this answer").
			WithHint("It reads a foreign table or a volatile function. Run it again.")
	}
	if err != nil {
		opening.Answer.Close()
		return nil, err
	}
	return opening.Answer, nil
}

// reopen runs a query again as it was, to open one of its answers.
func (s *Session) reopen(seen *sight, choice sqlplan.Choice, opening *whatif.Opening) error {
	if err := s.takeSnapshot(); err != nil {
		return err
	}
	current, start := s.settings, s.txn.start
	defer func() { s.settings, s.txn.start, s.opening = current, start, nil }()
	s.settings, s.txn.start, s.opening = settings.NewState(seen.settings), seen.now, opening

	env := s.bindEnv()
	if _, err := sqlplan.Bind(env, seen.tree, nil); pgerr.Is(err, pgerr.InsufficientPrivilege) {
		return err // A privilege has been revoked since.
	}
	env.Catalog = seen.data.Catalog()
	bound, err := sqlplan.Bind(env, seen.tree.Opening(choice), nil)
	if err != nil {
		return err
	}
	opening.Recursive = sqlplan.Recurses(bound.Query)
	opening.TableName = func(rel *schema.Relation) string {
		if env.Catalog.Visible(env.Scope, rel.OID, rel.Name) {
			return types.QuoteIdent(rel.Name)
		}
		return types.QuoteIdent(env.Catalog.Namespace(rel.Namespace).Name) + "." + types.QuoteIdent(rel.Name)
	}
	root, _, err := s.plan(bound.Query.Root)
	if err != nil {
		return err
	}
	x := s.newExecution(s.ctx, seen.data, nil)
	defer x.close()
	_, err = x.run(root, discard)
	return err
}

// Uncertain reports, for each query, whether its rows can differ between worlds. It runs none of them.
func (c *Conn) Uncertain(ctx context.Context, queries []string) ([]bool, error) {
	s, uncertain := c.session, make([]bool, len(queries))
	err := c.Do(ctx, "-- list the tables", func(ctx context.Context) error {
		if err := s.takeSnapshot(); err != nil {
			return err
		}
		for i, sql := range queries {
			trees, err := sqlplan.Parse(sql)
			if err != nil {
				return err
			}
			if bound, err := sqlplan.Bind(s.bindEnv(), trees[0], nil); err == nil {
				uncertain[i] = sqlplan.IsUncertain(bound.Query)
			}
		}
		return pgerr.Interrupted(ctx)
	})
	return uncertain, err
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
