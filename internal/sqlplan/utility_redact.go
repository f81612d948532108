package sqlplan

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"
	"github.com/pganalyze/pg_query_go/v5/parser"

	"github.com/probdb/probdb/internal/base/pgerr"
)

// Redact returns the start of sql for a log: on one line, without comments, and
// with a question mark for each constant, since any might be a password.
func Redact(sql string) string {
	const most = 2000
	sql = strings.ToValidUTF8(sql[:min(len(sql), 8*most)], "")
	encoded, err := parser.ScanToProtobuf(sql)
	if err != nil { // Keep what comes before a string or a comment that is never closed.
		sql = sql[:max(pgerr.From(syntaxError(sql, err)).Position-1, 0)]
		encoded, err = parser.ScanToProtobuf(sql)
	}
	if err != nil {
		return "(not SQL)"
	}
	var out strings.Builder
	last := 0
	for t := range tokens(encoded) {
		if out.Len() > most {
			return out.String() + " ..."
		}
		text := sql[t.start:max(t.start, t.end)]
		switch t.kind {
		case pg.Token_SQL_COMMENT, pg.Token_C_COMMENT:
			continue
		case pg.Token_SCONST, pg.Token_USCONST, pg.Token_BCONST, pg.Token_XCONST, pg.Token_ICONST, pg.Token_FCONST:
			text = "?"
		}
		if t.start > last && out.Len() > 0 {
			out.WriteByte(' ')
		}
		out.WriteString(text[:min(len(text), most)])
		last = t.end
	}
	return out.String()
}
