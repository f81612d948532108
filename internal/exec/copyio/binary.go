package copyio

import (
	"bufio"
	"cmp"
	"context"
	"encoding/binary"
	"io"
	"math"
	"slices"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// binaryReader reads the binary format into one piece after another.
type binaryReader struct {
	piece
	in     *bufio.Reader
	memory *mem.Account
	bytes  int // In the piece's fields.
}

func (r *Reader) readBinary(ctx context.Context, in io.Reader, memory *mem.Account) error {
	b := &binaryReader{in: bufio.NewReaderSize(in, 64<<10), memory: memory}
	b.Layout, b.column = r.Layout, -1
	if err := b.readHeader(); err != nil {
		return err
	}
	rows := min(vec.BatchSize, 1+defaultPieceSize/max(len(b.fields), 1))
	for !b.marked {
		b.batch, b.lines, b.bytes = resized(b.batch, b.fields, rows), b.lines[:0], 0
		for b.err == nil && !b.marked && len(b.lines) < rows && b.bytes < 8*defaultPieceSize {
			b.err = b.readRow()
		}
		if err := r.deliver(ctx, &b.piece, 0); err != nil {
			return err
		}
	}
	return nil
}

// take returns the next n bytes, which are valid until the next call. Memory
// grows with the bytes that arrive, not with n.
func (b *binaryReader) take(n int) (data []byte, err error) {
	if n <= b.in.Size() {
		data, err = b.in.Peek(n)
		if err == nil {
			_, err = b.in.Discard(n)
		}
	}
	for err == nil && len(data) < n {
		step := min(n-len(data), max(len(data), b.in.Size()))
		err = b.memory.Grow(2 * int64(step))
		if err == nil {
			data = slices.Grow(data, step)[:len(data)+step]
			_, err = io.ReadFull(b.in, data[len(data)-step:])
		}
	}
	if err != nil && endOfInput(err) {
		err = badFormat("unexpected EOF in COPY data")
	}
	return data, err
}

func (b *binaryReader) readHeader() error {
	head, err := b.take(len(signature) + 8)
	if err != nil && !pgerr.Is(err, pgerr.BadCopyFileFormat) {
		return err
	}
	if err != nil || string(head[:len(signature)]) != signature {
		return badFormat("COPY file signature not recognized")
	}
	flags := binary.BigEndian.Uint32(head[len(signature):])
	extension := int32(binary.BigEndian.Uint32(head[len(signature)+4:]))
	if flags>>16 != 0 {
		return badFormat("unrecognized critical flags in COPY file header")
	}
	_, err = b.in.Discard(max(int(extension), 0))
	if extension < 0 || endOfInput(err) {
		return badFormat("invalid COPY file header (wrong length)")
	}
	return err
}

func (b *binaryReader) readRow() error {
	b.line++
	if _, err := b.in.Peek(1); err != nil && endOfInput(err) {
		b.marked = true
		return nil
	} else if err != nil {
		return err
	}
	head, err := b.take(2)
	if err != nil {
		return err
	}
	switch count := int(int16(binary.BigEndian.Uint16(head))); {
	case count == -1:
		_, err = b.in.Peek(1)
		if !endOfInput(err) {
			return cmp.Or[error](err, badFormat("received copy data after EOF marker"))
		}
		b.marked = true
		return nil
	case count != len(b.fields):
		return badFormat("row field count is %d, expected %d", count, len(b.fields))
	}
	for i, col := range b.batch.Cols {
		if err := b.readField(col, len(b.lines), b.fields[i].Type); err != nil {
			b.column = i
			return err
		}
	}
	b.lines = append(b.lines, int32(b.line))
	return nil
}

func (b *binaryReader) readField(col *vec.Vector, row int, t types.Type) error {
	head, err := b.take(4)
	if err != nil {
		return err
	}
	size := int(int32(binary.BigEndian.Uint32(head)))
	switch {
	case size == -1:
		col.SetNull(row)
		return nil
	case size < 0:
		return badFormat("invalid field size")
	case size > maxRecord:
		return pgerr.New(pgerr.ProgramLimitExceeded, "a field is longer than %d MB", maxRecord>>20)
	case size > b.in.Size():
		defer b.memory.Close()
	}
	data, err := b.take(size)
	if err != nil {
		return err
	}
	b.bytes += size
	return b.storeBinary(col, row, t, data)
}

func (b *binaryReader) storeBinary(col *vec.Vector, row int, t types.Type, data []byte) error {
	switch size := len(data); {
	case t == types.Int4 && size == 4:
		col.Ints[row] = int64(int32(binary.BigEndian.Uint32(data)))
	case t == types.Int8 && size == 8:
		col.Ints[row] = int64(binary.BigEndian.Uint64(data))
	case t.Wire() == types.Float8 && size == 8: // The table checks a probability's range.
		col.Floats[row] = math.Float64frombits(binary.BigEndian.Uint64(data))
	case t == types.Text && b.codec.Charset.Native():
		col.Strs[row] = b.strings.keep(view(data))
		return types.CheckUTF8(col.Strs[row])
	default:
		value, err := b.codec.Parse(t, data, true)
		col.Set(row, value)
		return err
	}
	return nil
}
