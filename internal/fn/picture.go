package fn

import (
	"math"
	"strconv"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/fn/picture"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/datetime"
	"github.com/probdb/probdb/internal/types/decimal"
)

func declarePictures(l *library) {
	l.scalar(forEach("timestamp timestamptz", "to_char($, text) text"),
		call2(func(c *Call, ts int64, text string) (types.Value, error) {
			p, err := datePicture(c, text)
			if err != nil || text == "" || !datetime.IsFinite(ts) {
				return nil, err
			}
			if c.Args[0].OID == types.Timestamp.OID {
				return p.Timestamp(ts, nil), nil
			}
			return p.Timestamp(ts, c.zone()), nil
		})).stable()
	l.scalar("to_char(interval, text) text", call2(func(c *Call, v interval, text string) (types.Value, error) {
		p, err := datePicture(c, text)
		if err != nil || text == "" {
			return nil, err
		}
		return p.Interval(v)
	})).stable()
	l.scalar("to_date(text, text) date", call2(func(c *Call, s, text string) (int64, error) {
		r, err := readDate(c, s, text)
		return r.Date, err
	})).stable()
	l.scalar("to_timestamp(text, text) timestamptz", call2(func(c *Call, s, text string) (int64, error) {
		r, err := readDate(c, s, text)
		if err != nil {
			return 0, err
		}
		return r.Instant(c.zone())
	})).stable()
	l.scalar(forEach("int4 int8 numeric float4 float8", "to_char($, text) text"), call2(writeNumber)).stable()
	l.scalar("to_number(text, text) numeric", call2(func(c *Call, s, text string) (types.Value, error) {
		p, err := numberPicture(c, text)
		if err != nil || text == "" {
			return nil, err
		}
		return p.Read(s)
	})).stable()
}

// pictureGrowth bounds the bytes that one byte of a picture takes, compiled or filled in.
const pictureGrowth = 64

func datePicture(c *Call, text string) (picture.Date, error) {
	return remember(c, text, func(text string) (picture.Date, error) {
		if err := c.allow(pictureGrowth * int64(len(text))); err != nil {
			return nil, err
		}
		return picture.ParseDate(text), nil
	})
}

func numberPicture(c *Call, text string) (*picture.Number, error) {
	return remember(c, text, func(text string) (*picture.Number, error) {
		if err := c.allow(pictureGrowth * int64(len(text))); err != nil {
			return nil, err
		}
		return picture.ParseNumber(text)
	})
}

func readDate(c *Call, s, text string) (picture.Reading, error) {
	p, err := datePicture(c, text)
	if err != nil {
		return picture.Reading{}, err
	}
	return p.Read(s)
}

func writeNumber(c *Call, v types.Value, text string) (string, error) {
	p, err := numberPicture(c, text)
	if err != nil || text == "" {
		return "", err
	}
	x, isFloat := v.(float64)
	if n, ok := v.(int64); ok && p.IsRoman() && n != int64(int32(n)) {
		return "", errRange("integer out of range")
	}
	if d, ok := v.(number); ok && p.IsRoman() && !decimal.IsFinite(d) {
		return "", pgerr.New(pgerr.FeatureNotSupported, "cannot convert %s to integer", decimal.String(d))
	}
	if isFloat && p.IsRoman() {
		x = math.RoundToEven(x)
	}
	significant := 15
	if c.Args[0].OID == types.Float4.OID {
		significant = 6
	}
	switch {
	case !isFloat:
		return p.Write(toNumber(v), math.MaxInt), nil
	case isInf(x) || math.IsNaN(x):
		return p.Write(decimal.FromFloat(x, 1), significant), nil
	}
	const exactPlaces = 1074
	exact, err := decimal.Parse(strconv.FormatFloat(x, 'f', exactPlaces, 64))
	if err != nil {
		return "", err
	}
	return p.Write(exact, significant), nil
}
