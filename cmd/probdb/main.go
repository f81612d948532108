// Command probdb is a probabilistic database that speaks PostgreSQL's protocol.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/server/version"
	"github.com/probdb/probdb/internal/session/settings"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // So that a second signal ends the process at once.
	if err := newRootCommand().ExecuteContext(ctx); err != nil {
		report(os.Stderr, err)
		os.Exit(1)
	}
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "probdb",
		Short: "A probabilistic database that speaks PostgreSQL",
		Long: "probdb stores rows that are only probably true, and answers SQL with exact probabilities.\n" +
			"Start with: probdb serve --demo",
		Version:       versionLine(),
		SilenceUsage:  true,
		SilenceErrors: true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			return readEnvironment(cmd.Flags(), os.LookupEnv)
		},
	}
	root.SetVersionTemplate("{{.Version}}\n")
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w\nRun '%s --help' for the flags", err, cmd.CommandPath())
	})
	root.AddCommand(newServeCommand(), newImportCommand(), newQueryCommand(), newHealthCommand(), newVersionCommand())
	return root
}

func newVersionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print the version",
		Args:  cobra.NoArgs,
		Run:   func(cmd *cobra.Command, _ []string) { fmt.Fprintln(cmd.OutOrStdout(), versionLine()) },
	}
}

func versionLine() string {
	return fmt.Sprintf("probdb %s (PostgreSQL %s protocol and SQL; %s %s/%s)",
		strings.TrimSpace(version.Number()+" "+version.Commit()), settings.ServerVersion, runtime.Version(),
		runtime.GOOS, runtime.GOARCH)
}

// report prints the error that ends the program, with its detail and its hint.
func report(out io.Writer, err error) {
	fmt.Fprintln(out, "probdb:", err)
	if e, ok := errors.AsType[*pgerr.Error](err); ok {
		for _, line := range []string{e.Detail, e.Where, e.Hint} {
			if line != "" {
				fmt.Fprintln(out, line)
			}
		}
	}
}
