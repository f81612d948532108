package main

import (
	"errors"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"
	"time"
)

const postgresName = "PostgreSQL"

// postgresProgram finds one of PostgreSQL's programs, in Debian's place or on the PATH.
func postgresProgram(name string) (string, error) {
	for _, version := range []string{"15", "*"} {
		if found, _ := filepath.Glob(filepath.Join("/usr/lib/postgresql", version, "bin", name)); len(found) > 0 {
			return found[len(found)-1], nil
		}
	}
	return exec.LookPath(name)
}

// startPostgres makes a cluster in the benchmark's directory, with memory enough
// that no query touches the disk.
func (b *bench) startPostgres() (*server, error) {
	initdb, err := postgresProgram("initdb")
	if err != nil {
		return nil, err
	}
	data := filepath.Join(b.dir, "postgres")
	owner, err := makeUnprivileged(data)
	if err != nil {
		return nil, err
	}
	command := func(program string, args ...string) *exec.Cmd {
		cmd := exec.Command(program, append(args, "-D", data)...)
		cmd.Dir, cmd.SysProcAttr = data, &syscall.SysProcAttr{Credential: owner}
		return cmd
	}
	if _, err := output(command(initdb, "-U", "probdb", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync")); err !=
		nil {
		return nil, err
	}
	port, err := freePort()
	if err != nil {
		return nil, err
	}
	cmd := command(filepath.Join(filepath.Dir(initdb), "postgres"), "--port="+strconv.Itoa(port),
		"--listen_addresses=127.0.0.1",
		"--unix_socket_directories=", "--shared_buffers=2GB", "--max_wal_size=8GB", "--work_mem=1GB", "--jit=off",
		"--autovacuum=off")
	return startServer(b.ctx, postgresName, cmd, port, filepath.Join(b.dir, "postgres.log"))
}

// makeUnprivileged makes a directory. Under root, which PostgreSQL refuses, it
// gives it to another user, whom it returns.
func makeUnprivileged(dir string) (*syscall.Credential, error) {
	if err := os.Mkdir(dir, 0o700); err != nil || os.Geteuid() != 0 {
		return nil, err
	}
	nobody, err := user.Lookup("nobody")
	if err != nil {
		return nil, err
	}
	uid, uidErr := strconv.Atoi(nobody.Uid)
	gid, gidErr := strconv.Atoi(nobody.Gid)
	err = errors.Join(uidErr, gidErr, os.Chmod(filepath.Dir(dir), 0o711), os.Chown(dir, uid, gid))
	return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}, err
}

// timePostgres times w's baseline on analysed tables that are in memory.
func (b *bench) timePostgres(w *workload) (t timing, err error) {
	pg := b.postgres
	if pg == nil {
		return t, nil
	}
	defer func() { err = errors.Join(err, pg.drop(w)) }()
	t.copy, err = pg.load(w)
	if err != nil {
		return t, err
	}
	if err := pg.exec("VACUUM ANALYZE"); err != nil {
		return t, err
	}
	t.query, err = best(b.runs, func() (time.Duration, error) {
		return timed(postgresName, pg.number, w.baseline, w.baselineWant)
	})
	return t, err
}
