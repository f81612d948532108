package wire

import (
	"errors"
	"io"
	"slices"

	"github.com/jackc/pgproto3/v2"

	"github.com/probdb/probdb/internal/base/pgerr"
)

// interruption is the cancellation of a statement that waits for COPY data. It
// leaves the stream usable, and is a temporary net.Error so that TLS agrees.
type interruption struct{ error }

func (i interruption) Unwrap() error { return i.error }
func (interruption) Timeout() bool   { return true }
func (interruption) Temporary() bool { return true }

func copyFormats(inBinary bool, columns int) (byte, []uint16) {
	var format byte
	if inBinary {
		format = 1
	}
	return format, slices.Repeat([]uint16{uint16(format)}, columns)
}

// CopyIn asks for COPY data, and returns it as one stream.
func (c *conn) CopyIn(inBinary bool, columns int) (io.Reader, error) {
	overall, each := copyFormats(inBinary, columns)
	c.send(&pgproto3.CopyInResponse{OverallFormat: overall, ColumnFormatCodes: each})
	return &copyReader{conn: c}, c.flush()
}

// copyReader joins the bodies of CopyData messages, until CopyDone.
type copyReader struct {
	conn *conn
	err  error
}

func (r *copyReader) Read(p []byte) (n int, _ error) {
	c := r.conn
	c.copying = true
	defer func() { c.copying = false }()
	for c.unread == 0 && r.err == nil {
		r.err = r.nextData()
	}
	if r.err == nil {
		var err error
		n, err = c.in.Read(p[:min(len(p), c.unread)])
		c.unread -= n
		r.err = r.failure(err)
	}
	return n, r.err
}

func (r *copyReader) nextData() error {
	c := r.conn
	kind, size, err := c.in.header()
	if err != nil {
		return r.failure(err)
	}
	c.unread = size
	switch kind {
	case 'd':
		return nil
	case 'c':
		return io.EOF
	case 'H', 'S': // Clients send these without knowing that the statement is a COPY.
		if size == 0 {
			return nil
		}
	case 'f':
		body, err := c.in.take(min(size, maxSmallMessage))
		if err != nil {
			return r.failure(err)
		}
		c.unread -= len(body)
		var fail pgproto3.CopyFail
		if err := decode(&fail, body); err != nil {
			return err
		}
		return pgerr.New(pgerr.QueryCanceled, "COPY from stdin failed: %s", fail.Message)
	}
	return r.failure(violation("unexpected message type 0x%02X during COPY from stdin", kind))
}

// failure marks the stream as broken by any error but an interruption.
func (r *copyReader) failure(err error) error {
	var reason *pgerr.Error
	switch {
	case err == nil || errors.As(err, new(interruption)):
		return err
	case errors.As(err, &reason):
		r.conn.broken = reason
	default:
		r.conn.broken = connectionLost()
	}
	return r.conn.broken
}

// CopyOut announces COPY data. Each write to the result is one CopyData
// message, and closing it sends CopyDone.
func (c *conn) CopyOut(inBinary bool, columns int) (io.WriteCloser, error) {
	overall, each := copyFormats(inBinary, columns)
	c.send(&pgproto3.CopyOutResponse{OverallFormat: overall, ColumnFormatCodes: each})
	return copyWriter{c}, c.broken
}

type copyWriter struct{ conn *conn }

func (w copyWriter) Write(p []byte) (int, error) {
	return len(p), w.conn.keep(append(append(w.conn.out, 'd', 0, 0, 0, 0), p...))
}

func (w copyWriter) Close() error { return w.conn.acknowledge('c', nil) }
