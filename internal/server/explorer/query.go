package explorer

import (
	"context"
	"strings"
	"time"

	"github.com/probdb/probdb/internal/session"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// What the page is sent of each result. It says when there is more.
const (
	maxRows = 1000
	maxCell = 2000
)

type column struct {
	Name        string `json:"name"`
	Type        string `json:"type"`
	Number      bool   `json:"number"`
	Probability bool   `json:"probability"`
}

type row struct {
	Cells  []*string `json:"cells"`
	Method string    `json:"method,omitempty"`
	Key    *string   `json:"key,omitempty"` // Set if it is an answer that can be opened.
}

type result struct {
	Tag     string     `json:"tag"`
	Columns []column   `json:"columns"`
	Rows    []row      `json:"rows"`
	More    int64      `json:"more"`
	Notices []*failure `json:"notices"`
}

type queryResponse struct {
	Results      []result `json:"results"`
	Error        *failure `json:"error"`
	RolledBack   bool     `json:"rolledBack"`
	Milliseconds float64  `json:"milliseconds"`
}

func (v *visit) query(ctx context.Context, request *struct{ SQL string }) (*queryResponse, error) {
	start := time.Now()
	v.conn.MaxRows = maxRows
	results, rolledBack, err := v.conn.Explore(ctx, request.SQL)
	response := &queryResponse{
		Results:      []result{},
		Error:        failureOf(err),
		RolledBack:   rolledBack,
		Milliseconds: 1000 * time.Since(start).Seconds(),
	}
	for _, r := range results {
		response.Results = append(response.Results, resultOf(r))
	}
	return response, nil
}

func resultOf(r *session.Result) result {
	out := result{Tag: r.Tag, More: r.Dropped, Columns: []column{}, Rows: make([]row, r.Rows.N), Notices: []*failure{}}
	for _, notice := range r.Notices {
		out.Notices = append(out.Notices, failureOf(notice))
	}
	for c, field := range r.Fields {
		if field.Role == plan.NoRole || field.Role == plan.ProbabilityRole {
			out.Columns = append(out.Columns, column{
				field.Name, field.Type.String(), isNumber(field.Type), field.Role == plan.ProbabilityRole,
			})
		}
		for i := range out.Rows {
			switch text, known := r.Text(i, c); {
			case field.Role == plan.MethodRole:
				out.Rows[i].Method = text
			case field.Role == plan.KeyRole:
				out.Rows[i].Key = &text
			case !known:
				out.Rows[i].Cells = append(out.Rows[i].Cells, nil)
			default:
				out.Rows[i].Cells = append(out.Rows[i].Cells, new(shortened(text)))
			}
		}
	}
	return out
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
