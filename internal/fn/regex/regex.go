// Package regex runs PostgreSQL's regular expressions on Go's linear-time
// engine. Back references and lookaround, which that engine lacks, are refused.
//
// As in PostgreSQL, the whole match is the longest or, if the first quantifier
// is lazy, the shortest. A Pattern is safe for concurrent use.
package regex

import (
	"errors"
	"io"
	"iter"
	"regexp"
	"regexp/syntax"
	"strings"
	"unicode/utf8"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
)

const (
	maxPatternBytes = 1 << 18
	// longSearch is the product of the sizes of text and pattern from which a search can be stopped.
	longSearch = 1 << 24
)

// Pattern is a compiled regular expression.
type Pattern struct {
	search *regexp.Regexp
	// resume is one character, for context, and then search as a group. It is nil if context never matters.
	resume *regexp.Regexp
	// dissect finds the groups in a shortest match. It is nil if search does.
	dissect *regexp.Regexp
}

// Compile reads a pattern, with flags other than g. With ascii, as under collation "C", other characters have no
// case and are in no class.
func Compile(pattern, flags string, ascii bool) (*Pattern, error) {
	if len(pattern) > maxPatternBytes {
		return nil, errInvalid("regular expression is too complex")
	}
	t, err := translate(pattern, flags, ascii)
	if err != nil {
		return nil, err
	}
	compile := func(before, expr, after string) (re *regexp.Regexp) {
		if err == nil {
			err = checkRoom(t.modes() + before + expr + after)
		}
		if err == nil {
			re, err = regexp.Compile(t.modes() + before + expr + after)
			if err == nil && !t.shortest() {
				re.Longest()
			}
		}
		return re
	}
	expr := string(t.plain)
	if t.shortest() {
		expr = string(t.lazy)
	}
	p := &Pattern{search: compile("", expr, "")}
	if t.looksBack {
		p.resume = compile("(?s:.)(", expr, ")")
	}
	if err == nil && t.shortest() && p.Groups() > 0 {
		p.dissect = compile(`\A(?:`, string(t.plain), `)\z`)
	}
	if fault, ok := errors.AsType[*syntax.Error](err); ok {
		return nil, errInvalid(string(fault.Code))
	}
	return p, err
}

// checkRoom fails if the process has no room for a compiled expression, which counted repeats multiply.
func checkRoom(expr string) error {
	const bytesPerInstruction = 400 // With the parse tree, and the queues of a search.
	err := mem.CheckHeap(bytesPerInstruction * int64(len(expr)))
	if err != nil || !strings.Contains(expr, "{") {
		return err
	}
	tree, err := syntax.Parse(expr, syntax.Perl)
	if err != nil {
		return err
	}
	return mem.CheckHeap(bytesPerInstruction * instructions(tree))
}

// instructions estimates the size of an expression's program.
func instructions(re *syntax.Regexp) int64 {
	size := int64(1)
	if re.Op == syntax.OpLiteral {
		size = int64(len(re.Rune))
	}
	for _, sub := range re.Sub {
		size += instructions(sub)
	}
	return size * int64(max(1, re.Min, re.Max))
}

func errInvalid(reason string) error {
	return pgerr.New(pgerr.InvalidRegularExpression, "invalid regular expression: %s", reason)
}

// Groups returns the number of capturing groups.
func (p *Pattern) Groups() int { return p.search.NumSubexp() }

// Match reports whether s holds a match. Its answer means nothing once stop has returned true.
func (p *Pattern) Match(s string, stop func() bool) bool {
	if isLong(p.search, s) {
		return p.search.MatchReader(&stoppable{strings.NewReader(s), stop})
	}
	return p.search.MatchString(s)
}

// Matches yields the offsets of each match from a byte offset on, and of its
// groups, in pairs that are -1 for a group that took no part. It ends early if stop returns true.
func (p *Pattern) Matches(s string, from int, stop func() bool) iter.Seq[[]int] {
	return func(yield func([]int) bool) {
		for from <= len(s) && !stop() {
			match := p.find(s, from, stop)
			if match == nil || !yield(match) {
				return
			}
			from = match[1]
			if match[0] == match[1] {
				_, size := utf8.DecodeRuneInString(s[from:])
				from += max(size, 1)
			}
		}
	}
}

func (p *Pattern) find(s string, from int, stop func() bool) []int {
	var match []int
	if p.resume == nil || from == 0 {
		match = locate(p.search, s, from, stop)
	} else {
		_, size := utf8.DecodeLastRuneInString(s[:from])
		match = locate(p.resume, s, from-size, stop)
		if match != nil {
			match = match[2:]
		}
	}
	if match != nil && p.dissect != nil {
		if groups := locate(p.dissect, s[:match[1]], match[0], stop); groups != nil {
			return groups
		}
	}
	return match
}

func locate(re *regexp.Regexp, s string, from int, stop func() bool) (match []int) {
	if isLong(re, s[from:]) {
		match = re.FindReaderSubmatchIndex(&stoppable{strings.NewReader(s[from:]), stop})
	} else {
		match = re.FindStringSubmatchIndex(s[from:])
	}
	for i, at := range match {
		if at >= 0 {
			match[i] += from
		}
	}
	return match
}

func isLong(re *regexp.Regexp, s string) bool { return len(s)*len(re.String()) > longSearch }

// stoppable is text that ends as soon as stop returns true.
type stoppable struct {
	text *strings.Reader
	stop func() bool
}

func (r *stoppable) ReadRune() (rune, int, error) {
	if r.stop() {
		return 0, 0, io.EOF
	}
	return r.text.ReadRune()
}
