package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"runtime/pprof"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/server"
	"github.com/probdb/probdb/internal/server/demo"
	"github.com/probdb/probdb/internal/server/explorer"
	"github.com/probdb/probdb/internal/server/version"
	"github.com/probdb/probdb/internal/session"
)

const usualHTTP = "127.0.0.1:8433"

// serveFlags are the flags of serve: a server's configuration, and what it is made from.
type serveFlags struct {
	server.Config
	memory, demo        bool
	passwordFile        string
	cpuProfile          string
	settings            []string
	logLevel, logFormat string
	drainTimeout        time.Duration
}

func newServeCommand() *cobra.Command {
	f := &serveFlags{Config: server.Defaults()}
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the server",
		Long: "Run the server until it gets SIGINT or SIGTERM.\n\n" +
			"Each flag has an environment form: PROBDB_MEMORY_LIMIT for --memory-limit, and so on.\n" +
			"PROBDB_PASSWORD or --password-file gives the user probdb a password, without which\n" +
			"the server listens only on loopback.",
		Example: "  probdb serve --demo\n  PROBDB_PASSWORD=secret probdb serve --listen :5433 --data /var/lib/probdb",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := f.resolve(cmd); err != nil {
				return err
			}
			return f.serve(cmd.Context(), cmd.OutOrStdout())
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.Listen, "listen", f.Listen, "`address` for PostgreSQL clients")
	flags.StringVar(&f.Dir, "data", "./probdb-data", "`directory` that keeps the data")
	flags.BoolVar(&f.memory, "memory", false, "keep nothing on disk")
	flags.BoolVar(&f.demo, "demo", false,
		"load example tables and show some queries; turns the explorer on, and implies --memory unless --data is given")
	flags.StringVar(&f.HTTP, "http", "", "`address` for the explorer, the health check and metrics, such as "+usualHTTP)
	flags.StringSliceVar(&f.Explorer.Hosts, "http-host", nil,
		"host `name` by which browsers reach the explorer, besides localhost and addresses")
	flags.Var(&f.MemoryLimit, "memory-limit", "memory for tables, queries and caches together")
	flags.IntVar(&f.MaxConnections, "max-connections", f.MaxConnections, "most sessions at once")
	flags.StringVar(&f.passwordFile, "password-file", "", "`file` that holds the password of the user probdb")
	flags.StringVar(&f.TLSCert, "tls-cert", "", "PEM `file` with the server's certificate chain")
	flags.StringVar(&f.TLSKey, "tls-key", "", "PEM `file` with its private key")
	flags.BoolVar(&f.RequireTLS, "require-tls", false, "refuse clients that do not use TLS")
	flags.StringArrayVarP(&f.settings, "set", "c", nil,
		"default of a setting for every session, as `name=value`; may be repeated")
	flags.DurationVar(&f.LoginTimeout, "login-timeout", f.LoginTimeout, "time that a client has to log in")
	flags.DurationVar(&f.drainTimeout, "drain-timeout", 5*time.Second, "time that open transactions get at shutdown")
	flags.StringVar(&f.logLevel, "log-level", "info", "least `level` that is logged: debug, info, warn or error")
	flags.StringVar(&f.logFormat, "log-format", "text", "`format` of the log on standard error: text or json")
	flags.StringVar(&f.cpuProfile, "cpu-profile", "",
		"`file` for a CPU profile of the whole run, which go tool pprof reads")
	flags.Lookup("data").Annotations = map[string][]string{rivalsKey: {"memory"}, cobra.BashCompSubdirsInDir: nil}
	flags.Lookup("memory").Annotations = map[string][]string{rivalsKey: {"data"}}
	return cmd
}

// resolve completes the configuration.
func (f *serveFlags) resolve(cmd *cobra.Command) (err error) {
	switch named := cmd.Flags().Changed("data"); {
	case f.memory && named:
		return errors.New("--memory and --data exclude each other")
	case f.memory, f.demo && !named:
		f.Dir = ""
	case f.Dir == "":
		return errors.New("--data needs a directory; --memory keeps nothing on disk")
	}
	if f.demo && !cmd.Flags().Changed("http") {
		f.HTTP = demoAddress()
	}
	f.Settings = map[string]string{}
	for _, setting := range f.settings {
		name, value, ok := strings.Cut(setting, "=")
		if !ok {
			return fmt.Errorf("--set %s: write it as name=value", setting)
		}
		f.Settings[strings.TrimSpace(name)] = value
	}
	f.Password, err = readPassword(f.passwordFile)
	if err != nil {
		return err
	}
	f.Log, err = newLogger(cmd.ErrOrStderr(), f.logLevel, f.logFormat)
	return err
}

// demoAddress is the usual address of the explorer or, if that is taken, any free one.
func demoAddress() string {
	listener, err := net.Listen("tcp", usualHTTP)
	if err != nil || listener.Close() != nil {
		return "127.0.0.1:0"
	}
	return usualHTTP
}

// readPassword has no flag for the password itself, since any user can read a command line.
func readPassword(file string) (string, error) {
	if file == "" {
		return os.Getenv(variableOf("password")), nil
	}
	text, err := os.ReadFile(file)
	password := strings.TrimRight(string(text), "\r\n")
	if err == nil && password == "" {
		err = fmt.Errorf("the password file %s is empty", file)
	}
	return password, err
}

func (f *serveFlags) serve(ctx context.Context, out io.Writer) error {
	defer mem.TuneRuntime(f.MemoryLimit)()
	if f.cpuProfile != "" {
		file, err := os.Create(f.cpuProfile)
		if err != nil {
			return err
		}
		defer file.Close()
		if err := pprof.StartCPUProfile(file); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}
	if f.demo {
		for _, stop := range demo.Tour() {
			f.Explorer.Examples = append(f.Explorer.Examples, explorer.Example{Title: stop.Title, SQL: stop.SQL()})
		}
		f.Prepare = func(ctx context.Context, engine *session.Engine) error {
			if loaded, err := demo.Load(ctx, engine); err != nil || !loaded {
				return err
			}
			return demo.Show(ctx, engine, out)
		}
	}
	s, err := server.Start(ctx, f.Config)
	if err != nil {
		return err
	}
	f.Log.Info("listening", zap.Stringer("address", s.Addr()), zap.String("version", version.Number()),
		zap.String("data", f.Dir), zap.Stringer("memory_limit", f.MemoryLimit))
	f.announce(s, out)
	<-ctx.Done()
	f.Log.Info("shutting down", zap.Int("sessions", len(s.Engine.Sessions())))
	return f.stop(s.Shutdown, stopGrace)
}

// stopGrace is the time that statements get to notice that they are cancelled, and the data to be closed.
const stopGrace = 4 * time.Second

// stop shuts the server down, and gives up waiting for that after the drain timeout and the grace. The process may
// end at any moment, since a commit is on disk before it is acknowledged.
func (f *serveFlags) stop(shutdown func(context.Context) error, grace time.Duration) error {
	drain, cancel := context.WithTimeout(context.Background(), f.drainTimeout)
	defer cancel()
	done := make(chan error, 1)
	go func() { done <- shutdown(drain) }()
	select {
	case err := <-done:
		return err
	case <-time.After(f.drainTimeout + grace):
		f.Log.Warn("exiting without waiting for the remaining statements; nothing that was committed is lost")
		return nil
	}
}

// announce tells the user how to reach the server.
func (f *serveFlags) announce(s *server.Server, out io.Writer) {
	place := "in " + f.Dir
	if f.Dir == "" {
		place = "in memory only"
	}
	fmt.Fprintf(out, "probdb is ready, with its data %s. Connect with:\n\n    psql -h %s -p %d -U %[4]s %[4]s\n\n",
		place, reachable(s.Addr().IP.String()), s.Addr().Port, session.FirstName)
	if web := s.HTTPAddr(); web != nil {
		scheme := "http"
		if f.TLSCert != "" {
			scheme = "https"
		}
		fmt.Fprintf(out, "The explorer is at %s://%s\n", scheme,
			net.JoinHostPort(reachable(web.IP.String()), strconv.Itoa(web.Port)))
	}
}
