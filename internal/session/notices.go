package session

import (
	"slices"
	"sync"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/session/settings"
)

// maxNotices bounds what one statement may queue.
const maxNotices = 1000

// notices are the messages that wait to be sent to the client. They are safe for concurrent use.
type notices struct {
	mu     sync.Mutex
	queued []*pgerr.Error
}

// add queues a message, unless the settings hide it.
func (q *notices) add(n *pgerr.Error, values *settings.Values) {
	least := slices.Index([]string{"notice", "warning", "error"}, values.ClientMinMessages)
	if n.Severity == "NOTICE" && least > 0 || n.Severity == "WARNING" && least > 1 {
		return
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.queued) < maxNotices {
		q.queued = append(q.queued, n)
	}
}

func (q *notices) count() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return len(q.queued)
}

// truncate keeps the first few messages, and returns the others.
func (q *notices) truncate(keep int) []*pgerr.Error {
	q.mu.Lock()
	defer q.mu.Unlock()
	rest := q.queued[keep:]
	q.queued = q.queued[:keep:keep]
	return rest
}

// notice queues a message for the client. A plan's workers call their execution's Notice instead.
func (s *Session) notice(n *pgerr.Error) { s.notices.add(n, s.settings.Current) }

func (s *Session) warn(code, format string, args ...any) {
	warning := pgerr.New(code, format, args...)
	warning.Severity = "WARNING"
	s.notice(warning)
}

func (s *Session) sendNotices() {
	for _, n := range s.notices.truncate(0) {
		s.client.Notice(n)
	}
}
