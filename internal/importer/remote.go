package importer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/probdb/probdb/internal/base/pgerr"
)

// Remote is a Database on a server.
type Remote struct{ conn *pgconn.PgConn }

// Connect opens a session. What the URL or the keyword string leaves out comes
// from the PG* variables. Without a URL, what they leave out is a local probdb's default.
func Connect(ctx context.Context, url string) (*Remote, error) {
	if url == "" {
		url = defaults(os.Getenv)
	}
	config, err := pgconn.ParseConfig(url)
	if err != nil {
		return nil, err
	}
	config.RuntimeParams["client_encoding"] = "UTF8"
	if config.RuntimeParams["application_name"] == "" {
		config.RuntimeParams["application_name"] = "probdb import"
	}
	conn, err := pgconn.ConnectConfig(ctx, config)
	if _, refused := errors.AsType[*pgconn.PgError](err); refused {
		return nil, convert(err)
	} else if err != nil {
		return nil, fmt.Errorf("%w\nStart a server with probdb serve, or name one with --url or PGHOST and PGPORT; "+
			"probdb query needs none", err)
	}
	return &Remote{conn}, nil
}

func defaults(getenv func(string) string) (keywords string) {
	for _, d := range [][2]string{{"PGHOST", "host=127.0.0.1"}, {"PGPORT", "port=5433"}, {"PGUSER", "user=probdb"},
		{"PGDATABASE", "dbname=probdb"}, {"PGCONNECT_TIMEOUT", "connect_timeout=10"}} {
		if getenv(d[0]) == "" && getenv("PGSERVICE") == "" {
			keywords += d[1] + " "
		}
	}
	return keywords
}

// Close ends the session.
func (r *Remote) Close(ctx context.Context) { _ = r.conn.Close(ctx) } // Nothing is left to lose.

// Query implements Database.
func (r *Remote) Query(ctx context.Context, sql string, args ...string) (rows [][]string, _ error) {
	params := make([][]byte, len(args))
	for i, arg := range args {
		params[i] = []byte(arg)
	}
	result := r.conn.ExecParams(ctx, sql, params, nil, nil, nil).Read()
	for _, values := range result.Rows {
		row := make([]string, len(values))
		for i, value := range values {
			row[i] = string(value)
		}
		rows = append(rows, row)
	}
	return rows, convert(result.Err)
}

// Copy implements Database.
func (r *Remote) Copy(ctx context.Context, sql string, rows io.Reader) error {
	_, err := r.conn.CopyFrom(ctx, rows, sql)
	return convert(err)
}

func convert(err error) error {
	if e, ok := errors.AsType[*pgconn.PgError](err); ok {
		return &pgerr.Error{Code: e.Code, Message: e.Message, Detail: e.Detail, Hint: e.Hint, Where: e.Where}
	}
	return err
}
