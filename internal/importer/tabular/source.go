package tabular

import (
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/probdb/probdb/internal/importer/cell"
)

// source is bytes that can be read again and again. Reading fails once its
// context has ended.
type source struct {
	ctx     context.Context
	file    *os.File
	size    int64
	gzipped bool
	reached int64 // The end of the last read.
}

func openSource(ctx context.Context, path string, stdin io.Reader) (*source, error) {
	s := &source{ctx: ctx}
	var err error
	if path == "-" {
		err = s.spool(stdin)
	} else {
		err = s.openPath(path)
	}
	if failure, ok := errors.AsType[*fs.PathError](err); ok && failure.Path == path {
		err = failure.Err // The caller names the file.
	}
	if err != nil {
		return nil, err
	}
	var magic [2]byte
	n, _ := s.ReadAt(magic[:], 0) // A failure will recur in the next read.
	s.gzipped = string(magic[:n]) == "\x1f\x8b"
	return s, nil
}

func (s *source) openPath(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	info, err := file.Stat()
	if err == nil && info.Mode().IsRegular() {
		s.file, s.size = file, info.Size()
		return nil
	}
	defer file.Close()
	return s.spool(file)
}

// spool makes a temporary copy of in the source. The copy has no name, so it
// goes with the process however that ends.
func (s *source) spool(in io.Reader) error {
	file, err := os.CreateTemp("", "probdb-import-")
	if err != nil {
		return fmt.Errorf("cannot keep a copy of the input (TMPDIR says where): %w", err)
	}
	copied := make(chan error, 1)
	var size int64
	go func() { // If it is stuck on a silent input, it ends with the next write.
		n, err := io.Copy(file, in)
		size = n
		copied <- err
	}()
	err = os.Remove(file.Name())
	if err == nil {
		select {
		case err = <-copied:
		case <-s.ctx.Done():
			err = s.ctx.Err()
		}
	}
	if err != nil {
		file.Close()
		return err
	}
	s.close()
	s.file, s.size, s.gzipped = file, size, false
	return nil
}

func (s *source) close() {
	if s.file != nil {
		s.file.Close()
	}
}

// ReadAt reads the bytes as they are stored.
func (s *source) ReadAt(p []byte, offset int64) (int, error) {
	if err := s.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := s.file.ReadAt(p, offset)
	s.reached = offset + int64(n)
	return n, err
}

func (s *source) progress() float64 { return min(1, float64(s.reached)/float64(max(s.size, 1))) }

// stream returns the bytes from the start, decompressed.
func (s *source) stream() (io.Reader, error) {
	stored := io.NewSectionReader(s, 0, s.size)
	if !s.gzipped {
		return stored, nil
	}
	inflated, err := gzip.NewReader(stored)
	if err != nil {
		return nil, s.damaged("gzip file", err)
	}
	return inflater{s, inflated}, nil
}

type inflater struct {
	source *source
	in     io.Reader
}

func (z inflater) Read(p []byte) (int, error) {
	n, err := z.in.Read(p)
	if err != nil && err != io.EOF {
		err = z.source.damaged("gzip file", err)
	}
	return n, err
}

// damaged explains a decoder's error, unless cancellation caused it.
func (s *source) damaged(what string, cause any) error {
	if err := s.ctx.Err(); err != nil {
		return err
	}
	return cell.Errorf(0, "the %s is damaged or cut short: %v", what, cause)
}

// inflate makes ReadAt give the decompressed bytes.
func (s *source) inflate() error {
	if !s.gzipped {
		return nil
	}
	in, err := s.stream()
	if err != nil {
		return err
	}
	return s.spool(in)
}

// head returns the first bytes, decompressed.
func (s *source) head() ([]byte, error) {
	in, err := s.stream()
	if err != nil {
		return nil, err
	}
	return io.ReadAll(io.LimitReader(in, 4096))
}
