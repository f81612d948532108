package foreign

import (
	"cmp"
	"context"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/probdb/probdb/internal/base/pgerr"
)

// begin fixes the settings on which the meaning of the SQL, and the text of values, depend.
const begin = "; SET LOCAL search_path = pg_catalog; SET LOCAL timezone = 'UTC'; SET LOCAL datestyle = 'ISO, MDY'" +
	"; SET LOCAL intervalstyle = postgres; SET LOCAL extra_float_digits = 3; SET LOCAL standard_conforming_strings = on"

// These go round those on PostgreSQL. The first has Citus pass the rest on to its workers, and is harmless elsewhere.
const (
	beginPostgres = "; SET LOCAL citus.propagate_set_commands = 'local'"
	morePostgres  = "; SET LOCAL array_nulls = on; SET LOCAL bytea_output = hex"
)

// farewell bounds the wait for a server that is told to end a transaction or a session.
const farewell = 50 * time.Millisecond

// link is a connection to a server.
type link struct {
	target
	instance
	conn *pgconn.PgConn
	// Ending ctx cancels the running query on the server, and closes the connection.
	ctx    context.Context
	cancel context.CancelFunc
	active *stream // The result that has not been read to its end, if any.
	ending *pgconn.MultiResultReader
}

func dial(ctx context.Context, t target) (*link, error) {
	conn, err := t.connect(ctx)
	if err != nil {
		return nil, err
	}
	l := &link{target: t, conn: conn}
	l.ctx, l.cancel = context.WithCancel(context.Background())
	l.instance, err = inquire(ctx, conn)
	if err != nil {
		l.close()
		return nil, cmp.Or(pgerr.Interrupted(ctx), t.unreachable(err))
	}
	return l, nil
}

// watch gives the link up if ctx ends before the returned function is called.
func (l *link) watch(ctx context.Context) (stop func() bool) { return context.AfterFunc(ctx, l.cancel) }

// begin starts the transaction whose snapshot all queries share.
func (l *link) begin(ctx context.Context, isolation string) error {
	defer l.watch(ctx)()
	if ending := l.ending; ending != nil {
		l.ending = nil
		if ending.Close() != nil {
			l.cancel()
		}
	}
	if l.standby { // It has no SERIALIZABLE.
		isolation = "REPEATABLE READ"
	}
	settings := begin
	if l.hasCatalog {
		settings = beginPostgres + begin + morePostgres
	}
	return l.conn.Exec(l.ctx, "START TRANSACTION ISOLATION LEVEL "+isolation+" READ ONLY"+settings).Close()
}

// end ends the transaction without waiting for the answer, and reports whether the
// link can serve again. One that is still sending rows is closed instead.
func (l *link) end() bool {
	if l.active != nil || l.ctx.Err() != nil || l.conn.IsClosed() {
		l.close()
		return false
	}
	l.ending = l.conn.Exec(l.ctx, "ROLLBACK")
	return true
}

func (l *link) close() {
	if l.active != nil {
		l.cancel()
		l.active.abort()
	}
	defer l.cancel()
	ctx, cancel := context.WithTimeout(context.Background(), farewell)
	defer cancel()
	if l.ending != nil {
		defer l.watch(ctx)()
		_ = l.ending.Close() // The connection goes either way.
	}
	_ = l.conn.Close(ctx)
}
