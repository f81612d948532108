package session

import (
	"context"
	"math"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
)

// defaultHistory lets a cursor that says neither SCROLL nor NO SCROLL go back
// while its result is small.
const defaultHistory = 16 << 20

// openCursor starts a portal whose rows will be fetched in parts. A query that
// only reads is suspended; any other statement runs to its end at once.
func (s *Session) openCursor(p *portal) (err error) {
	c := &cursor{rowBuffer: rowBuffer{memory: s.memory.Child()}}
	defer func() {
		if err != nil {
			c.close()
		}
	}()
	if p.statement.utility != nil {
		p.tag, err = s.perform(p.statement, p.args, c.add)
	} else {
		err = s.retrying(p.statement, func(query *compiled) error {
			p.tag = countTag(query.bound.Query.Tag, 0)
			return s.startCursor(c, query, p.args)
		})
	}
	if err == nil {
		p.cursor = c
	}
	return err
}

func (s *Session) startCursor(c *cursor, query *compiled, args []types.Value) error {
	if err := s.optimize(query); err != nil {
		return err
	}
	if query.writes != "" {
		_, err := s.runQuery(query, args, nil, c.add)
		return err
	}
	var ctx context.Context
	ctx, c.cancel = context.WithCancelCause(context.Background())
	c.stream(s.newExecution(ctx, s.txn.store.Snapshot(), args), query.root)
	return nil
}

func (s *Session) runDeclare(p *prepared, d *stmt.DeclareCursor, args []types.Value) error {
	if !d.Hold && !s.inBlock() {
		return outsideBlock("DECLARE CURSOR")
	}
	if err := s.takeSnapshot(); err != nil {
		return err
	}
	query := p.nested(d.Query)
	c, err := s.compile(query)
	if err != nil {
		return err
	}
	if c.bound.Query == nil {
		return pgerr.New(pgerr.SyntaxError, "SELECT ... INTO is not allowed here")
	}
	if err := s.optimize(c); err != nil {
		return err
	}
	if c.writes == "SELECT" {
		return pgerr.New(pgerr.FeatureNotSupported, "DECLARE CURSOR must not contain data-modifying statements in WITH")
	}
	declared := &portal{statement: query, args: args, declared: d}
	if err := s.keepPortal(d.Name, declared); err != nil {
		return err
	}
	if err := s.openCursor(declared); err != nil {
		return err
	}
	declared.shape = query.shape
	if d.Binary {
		declared.shape = &Shape{query.shape.Fields, []int16{1}}
	}
	if d.Scroll {
		declared.cursor.history = math.MaxInt64
	} else if !d.NoScroll {
		declared.cursor.history = defaultHistory
	}
	return nil
}

// holdCursors finishes the cursors that are to outlive the transaction.
func (s *Session) holdCursors() error {
	for _, p := range s.portals {
		if p.holdable() && p.number > s.txn.outset.portals {
			if err := p.cursor.drain(s.ctx); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *Session) runFetch(fetch *prepared, f *stmt.Fetch, out sink) (tag string, err error) {
	p, err := s.portal("cursor", f.Name)
	if err != nil {
		return "", err
	}
	if _, loops := p.statement.utility.(*stmt.Fetch); loops || p.shape == nil || p.cursor == nil && p.tag != "" {
		return "", pgerr.New(pgerr.ObjectNotInPrerequisiteState, "portal %q cannot be run", f.Name)
	}
	tag = "FETCH"
	if f.Move {
		tag, out = "MOVE", discard
	} else if err := fetch.checkShape(p.shape); err != nil {
		return "", err
	}
	if p.cursor == nil {
		if err := s.openCursor(p); err != nil {
			return "", err
		}
	}
	rows, err := p.cursor.fetch(s.ctx, f, out)
	return countTag(tag, rows), err
}

func (c *cursor) fetch(ctx context.Context, f *stmt.Fetch, out sink) (int64, error) {
	switch {
	case f.Direction == stmt.FetchAbsolute:
		return c.absolute(ctx, f.Count, out)
	case f.Count == 0 && f.Move && c.onRow():
		return 1, nil
	case f.Direction == stmt.FetchRelative || f.Count == 0:
		return c.relative(ctx, f.Count, out)
	case (f.Direction == stmt.FetchForward) == (f.Count > 0):
		return c.forward(ctx, max(f.Count, -f.Count), out)
	}
	return c.backward(max(f.Count, -f.Count), out)
}

func (s *Session) runClose(name string) (tag string, err error) {
	if name == "" {
		s.closePortals(func(p *portal) bool { return p.shape != nil })
		return "CLOSE CURSOR ALL", nil
	}
	_, err = s.portal("cursor", name)
	if err == nil {
		s.ClosePortal(name)
	}
	return "CLOSE CURSOR", err
}
