package main

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"
)

const probdbName = "probdb"

// buildProbdb compiles the server from the source tree, unless one was given.
func (b *bench) buildProbdb() error {
	if b.probdb != "" {
		return nil
	}
	b.probdb = filepath.Join(b.dir, "probdb")
	cmd := exec.CommandContext(b.ctx, "go", "build", "-o", b.probdb, "./cmd/probdb")
	cmd.Dir = b.root
	_, err := output(cmd)
	return err
}

// startProbdb starts an empty server with its default settings on so many
// cores, or on all for 0.
func (b *bench) startProbdb(cores int) (*server, error) { return b.startWith("--memory", cores) }

// startWith is startProbdb with a flag that says where the data is.
func (b *bench) startWith(storage string, cores int) (*server, error) {
	port, err := freePort()
	if err != nil {
		return nil, err
	}
	cmd := exec.Command(b.probdb, "serve", storage, "--listen", fmt.Sprintf("127.0.0.1:%d", port))
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "PROBDB_") })
	if cores > 0 {
		cmd.Env = append(cmd.Env, fmt.Sprintf("GOMAXPROCS=%d", cores))
	}
	b.started++
	if b.profiles != "" {
		cmd.Args = append(cmd.Args, "--cpu-profile", filepath.Join(b.profiles, fmt.Sprintf("%02d.pprof", b.started)))
	}
	return startServer(b.ctx, probdbName, cmd, port, filepath.Join(b.dir, "probdb.log"))
}

// timing is what one engine took on one workload. A zero means not measured.
type timing struct {
	copy, query time.Duration
	peak        int64
}

// timeProbdb loads w several times into a new server, and times the first query
// after each load.
func (b *bench) timeProbdb(w *workload, cores int) (t timing, err error) {
	s, err := b.startProbdb(cores)
	if err != nil {
		return t, err
	}
	defer s.stop()
	runtime.GC() // So that the generator's garbage is not collected beside a timed query.
	t.copy = math.MaxInt64
	t.query, err = best(b.runs, func() (time.Duration, error) {
		took, err := s.load(w)
		if err != nil {
			return 0, err
		}
		t.copy = min(t.copy, took)
		return timed(probdbName, s.number, w.query(), w.want)
	})
	t.peak = s.peakMemory()
	return t, err
}
