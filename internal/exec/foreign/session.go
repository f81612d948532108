package foreign

import (
	"cmp"
	"context"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/storage"
)

// maxIdle is the most connections that a session keeps between statements.
const maxIdle = 8

// Session holds one client's connections to foreign servers. The zero value is ready.
type Session struct {
	idle    []*link
	lasting *snapshots // Of a transaction above READ COMMITTED.
}

// snapshots is the remote transactions that some statements share.
type snapshots struct {
	session   *Session
	isolation string
	links     []*link
	users     int
}

// share returns the snapshots of a statement at an isolation level. The caller releases them.
func (s *Session) share(level storage.Isolation) *snapshots {
	set := s.lasting
	if set == nil {
		set = &snapshots{session: s, isolation: "REPEATABLE READ"}
		if level == storage.Serializable {
			set.isolation = "SERIALIZABLE"
		}
		if level != storage.ReadCommitted {
			s.lasting, set.users = set, 1
		}
	}
	set.users++
	return set
}

// EndTransaction lets go of the snapshots that a transaction has kept.
func (s *Session) EndTransaction() {
	if s.lasting != nil {
		s.lasting.release()
		s.lasting = nil
	}
}

// Close closes every connection. No statement may be running.
func (s *Session) Close() {
	s.EndTransaction()
	for _, l := range s.idle {
		l.close()
	}
	s.idle = nil
}

func (set *snapshots) release() {
	set.users--
	if set.users > 0 {
		return
	}
	s := set.session
	for _, l := range set.links {
		if l.end() {
			s.idle = append(s.idle, l)
		}
	}
	for len(s.idle) > maxIdle {
		s.idle[0].close()
		s.idle = s.idle[1:]
	}
}

// link returns the connection to a target, which it opens the first time.
func (set *snapshots) link(ctx context.Context, catalog *schema.Catalog, t target) (*link, error) {
	matches := func(l *link) bool { return l.target == t }
	if at := slices.IndexFunc(set.links, matches); at >= 0 {
		l := set.links[at]
		if l.ctx.Err() != nil || l.conn.IsClosed() || l.active == nil && l.conn.TxStatus() != 'T' {
			return nil, pgerr.New(pgerr.SerializationFailure,
				`the transaction's snapshot on server "%s" was lost in an earlier error`, t.name).
				WithHint("The transaction might succeed if retried.")
		}
		return l, nil
	}
	s := set.session
	if at := slices.IndexFunc(s.idle, matches); at >= 0 {
		l := s.idle[at]
		s.idle = slices.Delete(s.idle, at, at+1)
		if l.begin(ctx, set.isolation) == nil {
			set.links = append(set.links, l)
			return l, nil
		}
		l.close() // The server may have restarted meanwhile.
	}
	l, err := dial(ctx, t)
	if err != nil {
		return nil, err
	}
	if err := l.begin(ctx, set.isolation); err != nil {
		l.close()
		return nil, cmp.Or(pgerr.Interrupted(ctx), t.failure(err, catalog, "START TRANSACTION"))
	}
	set.links = append(set.links, l)
	return l, nil
}
