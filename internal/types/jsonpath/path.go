// Package jsonpath reads and prints the SQL/JSON path language, as PostgreSQL 15 has it. Package fn evaluates it.
package jsonpath

import (
	"math"
	"strconv"
	"strings"

	"github.com/probdb/probdb/internal/types/jsontext"
)

// Path is a parsed path. It is immutable.
type Path struct {
	Strict bool
	Root   *Node
}

// Op is what a Node does.
type Op uint8

// The operations.
const (
	Literal  Op = iota // Text is a JSON scalar.
	Document           // $
	Current            // @
	Last
	Variable // Text is its name.

	// An accessor applies to each item of Left.
	Member // Text is the key.
	AnyMember
	Element // Ranges are the subscripts.
	AnyElement
	Descendant // From and To are the levels.
	Filter     // Right is the predicate.
	Method     // Text is its name.

	// Text is the operator of these, and Right the second operand, if there is one.
	Sign
	Arithmetic
	Comparison // The first of the predicates.
	StartsWith
	And
	Or
	Not
	IsUnknown
	Exists
	LikeRegex // Text is the pattern.
)

// Deepest stands for "last" among the levels of .**.
const Deepest = math.MaxInt32

// Node is an expression or a predicate.
type Node struct {
	Op          Op
	Text        string
	Left, Right *Node
	Ranges      [][2]*Node // The second is nil for a single subscript.
	From, To    int
	Flags       string // Of LikeRegex.
}

// IsPredicate reports whether the node is true, false or unknown, and not a sequence of items.
func (n *Node) IsPredicate() bool { return n.Op >= Comparison }

// String returns the canonical text.
func (p *Path) String() string {
	var out printer
	if p.Strict {
		out.WriteString("strict ")
	}
	out.node(p.Root, true)
	return out.String()
}

type printer struct{ strings.Builder }

const tightest = 6

func (n *Node) precedence() int {
	switch n.Op {
	case Or:
		return 0
	case And:
		return 1
	case Comparison, StartsWith:
		return 2
	case Arithmetic:
		if n.Text == "+" || n.Text == "-" {
			return 3
		}
		return 4
	case Sign:
		return 5
	}
	return tightest
}

func (p *printer) enclosed(open string, n *Node, end string) {
	p.WriteString(open)
	p.node(n, false)
	p.WriteString(end)
}

func (p *printer) node(n *Node, bracket bool) {
	if bracket && (n.precedence() < tightest || n.Op == LikeRegex) {
		p.enclosed("(", n, ")")
		return
	}
	operand := func(o *Node) { p.node(o, o.precedence() <= n.precedence()) }
	switch n.Op {
	case Literal, Document, Current, Last:
		p.WriteString(n.Text)
	case Variable:
		p.WriteString("$" + jsontext.Quote(n.Text))
	case Sign:
		p.WriteString(n.Text)
		operand(n.Left)
	case Arithmetic, Comparison, StartsWith, And, Or:
		operand(n.Left)
		p.WriteString(" " + n.Text + " ")
		operand(n.Right)
	case Not:
		p.enclosed("!(", n.Left, ")")
	case IsUnknown:
		p.enclosed("(", n.Left, ") is unknown")
	case Exists:
		p.enclosed("exists (", n.Left, ")")
	case LikeRegex:
		operand(n.Left)
		p.WriteString(" like_regex " + jsontext.Quote(n.Text))
		if n.Flags != "" {
			p.WriteString(` flag "` + n.Flags + `"`)
		}
	default:
		p.accessor(n)
	}
}

func (p *printer) accessor(n *Node) {
	if n.Left.Op >= Sign || n.Left.Op == Literal && jsontext.KindOf(n.Left.Text) == jsontext.Number {
		p.enclosed("(", n.Left, ")")
	} else {
		p.node(n.Left, false)
	}
	switch n.Op {
	case Member:
		p.WriteString("." + jsontext.Quote(n.Text))
	case AnyMember:
		p.WriteString(".*")
	case AnyElement:
		p.WriteString("[*]")
	case Element:
		separator := "["
		for _, r := range n.Ranges {
			p.enclosed(separator, r[0], "")
			if r[1] != nil {
				p.enclosed(" to ", r[1], "")
			}
			separator = ","
		}
		p.WriteString("]")
	case Descendant:
		p.WriteString(".**" + levels(n.From, n.To))
	case Filter:
		p.enclosed("?(", n.Right, ")")
	case Method:
		p.WriteString("." + n.Text + "()")
	}
}

func levels(from, to int) string {
	level := func(n int) string {
		if n == Deepest {
			return "last"
		}
		return strconv.Itoa(n)
	}
	switch {
	case from == 0 && to == Deepest:
		return ""
	case from == to:
		return "{" + level(from) + "}"
	}
	return "{" + level(from) + " to " + level(to) + "}"
}
