package main

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"time"
)

// server is a process that the benchmark has started, and a connection to it.
type server struct {
	*client
	process *os.Process
	exited  chan struct{}
}

// startServer runs cmd until stop, and waits until it answers on a loopback port.
func startServer(ctx context.Context, engine string, cmd *exec.Cmd, port int, logPath string) (*server, error) {
	log, err := os.Create(logPath)
	if err != nil {
		return nil, err
	}
	defer log.Close()
	cmd.Stdout, cmd.Stderr = log, log
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	s := &server{process: cmd.Process, exited: make(chan struct{})}
	go func() {
		_ = cmd.Wait() // Its log says why it ended.
		close(s.exited)
	}()
	dsn := fmt.Sprintf("postgres://probdb@127.0.0.1:%d/postgres?sslmode=disable", port)
	for deadline := time.After(time.Minute); ; {
		s.client, err = connect(ctx, engine, dsn)
		if err == nil {
			return s, nil
		}
		select {
		case <-time.After(20 * time.Millisecond):
			continue
		case <-s.exited:
		case <-deadline:
		case <-ctx.Done():
		}
		s.stop()
		out, _ := os.ReadFile(logPath)
		return nil, fmt.Errorf("%s did not start: %w\n%s", engine, err, out)
	}
}

func (s *server) stop() {
	if s.client != nil {
		s.close()
	}
	_ = s.process.Signal(os.Interrupt) // It fails only if the process has ended.
	<-s.exited
}

// peakMemory returns the most bytes that the process has had resident, or 0
// where the system does not say.
func (s *server) peakMemory() int64 {
	kilobytes, _ := strconv.ParseInt(procField(fmt.Sprintf("/proc/%d/status", s.process.Pid), "VmHWM"), 10, 64)
	return kilobytes << 10
}

// procField returns a field of one of Linux's "name: value" files, or "".
func procField(path, name string) string {
	text, _ := os.ReadFile(path)
	if match := regexp.MustCompile(`(?m)^` + name + `\s*:\s*(.*?)(?: kB)?$`).FindSubmatch(text); match != nil {
		return string(match[1])
	}
	return ""
}

func freePort() (int, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return 0, err
	}
	defer listener.Close()
	return listener.Addr().(*net.TCPAddr).Port, nil
}

// output runs a program to its end.
func output(cmd *exec.Cmd) (string, error) {
	out, err := cmd.CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s", cmd.Path, err, out)
	}
	return string(out), nil
}
