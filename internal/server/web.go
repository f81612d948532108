package server

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"
	"golang.org/x/net/netutil"

	"github.com/probdb/probdb/internal/server/explorer"
	"github.com/probdb/probdb/internal/session"
)

const maxWebConnections = 256

// web is the HTTP side of a server.
type web struct {
	listener net.Listener
	server   *http.Server
	explorer *explorer.Explorer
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

// routes lists what is served.
func (w *web) routes(engine *session.Engine, requireTLS bool) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("/", func(out http.ResponseWriter, r *http.Request) {
		if requireTLS && !isEncrypted(r.Context()) {
			http.Error(out, "This server requires TLS: use https.", http.StatusForbidden)
			return
		}
		w.explorer.ServeHTTP(out, r)
	})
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
func (w *web) serve(engine *session.Engine, config Config, certificate *tls.Certificate) {
	log := config.Log
	if host, _, _ := net.SplitHostPort(config.HTTP); host != "" {
		config.Explorer.Hosts = append(slices.Clip(config.Explorer.Hosts), host)
	}
	w.explorer = explorer.New(engine, config.Explorer)
	if certificate != nil {
		w.listener = optionalTLS{
			w.listener, &tls.Config{Certificates: []tls.Certificate{*certificate}, MinVersion: tls.VersionTLS12},
		}
	}
	w.server = &http.Server{Handler: w.routes(engine, config.RequireTLS), ErrorLog: zap.NewStdLog(log),
		ConnContext: withConn,
		ReadTimeout: 30 * time.Second, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: time.Minute,
		MaxHeaderBytes: 64 << 10}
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
	w.explorer.Close()
}
