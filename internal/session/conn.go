package session

import (
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/codec"
	"github.com/probdb/probdb/internal/types/vec"
)

// Conn is a session for Go code in the server's process, under the same roles
// and limits as one on the wire. One goroutine uses it at a time. Its errors
// are *pgerr.Error, with positions in characters.
type Conn struct {
	// MaxRows, unless it is 0, is how many rows of each result are kept.
	MaxRows int
	// SpareBytes lets rows past MaxRows be kept too, while all results fit in it.
	SpareBytes int64

	session  *Session
	client   collector
	explored *mem.Account // Holds the results of the last Explore.
}

// Result is the outcome of one statement.
type Result struct {
	Tag     string
	Fields  []plan.Field // Nil if the statement returns no rows.
	Rows    *vec.Batch   // Never nil.
	Dropped int64        // The rows that were not kept.
	Notices []*pgerr.Error
	Fate    Fate // Set by Explore.

	codec codec.Codec
	sight *sight // Set by Explore, if the answers can be opened.
}

// Text returns a value as psql would show it, and false for NULL.
func (r *Result) Text(row, column int) (string, bool) {
	values := r.Rows.Cols[column]
	if values.IsNull(row) {
		return "", false
	}
	return string(r.codec.AppendText(nil, r.Fields[column].Type, values, row)), true
}

// Open authenticates a client by its password, where one is needed, and opens
// a session. A login without a user or a database means the first.
func (e *Engine) Open(login Login, password string) (*Conn, error) {
	login.User = cmp.Or(login.User, FirstName)
	if verifier := e.Challenge(login); verifier != nil && !verifier.Matches(password) {
		return nil, e.WrongPassword(login.User)
	}
	return e.open(login)
}

// OpenSuperuser opens a session as the first user, for the server's own work.
func (e *Engine) OpenSuperuser() (*Conn, error) { return e.open(Login{Database: FirstName}) }

func (e *Engine) open(login Login) (_ *Conn, err error) {
	c := &Conn{}
	c.session, err = e.Connect(login, &c.client)
	if err != nil {
		return nil, err
	}
	c.client.conn, c.client.memory = c, c.session.memory.Child()
	return c, nil
}

// Close ends the session.
func (c *Conn) Close() { c.session.Close() }

// Status returns the state of the session's transaction.
func (c *Conn) Status() Status { return c.session.Status() }

// Query runs any number of statements as a simple query. After an error it
// still returns the results of the statements before it.
func (c *Conn) Query(ctx context.Context, sql string) ([]*Result, error) {
	return c.do(ctx, func() error { return c.session.Query(sql) })
}

// Exec runs one statement with its parameters, which are given as text.
func (c *Conn) Exec(ctx context.Context, sql string, args ...string) (*Result, error) {
	s, texts := c.session, make([][]byte, len(args))
	for i, arg := range args {
		texts[i] = append([]byte{}, arg...)
	}
	results, err := c.do(ctx, func() error {
		if err := s.Prepare("", sql, nil); err != nil {
			return err
		}
		if err := s.Bind("", "", texts, nil, nil); err != nil {
			return err
		}
		if shape := s.portals[""].shape; shape != nil {
			c.client.Describe(shape)
		}
		if _, err := s.Execute("", 0); err != nil {
			return err
		}
		return s.Sync()
	})
	if err != nil {
		return nil, err
	}
	return results[0], nil
}

// Texts is Exec with the rows as text, and "" for NULL.
func (c *Conn) Texts(ctx context.Context, sql string, args ...string) ([][]string, error) {
	result, err := c.Exec(ctx, sql, args...)
	if err != nil {
		return nil, err
	}
	rows := make([][]string, result.Rows.N)
	for i := range rows {
		rows[i] = make([]string, len(result.Fields))
		for col := range rows[i] {
			rows[i][col], _ = result.Text(i, col)
		}
	}
	return rows, nil
}

// Copy is Query for SQL that holds a COPY, which reads in or writes out.
func (c *Conn) Copy(ctx context.Context, sql string, in io.Reader, out io.Writer) ([]*Result, error) {
	c.client.in, c.client.out = in, out
	defer func() { c.client.in, c.client.out = nil, nil }()
	return c.Query(ctx, sql)
}

func (c *Conn) do(ctx context.Context, work func() error) ([]*Result, error) {
	s := c.session
	if reason := s.Terminated(); reason != nil {
		s.endTransaction(false)
		return nil, reason
	}
	c.client.memory.Close() // The last results are the caller's by now.
	c.client.results, c.client.current = nil, nil
	defer s.Rest()
	// Every context that the session makes during the call ends with ctx.
	s.parent, s.ctx = ctx, nil
	defer s.detach()
	if err := work(); err != nil {
		return c.client.results, s.Fail(err)
	}
	return c.client.results, nil
}

// detach lets go of the context that do gave the session.
func (s *Session) detach() {
	if s.ctx != nil {
		s.cancel(errors.New("the call has returned"))
	}
	s.parent = context.Background()
}

// collector is the Client that gathers a Conn's results.
type collector struct {
	conn    *Conn
	memory  *mem.Account
	results []*Result
	current *Result
	in      io.Reader
	out     io.Writer
}

func (c *collector) result() *Result {
	if c.current == nil {
		c.current = &Result{Rows: &vec.Batch{}}
	}
	return c.current
}

func (c *collector) Describe(shape *Shape) {
	r, session := c.result(), c.conn.session.Codec()
	r.Fields, r.codec.Format = append([]plan.Field{}, shape.Fields...), new(*session.Format)
	if e := c.conn.session.exploration; e != nil {
		r.sight = e.sightOf(c.conn.session, shape)
	}
	for _, field := range shape.Fields {
		r.Rows.Cols = append(r.Rows.Cols, vec.New(field.Type))
	}
}

func (c *collector) Rows(_ *Shape, b *vec.Batch) error {
	r := c.result()
	if room := max(0, c.conn.MaxRows-r.Rows.N); c.conn.MaxRows > 0 && b.N > room {
		if r.Dropped == 0 && c.memory.Used()+b.Bytes() < c.conn.SpareBytes && c.memory.Grow(b.Bytes()) == nil {
			r.Rows.AppendBatch(b)
			return nil
		}
		r.Dropped += int64(b.N - room)
		b = b.Slice(0, room)
	}
	if err := c.memory.Grow(b.Bytes()); err != nil {
		return err
	}
	r.Rows.AppendBatch(b)
	return nil
}

func (c *collector) Complete(tag string) {
	c.result().Tag = tag
	c.results, c.current = append(c.results, c.current), nil
}

func (c *collector) Notice(n *pgerr.Error) { c.result().Notices = append(c.result().Notices, n) }

func (c *collector) CopyIn(bool, int) (io.Reader, error) {
	if c.in == nil {
		return nil, pgerr.Unsupported("COPY FROM STDIN on this connection").
			WithHint(`Use psql's \copy, or probdb import.`)
	}
	return c.in, nil
}

func (c *collector) CopyOut(bool, int) (io.WriteCloser, error) {
	if c.out == nil {
		return nil, pgerr.Unsupported("COPY TO STDOUT on this connection").WithHint(`Use SELECT, or psql's \copy.`)
	}
	return unclosed{c.out}, nil
}

func (*collector) Wake() {}

type unclosed struct{ io.Writer }

func (unclosed) Close() error { return nil }
