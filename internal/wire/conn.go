package wire

import (
	"errors"
	"io"
	"net"
	"sync"
	"time"

	"github.com/jackc/pgproto3/v2"
	"go.uber.org/zap"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/session"
)

// conn is one client's connection, and its session's Client.
type conn struct {
	server   *Server
	socket   *socket
	stream   io.Writer // The socket, or TLS over it.
	in       framer
	out      []byte
	broken   error // Why the stream can no longer be used.
	watchdog watchdog

	mu      sync.Mutex // Guards the setting of session against terminate.
	session *session.Session

	deadline time.Time    // For logging in, or for the next message while idle.
	expired  *pgerr.Error // What to say at the deadline.
	idle     bool         // ReadyForQuery was the last thing sent.
	skipping bool         // An extended query has failed; wait for Sync.
	copying  bool         // A statement is reading COPY data.
	unread   int          // What is left of the current CopyData message.

	// Decoding into these, and not into locals, keeps them off the heap.
	bind     pgproto3.Bind
	describe pgproto3.Describe
	execute  pgproto3.Execute
}

// errGoodbye ends a connection that is owed no reply.
var errGoodbye = errors.New("the client has finished")

func newConn(server *Server, raw net.Conn) *conn {
	c := &conn{server: server, socket: &socket{Conn: raw}}
	c.socket.stopRead, c.socket.stopWrite = c.stopRead, c.stopWrite
	c.stream, c.in, c.watchdog.conn = c.socket, newFramer(c.socket, server.Memory), c
	return c
}

// run serves the connection from its first byte to its close.
func (c *conn) run() {
	err := c.converse()
	c.watchdog.end()
	c.in.release()
	var reason *pgerr.Error
	if errors.As(err, &reason) {
		c.server.Log.Info("connection ended", zap.Stringer("client", c.socket.RemoteAddr()),
			zap.String("code", reason.Code), zap.String("reason", reason.Message), optional("stack", reason.Stack))
		c.sendError(fatal(reason))
	}
	if c.session != nil {
		c.session.Close()
	}
	if reason != nil {
		c.sayFarewell()
	}
	c.socket.Close()
}

func optional(key, value string) zap.Field {
	if value == "" {
		return zap.Skip()
	}
	return zap.String(key, value)
}

func (c *conn) converse() (err error) {
	defer pgerr.Recover(&err)
	if err := c.login(); err != nil {
		return err
	}
	for {
		kind, size, err := c.nextMessage()
		if err != nil {
			return err
		}
		c.watchdog.begin()
		c.idle, c.deadline = false, time.Time{}
		if err := c.handle(kind, size); err != nil {
			return err
		}
		c.in.release()
		c.watchdog.end()
		if reason := c.session.Terminated(); reason != nil {
			return reason
		}
		if c.broken != nil {
			return c.broken
		}
	}
}

// nextMessage reads a header, after whatever a failed COPY left unread.
func (c *conn) nextMessage() (kind byte, size int, err error) {
	if _, err := c.in.Discard(c.unread); err != nil {
		return 0, 0, err
	}
	c.unread = 0
	return c.in.header()
}

// sayFarewell sends the last message. It then reads on for a moment, because
// closing with data unread would reset the connection and lose that message.
func (c *conn) sayFarewell() {
	c.socket.stopWrite = func() bool { return false }
	defer time.AfterFunc(farewell, func() { c.socket.Close() }).Stop()
	if _, err := c.stream.Write(c.out); err != nil {
		return
	}
	if tcp, ok := c.socket.Conn.(*net.TCPConn); ok && tcp.CloseWrite() == nil &&
		tcp.SetReadDeadline(time.Now().Add(farewell/4)) == nil {
		_, _ = io.Copy(io.Discard, tcp) // It ends at the deadline or with the client.
	}
}

// stopRead decides whether a read should go on waiting for the client.
func (c *conn) stopRead() (time.Time, error) {
	if !c.deadline.IsZero() && !time.Now().Before(c.deadline) {
		return time.Time{}, fatal(c.expired)
	}
	between := c.session == nil || c.idle && c.session.Status() == session.Idle
	if between && c.server.draining.Load() {
		return time.Time{}, shuttingDown()
	}
	if c.session == nil {
		return c.deadline, nil
	}
	if reason := c.session.Terminated(); reason != nil {
		return time.Time{}, reason
	}
	if c.copying {
		if err := c.session.Interrupted(); err != nil {
			return time.Time{}, interruption{err}
		}
	}
	if between && c.sendNotifications() {
		return c.deadline, c.flush()
	}
	return c.deadline, nil
}

// stopWrite lets a statement that was cancelled end, and give up its memory and
// its locks, although the client is not reading.
func (c *conn) stopWrite() bool {
	return c.session != nil && (c.session.Interrupted() != nil || c.session.Terminated() != nil)
}

// Wake makes the connection look at its session's state, if it is blocked.
func (c *conn) Wake() { c.socket.wake() }

// terminate ends the connection from another goroutine.
func (c *conn) terminate(reason *pgerr.Error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.session == nil {
		c.socket.Close()
		return
	}
	c.session.Terminate(reason)
}
