package copyio

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"strings"

	"golang.org/x/text/transform"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types/vec"
)

// Sink takes the rows that Read finds. If one row of the batch caused its error
// it returns that row's position, and otherwise -1.
type Sink func(b *vec.Batch) (row int, err error)

// Reader reads the input of one COPY FROM.
type Reader struct {
	Layout *Layout
	Table  string // For the context of errors.
	Memory *mem.Account
	Sink   Sink

	pieceSize int // Zero means the default.
}

// Read passes all of the input's rows to the sink, on the caller's goroutine.
func (r *Reader) Read(ctx context.Context, in io.Reader) error {
	memory := r.Memory.Child()
	defer memory.Close()
	read := r.readText
	if r.Layout.Binary {
		read = r.readBinary
	}
	if err := read(ctx, in, memory); err != nil {
		return err
	}
	_, err := io.Copy(io.Discard, in) // Whatever follows an end marker.
	return err
}

// readText reads a piece while others are parsed, and delivers them in order.
func (r *Reader) readText(ctx context.Context, in io.Reader, memory *mem.Account) error {
	if charset := r.Layout.codec.Charset; !charset.Native() {
		in = transform.NewReader(in, charset.Decoder())
	}
	cutter := &cutter{Layout: r.Layout, in: in, size: r.pieceSize, memory: memory}
	var queue []*piece
	defer func() {
		for _, p := range queue {
			<-p.parsed
		}
	}()
	spare, lines := &piece{}, 0
	for first := true; !cutter.finished || len(queue) > 0; first = false {
		if !cutter.finished {
			if err := cutter.fill(spare); err != nil {
				return r.at(err, lines+1, "")
			}
			spare.start(r.Layout, cutter.ending, first)
			queue, spare = append(queue, spare), &piece{}
			if len(queue) <= min(runtime.GOMAXPROCS(0), 4) {
				continue
			}
		}
		spare, queue = queue[0], queue[1:]
		<-spare.parsed
		if err := r.deliver(ctx, spare, lines); err != nil || spare.marked {
			return err
		}
		lines += spare.line
	}
	return nil
}

// deliver hands over a piece's rows, and then its error if it has one.
func (r *Reader) deliver(ctx context.Context, p *piece, linesBefore int) error {
	for from := 0; from < len(p.lines); from += vec.BatchSize {
		if err := pgerr.Interrupted(ctx); err != nil {
			return err
		}
		row, err := r.Sink(p.batch.Slice(from, min(from+vec.BatchSize, len(p.lines))))
		if err != nil && row >= 0 {
			return r.at(err, linesBefore+int(p.lines[from+row]), "")
		}
		if err != nil {
			return err
		}
	}
	if p.err != nil {
		return r.atColumn(p.err, linesBefore+p.line, p.column, p.culprit)
	}
	return nil
}

// at names the line of an error.
func (r *Reader) at(err error, line int, rest string) *pgerr.Error {
	e := pgerr.From(err)
	if e.Code != pgerr.QueryCanceled {
		e.Where = fmt.Sprintf("COPY %s, line %d%s", r.Table, line, rest)
	}
	if rest == "" && e.Column != "" {
		e.Where += ", column " + e.Column
	}
	return e
}

// atColumn also names the column, unless it is -1, and the text at fault, if any.
func (r *Reader) atColumn(err error, line, column int, text *string) error {
	var rest string
	if column >= 0 {
		rest = ", column " + r.Layout.fields[column].Name
	}
	if text != nil {
		const most = 100
		shown := strings.ToValidUTF8((*text)[:min(len(*text), most)], "")
		if len(*text) > most {
			shown += "..."
		}
		rest += `: "` + shown + `"`
	}
	e := r.at(err, line, rest)
	if column >= 0 {
		e.Table, e.Column = r.Table, r.Layout.fields[column].Name
	}
	return e
}

func endOfInput(err error) bool { return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) }
