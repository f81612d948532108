package wire

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/probdb/probdb/internal/base/pgerr"
)

const watchInterval = 25 * time.Millisecond

// watchdog looks after a connection while its goroutine is busy with a message
// and so not reading. A quick message costs it no system call and no timer.
type watchdog struct {
	conn  *conn
	busy  atomic.Bool
	armed atomic.Bool

	mu      sync.Mutex
	writes  uint64 // The socket's count at the last check.
	stalled time.Duration
}

// begin marks the connection as busy until end.
func (w *watchdog) begin() {
	w.busy.Store(true)
	w.arm()
}

func (w *watchdog) end() { w.busy.Store(false) }

func (w *watchdog) arm() {
	if !w.armed.Load() && !w.armed.Swap(true) {
		time.AfterFunc(watchInterval, w.check)
	}
}

func (w *watchdog) check() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.armed.Store(false)
	if !w.busy.Load() {
		return
	}
	c := w.conn
	if writes := c.socket.writes.Load(); writes%2 == 1 && writes == w.writes {
		w.stalled += watchInterval
	} else {
		w.writes, w.stalled = writes, 0
	}
	switch {
	case c.socket.withDescriptor(hungUp):
		c.terminate(connectionLost())
	case w.stalled >= c.server.StallTimeout && c.session.HoldsLocks():
		c.terminate(pgerr.New(pgerr.ConfigurationLimitExceeded,
			"terminating connection that holds locks and has not read its results for %s", c.server.StallTimeout))
	default:
		w.arm()
	}
}

func connectionLost() *pgerr.Error {
	return fatal(pgerr.New(pgerr.ConnectionFailure, "connection to client lost"))
}
