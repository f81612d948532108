package jsonpath

import (
	"slices"
	"strconv"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types/decimal"
	"github.com/probdb/probdb/internal/types/jsontext"
)

// maxTokens bounds a path, and with it the depth of all recursion over one.
const maxTokens = 20_000

// Parse reads a path.
func Parse(text string) (*Path, error) {
	p := &parser{rest: text}
	p.advance()
	if p.next.kind == end && p.err == nil {
		return nil, pgerr.New(pgerr.InvalidTextRepresentation, `invalid input syntax for type jsonpath: "%s"`, text)
	}
	path := &Path{Strict: p.takes("strict")}
	if !path.Strict {
		p.takes("lax")
	}
	path.Root = p.disjunction()
	p.require(p.next.kind == end)
	return path, p.err
}

// parser keeps its first error, after which the input seems to have ended.
type parser struct {
	next                token
	rest                string
	err                 error
	tokens              int
	filters, subscripts int // How many enclose the present place.
}

func (p *parser) fail(err error) {
	if p.err == nil {
		p.err = err
	}
	p.next, p.rest = token{}, ""
}

func (p *parser) require(ok bool) {
	if !ok {
		p.fail(syntaxError(p.next.text))
	}
}

// advance returns the next token, and moves past it.
func (p *parser) advance() token {
	taken := p.next
	var err error
	p.next, p.rest, err = cutToken(p.rest)
	p.tokens++
	if p.tokens > maxTokens {
		err = pgerr.New(pgerr.StatementTooComplex, "a jsonpath can have at most %d tokens", maxTokens)
	}
	if err != nil {
		p.fail(err)
	}
	return taken
}

// at reports whether the next token is one of some symbols or keywords.
func (p *parser) at(texts ...string) bool {
	return (p.next.kind == symbol || p.next.kind == word) && slices.Contains(texts, strings.ToLower(p.next.text))
}

func (p *parser) takes(text string) bool {
	if !p.at(text) {
		return false
	}
	p.advance()
	return true
}

func (p *parser) expect(text string) { p.require(p.takes(text)) }

func (p *parser) predicate(n *Node) *Node {
	p.require(n.IsPredicate())
	return n
}

func (p *parser) value(n *Node) *Node {
	p.require(!n.IsPredicate())
	return n
}

// chain reads operands that left-associative operators join.
func (p *parser) chain(op Op, operand func() *Node, check func(*Node) *Node, operators ...string) *Node {
	n := operand()
	for p.at(operators...) {
		n = &Node{Op: op, Left: check(n), Text: p.advance().text}
		n.Right = check(operand())
	}
	return n
}

func (p *parser) disjunction() *Node { return p.chain(Or, p.conjunction, p.predicate, "||") }
func (p *parser) conjunction() *Node { return p.chain(And, p.negation, p.predicate, "&&") }
func (p *parser) sum() *Node         { return p.chain(Arithmetic, p.product, p.value, "+", "-") }
func (p *parser) product() *Node     { return p.chain(Arithmetic, p.signed, p.value, "*", "/", "%") }

func (p *parser) negation() *Node {
	if p.takes("!") {
		p.require(p.at("(", "exists"))
		return &Node{Op: Not, Left: p.predicate(p.accessed())}
	}
	n := p.sum()
	switch {
	case p.at("==", "!=", "<>", "<", "<=", ">", ">="):
		n = &Node{Op: Comparison, Left: p.value(n), Text: strings.Replace(p.advance().text, "<>", "!=", 1)}
		n.Right = p.value(p.sum())
	case p.takes("starts"):
		p.expect("with")
		p.require(p.next.kind == quoted || p.next.kind == variable)
		n = &Node{Op: StartsWith, Text: "starts with", Left: p.value(n), Right: p.primary()}
	case p.takes("like_regex"):
		n = &Node{Op: LikeRegex, Left: p.value(n), Text: p.quoted()}
		if p.takes("flag") {
			n.Flags = p.regexFlags(p.quoted())
		}
	}
	return n
}

func (p *parser) quoted() string {
	p.require(p.next.kind == quoted)
	return p.advance().text
}

// regexFlags checks the flags of like_regex, and returns each once, in their usual order.
func (p *parser) regexFlags(given string) string {
	const known = "ismxq"
	if strings.Trim(given, known) != "" {
		p.fail(pgerr.New(pgerr.SyntaxError, "invalid input syntax for type jsonpath").
			WithDetail("The flags of like_regex are i, s, m and q."))
	} else if strings.Contains(given, "x") && !strings.Contains(given, "q") {
		p.fail(pgerr.Unsupported(`the "x" flag of like_regex`))
	}
	return strings.Map(func(flag rune) rune {
		if strings.ContainsRune(given, flag) {
			return flag
		}
		return -1
	}, known)
}

func (p *parser) signed() *Node {
	if !p.at("+", "-") {
		return p.accessed()
	}
	sign := p.advance().text
	operand := p.value(p.signed())
	if operand.Op != Literal || jsontext.KindOf(operand.Text) != jsontext.Number {
		return &Node{Op: Sign, Text: sign, Left: operand}
	}
	if sign == "+" {
		return operand
	}
	return p.number(strings.TrimPrefix("-"+operand.Text, "--"))
}

func (p *parser) number(text string) *Node {
	const longest = 4000
	n := &Node{Op: Literal, Text: "0"}
	d, err := decimal.Parse(text)
	if err != nil {
		p.fail(err)
		return n
	}
	n.Text = decimal.String(d)
	if len(n.Text) > longest {
		p.fail(pgerr.New(pgerr.ProgramLimitExceeded, "a number in a jsonpath can have at most %d digits", longest))
	}
	return n
}

func (p *parser) primary() *Node {
	switch {
	case p.next.kind == quoted:
		return &Node{Op: Literal, Text: jsontext.Quote(p.advance().text)}
	case p.next.kind == number:
		return p.number(p.advance().text)
	case p.next.kind == variable:
		return &Node{Op: Variable, Text: p.advance().text}
	case p.at("true", "false", "null") && p.next.text == strings.ToLower(p.next.text):
		return &Node{Op: Literal, Text: p.advance().text}
	case p.takes("$"):
		return &Node{Op: Document, Text: "$"}
	case p.takes("@"):
		if p.filters == 0 {
			p.fail(pgerr.New(pgerr.SyntaxError, "@ is not allowed in root expressions"))
		}
		return &Node{Op: Current, Text: "@"}
	case p.takes("last"):
		if p.subscripts == 0 {
			p.fail(pgerr.New(pgerr.SyntaxError, "LAST is allowed only in array subscripts"))
		}
		return &Node{Op: Last, Text: "last"}
	case p.takes("exists"):
		return &Node{Op: Exists, Left: p.value(p.bracketed())}
	}
	n := p.bracketed()
	if p.takes("is") {
		p.expect("unknown")
		n = &Node{Op: IsUnknown, Left: p.predicate(n)}
	}
	return n
}

func (p *parser) bracketed() *Node {
	p.expect("(")
	if p.err != nil {
		return &Node{Op: Document}
	}
	n := p.disjunction()
	p.expect(")")
	return n
}

func (p *parser) accessed() *Node {
	n := p.primary()
	for {
		switch {
		case p.takes("."):
			n = p.dotted(n)
		case p.takes("["):
			n = p.subscripted(n)
		case p.takes("?"):
			p.filters++
			n = &Node{Op: Filter, Left: n, Right: p.predicate(p.bracketed())}
			p.filters--
		default:
			return n
		}
	}
}

func (p *parser) dotted(left *Node) *Node {
	switch {
	case p.takes("*"):
		return &Node{Op: AnyMember, Left: left}
	case p.takes("**"):
		n := &Node{Op: Descendant, Left: left, To: Deepest}
		if p.takes("{") {
			n.From = p.level()
			n.To = n.From
			if p.takes("to") {
				n.To = p.level()
			}
			p.expect("}")
		}
		return n
	}
	p.require(p.next.kind == word || p.next.kind == quoted)
	isMethod := p.at("type", "size", "double", "ceiling", "floor", "abs", "keyvalue", "datetime")
	name := p.advance().text
	if !isMethod || !p.takes("(") {
		return &Node{Op: Member, Left: left, Text: name}
	}
	name = strings.ToLower(name)
	if name == "datetime" {
		p.fail(pgerr.Unsupported("the jsonpath method datetime()").
			WithHint("Compare ISO dates as strings, or cast the result in SQL."))
	}
	p.expect(")")
	return &Node{Op: Method, Left: left, Text: name}
}

func (p *parser) level() int {
	if p.takes("last") {
		return Deepest
	}
	n, err := strconv.ParseInt(p.next.text, 10, 32)
	p.require(p.next.kind == number && err == nil)
	p.advance()
	return int(n)
}

func (p *parser) subscripted(left *Node) *Node {
	defer p.expect("]")
	if p.takes("*") {
		return &Node{Op: AnyElement, Left: left}
	}
	n := &Node{Op: Element, Left: left}
	p.subscripts++
	for more := true; more; more = p.takes(",") {
		r := [2]*Node{p.value(p.sum())}
		if p.takes("to") {
			r[1] = p.value(p.sum())
		}
		n.Ranges = append(n.Ranges, r)
	}
	p.subscripts--
	return n
}
