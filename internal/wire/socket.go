package wire

import (
	"errors"
	"net"
	"os"
	"sync/atomic"
	"time"
)

// socket is a network connection whose blocked calls another goroutine can
// interrupt without losing data. It lies beneath TLS, which cannot survive a
// failed write.
type socket struct {
	net.Conn
	// stopRead is asked before a read waits and whenever it is woken. It
	// returns an error to give up, or a deadline (or zero) to wait until.
	stopRead func() (time.Time, error)
	// stopWrite is asked when a write is woken. If it says so, what is unsent
	// moves to the backlog and goes out ahead of the next write.
	stopWrite func() bool
	deadline  time.Time
	backlog   []byte
	writes    atomic.Uint64 // Odd during a write.
}

// wake makes a blocked or coming call consult its stop function.
func (s *socket) wake() { _ = s.SetDeadline(time.Unix(1, 0)) } // It fails only once closed.

func (s *socket) Read(p []byte) (int, error) {
	for {
		deadline, err := s.stopRead()
		if err != nil {
			return 0, err
		}
		if !deadline.Equal(s.deadline) {
			// Setting a deadline can overwrite a wake, so ask again afterwards.
			s.deadline = deadline
			if err := s.SetReadDeadline(deadline); err != nil {
				return 0, err
			}
			continue
		}
		n, err := s.Conn.Read(p)
		if !errors.Is(err, os.ErrDeadlineExceeded) {
			return n, err
		}
		if err := s.SetReadDeadline(s.deadline); err != nil {
			return 0, err
		}
	}
}

func (s *socket) Write(p []byte) (int, error) {
	rest := p
	if len(s.backlog) > 0 {
		rest, s.backlog = append(s.backlog, p...), nil
		if s.stopWrite() {
			s.backlog = rest
			return len(p), nil
		}
	}
	s.writes.Add(1)
	defer s.writes.Add(1)
	for {
		n, err := s.Conn.Write(rest)
		if err == nil {
			return len(p), nil
		}
		if !errors.Is(err, os.ErrDeadlineExceeded) {
			return 0, err
		}
		if err := s.SetWriteDeadline(time.Time{}); err != nil {
			return 0, err
		}
		rest = rest[n:]
		if s.stopWrite() {
			s.backlog = append(s.backlog, rest...)
			return len(p), nil
		}
	}
}

// withDescriptor reports what test says of the connection's file descriptor.
func (s *socket) withDescriptor(test func(fd uintptr) bool) (result bool) {
	tcp, ok := s.Conn.(*net.TCPConn)
	if !ok {
		return false
	}
	raw, err := tcp.SyscallConn()
	return err == nil && raw.Control(func(fd uintptr) { result = test(fd) }) == nil && result
}
