package foreign

import (
	"bytes"
	"errors"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/probdb/probdb/internal/base/mem"
)

// stream is the rows of one query. A connection carries one result at a time, so a
// query that starts before the last has ended sets that one's other rows aside.
type stream struct {
	link   *link
	reader *pgconn.ResultReader // Nil once the server has sent everything.
	err    error                // Why it ended early.
	memory *mem.Account         // Holds the rows set aside. Nil if nobody will read them.
	aside  [][][]byte
}

// start sends a query whose parameters are text.
func (l *link) start(memory *mem.Account, sql string, params [][]byte, formats []int16) (*stream, error) {
	if l.active != nil {
		if err := l.active.setAside(); err != nil {
			return nil, err
		}
	}
	l.active = &stream{
		link:   l,
		reader: l.conn.ExecParams(l.ctx, sql, params, nil, nil, formats),
		memory: memory.Child(),
	}
	return l.active, nil
}

// next returns a row that is valid until the next call, or false at the end or on an error.
func (s *stream) next() ([][]byte, bool) {
	if s.reader != nil {
		if s.reader.NextRow() {
			return s.reader.Values(), true
		}
		s.finish()
	}
	if len(s.aside) == 0 || s.err != nil {
		return nil, false
	}
	row := s.aside[0]
	s.aside = s.aside[1:]
	return row, true
}

func (s *stream) finish() {
	_, s.err = s.reader.Close()
	s.reader, s.link.active = nil, nil
}

func (s *stream) setAside() error {
	const step = 1 << 16
	var size int64
	for s.reader.NextRow() {
		if s.memory == nil {
			continue
		}
		row := make([][]byte, len(s.reader.Values()))
		for i, value := range s.reader.Values() {
			row[i], size = bytes.Clone(value), size+int64(32+len(value))
		}
		s.aside, size = append(s.aside, row), size+24
		if size >= step {
			if err := s.memory.Grow(size); err != nil {
				s.link.close()
				return err
			}
			size = 0
		}
	}
	s.finish()
	return s.err
}

// leave says that no more rows will be read. The server goes on until the link is
// used again or closed, since cancelling the query would lose the snapshot.
func (s *stream) leave() {
	s.memory.Close()
	s.memory, s.aside = nil, nil
}

// abort ends a stream whose link has been cancelled.
func (s *stream) abort() {
	s.finish()
	if s.err == nil {
		s.err = errors.New("the connection was closed")
	}
}
