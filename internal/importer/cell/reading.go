package cell

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"time"
)

// The types that inference gives, as SQL writes them.
const (
	Text        = "text"
	Boolean     = "boolean"
	Bigint      = "bigint"
	Float       = "double precision"
	Numeric     = "numeric"
	Date        = "date"
	Timestamp   = "timestamp"
	TimestampTZ = "timestamptz"
	JSONB       = "jsonb"
)

// Reading is a way to read a column's cells. With any Type but a number's or a
// date's it passes their text on.
type Reading struct {
	Type  string
	mark  Mark
	order Order
}

// Append writes c in PostgreSQL's input form, or reports that it is NULL. An
// error completes a sentence that begins with the cell.
func (r *Reading) Append(buf []byte, c Cell) (_ []byte, null bool, _ error) {
	if r.Type == Text && c.Written != "" {
		c = Cell{Text: c.Written, Kind: String}
	}
	switch {
	case c.Kind == Null, r.Type != Text && c.Missing() && (c.Kind != Number || r.mark != 0):
		return buf, true, nil
	case r.mark != 0:
		return r.appendNumber(buf, c)
	case r.order != 0:
		return r.appendMoment(buf, c)
	case strings.IndexByte(c.Text, 0) >= 0:
		return buf, false, errors.New("has a NUL character, which SQL text cannot hold")
	}
	return append(buf, c.Text...), false, nil
}

func (r *Reading) appendNumber(buf []byte, c Cell) ([]byte, bool, error) {
	n, ok := c.number(r.mark)
	switch {
	case !ok:
		return buf, false, errNotNumber()
	case r.Type != Float:
		return n.append(buf, 0), false, nil
	}
	return AppendFloat(buf, n.float(0)), false, nil
}

func errNotNumber() error { return errors.New("is not a number") }

// AppendFloat writes x so that it reads back the same, and so that an integer
// column takes it if it is whole.
func AppendFloat(buf []byte, x float64) []byte {
	if x == math.Trunc(x) && math.Abs(x) < 1e18 {
		return strconv.AppendFloat(buf, x, 'f', -1, 64)
	}
	return strconv.AppendFloat(buf, x, 'g', -1, 64)
}

func (r *Reading) appendMoment(buf []byte, c Cell) ([]byte, bool, error) {
	m, parsed := parseMoment(c.Text)
	day, valid := m.day(r.order)
	switch at := day.Add(m.clock - time.Duration(m.offset)*time.Second); {
	case !parsed || !valid:
		return buf, false, errors.New("is not a date")
	case m.zoned:
		return at.AppendFormat(buf, "2006-01-02 15:04:05.999999999+00"), false, nil
	case m.timed:
		return at.AppendFormat(buf, "2006-01-02 15:04:05.999999999"), false, nil
	}
	return day.AppendFormat(buf, time.DateOnly), false, nil
}

// Share reads c as a score out of scale. A percentage is out of 100 whatever the scale.
func (r *Reading) Share(c Cell, scale float64) (float64, error) {
	n, ok := Cell{Text: strings.TrimSpace(c.Text), Kind: c.Kind}.number(r.mark)
	if !ok {
		return 0, errNotNumber()
	}
	if n.percent || scale == 1 {
		return n.float(0), nil
	}
	// Moving the point rounds once, so that 35.1 out of 100 is the same as 0.351.
	if places := int(math.Round(math.Log10(scale))); math.Pow10(places) == scale {
		return n.float(-places), nil
	}
	return n.float(0) / scale, nil
}
