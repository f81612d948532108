package cell

import (
	"strconv"
	"strings"
	"testing"
	"time"
)

// column reads cells that | separates. A cell in quotes is one that the file quotes.
// It returns the type and the values.
func column(cells string, style Style, signs Signs) (string, error) {
	var all []Cell
	profile := &Profile{}
	for text := range strings.SplitSeq(cells, "|") {
		c := FromText(text)
		if strings.HasPrefix(text, `"`) {
			c = FromQuoted(strings.Trim(text, `"`))
		}
		all = append(all, c)
		profile.Observe(c, int64(len(all)))
	}
	in := Inference{Profile: profile, Style: style.Learn([]*Profile{profile}, signs)}
	reading, err := in.Infer()
	if err != nil {
		return "", err
	}
	var values []string
	for _, c := range all {
		value, null, err := reading.Append(nil, c)
		if err != nil {
			return "", err
		}
		if null {
			value = []byte("NULL")
		}
		values = append(values, string(value))
	}
	return reading.Type + ": " + strings.Join(values, "|"), nil
}

func TestColumns(t *testing.T) {
	for _, c := range []struct {
		cells, want string
		style       Style
		signs       Signs
	}{
		{cells: "1| -2 |+3|NA|", want: "bigint: 1|-2|3|NULL|NULL"},
		{cells: "9223372036854775807", want: "bigint: 9223372036854775807"},
		{cells: "9223372036854775808", want: "numeric: 9223372036854775808"},
		{cells: "0.123456789012345678901", want: "numeric: 0.123456789012345678901"},
		{cells: ".5|5.|1e3|−2.5|-inf", want: "double precision: 0.5|5|1000|-2.5|-Inf"},
		{cells: "1e999", want: "text: 1e999"},
		{cells: "1,234.5|12", want: "double precision: 1234.5|12"},
		{cells: "1.234,5|0,25", want: "double precision: 1234.5|0.25"},
		{cells: "1'234|1\u202f234", want: "bigint: 1234|1234"},
		{cells: "1.234", want: "double precision: 1.234"},
		{cells: "1,234", want: "error"},
		{cells: "1.234", signs: Signs{Semicolons: true}, want: "error"},
		{cells: "1,234", style: Style{Decimal: Comma}, want: "double precision: 1.234"},
		{cells: "1,234", style: Style{Decimal: Point}, want: "bigint: 1234"},
		{cells: "35%|0.5 %|0", want: "double precision: 0.35|0.005|0"},
		{cells: "35%|0.5", want: "text: 35%|0.5"},
		{cells: "007|12", want: "text: 007|12"},
		{cells: "+4930123456", want: "text: +4930123456"},
		{cells: "$5|$6", want: "text: $5|$6"},
		{cells: "true|FALSE|", want: "boolean: true|FALSE|NULL"},
		{cells: "NA|Peru", want: "text: NA|Peru"},

		{cells: `"1.10"|"1.1"`, want: "double precision: 1.1|1.1"},
		{cells: `"1.10"|"1.1"`, signs: Signs{TypedCells: true}, want: "text: 1.10|1.1"},
		{cells: `"1.10"|1.1`, want: "text: 1.10|1.1"},
		{cells: `"10"|7`, want: "bigint: 10|7"},
		{cells: `" a"|"a "| a |" "|""`, want: "text:  a|a |a| |NULL"},

		{cells: "2024-01-31|2024/2/1", want: "date: 2024-01-31|2024-02-01"},
		{cells: "31/1/24|1/2/69|1/2/70", want: "date: 2024-01-31|2069-02-01|1970-02-01"},
		{cells: "1/31/2024|2/1/2024", want: "date: 2024-01-31|2024-02-01"},
		{cells: "01/02/2024", want: "text: 01/02/2024"},
		{cells: "01/02/2024", style: Style{Dates: MDY}, want: "date: 2024-01-02"},
		{cells: "31 Jan 2024|February 1, 2024", want: "date: 2024-01-31|2024-02-01"},
		{cells: "2023-02-29|2023-02-28|2023-02-27", want: "text: 2023-02-29|2023-02-28|2023-02-27"},
		{cells: "1.2.10|1.3.11", want: "text: 1.2.10|1.3.11"},
		{cells: "2024-01-31 12:05 AM|2024-01-31", want: "timestamp: 2024-01-31 00:05:00|2024-01-31"},
		{cells: "2024-01-31T01:00:00.5+05:30", want: "timestamptz: 2024-01-30 19:30:00.5+00"},
		{cells: "2024-01-31 01:00Z|2024-01-31 01:00", want: "text: 2024-01-31 01:00Z|2024-01-31 01:00"},
	} {
		got, err := column(c.cells, c.style, c.signs)
		if err != nil {
			got = "error"
		}
		if got != c.want {
			t.Errorf("%s gives %q (%v), want %q", c.cells, got, err, c.want)
		}
	}
}

// FuzzNumber holds the parser to strconv, wherever both take the text.
func FuzzNumber(f *testing.F) {
	for _, seed := range []string{"0", "-1.5e-7", "1,234.5", ".5%", "1e308", "00.10", "inf", "1e-320"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		n, ok := Cell{Text: text, Kind: Loose}.number(Point)
		if !ok {
			return
		}
		if _, err := strconv.ParseFloat(string(n.append(nil, 0)), 64); err != nil {
			t.Fatalf("%q is written as %q", text, n.append(nil, 0))
		}
		if want, err := strconv.ParseFloat(text, 64); err == nil && n.float(0) != want {
			t.Fatalf("%q is read as %v", text, n.float(0))
		}
	})
}

// FuzzInstant writes an instant in several ways, each of which must read back.
func FuzzInstant(f *testing.F) {
	f.Add(int64(1_700_000_000), int8(0))
	f.Add(int64(951_782_400), int8(-14))
	f.Fuzz(func(t *testing.T, seconds int64, quarters int8) {
		at := time.Unix(seconds%(1<<34), 0).In(time.FixedZone("", int(quarters)%60*900))
		layouts := []string{time.RFC3339, "2 Jan 2006 15:04:05 -0700", "January 2, 2006, 3:04:05 PM -07:00"}
		for _, layout := range layouts {
			got, err := column(at.Format(layout), Style{}, Signs{})
			if want := "timestamptz: " + at.UTC().Format(time.DateTime) + "+00"; err != nil || got != want {
				t.Fatalf("%s gives %q (%v), want %q", at.Format(layout), got, err, want)
			}
		}
	})
}

// FuzzColumn checks that an inferred reading takes every cell that it was inferred from.
func FuzzColumn(f *testing.F) {
	for _, seed := range []string{"1|2.5|NA", "1,5|1.234,5", "1/2/2024|13/2/2024 1:00 PM", `"1.10"|true`, "1 Jan 24"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, cells string) {
		_, err := column(cells, Style{Decimal: Point}, Signs{})
		if err != nil && !strings.Contains(cells, "\x00") {
			t.Fatalf("%q: %v", cells, err)
		}
	})
}

func TestSharesRoundOnce(t *testing.T) {
	r := Reading{Type: Float, mark: Point}
	for _, c := range []struct {
		text        string
		scale, want float64
	}{{"35.1", 100, 0.351}, {"35.1%", 1000, 0.351}, {"999", 1000, 0.999}, {"1", 4, 0.25}, {"1e-320", 1, 1e-320}} {
		if got, err := r.Share(FromText(c.text), c.scale); err != nil || got != c.want {
			t.Errorf("%s out of %v is %v (%v)", c.text, c.scale, got, err)
		}
	}
}
