package session

import (
	"context"
	"slices"
	"strconv"
	"sync/atomic"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec"
	"github.com/probdb/probdb/internal/exec/dml"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/exec/foreign"
	"github.com/probdb/probdb/internal/exec/provenance"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/session/settings"
	"github.com/probdb/probdb/internal/sqlplan"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/codec"
	"github.com/probdb/probdb/internal/types/vec"
)

// sink takes a statement's rows. A batch is valid until it returns.
type sink func(*vec.Batch) error

func discard(*vec.Batch) error { return nil }

// view is the data that a statement reads: a transaction's, or a frozen snapshot.
type view interface {
	Catalog() *schema.Catalog
	Table(types.OID) (storage.Table, error)
}

// execution is one run of a plan. It is the Host that functions see.
//
// Its workers run beside one another, and those of a suspended cursor run beside the session's later statements. So
// only volatile functions and the scans of system views, which run on the goroutine that drives the plan, may use the
// parts of the session that change. All other code reads what the execution has taken from the session at its start.
type execution struct {
	session *Session
	view    view
	// values are the settings that it began with, and has set itself.
	values   atomic.Pointer[settings.Values]
	source   string
	channels map[string]bool // Those that the session listens to.
	format   types.Format
	fn       fn.Env
	exec     exec.Env
	rules    map[types.OID]*plan.Rules
	foreign  *foreign.Statement
}

// newExecution prepares a run. The caller closes it.
func (s *Session) newExecution(ctx context.Context, data view, args []types.Value) *execution {
	values := s.settings.Current
	x := &execution{session: s, view: data, source: s.source, channels: s.listening, format: values.Format}
	x.values.Store(values)
	x.format.Now, x.format.Names = s.txn.start, x
	x.fn = fn.Env{Ctx: ctx, Format: &x.format, StatementStart: s.activity.queryStart, Memory: s.engine.Memory.Child(),
		Random: &s.random, Host: x}
	x.foreign = s.foreign.Begin(ctx, data.Catalog(), s.txn.store.Isolation(), x.fn.Memory)
	x.exec = exec.Env{Fn: &x.fn, Params: args, Tables: x, Foreign: x.foreign, Progress: &s.sampling,
		Inference: provenance.Settings{
			ExactTimeout: values.ExactTimeout,
			BoundsTime:   values.BoundsTime,
			Seed:         values.Seed,
			Tuning:       s.engine.Tuning.OrDefault(),
		}}
	x.exec.Probability.Open = s.opening
	if values.Cache {
		x.exec.Probability.Cache = s.engine.cache
	}
	return x
}

func (x *execution) close() {
	x.foreign.Close()
	x.fn.Memory.Close()
}

func (x *execution) evalEnv() eval.Env { return eval.Env{Fn: &x.fn, Params: x.exec.Params} }

// writeEnv returns what writes need, and notes that the transaction will hold locks.
func (x *execution) writeEnv() dml.Env {
	deferred := &x.session.txn.deferred
	if deferred.Memory == nil {
		deferred.Memory = x.session.memory.Child()
	}
	return dml.Env{Txn: x.Txn(), Eval: x.evalEnv(), Registry: x.session.engine.registry, Rules: x.bindRules,
		User: x.Scope().User, Deferred: deferred}
}

// Txn returns the transaction to code that is about to write or lock.
func (x *execution) Txn() *storage.Txn {
	x.session.holdsLocks.Store(true)
	return x.session.txn.store
}

func (x *execution) bindRules(table *schema.Relation) (*plan.Rules, error) {
	if rules := x.rules[table.OID]; rules != nil {
		return rules, nil
	}
	rules, err := sqlplan.BindRules(x.session.bindEnv(), table)
	if x.rules != nil {
		x.rules[table.OID] = rules
	}
	return rules, err
}

// run executes a plan that only reads, and counts its rows.
func (x *execution) run(root plan.Node, out sink) (rows int64, err error) {
	err = exec.Run(&x.exec, root, func(b *vec.Batch) error {
		rows += int64(b.N)
		return out(b)
	})
	return rows, err
}

// write executes a plan that writes, with the checks that end a statement.
func (x *execution) write(root plan.Node, out sink) (int64, error) {
	writer := dml.NewWriter(x.writeEnv())
	x.exec.Writer = writer
	rows, err := x.run(root, out)
	if err != nil {
		return 0, err
	}
	return rows, writer.Finish()
}

// perform runs any statement and returns its tag.
func (s *Session) perform(p *prepared, args []types.Value, out sink) (tag string, err error) {
	p.runs++
	if p.utility != nil {
		return s.performUtility(p, args, out)
	}
	err = s.retrying(p, func(c *compiled) (err error) {
		if c.bound.Query == nil {
			tag, err = s.runDDL(c.bound.Command.(stmt.DDL), args)
			return err
		}
		rows, err := s.runQuery(c, args, nil, out)
		tag = countTag(c.bound.Query.Tag, rows)
		return err
	})
	return tag, err
}

func countTag(command string, rows int64) string {
	var buf [32]byte
	tag := append(append(buf[:0], command...), ' ')
	if command == "INSERT" {
		tag = append(tag, "0 "...)
	}
	return string(strconv.AppendInt(tag, rows, 10))
}

// retrying takes a snapshot, binds a statement and runs it, again for as long
// as it meets conflicts that a newer snapshot resolves.
func (s *Session) retrying(p *prepared, run func(*compiled) error) error {
	return s.attempt(func() error {
		c, err := s.compile(p)
		if err != nil {
			return err
		}
		return run(c)
	})
}

// attempt is retrying for work that does its own binding.
func (s *Session) attempt(work func() error) error {
	if err := s.takeSnapshot(); err != nil {
		return err
	}
	notices, events, deferred := s.notices.count(), len(s.txn.events), s.txn.deferred
	for {
		err := work()
		if err == nil || !s.txn.store.Retry(err) {
			return err
		}
		if err := pgerr.Interrupted(s.ctx); err != nil {
			return err
		}
		s.notices.truncate(notices)
		s.txn.events = s.txn.events[:events]
		s.restoreDeferred(deferred)
	}
}

// runQuery runs a bound query or write. The profile is optional.
func (s *Session) runQuery(c *compiled, args []types.Value, profile *exec.Profile, out sink) (int64, error) {
	if err := s.optimize(c); err != nil {
		return 0, err
	}
	for _, warning := range c.warnings {
		s.notice(warning)
	}
	x := s.newExecution(s.ctx, s.txn.store, args)
	defer x.close()
	x.exec.Profile = profile
	if c.writes == "" {
		return x.run(c.root, out)
	}
	if err := s.checkMayWrite(c); err != nil {
		return 0, err
	}
	if c.rules == nil {
		c.rules = map[types.OID]*plan.Rules{}
	}
	x.rules = c.rules
	if c.shape == nil {
		return x.write(c.root, discard)
	}
	// The rows are held back, since the statement may yet fail or run again.
	held := rowBuffer{memory: x.fn.Memory}
	rows, err := x.write(c.root, held.add)
	if err != nil {
		return 0, err
	}
	return rows, held.emit(0, rows, out)
}

// checkMayWrite lets a read-only transaction write temporary tables alone.
func (s *Session) checkMayWrite(c *compiled) error {
	err := s.checkWritable(c.writes)
	if err == nil {
		return nil
	}
	lasting := false
	plan.Walk(c.root, func(n plan.Node) {
		switch n := n.(type) {
		case *plan.Modify:
			lasting = lasting || !n.Table.Temporary
		case *plan.Lock:
			lasting = lasting || slices.ContainsFunc(n.Rows, func(r plan.RowLock) bool { return !r.Table.Temporary })
		}
	})
	if lasting {
		return err
	}
	return nil
}

// evaluateRow runs a query that must have one row.
func (s *Session) evaluateRow(query *plan.Query, args []types.Value) (row []types.Value, err error) {
	root, _, err := s.plan(query.Root)
	if err != nil {
		return nil, err
	}
	x := s.newExecution(s.ctx, s.txn.store, args)
	defer x.close()
	rows, err := x.run(root, func(b *vec.Batch) error {
		row = b.Row(0)
		return nil
	})
	if err == nil && rows != 1 {
		err = pgerr.Unsupported("a set-returning function in the arguments of EXECUTE")
	}
	return row, err
}

func (x *execution) codec() codec.Codec {
	return codec.Codec{Format: &x.format, Charset: x.values.Load().Charset}
}
