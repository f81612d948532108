package fn

import (
	"strings"
	"time"
	"unsafe"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
)

const (
	// maxValueBytes bounds one value, as PostgreSQL does.
	maxValueBytes = 1<<30 - 5
	// reserveStep is how far results may outgrow what has been charged for them.
	reserveStep = 1 << 20
	// elementBytes is about the size of one element of an array that is growing.
	elementBytes = 64
)

func (c *Call) format() *types.Format {
	if c.Env == nil {
		return nil
	}
	return c.Env.Format
}

func (c *Call) zone() *time.Location { return c.format().Location() }

// interrupted returns why the statement must stop, or nil.
func (c *Call) interrupted() error {
	if c.Env == nil || c.Env.Ctx == nil {
		return nil
	}
	return pgerr.Interrupted(c.Env.Ctx)
}

// charge counts bytes that stay in use against the statement's memory.
func (c *Call) charge(bytes int64) error {
	if c.Env == nil {
		return nil
	}
	return c.Env.Memory.Grow(bytes)
}

// reserve charges for results that are dropped before the next ones are made,
// so only the largest request counts.
func (c *Call) reserve(bytes int64) error {
	if bytes <= c.reserved+reserveStep {
		return nil
	}
	if err := c.charge(bytes - c.reserved); err != nil {
		return err
	}
	c.reserved = bytes
	return c.interrupted()
}

// allow is called before a value of the given size is made.
func (c *Call) allow(bytes int64) error {
	if bytes > maxValueBytes {
		return pgerr.New(pgerr.ProgramLimitExceeded, "requested length too large")
	}
	return c.reserve(bytes)
}

// allowValues is allow for an array or a record of the values. They may share memory, but its text format will not,
// and whatever prints the result has no account of its own. So the result pays for being printed as well.
func (c *Call) allowValues(values []types.Value) error {
	const copies = 3 // The text, and the buffers that it outgrows.
	size := printedBytes(values, 1)
	if size > maxValueBytes {
		return c.allow(size)
	}
	return c.reserve(copies * size)
}

// printedBytes estimates the text format of an array's or a record's values. Each level of nesting doubles the
// quotes and backslashes within it, so one of them here takes 2*quote bytes. It stops once the size is too large.
func printedBytes(values []types.Value, quote int64) (size int64) {
	if quote > maxValueBytes {
		return quote
	}
	for _, v := range values {
		switch v := v.(type) {
		case string:
			escapes := int64(strings.Count(v, `"`) + strings.Count(v, `\`))
			size += int64(len(v)) + 2*quote*(escapes+1)
		case number:
			size += int64(v.Coeff.BitLen()/3) + max(int64(v.Exponent), -int64(v.Exponent))
		case array:
			size += 2*quote + printedBytes(v.Values, 2*quote)
		case *types.Record:
			size += 2*quote + printedBytes(v.Values, 2*quote)
		default:
			size += 8
		}
		if size > maxValueBytes {
			break
		}
	}
	return size
}

// room returns n bytes for a result. Short results share blocks, which grow with use.
func (c *Call) room(n int) []byte {
	const largestBlock = 8 << 10
	if n > largestBlock/8 {
		return make([]byte, n)
	}
	if n > len(c.spare) {
		c.block = min(2*c.block+n, largestBlock)
		c.spare = make([]byte, c.block)
	}
	out := c.spare[:n:n]
	c.spare = c.spare[n:]
	return out
}

// frozen returns bytes, which must not change while the result is in use, as a string.
func frozen(bytes []byte) string { return unsafe.String(unsafe.SliceData(bytes), len(bytes)) }

// text returns the text format of argument i, which is not NULL.
func (c *Call) text(i int, v types.Value) string { return types.ToText(c.Args[i], v, c.format()) }

// remembered is what a function made of the argument that it saw last.
type remembered[K comparable, V any] struct {
	key   K
	value V
}

// remember returns build(key), and builds it anew only when key differs from the last row's.
func remember[K comparable, V any](c *Call, key K, build func(K) (V, error)) (V, error) {
	if last, ok := c.State.(*remembered[K, V]); ok && last.key == key {
		return last.value, nil
	}
	value, err := build(key)
	if err == nil {
		c.State = &remembered[K, V]{key, value}
	}
	return value, err
}

func errParameter(format string, args ...any) *pgerr.Error {
	return pgerr.New(pgerr.InvalidParameterValue, format, args...)
}

func errRange(format string, args ...any) error {
	return pgerr.New(pgerr.NumericValueOutOfRange, format, args...)
}

func errDivisionByZero() error { return pgerr.New(pgerr.DivisionByZero, "division by zero") }

// optional returns argument i, or the fallback if the overload has none or it is NULL.
func optional[T any](args []types.Value, i int, fallback T) T {
	if i >= len(args) || args[i] == nil {
		return fallback
	}
	return args[i].(T)
}
