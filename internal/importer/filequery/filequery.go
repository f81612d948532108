// Package filequery answers SQL about files with no server: it runs an engine in
// this process, in memory and without a listener, for one goroutine.
package filequery

import (
	"context"
	"errors"
	"io"

	"go.uber.org/zap"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/server/metrics"
	"github.com/probdb/probdb/internal/session"
)

// Engine is a private database with one session. It is an importer.Database.
type Engine struct {
	engine *session.Engine
	conn   *session.Conn
}

// Start returns an empty database that may use so much memory.
func Start(limit mem.Size) (*Engine, error) {
	memory := mem.NewLimit(int64(limit))
	engine, err := session.NewEngine(session.Config{
		Memory:         memory,
		MaxConnections: 1,
		Log:            zap.NewNop(),
		Metrics:        metrics.New(memory),
	})
	if err != nil {
		return nil, err
	}
	conn, err := engine.OpenSuperuser()
	if err != nil {
		return nil, errors.Join(err, engine.Close())
	}
	return &Engine{engine, conn}, nil
}

// Close drops the data.
func (e *Engine) Close() error {
	e.conn.Close()
	return e.engine.Close()
}

// Query runs one statement and returns its rows as text, with "" for NULL.
func (e *Engine) Query(ctx context.Context, sql string, args ...string) ([][]string, error) {
	return e.conn.Texts(ctx, sql, args...)
}

// Copy runs a COPY FROM STDIN.
func (e *Engine) Copy(ctx context.Context, sql string, rows io.Reader) error {
	_, err := e.conn.Copy(ctx, sql, rows, nil)
	return err
}

// Run runs statements, and prints the result of each that has one to out, and
// their notices to notices.
func (e *Engine) Run(ctx context.Context, sql string, format Format, out, notices io.Writer) error {
	results, err := e.conn.Copy(ctx, sql, nil, out)
	for _, result := range results {
		for _, n := range result.Notices {
			_, _ = io.WriteString(notices, n.Severity+": "+n.Message+"\n") // There is nowhere to report a failure.
		}
		if result.Fields != nil {
			err = errors.Join(err, format.print(out, result))
		}
	}
	return err
}
