// Package copyio reads and writes the text, CSV and binary formats of COPY.
//
// Reading cuts the stream at record boundaries and parses the pieces on all
// cores, straight into vectors; rows and errors still come in the stream's
// order. A number costs no allocation, and strings are packed into shared
// blocks. No goroutine outlives a call.
package copyio

import (
	"cmp"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/codec"
)

// Layout is how the rows of one COPY are written down.
type Layout struct {
	Binary bool

	fields                   []types.Field
	codec                    codec.Codec
	csv, header, matchHeader bool
	delimiter, quote, escape byte
	null                     string
	// These have one entry for each field.
	forceQuote, forceNotNull, forceNull []bool
}

// options finds a COPY's options by name.
type options map[string]*stmt.UtilityOption

// NewLayout checks a COPY's options against its columns.
func NewLayout(c *stmt.Copy, fields []types.Field, session codec.Codec) (*Layout, error) {
	known := []string{"format", "freeze", "delimiter", "null", "header", "quote", "escape",
		"force_quote", "force_not_null", "force_null", "encoding"}
	given := options{}
	for i, o := range c.Options {
		if !slices.Contains(known, o.Name) {
			return nil, pgerr.New(pgerr.SyntaxError, "option %q not recognized", o.Name).At(o.Offset)
		}
		if given[o.Name] != nil {
			return nil, pgerr.New(pgerr.SyntaxError, "conflicting or redundant options").At(o.Offset)
		}
		if o.Bare && o.Name != "header" && o.Name != "freeze" {
			return nil, pgerr.New(pgerr.SyntaxError, "%s requires a parameter", o.Name)
		}
		given[o.Name] = &c.Options[i]
	}
	l := &Layout{fields: fields, codec: session}
	return l, cmp.Or(l.readFormat(given), l.readHeader(given["header"], c.From), l.readCharacters(given),
		l.readColumns(&l.forceQuote, given["force_quote"], c.From, "COPY TO"),
		l.readColumns(&l.forceNotNull, given["force_not_null"], !c.From, "COPY FROM"),
		l.readColumns(&l.forceNull, given["force_null"], !c.From, "COPY FROM"))
}

func (o options) text(name, fallback string) string {
	if o[name] == nil {
		return fallback
	}
	return o[name].Value
}

func (l *Layout) readFormat(given options) error {
	format := given.text("format", "text")
	l.csv, l.Binary = format == "csv", format == "binary"
	if !l.csv && !l.Binary && format != "text" {
		return pgerr.New(pgerr.InvalidParameterValue, "COPY format %q not recognized", format).
			At(given["format"].Offset)
	}
	if o := given["encoding"]; o != nil {
		var ok bool
		l.codec.Charset, ok = codec.LookupCharset(o.Value)
		if !ok {
			return pgerr.New(pgerr.InvalidParameterValue,
				`argument to option "encoding" must be a valid encoding name`).
				At(o.Offset)
		}
	}
	for _, name := range []string{"delimiter", "null"} {
		if l.Binary && given[name] != nil {
			return pgerr.New(pgerr.SyntaxError, "cannot specify %s in BINARY mode", strings.ToUpper(name))
		}
	}
	for _, name := range []string{"quote", "escape", "force_quote", "force_not_null", "force_null"} {
		if !l.csv && given[name] != nil {
			return refused("COPY %s available only in CSV mode", strings.ReplaceAll(name, "_", " "))
		}
	}
	return nil
}

func refused(format string, args ...any) error {
	return pgerr.New(pgerr.FeatureNotSupported, format, args...)
}

func (l *Layout) readHeader(o *stmt.UtilityOption, from bool) error {
	if o == nil {
		return nil
	}
	switch value := strings.ToLower(o.Value); {
	case o.Bare || value == "true" || value == "on" || value == "1":
		l.header = true
	case value == "match" && from:
		l.header, l.matchHeader = true, true
	case value == "match":
		return refused(`cannot use "match" with HEADER in COPY TO`)
	case value != "false" && value != "off" && value != "0":
		return pgerr.New(pgerr.SyntaxError, `header requires a Boolean value or "match"`)
	}
	if l.header && l.Binary {
		return refused("cannot specify HEADER in BINARY mode")
	}
	return nil
}

func (l *Layout) readCharacters(given options) error {
	delimiter, null := "\t", `\N`
	if l.csv {
		delimiter, null = ",", ""
	}
	delimiter, l.null = given.text("delimiter", delimiter), given.text("null", null)
	quote := given.text("quote", `"`)
	escape := given.text("escape", quote)
	invalid := func(format string, args ...any) error { return pgerr.New(pgerr.InvalidParameterValue, format, args...) }
	switch {
	case len(delimiter) != 1:
		return refused("COPY delimiter must be a single one-byte character")
	case strings.ContainsAny(delimiter, "\r\n"):
		return invalid("COPY delimiter cannot be newline or carriage return")
	case strings.ContainsAny(l.null, "\r\n"):
		return invalid("COPY null representation cannot use newline or carriage return")
	case !l.csv && strings.Contains(`\.abcdefghijklmnopqrstuvwxyz0123456789`, delimiter):
		return invalid(`COPY delimiter cannot be "%s"`, delimiter)
	case len(quote) != 1:
		return refused("COPY quote must be a single one-byte character")
	case l.csv && delimiter == quote:
		return invalid("COPY delimiter and quote must be different")
	case len(escape) != 1:
		return refused("COPY escape must be a single one-byte character")
	case strings.ContainsAny(quote+escape, "\r\n"):
		return invalid("COPY quote and escape cannot be newline or carriage return")
	case strings.Contains(l.null, delimiter):
		return refused("COPY delimiter must not appear in the NULL specification")
	case l.csv && strings.Contains(l.null, quote):
		return refused("CSV quote character must not appear in the NULL specification")
	}
	l.delimiter, l.quote, l.escape = delimiter[0], quote[0], escape[0]
	return nil
}

// readColumns marks the fields that an option lists.
func (l *Layout) readColumns(marks *[]bool, o *stmt.UtilityOption, wrongWay bool, rightWay string) error {
	*marks = slices.Repeat([]bool{o != nil && o.Star}, len(l.fields))
	switch {
	case o == nil:
		return nil
	case o.List == nil && (!o.Star || o.Name != "force_quote"):
		return pgerr.New(pgerr.InvalidParameterValue, "argument to option %q must be a list of column names", o.Name).
			At(o.Offset)
	case wrongWay:
		return refused("COPY %s only available using %s", strings.ReplaceAll(o.Name, "_", " "), rightWay)
	}
	for _, name := range o.List {
		i := slices.IndexFunc(l.fields, func(f types.Field) bool { return f.Name == name })
		if i < 0 {
			return pgerr.New(pgerr.InvalidColumnReference, "%s column %q not referenced by COPY",
				strings.ToUpper(o.Name), name)
		}
		(*marks)[i] = true
	}
	return nil
}

func badFormat(format string, args ...any) *pgerr.Error {
	return pgerr.New(pgerr.BadCopyFileFormat, format, args...)
}
