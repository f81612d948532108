package wire

import (
	"cmp"
	"encoding/binary"

	"github.com/jackc/pgproto3/v2"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/session"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/codec"
	"github.com/probdb/probdb/internal/types/vec"
)

// writeBufferSize is how much of a result gathers before it is written.
const writeBufferSize = 64 << 10

// begin starts a message, and returns the place to pass to finish.
func (c *conn) begin(kind byte) int {
	c.out = append(c.out, kind, 0, 0, 0, 0)
	return len(c.out) - 4
}

func (c *conn) finish(start int) {
	binary.BigEndian.PutUint32(c.out[start:], uint32(len(c.out)-start))
}

func (c *conn) send(message pgproto3.BackendMessage) {
	out, err := message.Encode(c.out)
	if err != nil {
		c.broken = pgerr.New(pgerr.ProgramLimitExceeded, "cannot send a message: %v", err)
		return
	}
	c.out = out
}

func (c *conn) flush() error {
	if len(c.out) > 0 && c.broken == nil {
		if _, err := c.stream.Write(c.out); err != nil {
			c.broken = connectionLost()
		}
	}
	c.out = c.out[:0]
	if cap(c.out) > 4*writeBufferSize {
		c.out = nil
	}
	return c.broken
}

// flushIfFull writes part of a result, and notices a cancellation on the way.
func (c *conn) flushIfFull() error {
	if len(c.out) < writeBufferSize {
		return nil
	}
	if err := c.flush(); err != nil {
		return err
	}
	return c.session.Interrupted()
}

// text converts a name or a message to the client's encoding.
func (c *conn) text(s string) string {
	if c.session == nil {
		return codec.Charset{}.EncodeLossy(s)
	}
	return c.session.Charset().EncodeLossy(s)
}

// Describe sends a RowDescription, or NoData for a nil shape.
func (c *conn) Describe(shape *session.Shape) {
	if shape == nil {
		c.finish(c.begin('n'))
		return
	}
	start := c.begin('T')
	out := binary.BigEndian.AppendUint16(c.out, uint16(len(shape.Fields)))
	for i, field := range shape.Fields {
		t, size, format := field.Type.Wire(), int16(-1), byte(0)
		if info := types.Lookup(t.OID); info != nil {
			size = info.Len
		}
		if shape.Binary(i) {
			format = 1
		}
		out = append(append(out, c.text(field.Name)...), 0)
		out = binary.BigEndian.AppendUint32(out, uint32(field.Table))
		out = binary.BigEndian.AppendUint16(out, uint16(field.Column))
		out = binary.BigEndian.AppendUint32(out, uint32(t.OID))
		out = binary.BigEndian.AppendUint16(out, uint16(size))
		out = binary.BigEndian.AppendUint32(out, uint32(t.Mod))
		out = append(out, 0, format)
	}
	c.out = out
	c.finish(start)
}

// Rows sends a DataRow for each row of the batch.
func (c *conn) Rows(shape *session.Shape, b *vec.Batch) (err error) {
	encoder := c.session.Codec()
	for row := range b.N {
		// A row joins c.out only once it is whole, in case of an error or a panic.
		out := append(c.out, 'D', 0, 0, 0, 0, byte(len(b.Cols)>>8), byte(len(b.Cols)))
		for i, col := range b.Cols {
			out, err = encoder.AppendField(out, shape.Fields[i].Type, col, row, shape.Binary(i))
			if err != nil {
				return err
			}
		}
		if err := c.keep(out); err != nil {
			return err
		}
	}
	return nil
}

// keep takes out, which is c.out and one more message that lacks its length.
func (c *conn) keep(out []byte) error {
	start := len(c.out) + 1
	if len(out)-start >= 1<<30 {
		return pgerr.New(pgerr.ProgramLimitExceeded, "a row is larger than 1 GB")
	}
	c.out = out
	c.finish(start)
	return c.flushIfFull()
}

// Complete sends a command's tag, or EmptyQueryResponse for an empty one.
func (c *conn) Complete(tag string) {
	if tag == "" {
		c.finish(c.begin('I'))
		return
	}
	start := c.begin('C')
	c.out = append(append(c.out, tag...), 0)
	c.finish(start)
}

// Notice sends a NoticeResponse.
func (c *conn) Notice(notice *pgerr.Error) { c.send((*pgproto3.NoticeResponse)(c.response(notice))) }

func (c *conn) sendError(e *pgerr.Error) { c.send(c.response(e)) }

func (c *conn) response(e *pgerr.Error) *pgproto3.ErrorResponse {
	severity := cmp.Or(e.Severity, "ERROR")
	return &pgproto3.ErrorResponse{
		Severity: severity, SeverityUnlocalized: severity, Code: e.Code,
		Message: c.text(e.Message), Detail: c.text(e.Detail), Hint: c.text(e.Hint),
		Position: int32(e.Position), Where: c.text(e.Where),
		SchemaName: c.text(e.Schema), TableName: c.text(e.Table), ColumnName: c.text(e.Column),
		ConstraintName: c.text(e.Constraint),
	}
}

func (c *conn) sendSetting(name, value string) {
	c.send(&pgproto3.ParameterStatus{Name: name, Value: c.text(value)})
}

// sendNotifications passes on what NOTIFY has queued, and reports if there was any.
func (c *conn) sendNotifications() bool {
	notifications := c.session.Notifications()
	for _, n := range notifications {
		c.send(&pgproto3.NotificationResponse{PID: n.PID, Channel: c.text(n.Channel), Payload: c.text(n.Payload)})
	}
	return len(notifications) > 0
}
