package server

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"
	"golang.org/x/net/netutil"

	"github.com/probdb/probdb/internal/session"
)

const maxWebConnections = 256

// web is the HTTP side of a server.
type web struct {
	listener net.Listener
	server   *http.Server
	draining atomic.Bool
	done     sync.WaitGroup
}

func listenWeb(address string) (*web, error) {
	listener, err := listen(address, "--http")
	if err != nil {
		return nil, err
	}
	return &web{listener: netutil.LimitListener(listener, maxWebConnections)}, nil
}

// routes lists what is served. A handler that runs SQL gets its session from
// Engine.Open, which applies the same passwords, roles and limits as the wire.
func (w *web) routes(engine *session.Engine) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", engine.Metrics.Handler())
	mux.HandleFunc("GET /healthz", func(out http.ResponseWriter, _ *http.Request) {
		switch {
		case w.draining.Load():
			http.Error(out, "shutting down", http.StatusServiceUnavailable)
		case engine.Health() != nil:
			http.Error(out, "writes are failing; see the log", http.StatusServiceUnavailable)
		default:
			fmt.Fprintln(out, "ok")
		}
	})
	return mux
}

// serve answers requests in the background until shutdown.
func (w *web) serve(engine *session.Engine, log *zap.Logger) {
	w.server = &http.Server{Handler: w.routes(engine), ErrorLog: zap.NewStdLog(log),
		ReadTimeout: 30 * time.Second, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: time.Minute, MaxHeaderBytes: 64 << 10}
	w.done.Go(func() {
		if err := w.server.Serve(w.listener); !errors.Is(err, http.ErrServerClosed) {
			log.Error("the HTTP listener has failed", zap.Error(err))
		}
	})
}

func (w *web) shutdown(ctx context.Context) {
	if w.server.Shutdown(ctx) != nil {
		w.server.Close()
	}
	w.done.Wait()
}
