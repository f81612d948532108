package filequery

import (
	"bufio"
	"encoding/json"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/probdb/probdb/internal/session"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/jsontext"
)

// Format is a way to print results. It is a flag's value.
type Format string

// The formats.
const (
	Table Format = "table"
	CSV   Format = "csv"
	JSON  Format = "json"
)

// Set reads a format's name.
func (f *Format) Set(name string) error {
	*f = Format(strings.ToLower(name))
	if *f != Table && *f != CSV && *f != JSON {
		return errors.New("it must be table, csv or json")
	}
	return nil
}

func (f *Format) String() string { return string(*f) }

// Type names the value in a flag's help.
func (*Format) Type() string { return "table|csv|json" }

func (f Format) print(out io.Writer, result *session.Result) error {
	w := bufio.NewWriter(out) // It keeps the first error for Flush.
	switch f {
	case CSV:
		printCSV(w, result)
	case JSON:
		printJSON(w, result)
	default:
		_, _ = w.WriteString(result.Table())
	}
	return w.Flush()
}

// printCSV writes what COPY would: NULL is nothing, and the empty string is "".
func printCSV(w *bufio.Writer, result *session.Result) {
	fields := make([]string, len(result.Fields))
	for row := -1; row < result.Rows.N; row++ {
		for col, field := range result.Fields {
			text, present := field.Name, true
			if row >= 0 {
				text, present = result.Text(row, col)
			}
			fields[col] = text
			if present && (text == "" || strings.ContainsAny(text, ",\"\r\n")) {
				fields[col] = `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
			}
		}
		_, _ = w.WriteString(strings.Join(fields, ",") + "\n")
	}
}

// printJSON writes an array with an object for each row, one to a line.
func printJSON(w *bufio.Writer, result *session.Result) {
	var keys []string
	for _, field := range result.Fields {
		key := jsontext.Quote(field.Name)
		for n := 2; slices.Contains(keys, key); n++ { // A reader would keep only one value of a key.
			key = jsontext.Quote(field.Name + "_" + strconv.Itoa(n))
		}
		keys = append(keys, key)
	}
	members, before := make([]string, len(keys)), "\n"
	_ = w.WriteByte('[')
	for row := range result.Rows.N {
		for col, key := range keys {
			members[col] = key + ": " + jsonValue(result, row, col)
		}
		_, _ = w.WriteString(before + "  {" + strings.Join(members, ", ") + "}")
		before = ",\n"
	}
	_, _ = w.WriteString("\n]\n")
}

func jsonValue(result *session.Result, row, col int) string {
	values := result.Rows.Cols[col]
	if values.IsNull(row) {
		return "null"
	}
	t := result.Fields[col].Type
	if t.Kind() != types.KindFloat {
		return string(types.AppendJSONB(nil, t, values.Get(row), nil))
	}
	text, _ := result.Text(row, col) // With its exponent, which jsonb would write out as zeros.
	if !json.Valid([]byte(text)) {
		return jsontext.Quote(text)
	}
	return text
}
