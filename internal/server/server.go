// Package server assembles a running probdb: the engine, the PostgreSQL
// listener and the optional HTTP one. The command and the tests both start it.
package server

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"strconv"
	"time"

	"go.uber.org/zap"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/tuning"
	"github.com/probdb/probdb/internal/server/explorer"
	"github.com/probdb/probdb/internal/server/metrics"
	"github.com/probdb/probdb/internal/session"
	"github.com/probdb/probdb/internal/session/settings"
	"github.com/probdb/probdb/internal/wire"
)

// Config is how a server runs. Start from Defaults.
type Config struct {
	Listen   string // The address for PostgreSQL clients.
	HTTP     string // The address for HTTP, or empty for none.
	Explorer explorer.Config
	Dir      string // The data directory, or empty to keep everything in memory.

	Password        string // If it is not empty, the first user is given it.
	TLSCert, TLSKey string // PEM files. Without them there is no TLS.
	RequireTLS      bool

	MemoryLimit    mem.Size
	MaxConnections int
	LoginTimeout   time.Duration
	StallTimeout   time.Duration     // See wire.Config.
	Settings       map[string]string // Defaults for every session.

	Tuning *tuning.Values // Nil means tuning.Default.

	// Prepare, if it is set, runs before any client is let in.
	Prepare func(context.Context, *session.Engine) error
	Log     *zap.Logger
}

// Defaults returns the configuration of a server in memory, on loopback, with no log.
func Defaults() Config {
	return Config{Listen: "127.0.0.1:5433", MemoryLimit: mem.DefaultLimit(), MaxConnections: 500,
		LoginTimeout: 30 * time.Second, StallTimeout: time.Minute, Log: zap.NewNop()}
}

// Server is a running probdb.
type Server struct {
	Engine *session.Engine

	address *net.TCPAddr
	wire    *wire.Server
	web     *web // Nil without HTTP.
}

// minMemory is the lowest limit under which ordinary statements still run.
const minMemory = 16 << 20

// Start opens the data and starts to serve. Its errors are meant for the operator.
func Start(ctx context.Context, config Config) (_ *Server, err error) {
	certificate, err := config.check()
	if err != nil {
		return nil, err
	}
	// Listening comes first, so that a server that cannot start leaves no data directory.
	listener, err := listen(config.Listen, "--listen")
	if err != nil {
		return nil, err
	}
	defer closeAfter(&err, listener.Close)
	s := &Server{address: listener.Addr().(*net.TCPAddr)}
	if config.HTTP != "" {
		s.web, err = listenWeb(config.HTTP)
		if err != nil {
			return nil, err
		}
		defer closeAfter(&err, s.web.listener.Close)
	}
	s.Engine, err = session.NewEngine(config.engine(s.address))
	if err != nil {
		return nil, err
	}
	defer closeAfter(&err, s.Engine.Close)
	if err := s.prepare(ctx, config); err != nil {
		return nil, err
	}
	s.wire = wire.Serve(listener, wire.Config{Engine: s.Engine, Log: config.Log, Memory: s.Engine.Memory,
		Certificate: certificate,
		RequireTLS:  config.RequireTLS, LoginTimeout: config.LoginTimeout, StallTimeout: config.StallTimeout})
	if s.web != nil {
		s.web.serve(s.Engine, config, certificate)
	}
	return s, nil
}

func closeAfter(failure *error, release func() error) {
	if *failure != nil {
		*failure = errors.Join(*failure, release())
	}
}

// check refuses a configuration that cannot work, and loads its certificate, if any.
func (c Config) check() (*tls.Certificate, error) {
	switch {
	case c.MemoryLimit < minMemory:
		return nil, fmt.Errorf("--memory-limit is %s, and must be at least %s", c.MemoryLimit, mem.Size(minMemory))
	case c.MaxConnections < 1:
		return nil, errors.New("--max-connections must be at least 1")
	case c.LoginTimeout <= 0:
		return nil, errors.New("--login-timeout must be more than 0")
	case (c.TLSCert == "") != (c.TLSKey == ""), c.RequireTLS && c.TLSCert == "":
		return nil, errors.New("TLS needs both --tls-cert and --tls-key")
	case c.TLSCert == "":
		return nil, nil
	}
	certificate, err := tls.LoadX509KeyPair(c.TLSCert, c.TLSKey)
	if err != nil {
		return nil, fmt.Errorf("cannot load the TLS certificate: %w", err)
	}
	return &certificate, nil
}

func listen(address, flag string) (net.Listener, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w; give %s another HOST:PORT", err, flag)
	}
	return listener, nil
}

func (c Config) engine(address *net.TCPAddr) session.Config {
	memory := mem.NewLimit(int64(c.MemoryLimit))
	facts := map[string]string{"listen_addresses": address.IP.String(), "port": strconv.Itoa(address.Port),
		"ssl": settings.OnOff(c.TLSCert != ""), "max_connections": strconv.Itoa(c.MaxConnections),
		"probdb.memory_limit": strconv.FormatInt(int64(c.MemoryLimit>>10), 10)}
	return session.Config{Dir: c.Dir, Memory: memory, CacheSize: int64(c.MemoryLimit / 8),
		MaxConnections: c.MaxConnections, Tuning: c.Tuning,
		Settings: c.Settings, Facts: facts, Log: c.Log, Metrics: metrics.New(memory)}
}

// prepare does what must come between opening the data and the first client.
func (s *Server) prepare(ctx context.Context, config Config) error {
	if config.Password != "" {
		if err := s.Engine.SetPassword(ctx, config.Password); err != nil {
			return fmt.Errorf("cannot set the password: %w", err)
		}
	}
	if !s.Engine.HasPassword() {
		for _, address := range []*net.TCPAddr{s.address, s.HTTPAddr()} {
			if address != nil && !address.IP.IsLoopback() {
				return fmt.Errorf(
					"refusing to listen on %s without a password: set PROBDB_PASSWORD, or listen on 127.0.0.1", address)
			}
		}
	}
	if config.Prepare == nil {
		return nil
	}
	return config.Prepare(ctx, s.Engine)
}

// Addr returns the address for PostgreSQL clients.
func (s *Server) Addr() *net.TCPAddr { return s.address }

// HTTPAddr returns the address for HTTP, or nil.
func (s *Server) HTTPAddr() *net.TCPAddr {
	if s.web == nil {
		return nil
	}
	return s.web.listener.Addr().(*net.TCPAddr)
}

// Shutdown takes no more clients, lets open transactions finish until ctx ends,
// rolls back the rest and closes the data.
func (s *Server) Shutdown(ctx context.Context) error {
	if s.web != nil {
		s.web.draining.Store(true)
	}
	s.wire.Shutdown(ctx)
	if s.web != nil {
		s.web.shutdown(ctx)
	}
	return s.Engine.Close()
}
