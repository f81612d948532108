package server

import (
	"bufio"
	"context"
	"crypto/tls"
	"net"
	"sync"
)

// optionalTLS takes HTTP and HTTPS on one port, so that a health check needs no certificate.
type optionalTLS struct {
	net.Listener
	config *tls.Config
}

func (l optionalTLS) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return &eitherConn{Conn: conn, stream: sync.OnceValue(func() net.Conn {
		const handshakeRecord = 0x16
		peeked := peekedConn{conn, bufio.NewReader(conn)}
		if first, err := peeked.reader.Peek(1); err == nil && first[0] == handshakeRecord {
			return tls.Server(peeked, l.config)
		}
		return peeked
	})}, nil
}

// eitherConn is encrypted if the client's first byte says so.
type eitherConn struct {
	net.Conn
	stream func() net.Conn
}

func (c *eitherConn) Read(b []byte) (int, error)  { return c.stream().Read(b) }
func (c *eitherConn) Write(b []byte) (int, error) { return c.stream().Write(b) }

type peekedConn struct {
	net.Conn
	reader *bufio.Reader
}

func (c peekedConn) Read(b []byte) (int, error) { return c.reader.Read(b) }

type connKey struct{}

func withConn(ctx context.Context, conn net.Conn) context.Context {
	return context.WithValue(ctx, connKey{}, conn)
}

// isEncrypted reports whether the request of a context came over TLS.
func isEncrypted(ctx context.Context) bool {
	conn, ok := ctx.Value(connKey{}).(*eitherConn)
	if ok {
		_, ok = conn.stream().(*tls.Conn)
	}
	return ok
}
