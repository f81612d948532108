package wire

import (
	"time"

	"github.com/jackc/pgproto3/v2"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
)

// handle reads and answers one message. It returns an error only to end the
// connection; the failure of a statement is sent to the client.
func (c *conn) handle(kind byte, size int) error {
	limit := maxSmallMessage
	switch kind {
	case 'X':
		return errGoodbye
	case 'd', 'c', 'f': // The tail of a COPY that has already failed.
		c.unread = size
		return nil
	case 'Q', 'P', 'B', 'F':
		limit = maxLargeMessage
	case 'D', 'E', 'C', 'H', 'S':
	default:
		return violation("invalid frontend message type %d", kind)
	}
	if c.skipping && kind != 'S' {
		c.unread = size
		return nil
	}
	body, err := c.in.body(size, limit)
	if err != nil && !pgerr.Is(err, pgerr.OutOfMemory) {
		return err
	}
	if err == nil {
		err = c.dispatch(kind, body)
	}
	complete := kind == 'Q' || kind == 'F' || kind == 'S'
	if err != nil {
		if reason := c.session.Terminated(); reason != nil {
			return reason
		}
		if c.broken != nil {
			return c.broken
		}
		c.sendError(c.session.Fail(err))
		c.skipping = !complete
	}
	if complete {
		c.ready()
	} else if err != nil || kind == 'H' || len(c.out) >= writeBufferSize {
		return c.flush()
	}
	return nil
}

func (c *conn) dispatch(kind byte, body []byte) error {
	switch kind {
	case 'Q':
		return c.handleQuery(body)
	case 'P':
		return c.handleParse(body)
	case 'B':
		return c.handleBind(body)
	case 'D':
		return c.handleDescribe(body)
	case 'E':
		return c.handleExecute(body)
	case 'C':
		return c.handleClose(body)
	case 'S':
		c.skipping = false
		return c.session.Sync()
	case 'F':
		return pgerr.Unsupported("the function call protocol").WithHint("Call the function with SELECT.")
	}
	return nil
}

func (c *conn) handleQuery(body []byte) error {
	var query pgproto3.Query
	if err := decode(&query, body); err != nil {
		return err
	}
	sql, err := c.session.Charset().Decode(query.String)
	if err != nil {
		return err
	}
	return c.session.Query(sql)
}

func (c *conn) handleParse(body []byte) error {
	var parse pgproto3.Parse
	if err := decode(&parse, body); err != nil {
		return err
	}
	sql, err := c.session.Charset().Decode(parse.Query)
	if err != nil {
		return err
	}
	declared := make([]types.Type, len(parse.ParameterOIDs))
	for i, oid := range parse.ParameterOIDs {
		declared[i] = types.Of(types.OID(oid))
	}
	return c.acknowledge('1', c.session.Prepare(parse.Name, sql, declared))
}

func (c *conn) handleBind(body []byte) error {
	b := &c.bind
	if err := decode(b, body); err != nil {
		return err
	}
	err := c.session.Bind(b.DestinationPortal, b.PreparedStatement, b.Parameters, b.ParameterFormatCodes,
		b.ResultFormatCodes)
	b.Parameters = nil
	return c.acknowledge('2', err)
}

func (c *conn) handleDescribe(body []byte) error {
	if err := decode(&c.describe, body); err != nil {
		return err
	}
	switch c.describe.ObjectType {
	case 'S':
		params, shape, err := c.session.DescribeStatement(c.describe.Name)
		if err != nil {
			return err
		}
		description := pgproto3.ParameterDescription{ParameterOIDs: make([]uint32, len(params))}
		for i, t := range params {
			description.ParameterOIDs[i] = uint32(t.Wire().OID)
		}
		c.send(&description)
		c.Describe(shape)
	case 'P':
		shape, err := c.session.DescribePortal(c.describe.Name)
		if err != nil {
			return err
		}
		c.Describe(shape)
	default:
		return violation("invalid DESCRIBE message subtype %d", c.describe.ObjectType)
	}
	return nil
}

func (c *conn) handleExecute(body []byte) error {
	if err := decode(&c.execute, body); err != nil {
		return err
	}
	suspended, err := c.session.Execute(c.execute.Portal, int64(int32(c.execute.MaxRows)))
	if suspended {
		return c.acknowledge('s', err)
	}
	return err
}

func (c *conn) handleClose(body []byte) error {
	var target pgproto3.Close
	if err := decode(&target, body); err != nil {
		return err
	}
	switch target.ObjectType {
	case 'S':
		c.session.CloseStatement(target.Name)
	case 'P':
		c.session.ClosePortal(target.Name)
	default:
		return violation("invalid CLOSE message subtype %d", target.ObjectType)
	}
	return c.acknowledge('3', nil)
}

// acknowledge sends a message with no body, unless there is an error.
func (c *conn) acknowledge(kind byte, err error) error {
	if err == nil {
		c.finish(c.begin(kind))
	}
	return err
}

// ready tells the client that it may send its next query.
func (c *conn) ready() {
	c.session.ReportSettings(c.sendSetting)
	c.sendNotifications()
	c.out = append(c.out, 'Z', 0, 0, 0, 5, byte(c.session.Status()))
	c.idle, c.deadline = true, time.Time{}
	c.session.Rest()
	timeout, expired := c.session.IdleLimit()
	if c.flush() == nil && timeout > 0 {
		c.deadline, c.expired = time.Now().Add(timeout), expired
	}
}
