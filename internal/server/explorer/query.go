package explorer

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/session"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// What the page is sent of each result at a time. It says when there is more.
const (
	maxRows = 1000
	maxCell = 2000
)

// maxKept bounds the bytes of a run's results that are kept for downloads and histograms.
const maxKept = 64 << 20

type column struct {
	Name        string  `json:"name"`
	Type        string  `json:"type"`
	Number      bool    `json:"number"`
	Probability bool    `json:"probability"`
	Source      *source `json:"source,omitempty"`
}

// source is the aggregate over possible worlds that a column reads.
type source struct {
	Call    string  `json:"call"` // As a label.
	Derived bool    `json:"derived"`
	Rounded bool    `json:"rounded"`
	Inexact bool    `json:"inexact"`
	Worlds  float64 `json:"worlds"`  // How many were drawn, or 0.
	Epsilon float64 `json:"epsilon"` // The relative error allowed, or 0.
}

type row struct {
	Cells  []*string `json:"cells"`
	Method string    `json:"method,omitempty"`
	Key    string    `json:"key,omitempty"`   // Set if it is an answer that can be opened.
	Title  string    `json:"title,omitempty"` // Its grouping keys.
}

type result struct {
	Tag        string       `json:"tag"`
	Fate       session.Fate `json:"fate"`
	Columns    []column     `json:"columns"`
	Rows       []row        `json:"rows"`
	More       int64        `json:"more"`
	Dropped    int64        `json:"dropped"` // Those of More that the server has not kept.
	Notices    []*failure   `json:"notices"`
	Refusal    string       `json:"refusal"` // Why its answers cannot be opened.
	Histograms []*histogram `json:"histograms"`
}

type queryResponse struct {
	Run          int      `json:"run"`
	Results      []result `json:"results"`
	Error        *failure `json:"error"`
	RolledBack   bool     `json:"rolledBack"`
	Milliseconds float64  `json:"milliseconds"`
}

// explore runs a script, whose results replace those of the last run.
func (v *visit) explore(ctx context.Context, sql string) (rolledBack bool, err error) {
	v.answer.Close()
	v.answer, v.results = nil, nil
	v.conn.MaxRows, v.conn.SpareBytes = maxRows, maxKept
	v.results, rolledBack, err = v.conn.Explore(ctx, sql)
	v.conn.MaxRows = 0
	v.run++
	return rolledBack, err
}

func (v *visit) query(ctx context.Context, request *struct{ SQL string }) (*queryResponse, error) {
	start := time.Now()
	rolledBack, err := v.explore(ctx, request.SQL)
	response := &queryResponse{
		Run:          v.run,
		Results:      []result{},
		Error:        failureOf(err),
		RolledBack:   rolledBack,
		Milliseconds: 1000 * time.Since(start).Seconds(),
	}
	for _, r := range v.results {
		response.Results = append(response.Results, v.resultOf(r))
	}
	return response, nil
}

// place names one result of a run.
type place struct{ Run, Statement int }

// resultAt returns a result of the last run.
func (v *visit) resultAt(at place) (*session.Result, error) {
	if at.Run != v.run || at.Statement < 0 || at.Statement >= len(v.results) {
		return nil, pgerr.New(pgerr.InvalidParameterValue, "the server no longer has this result").
			WithHint("Run the query again.")
	}
	return v.results[at.Statement], nil
}

type rowsRequest struct {
	place
	From int
}

func (v *visit) rows(_ context.Context, request *rowsRequest) ([]row, error) {
	r, err := v.resultAt(request.place)
	if err != nil {
		return nil, err
	}
	return v.rowsOf(r, max(0, request.From)), nil
}

// ownFields returns the columns that the user asked for, which come first.
func ownFields(r *session.Result) []plan.Field {
	if added := slices.IndexFunc(r.Fields, func(f plan.Field) bool { return f.Role.Added() }); added >= 0 {
		return r.Fields[:added]
	}
	return r.Fields
}

func (v *visit) resultOf(r *session.Result) result {
	out := result{
		Tag: r.Tag, Fate: r.Fate, Columns: []column{}, Rows: v.rowsOf(r, 0), Dropped: r.Dropped,
		Notices: []*failure{}, Histograms: histogramsOf(r),
	}
	out.More = r.Dropped + int64(r.Rows.N-len(out.Rows))
	for _, notice := range r.Notices {
		out.Notices = append(out.Notices, failureOf(notice))
	}
	for _, f := range ownFields(r) {
		out.Columns = append(out.Columns,
			column{f.Name, f.Type.String(), isNumber(f.Type), f.Role.IsProbability(), sourceOf(f.Role)})
		switch {
		case f.Role != nil && f.Role.Refusal != "":
			out.Refusal = f.Role.Refusal
		case f.Role.Is(plan.AnswerRole) && !r.Opens():
			out.Refusal = "The script has too many queries to keep the data of each. Run this one alone to ask why."
		}
	}
	return out
}

func sourceOf(role *plan.Role) *source {
	if !role.Is(plan.AnswerRole) {
		return nil
	}
	s := &source{Derived: role.Derived, Rounded: role.Rounded, Inexact: role.Fn.Has(fn.Inexact | fn.Sampled)}
	switch {
	case !role.Derived && role.Argument != "":
		s.Call = role.Fn.Name + "(" + role.Argument + ")"
	case role.Fn.Has(fn.TakesEvidence):
		s.Call = "prob_given(…)"
	case role.Fn.Has(fn.Expectation) && len(role.Fn.Args) > 0:
		s.Call = "expected_sum(…)"
	case !role.Derived || role.Fn.Has(fn.Expectation):
		s.Call = role.Fn.Name + "()"
	default:
		s.Call = "prob()"
	}
	if role.Filtered {
		s.Call += " FILTER (…)"
	}
	argument, _ := strconv.ParseFloat(role.Argument, 64) // It is 0 where there is none.
	if role.Fn.Has(fn.Sampled) {
		s.Worlds = argument
	} else {
		s.Epsilon = argument
	}
	return s
}

func (v *visit) rowsOf(r *session.Result, from int) []row {
	rows, own := []row{}, len(ownFields(r))
	for i := from; i < r.Rows.N && len(rows) < maxRows; i++ {
		var out row
		for c, f := range r.Fields {
			switch text, known := r.Text(i, c); {
			case f.Role.Is(plan.MethodRole):
				out.Method = text
			case c >= own:
			case !known:
				out.Cells = append(out.Cells, nil)
			default:
				out.Cells = append(out.Cells, new(shortened(text)))
			}
		}
		if r.Opens() {
			out.Key, out.Title = fmt.Sprintf(keyFormat, v.run, i, digestOf(r, i)), titleOf(r, i)
		}
		rows = append(rows, out)
	}
	return rows
}

func titleOf(r *session.Result, row int) string {
	var parts []string
	for _, c := range slices.Sorted(maps.Values(r.Keys(row))) {
		text, known := r.Text(row, c)
		if !known {
			text = "NULL"
		}
		parts = append(parts, r.Fields[c].Name+" = "+shortened(text))
	}
	return strings.Join(parts, ", ")
}

func isNumber(t types.Type) bool {
	switch t.Wire().OID {
	case types.Int2.OID, types.Int4.OID, types.Int8.OID, types.Float4.OID, types.Float8.OID, types.Numeric.OID:
		return true
	}
	return false
}

func shortened(text string) string {
	if len(text) <= maxCell {
		return text
	}
	return strings.ToValidUTF8(text[:maxCell], "") + "… (cut short)"
}
