package storage

import (
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"
)

const (
	paddingBytes = 64 << 10
	pageBytes    = 4 << 10
)

// paddedLog is one of Pebble's logs, with zeros written ahead of small commits.
// A sync that does not change the file's length needs no write to the file
// system's own journal, and takes about a third less time. Pebble reads zeros as
// the end of a log, as it does the remains of a recycled one.
type paddedLog struct {
	vfs.File
	written, length int64
}

// padIfLog wraps a file that has just been opened for writing from its start.
func padIfLog(name string, file vfs.File, err error) (vfs.File, error) {
	if err != nil || !strings.HasSuffix(name, ".log") {
		return file, err
	}
	info, err := file.Stat()
	if err != nil {
		_ = file.Close() // Nothing was written.
		return nil, err
	}
	return &paddedLog{File: file, length: info.Size()}, nil
}

func (f *paddedLog) Write(p []byte) (int, error) {
	n, err := f.File.Write(p)
	f.written += int64(n)
	if err != nil || f.written < f.length || n > pageBytes {
		return n, err
	}
	zeros := make([]byte, pageBytes)
	for f.length = f.written; f.length < f.written+paddingBytes && err == nil; f.length += pageBytes {
		_, err = f.WriteAt(zeros, f.length)
	}
	return n, err
}
