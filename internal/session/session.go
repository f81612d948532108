// Package session runs SQL for one client at a time: statements, portals,
// cursors, transactions and settings, with PostgreSQL's rules for each.
//
// An Engine is what all sessions share. A Session belongs to one goroutine,
// apart from the few methods that say otherwise. Its methods mirror the
// protocol's messages, and after any of them fails the caller must call Fail.
// A Conn wraps a Session for Go code that has no wire.
package session

import (
	"io"
	"math/rand/v2"
	"sync/atomic"
	"time"
	"unicode/utf8"

	"go.uber.org/zap"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/foreign"
	"github.com/probdb/probdb/internal/exec/sampling"
	"github.com/probdb/probdb/internal/exec/whatif"
	"github.com/probdb/probdb/internal/session/settings"
	"github.com/probdb/probdb/internal/sqlplan"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/codec"
	"github.com/probdb/probdb/internal/types/vec"
)

// Client receives what a session produces, on the session's goroutine.
type Client interface {
	// Describe announces the rows of a statement in a simple query.
	Describe(*Shape)
	// Rows takes a batch, which is valid until it returns.
	Rows(*Shape, *vec.Batch) error
	// Complete ends a statement. An empty query has an empty tag.
	Complete(tag string)
	Notice(*pgerr.Error)
	// CopyIn and CopyOut open the data of a COPY.
	CopyIn(binary bool, columns int) (io.Reader, error)
	CopyOut(binary bool, columns int) (io.WriteCloser, error)
	// Wake is called from another goroutine when the session has been
	// interrupted or terminated, or has a notification.
	Wake()
}

// Shape describes the rows of a result.
type Shape struct {
	Fields  []plan.Field
	formats []int16 // None for text, one for all columns, or one for each.
}

// Binary reports whether a column is wanted in the binary format.
func (s *Shape) Binary(column int) bool { return isBinary(s.formats, column) }

func isBinary(formats []int16, i int) bool {
	return len(formats) > 0 && formats[min(i, len(formats)-1)] == 1
}

// Session is one client's state.
type Session struct {
	sampling sampling.Progress

	engine      *Engine
	client      Client
	login       Login
	pid, secret uint32
	started     time.Time
	database    types.OID
	user        types.OID // Who authenticated.
	tempSchema  string
	memory      *mem.Account // For what outlives a statement.

	settings settings.State
	initial  *settings.Values // What RESET returns to.
	reported *settings.Values // What the client was last told.
	format   types.Format     // Of the current settings and transaction.

	store      *storage.Client
	txn        transaction
	holdsLocks atomic.Bool
	usedDDL    bool // So it may have temporary objects.
	restricted bool // It is running another role's query as that role.
	drawn      drawn
	random     rand.PCG
	foreign    foreign.Session

	scripts    map[string][]*parsed // Recent SQL texts.
	templates  map[string]*template
	statements map[string]*prepared
	portals    map[string]*portal
	opened     uint64 // Counts the portals ever opened.
	source     string // The SQL that an error's position refers to.

	exploration *exploration // Set while its simple queries give their columns roles.
	opening     *whatif.Opening

	control
	notices notices
}

// Key returns what identifies the session in a cancel request.
func (s *Session) Key() (pid, secret uint32) { return s.pid, s.secret }

// Charset returns the client's encoding.
func (s *Session) Charset() codec.Charset { return s.settings.Current.Charset }

// Codec returns how values are read and written at this moment.
func (s *Session) Codec() codec.Codec {
	s.format = s.settings.Current.Format
	s.format.Now, s.format.Names = s.txn.start, (*sessionNames)(s)
	return codec.Codec{Format: &s.format, Charset: s.Charset()}
}

// ReportSettings calls send for each setting that the client is to be told of
// and that has changed since the last call.
func (s *Session) ReportSettings(send func(name, value string)) {
	if now := s.settings.Current; now != s.reported {
		now.Report(s.reported, send)
		s.reported = now
	}
}

// Fail aborts the transaction after an error, and returns the error as the
// client is to see it, with its position in characters.
func (s *Session) Fail(err error) *pgerr.Error {
	e := pgerr.From(err)
	for _, text := range []*string{&e.Message, &e.Detail, &e.Hint} {
		*text = types.NameEnums(*text, s.names())
	}
	if at := e.Position - 1; at > len(s.source) {
		e.Position = 0
	} else if at > 0 {
		e.Position = utf8.RuneCountInString(s.source[:at]) + 1
	}
	if e.Code == pgerr.InternalError {
		s.log().Error("internal error", zap.String("error", e.Message), zap.String("sql", sqlplan.Redact(s.source)),
			zap.String("stack", e.Stack))
	}
	s.engine.Metrics.Failed(e.Code)
	s.sendNotices()
	s.abort()
	return e
}

// Close rolls back, drops the session's temporary objects and frees all that it holds.
func (s *Session) Close() {
	if err := s.clean(); err != nil {
		s.log().Warn("cannot clean up after a session", zap.Error(err))
	}
	s.foreign.Close()
	s.store.UnlockAll()
	s.memory.Close()
	s.engine.leave(s)
}

func (s *Session) clean() (err error) {
	defer pgerr.Recover(&err)
	s.endTransaction(false)
	s.closePortals(func(*portal) bool { return true })
	return s.dropTemporarySchema()
}

func (s *Session) log() *zap.Logger {
	return s.engine.Log.With(zap.Uint32("pid", s.pid), zap.String("user", s.login.User),
		zap.String("database", s.login.Database))
}

func (s *Session) complete(tag string) {
	s.sendNotices()
	s.client.Complete(tag)
}
