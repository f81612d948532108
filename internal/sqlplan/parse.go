package sqlplan

import (
	"bytes"
	"crypto/rand"
	"errors"
	"strings"
	"unicode/utf8"

	pg "github.com/pganalyze/pg_query_go/v5"
	"github.com/pganalyze/pg_query_go/v5/parser"
	"google.golang.org/protobuf/proto"

	"github.com/probdb/probdb/internal/base/pgerr"
)

// Statement is one parsed statement. Positions in its errors are byte offsets
// in the whole text that was given to Parse.
type Statement struct {
	// Text is the statement's own SQL, without its semicolon.
	Text  string
	node  *pg.Node
	roles *roles
}

// Parse splits sql into statements and parses them. Text without a statement
// gives none. Text nested too deeply is refused with 54001 before the parser,
// which would overflow its C stack, sees it.
func Parse(sql string) ([]*Statement, error) {
	if err := checkEncoding(sql); err != nil {
		return nil, err
	}
	if err := checkDepth(sql); err != nil {
		return nil, err
	}
	encoded, err := parseAsVersion15(sql)
	if err != nil {
		return nil, err
	}
	var tree pg.ParseResult
	if err := (proto.UnmarshalOptions{RecursionLimit: maxMessageDepth}).Unmarshal(encoded, &tree); err != nil {
		return nil, decodeError(err)
	}
	statements := make([]*Statement, len(tree.Stmts))
	for i, raw := range tree.Stmts {
		text := sql[raw.StmtLocation:]
		if raw.StmtLen > 0 {
			text = text[:raw.StmtLen]
		}
		statements[i] = &Statement{Text: strings.TrimSpace(text), node: raw.Stmt}
	}
	return statements, nil
}

// parseAsVersion15 returns the encoded parse tree. The grammar is PostgreSQL 16's, which reserves the word
// system_user. So it is shown an unused name of the same length, which keeps every position right.
func parseAsVersion15(sql string) ([]byte, error) {
	const word = "system_user"
	shown, standIn := sql, ""
	if lower := strings.ToLower(sql); strings.Contains(lower, word) {
		for standIn == "" || strings.Contains(lower, standIn) {
			standIn = "_" + strings.ToLower(rand.Text()[:len(word)-1])
		}
		scanned, _ := pg.Scan(sql) // The parser reports an error again.
		text := []byte(sql)
		for _, token := range scanned.GetTokens() {
			if token.Token == pg.Token_SYSTEM_USER {
				copy(text[token.Start:], standIn)
			}
		}
		shown = string(text)
	}
	encoded, err := parser.ParseToProtobuf(shown)
	if cause, ok := errors.AsType[*parser.Error](err); ok && standIn != "" {
		cause.Message = strings.ReplaceAll(cause.Message, standIn, word)
	}
	if err != nil {
		return nil, syntaxError(sql, err)
	}
	if standIn != "" {
		encoded = bytes.ReplaceAll(encoded, []byte(standIn), []byte(word))
	}
	return encoded, nil
}

func checkEncoding(sql string) error {
	bad := strings.IndexByte(sql, 0)
	if bad < 0 && utf8.ValidString(sql) {
		return nil
	}
	for i := 0; bad < 0; {
		r, size := utf8.DecodeRuneInString(sql[i:])
		if r == utf8.RuneError && size == 1 {
			bad = i
		}
		i += size
	}
	return pgerr.New(pgerr.CharacterNotInRepertoire, `invalid byte sequence for encoding "UTF8": 0x%02x`, sql[bad])
}

// decodeError explains a tree that the parser made and protobuf refused: one
// that is too deep, or holds an escape such as E'\xff' that is not UTF-8.
func decodeError(err error) error {
	if strings.Contains(err.Error(), "UTF-8") {
		return pgerr.New(pgerr.CharacterNotInRepertoire, `invalid byte sequence for encoding "UTF8"`)
	}
	return tooDeep()
}

// syntaxError gives the parser's error a SQLSTATE, which the library drops,
// and turns its position from characters into bytes.
func syntaxError(sql string, err error) error {
	var cause *parser.Error
	if !errors.As(err, &cause) {
		return err
	}
	e := pgerr.New(parserCode(cause.Message), "%s", strings.ToValidUTF8(cause.Message, "?"))
	if cause.Cursorpos <= 0 {
		return e
	}
	offset := 0
	for chars := 1; chars < cause.Cursorpos && offset < len(sql); chars++ {
		_, size := utf8.DecodeRuneInString(sql[offset:])
		offset += size
	}
	return e.At(offset)
}

func parserCode(message string) string {
	has := func(prefix string) bool { return strings.HasPrefix(message, prefix) }
	switch {
	case has("memory exhausted"), has("stack depth"):
		return pgerr.StatementTooComplex
	case has("invalid byte sequence"):
		return pgerr.CharacterNotInRepertoire
	case has("frame st"), has("frame end"):
		return pgerr.WindowingError
	case has("precision for type float"):
		return pgerr.InvalidParameterValue
	case message == "invalid Unicode escape":
		return pgerr.InvalidEscapeSequence
	case has("role name"):
		return pgerr.ReservedName
	case strings.HasSuffix(message, "implemented"), strings.HasSuffix(message, "supported"):
		return pgerr.FeatureNotSupported
	}
	return pgerr.SyntaxError
}

// parseOne parses text that must hold exactly one statement.
func parseOne(sql string) (*pg.Node, error) {
	statements, err := Parse(sql)
	if err != nil {
		return nil, err
	}
	if len(statements) != 1 {
		return nil, pgerr.New(pgerr.SyntaxError, "expected one statement, found %d", len(statements))
	}
	return statements[0].node, nil
}

// parseExpr parses the text of one expression.
func parseExpr(sql string) (*pg.Node, error) {
	node, err := parseOne("SELECT (" + sql + "\n)")
	if err != nil {
		return nil, withoutPosition(err)
	}
	s := node.GetSelectStmt()
	if len(s.GetTargetList()) != 1 || !proto.Equal(s, &pg.SelectStmt{
		TargetList:  s.TargetList,
		Op:          s.Op,
		LimitOption: s.LimitOption,
	}) {
		return nil, pgerr.New(pgerr.SyntaxError, "expected one expression")
	}
	return s.TargetList[0].GetResTarget().Val, nil
}

// withoutPosition drops a position that refers to text the client did not send.
func withoutPosition(err error) error {
	if err == nil {
		return nil
	}
	e := pgerr.From(err)
	e.Position = 0
	return e
}
