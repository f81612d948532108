package session

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// portal is a statement with its arguments: a Bind's, or a declared cursor.
type portal struct {
	statement *prepared
	args      []types.Value
	shape     *Shape
	declared  *stmt.DeclareCursor // Nil for a Bind's.
	number    uint64              // Its place among the portals ever opened.
	created   time.Time
	size      int64 // Charged to the session.

	cursor *cursor // Nil unless its rows are being fetched in parts.
	tag    string  // Once it has run.
}

func (p *portal) holdable() bool { return p.declared != nil && p.declared.Hold }

// Bind makes a portal of a statement and its arguments, which it does not keep.
// Each list of formats has none for text, one for all, or one for each.
func (s *Session) Bind(name, statement string, args [][]byte, argFormats, resultFormats []int16) (err error) {
	p, err := s.statement(statement)
	if err != nil {
		return err
	}
	s.enter(p.source)
	defer s.leave(&err)
	defer pgerr.Recover(&err)
	if len(args) != len(p.params) {
		return pgerr.New(pgerr.ProtocolViolation,
			"bind message supplies %d parameters, but prepared statement %q requires %d",
			len(args), statement, len(p.params))
	}
	if name == "" {
		s.ClosePortal("")
	}
	if err := s.describe(p); err != nil {
		return err
	}
	bound := &portal{statement: p, shape: p.shape}
	bound.args, err = s.parseArguments(name, p.params, args, argFormats)
	if err != nil {
		return err
	}
	if p.shape != nil {
		if err := checkFormats(resultFormats, len(p.shape.Fields),
			"result formats but query has %d columns"); err != nil {
			return err
		}
		if len(resultFormats)+len(p.shape.formats) > 0 {
			bound.shape = &Shape{p.shape.Fields, resultFormats}
		}
	}
	if name != "" {
		for _, arg := range args {
			bound.size += int64(16 + len(arg))
		}
	}
	return s.keepPortal(name, bound)
}

func checkFormats(formats []int16, want int, mismatch string) error {
	if len(formats) > 1 && len(formats) != want {
		return pgerr.New(pgerr.ProtocolViolation, "bind message has %d "+mismatch, len(formats), want)
	}
	for _, code := range formats {
		if code != 0 && code != 1 {
			return pgerr.New(pgerr.InvalidParameterValue, "unsupported format code: %d", code)
		}
	}
	return nil
}

func (s *Session) parseArguments(
	portal string, params []types.Type, args [][]byte, formats []int16,
) ([]types.Value, error) {
	if err := checkFormats(formats, len(args), "parameter formats but %d parameters"); err != nil {
		return nil, err
	}
	values, reader := make([]types.Value, len(args)), s.Codec()
	for i, arg := range args {
		var err error
		values[i], err = reader.Parse(params[i], arg, isBinary(formats, i))
		if err != nil {
			e := pgerr.From(err)
			e.Where = fmt.Sprintf("portal %q parameter $%d", portal, i+1)
			if portal == "" {
				e.Where = fmt.Sprintf("unnamed portal parameter $%d", i+1)
			}
			return nil, e
		}
	}
	return values, nil
}

func (s *Session) keepPortal(name string, p *portal) error {
	if name != "" {
		if s.portals[name] != nil {
			return pgerr.New(pgerr.DuplicateCursor, "cursor %q already exists", name)
		}
		// A suspended plan keeps a goroutine's stack and its operators' buffers.
		p.size += int64(32<<10 + len(name))
		if err := s.memory.Grow(p.size); err != nil {
			return err
		}
	}
	s.opened++
	p.number, p.created, s.portals[name] = s.opened, s.activity.queryStart, p
	return nil
}

func (s *Session) portal(noun, name string) (*portal, error) {
	if p := s.portals[name]; p != nil {
		return p, nil
	}
	if s.txn.failed {
		return nil, aborted()
	}
	return nil, pgerr.New(pgerr.InvalidCursorName, "%s %q does not exist", noun, name)
}

// DescribePortal returns a portal's shape, or nil if it has no rows.
func (s *Session) DescribePortal(name string) (*Shape, error) {
	p, err := s.portal("portal", name)
	if err != nil {
		return nil, err
	}
	if s.txn.failed && p.shape != nil {
		return nil, aborted()
	}
	return p.shape, nil
}

// ClosePortal forgets a portal, if there is one by that name.
func (s *Session) ClosePortal(name string) {
	p := s.portals[name]
	if p == nil {
		return
	}
	delete(s.portals, name)
	if p.cursor != nil {
		p.cursor.close()
	}
	if p.size > 0 {
		s.memory.Shrink(p.size)
	}
}

func (s *Session) closePortals(doomed func(*portal) bool) {
	for name, p := range s.portals {
		if doomed(p) {
			s.ClosePortal(name)
		}
	}
}

// Execute runs a portal. If limit is positive and that many rows were sent, it
// reports that the portal is suspended, and the next call goes on from there.
func (s *Session) Execute(name string, limit int64) (suspended bool, err error) {
	p, err := s.portal("portal", name)
	if err != nil {
		return false, err
	}
	if p.statement.tree == nil {
		s.complete("")
		return false, nil
	}
	s.enter(p.statement.source)
	defer s.leave(&err)
	defer func() { s.record(p.statement.parsed, s.activity.queryStart, err) }()
	defer pgerr.Recover(&err)
	if err := s.admitted(p.statement.parsed); err != nil {
		return false, err
	}
	if limit <= 0 || p.shape == nil {
		limit = math.MaxInt64
	}
	tag, rows, err := s.advance(name, p, limit)
	if err == nil && s.txn.solitary {
		err = s.commit()
	}
	if err != nil {
		return false, err
	}
	if rows == limit {
		return true, nil
	}
	s.complete(tag)
	return false, nil
}

// advance sends up to limit rows. A portal that is run in one go needs no cursor.
func (s *Session) advance(name string, p *portal, limit int64) (tag string, rows int64, err error) {
	out := func(b *vec.Batch) error { return s.client.Rows(p.shape, b) }
	switch {
	case p.cursor != nil:
	case p.tag != "" && p.shape == nil:
		return "", 0, pgerr.New(pgerr.ObjectNotInPrerequisiteState, "portal %q cannot be run", name)
	case p.tag != "":
		return recount(p.tag, 0), 0, nil
	case limit == math.MaxInt64:
		p.tag, err = s.perform(p.statement, p.args, out)
		return p.tag, 0, err
	default:
		if err := s.openCursor(p); err != nil {
			return "", 0, err
		}
	}
	rows, err = p.cursor.forward(s.ctx, limit, out)
	return recount(p.tag, rows), rows, err
}

// recount replaces the number of rows in a tag, if it has one.
func recount(tag string, rows int64) string {
	if stem := strings.TrimRight(tag, "0123456789"); stem != tag {
		return fmt.Sprint(stem, rows)
	}
	return tag
}
