package wire

import (
	"bufio"
	"encoding/binary"
	"io"
	"slices"

	"github.com/jackc/pgproto3/v2"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
)

// The limits on the body of a message. CopyData has none: it is streamed.
const (
	maxSmallMessage = 10_000 // Also all that a client may send before it has authenticated.
	maxLargeMessage = 256 << 20
)

const readBufferSize = 16 << 10

// framer cuts a stream into messages. A body is valid until the next read.
type framer struct {
	*bufio.Reader
	memory *mem.Account // Holds the charge for the latest large body.
}

func newFramer(r io.Reader, memory *mem.Account) framer {
	return framer{bufio.NewReaderSize(r, readBufferSize), memory.Child()}
}

// header reads a message's type and the size of its body.
func (f framer) header() (kind byte, size int, err error) {
	head, err := f.take(5)
	if err != nil {
		return 0, 0, err
	}
	size, err = bodySize(head[1:])
	return head[0], size, err
}

// startupPacket reads a message of the kind that has no type.
func (f framer) startupPacket() ([]byte, error) {
	head, err := f.take(4)
	if err != nil {
		return nil, err
	}
	size, err := bodySize(head)
	if err != nil {
		return nil, err
	}
	if size < 4 {
		return nil, violation("invalid length of startup packet")
	}
	return f.body(size, maxSmallMessage)
}

func bodySize(length []byte) (int, error) {
	n := int32(binary.BigEndian.Uint32(length))
	if n < 4 {
		return 0, fatal(violation("invalid message length"))
	}
	return int(n) - 4, nil
}

// body reads a body. Memory grows with the bytes that arrive, not with the size
// that was claimed; if it runs out, the rest is skipped and the error is 53200.
func (f framer) body(size, limit int) ([]byte, error) {
	if size > limit {
		return nil, fatal(pgerr.New(pgerr.ProgramLimitExceeded, "message of %d bytes is over the limit of %d", size,
			limit).
			WithHint("Send large amounts of data with COPY."))
	}
	if size <= readBufferSize {
		return f.take(size)
	}
	var body []byte
	for len(body) < size {
		step := min(size-len(body), max(len(body), readBufferSize))
		// The bytes are held about three times: as read, as decoded and as parsed.
		if refused := f.memory.Grow(3 * int64(step)); refused != nil {
			if _, err := f.Discard(size - len(body)); err != nil {
				return nil, err
			}
			return nil, refused
		}
		body = slices.Grow(body, step)[:len(body)+step]
		if _, err := io.ReadFull(f, body[len(body)-step:]); err != nil {
			return nil, err
		}
	}
	return body, nil
}

// release gives back the memory of the latest body.
func (f framer) release() {
	if f.memory.Used() > 0 {
		f.memory.Close()
	}
}

func (f framer) take(n int) ([]byte, error) {
	data, err := f.Peek(n)
	if err != nil {
		return nil, err
	}
	_, err = f.Discard(n)
	return data[:n:n], err
}

// decode runs one of pgproto3's decoders, which can slice out of range.
func decode(message pgproto3.FrontendMessage, body []byte) (err error) {
	defer func() {
		if recover() != nil {
			err = violation("invalid message format")
		}
	}()
	if message.Decode(body) != nil {
		return violation("invalid message format")
	}
	return nil
}

func violation(format string, args ...any) *pgerr.Error {
	return pgerr.New(pgerr.ProtocolViolation, format, args...)
}

// fatal marks an error as one that ends the connection.
func fatal(e *pgerr.Error) *pgerr.Error {
	e.Severity = "FATAL"
	return e
}
