package sqlplan

import (
	"iter"

	pg "github.com/pganalyze/pg_query_go/v5"
	"github.com/pganalyze/pg_query_go/v5/parser"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/probdb/probdb/internal/base/pgerr"
)

// The limits on a statement's text. An operator or a set operation adds one to
// its depth, so maxDepth allows about 2,000 of those in a chain, 1,000 nested
// parentheses or 500 joins. Lists, and chains of AND or OR, are flat.
const (
	maxDepth    = 2000
	bracketCost = 2
	joinCost    = 4
	maxTokens   = 6_000_000
	// maxMessageDepth bounds the protobuf nesting of a tree within maxDepth.
	maxMessageDepth = 8 * maxDepth
)

func tooDeep() *pgerr.Error {
	return pgerr.New(pgerr.StatementTooComplex, "statement is nested too deeply").
		WithHint("Shorten long chains of operators, joins or set operations, or split the statement. Lists of " +
			"values, ANDs and ORs may be long.")
}

// checkDepth bounds the depth of sql's parse tree from its tokens alone.
func checkDepth(sql string) error {
	if len(sql) <= maxDepth/bracketCost {
		return nil
	}
	encoded, err := parser.ScanToProtobuf(sql)
	if err != nil {
		return syntaxError(sql, err)
	}
	_, err = gaugeDepth(encoded)
	return err
}

// gaugeDepth returns the depth of a scanned text, if that is within the limits.
func gaugeDepth(encoded []byte) (int, error) {
	gauge, count := newDepthGauge(), 0
	for t := range tokens(encoded) {
		count++
		if count > maxTokens {
			return 0, pgerr.New(pgerr.ProgramLimitExceeded, "statement has more than %d tokens", maxTokens).
				WithHint("Load rows with COPY, or split the statement.")
		}
		gauge.add(t.kind)
		if gauge.deepest > maxDepth {
			return 0, tooDeep().At(t.start)
		}
	}
	gauge.add(pg.Token_NUL)
	if gauge.deepest > maxDepth {
		return 0, tooDeep()
	}
	return gauge.deepest, nil
}

// token is a token and its byte range.
type token struct {
	kind       pg.Token
	start, end int
}

// tokens reads an encoded ScanResult in place, without a message for each token.
func tokens(encoded []byte) iter.Seq[token] {
	return func(yield func(token) bool) {
		for len(encoded) > 0 {
			_, wireType, n := protowire.ConsumeTag(encoded)
			encoded = encoded[n:]
			if wireType != protowire.BytesType {
				_, n = protowire.ConsumeVarint(encoded)
				encoded = encoded[n:]
				continue
			}
			message, n := protowire.ConsumeBytes(encoded)
			encoded = encoded[n:]
			var fields [6]uint64
			for len(message) > 0 {
				number, _, tagLen := protowire.ConsumeTag(message)
				value, valueLen := protowire.ConsumeVarint(message[tagLen:])
				fields[number], message = value, message[tagLen+valueLen:]
			}
			if !yield(token{kind: pg.Token(fields[4]), start: int(fields[1]), end: int(fields[2])}) {
				return
			}
		}
	}
}

// depthGauge overestimates the depth of a parse tree. Separators cut the text
// inside a pair of brackets into items, which are siblings in the tree; an item
// is at most as deep as its operators and keywords plus its deepest bracket.
type depthGauge struct {
	open     []bracket
	previous pg.Token
	deepest  int
}

// bracket is an open parenthesis, square bracket or CASE.
type bracket struct {
	isCase   bool
	owner    int // The index of the innermost bracket that is not a CASE.
	chain    int // Operators and keywords in the current item.
	inner    int // The deepest bracket in the current item.
	betweens int // BETWEENs whose AND is still to come.
	items    int // The deepest finished item.
	joins    int // In the current FROM item.
	maxJoins int
	setOps   int
}

func (b *bracket) depth() int {
	return b.setOps + max(b.maxJoins, b.joins) + max(b.items, b.chain+b.inner)
}

func (b *bracket) endItem() {
	b.items, b.chain, b.inner = max(b.items, b.chain+b.inner), 0, 0
}

func (b *bracket) endJoins() { b.maxJoins, b.joins = max(b.maxJoins, b.joins), 0 }

func newDepthGauge() *depthGauge { return &depthGauge{open: make([]bracket, 1, 16)} }

// add takes the next token. Token_NUL ends the text.
func (g *depthGauge) add(t pg.Token) {
	if t == pg.Token_SQL_COMMENT || t == pg.Token_C_COMMENT {
		return
	}
	if t >= pg.Token_ABORT_P && g.previous == pg.Token_ASCII_46 {
		t = pg.Token_IDENT // After a dot, a keyword is a name.
	}
	g.previous = t
	top := &g.open[len(g.open)-1]
	// CASE may be a column's label, so what spans a select list is counted outside it.
	owner := &g.open[top.owner]
	switch t {
	case pg.Token_IDENT, pg.Token_UIDENT, pg.Token_ICONST, pg.Token_FCONST, pg.Token_SCONST, pg.Token_PARAM:
		return
	case pg.Token_ASCII_40:
		g.open = append(g.open, bracket{owner: len(g.open)})
	case pg.Token_ASCII_91:
		top.chain++
		g.open = append(g.open, bracket{owner: len(g.open)})
	case pg.Token_CASE:
		g.open = append(g.open, bracket{isCase: true, owner: top.owner})
	case pg.Token_ASCII_41, pg.Token_ASCII_93:
		g.closeTo(max(top.owner, 1))
	case pg.Token_END_P:
		if top.isCase {
			g.closeTo(len(g.open) - 1)
		}
	case pg.Token_NUL:
		g.closeTo(1)
	case pg.Token_ASCII_59:
		g.closeTo(top.owner + 1)
		owner.items, owner.chain, owner.inner = owner.depth(), 0, 0
		owner.setOps, owner.joins, owner.maxJoins = 0, 0, 0
		if len(g.open) == 1 {
			g.deepest, *owner = max(g.deepest, owner.items), bracket{}
		}
	case pg.Token_ASCII_44:
		top.endItem()
		owner.endJoins()
	case pg.Token_UNION, pg.Token_INTERSECT, pg.Token_EXCEPT:
		top.endItem()
		owner.endJoins()
		owner.setOps++
	case pg.Token_JOIN:
		top.endItem()
		owner.joins += joinCost
	case pg.Token_BETWEEN:
		top.chain++
		top.betweens++
	case pg.Token_AND:
		if top.betweens > 0 {
			top.betweens--
			return
		}
		top.endItem()
	case pg.Token_OR, pg.Token_WHEN, pg.Token_THEN, pg.Token_ELSE:
		top.endItem()
	default:
		top.chain++
	}
	g.deepest = max(g.deepest, (len(g.open)-1)*bracketCost+g.open[len(g.open)-1].depth())
}

// closeTo closes brackets until n are open.
func (g *depthGauge) closeTo(n int) {
	for last := len(g.open) - 1; last >= n; last-- {
		parent := &g.open[last-1]
		parent.inner = max(parent.inner, g.open[last].depth()+bracketCost)
		g.open = g.open[:last]
	}
}
