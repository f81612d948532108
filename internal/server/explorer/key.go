package explorer

import (
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/session"
	"github.com/probdb/probdb/internal/sqlplan"
)

// keyFormat names an answer by its run, its row's number and the digest of its group.
const keyFormat = "%d:%d:%s"

// digestOf names a row's group in a way that holds from one run to the next.
func digestOf(r *session.Result, row int) string {
	var group []byte
	for _, c := range slices.Sorted(maps.Values(r.Keys(row))) {
		text, known := r.Text(row, c)
		group = fmt.Appendf(group, "%d %t %q", c, known, text)
	}
	sum := sha256.Sum256(group)
	return fmt.Sprintf("%x", sum[:12])
}

// locate finds the row that a request names. A key of an earlier run needs that run's SQL.
func (v *visit) locate(ctx context.Context, request *openRequest) (*session.Result, int, error) {
	at, row, digest := place{Statement: request.Statement}, 0, ""
	if _, err := fmt.Sscanf(request.Key, keyFormat, &at.Run, &row, &digest); err != nil {
		return nil, 0, pgerr.New(pgerr.InvalidParameterValue, "%q is not the key of an answer", request.Key)
	}
	if at.Run == v.run || request.SQL == "" {
		r, err := v.resultAt(at)
		return r, row, err
	}
	r, err := v.rerun(ctx, request.SQL, request.Statement)
	if err != nil {
		return nil, 0, err
	}
	for row := range r.Rows.N {
		if digestOf(r, row) == digest {
			return r, row, nil
		}
	}
	return nil, 0, pgerr.New(pgerr.ObjectNotInPrerequisiteState, "the query no longer has this answer").
		WithHint("Run it again.")
}

// rerun runs one query of a script on today's data. It writes nothing.
func (v *visit) rerun(ctx context.Context, sql string, statement int) (*session.Result, error) {
	script, err := sqlplan.Parse(sql)
	if err != nil {
		return nil, err
	}
	notQuery := pgerr.New(pgerr.InvalidParameterValue, "statement %d is not a query", statement+1)
	if statement < 0 || statement >= len(script) {
		return nil, notQuery
	}
	if _, err := v.explore(ctx, "BEGIN READ ONLY; "+script[statement].Text); err != nil {
		return nil, err
	}
	r := v.results[len(v.results)-1]
	if !r.Opens() {
		return nil, notQuery
	}
	return r, nil
}
