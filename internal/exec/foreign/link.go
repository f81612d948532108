package foreign

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/probdb/probdb/internal/base/pgerr"
)

// settings fix what the meaning of the SQL, and the text of values, depend on.
var settings = []string{
	"search_path = pg_catalog", "timezone = 'UTC'", "datestyle = 'ISO, MDY'", "intervalstyle = postgres",
	"extra_float_digits = 3", "standard_conforming_strings = on",
}

// postgresSettings are those for PostgreSQL itself. The first has Citus pass the rest on to its workers, and is
// harmless elsewhere.
var postgresSettings = slices.Concat(
	[]string{"citus.propagate_set_commands = 'local'"}, settings, []string{"array_nulls = on", "bytea_output = hex"})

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
	fixed := settings
	if l.hasCatalog {
		fixed = postgresSettings
	}
	// Each is a statement of its own, since Citus passes on the whole text that holds a SET.
	var batch pgconn.Batch
	batch.ExecParams("START TRANSACTION ISOLATION LEVEL "+isolation+" READ ONLY", nil, nil, nil, nil)
	for _, setting := range fixed {
		batch.ExecParams("SET LOCAL "+setting, nil, nil, nil, nil)
	}
	return l.conn.ExecBatch(l.ctx, &batch).Close()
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
