package explorer

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/session"
	"github.com/probdb/probdb/internal/types"
)

type exportRequest struct {
	place
	Format string
}

// export returns all the rows that are kept of a result, uncut and at full precision.
func (v *visit) export(_ context.Context, request *exportRequest) (string, error) {
	r, err := v.resultAt(request.place)
	if err != nil {
		return "", err
	}
	switch request.Format {
	case "csv":
		return delimited(r, ","), nil
	case "tsv":
		return delimited(r, "\t"), nil
	case "json":
		return asJSON(r), nil
	}
	return "", pgerr.New(pgerr.InvalidParameterValue, "unknown format %q", request.Format)
}

// delimited writes NULL as nothing, and quotes all but numbers.
func delimited(r *session.Result, separator string) string {
	var out strings.Builder
	fields := ownFields(r)
	cells := make([]string, len(fields))
	for c, f := range fields {
		cells[c] = spreadsheetText(f.Name)
	}
	out.WriteString(strings.Join(cells, separator) + "\r\n")
	for i := range r.Rows.N {
		for c, f := range fields {
			text, known := r.Text(i, c)
			if known && !isNumber(f.Type) {
				text = spreadsheetText(text)
			}
			cells[c] = text
		}
		out.WriteString(strings.Join(cells, separator) + "\r\n")
	}
	return out.String()
}

// spreadsheetText quotes a text, after an apostrophe if a spreadsheet would take it for a formula.
func spreadsheetText(text string) string {
	if start := strings.TrimLeft(text, " \t\r\n"); start != "" && strings.Contains("=+-@", start[:1]) {
		text = "'" + text
	}
	return `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
}

// asJSON writes an object for each row. Columns of one name get numbers.
func asJSON(r *session.Result) string {
	fields, taken := ownFields(r), map[string]bool{}
	names := make([]string, len(fields))
	for c, f := range fields {
		name := f.Name
		for n := 2; taken[name]; n++ {
			name = fmt.Sprintf("%s_%d", f.Name, n)
		}
		names[c], taken[name] = jsonString(name), true
	}
	rows, members := make([]string, r.Rows.N), make([]string, len(fields))
	for i := range rows {
		for c, f := range fields {
			text, known := r.Text(i, c)
			members[c] = names[c] + ": " + jsonValue(f.Type, text, known)
		}
		rows[i] = "\n{" + strings.Join(members, ", ") + "}"
	}
	return "[" + strings.Join(rows, ",") + "\n]\n"
}

func jsonValue(t types.Type, text string, known bool) string {
	switch {
	case !known:
		return "null"
	case t.OID == types.Bool.OID:
		return fmt.Sprint(text == "t")
	case (isNumber(t) || t.OID == types.JSON.OID || t.OID == types.JSONB.OID) && json.Valid([]byte(text)):
		return text
	}
	return jsonString(text)
}

func jsonString(text string) string {
	quoted, _ := json.Marshal(text) // A string always has an encoding.
	return string(quoted)
}
