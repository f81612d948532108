// Package dml writes rows and enforces constraints.
//
// It works a column at a time. NOT NULL, the range of a probability and CHECK
// look at one row. The other rules span rows, and hold under concurrent writers
// because each is checked against the latest committed rows, under a lock that
// lasts until the transaction ends:
//
//	unique key       the key's value
//	exclusive block  the block's key
//	foreign key      the referenced row, against deletion and a change of its key
//
// Above READ COMMITTED, a check that the snapshot would answer differently is a
// conflict. After any error the caller rolls the statement back, or asks
// Txn.Retry. Writers and Loaders belong to one goroutine.
package dml

import (
	"context"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types"
)

// Env is what one statement's writes need.
type Env struct {
	Txn      *storage.Txn
	Eval     eval.Env // Memory is charged to its account, which the caller closes.
	Registry *fn.Registry
	// Rules binds a table's stored expressions. It is called only for tables
	// that have checks or generated columns, or whose defaults are needed.
	Rules func(*schema.Relation) (*plan.Rules, error)
	// User is the current role. Errors quote only the values that it may read.
	User types.OID
	// Deferred takes the checks that wait for the end of the transaction. Without it, none waits.
	Deferred *Deferred
}

// RowError is an error that one input row caused. Find it with errors.As.
type RowError struct {
	Row int // Its position in the batch.
	Err error
}

func (e *RowError) Error() string { return e.Err.Error() }
func (e *RowError) Unwrap() error { return e.Err }

// statement is the state that one statement's writes share.
type statement struct {
	Env
	ctx     context.Context
	tables  []*table
	routers map[*schema.Relation]*schema.Router
	orphans []orphaning // Referential actions that have yet to run.
}

func newStatement(env Env) *statement {
	return &statement{Env: env, ctx: env.Eval.Fn.Ctx, routers: map[*schema.Relation]*schema.Router{}}
}

func (s *statement) charge(bytes int64) error { return s.Eval.Fn.Memory.Grow(bytes) }

// pinned reports whether the transaction keeps one snapshot.
func (s *statement) pinned() bool { return s.Txn.Isolation() != storage.ReadCommitted }

// open locks a table in at least the given mode.
func (s *statement) open(oid types.OID, mode storage.LockMode) (*table, error) {
	var t *table
	for _, known := range s.tables {
		if known.rel.OID == oid {
			t = known
		}
	}
	if t != nil && t.mode >= mode {
		return t, nil
	}
	h, err := s.Txn.Open(s.ctx, oid, mode)
	if err != nil {
		return nil, err
	}
	if t == nil {
		declared := s.Txn.Catalog().Relation(oid)
		t = &table{statement: s, declared: declared, named: declared, rel: declared.Stored()}
		s.tables = append(s.tables, t)
	}
	t.handle, t.mode = h, mode
	return t, nil
}

// finish runs the referential actions, and then the checks that wait for the end
// of the statement. Every table that they touch is open already, so nothing here
// asks READ COMMITTED to run the statement again.
func (s *statement) finish() error {
	if err := s.runActions(); err != nil {
		return err
	}
	for _, t := range s.tables {
		for _, r := range t.parents {
			if err := r.checkPending(); err != nil {
				return err
			}
		}
		for _, c := range t.uniques {
			if err := t.checkOrDefer(c); err != nil {
				return err
			}
		}
		if err := t.checkBlocks(); err != nil {
			return err
		}
	}
	return nil
}
