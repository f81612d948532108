package sqlplan

import (
	"slices"
	"strings"
	"sync"

	pg "github.com/pganalyze/pg_query_go/v5"
)

// Keyword is a word of the grammar, as pg_get_keywords describes it.
type Keyword struct {
	Word      string
	Category  byte // 'U' (unreserved), 'C' (column name), 'T' (type or function name) or 'R' (reserved).
	BareLabel bool // It can name an output column without AS.
}

// Keywords lists the grammar's keywords in order. The caller must not change the list.
func Keywords() []Keyword { return keywordList() }

// keywordList asks the scanner about the name of each of its tokens.
var keywordList = sync.OnceValue(func() (all []Keyword) {
	for token := range pg.Token_value {
		word := strings.ToLower(strings.TrimSuffix(token, "_P"))
		scanned, err := pg.Scan(word)
		if err != nil || len(scanned.Tokens) != 1 || scanned.Tokens[0].KeywordKind == pg.KeywordKind_NO_KEYWORD ||
			word == "system_user" {
			continue
		}
		parsed, err := Parse("SELECT 1 " + word)
		bare := err == nil && parsed[0].node.GetSelectStmt().GetTargetList()[0].GetResTarget().GetName() == word
		all = append(all, Keyword{word, " UCTR"[scanned.Tokens[0].KeywordKind], bare})
	}
	slices.SortFunc(all, func(a, b Keyword) int { return strings.Compare(a.Word, b.Word) })
	return slices.Compact(all)
})

// IsCall reports whether an expression is written like a function call, and so
// needs no parentheses as a key of an index.
func IsCall(sql string) bool {
	node, err := parseExpr(sql)
	return err == nil && strings.HasSuffix(sql, ")") && !strings.HasPrefix(sql, "(") &&
		(node.GetFuncCall() != nil || node.GetCoalesceExpr() != nil || node.GetMinMaxExpr() != nil)
}

// QuoteNames puts every name in SQL text in quotes, unless it is also a keyword, for quote_all_identifiers.
func QuoteNames(sql string) string {
	scanned, _ := pg.Scan(sql)
	var out strings.Builder
	done := int32(0)
	for _, token := range scanned.GetTokens() {
		word := sql[token.Start:token.End]
		if (token.Token == pg.Token_IDENT || token.Token == pg.Token_SYSTEM_USER) && word[0] != '"' {
			out.WriteString(sql[done:token.Start] + `"` + strings.ToLower(word) + `"`)
			done = token.End
		}
	}
	return out.String() + sql[done:]
}
