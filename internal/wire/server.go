// Package wire speaks PostgreSQL's protocol, version 3.0, on behalf of sessions.
//
// Each connection has one goroutine, which reads a message, hands it to its
// session and buffers the replies until the client is due an answer. Messages
// are framed and capped here before pgproto3 sees them, and a decoder's panic
// is a protocol violation.
//
// A connection ends in one of four ways: the client sends Terminate or goes
// away; it breaks the framing or passes a limit; its session is terminated, by
// an administrator or a timeout; or the server shuts down.
package wire

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/session"
)

const (
	// maxLogins bounds the connections that have not yet authenticated.
	maxLogins = 1000
	// farewell is how long a connection may take over its last message.
	farewell = time.Second
)

// Config is how a Server accepts clients.
type Config struct {
	Engine       *session.Engine
	Log          *zap.Logger
	Memory       *mem.Account     // Large messages are charged to it.
	Certificate  *tls.Certificate // Nil turns TLS off.
	RequireTLS   bool
	LoginTimeout time.Duration
	// StallTimeout is how long a client may leave results unread while its
	// transaction holds locks that others might need.
	StallTimeout time.Duration
}

// Server serves the connections of one listener.
type Server struct {
	Config
	listener net.Listener
	logins   atomic.Int32
	draining atomic.Bool

	mu    sync.Mutex
	conns map[*conn]struct{}
	done  sync.WaitGroup
}

// Serve accepts connections in the background until Shutdown.
func Serve(listener net.Listener, config Config) *Server {
	s := &Server{Config: config, listener: listener, conns: map[*conn]struct{}{}}
	s.done.Go(s.accept)
	return s
}

func (s *Server) accept() {
	for {
		raw, err := s.listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil { // Out of file descriptors, most likely, which passes.
			s.Log.Warn("cannot accept a connection", zap.Error(err))
			time.Sleep(100 * time.Millisecond)
			continue
		}
		c := newConn(s, raw)
		s.mu.Lock()
		s.conns[c] = struct{}{}
		s.mu.Unlock()
		s.done.Go(func() {
			c.run()
			s.mu.Lock()
			defer s.mu.Unlock()
			delete(s.conns, c)
		})
	}
}

// Shutdown stops accepting and lets open transactions finish until ctx ends;
// then it terminates them. It returns when every connection has closed.
func (s *Server) Shutdown(ctx context.Context) {
	s.draining.Store(true)
	s.listener.Close()
	s.eachConn((*conn).Wake)
	stop := context.AfterFunc(ctx, func() {
		s.eachConn(func(c *conn) { c.terminate(shuttingDown()) })
	})
	defer stop()
	s.done.Wait()
}

func (s *Server) eachConn(visit func(*conn)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for c := range s.conns {
		visit(c)
	}
}

func shuttingDown() *pgerr.Error {
	return pgerr.New(pgerr.AdminShutdown, "terminating connection due to administrator command")
}
