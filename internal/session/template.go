package session

import (
	"slices"
	"strconv"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// Simple queries on one table that differ only in their integers share a template: the statement prepared with
// parameters in their place. That saves parsing, binding and planning, which is most of the work of a short one.

// maxTemplates is the number of texts for which a session remembers a template, or that there is none.
const maxTemplates = 64

// template is what a session knows of a text with parameters for its integers.
type template struct {
	tried     bool
	statement *prepared // Nil until the text comes a second time, and if it does not qualify.
}

// fromTemplate returns a bound statement that does what sql does when given args, or nil.
func (s *Session) fromTemplate(sql string) (_ *prepared, args []types.Value) {
	if len(sql) > maxScriptLength || s.exploration != nil || s.txn.failed {
		return nil, nil
	}
	text, args := liftIntegers(sql)
	if args == nil {
		return nil, nil
	}
	t := s.templates[text]
	if t == nil {
		s.rememberTemplate(text)
		return nil, nil
	}
	if !t.tried {
		t.tried, t.statement = true, parseTemplate(text, len(args))
	}
	p := t.statement
	if p == nil {
		return nil, nil
	}
	earlier := p.compiled
	// An error is left to the text itself, to which its position must refer.
	if s.describe(p) != nil || p.compiled != earlier && !suitsAnyValues(p.compiled) {
		t.statement = nil
		return nil, nil
	}
	return p, args
}

// runTemplate runs a template in place of sql.
func (s *Session) runTemplate(p *prepared, args []types.Value, sql string) error {
	s.txn.several = false
	err := s.runWithArgs(p, args, true)
	if err == nil || pgerr.From(err).Position == 0 {
		return err
	}
	e := *pgerr.From(err)
	e.Position = originalOffset(p.source, sql, e.Position-1) + 1
	return &e
}

// originalOffset returns the offset in sql that matches one in the text of its template.
func originalOffset(text, sql string, offset int) int {
	const digits = "0123456789"
	before, rest := text[:min(offset, len(text))], sql
	for {
		same, after, found := strings.Cut(before, "$")
		rest = rest[len(same):]
		if !found {
			return len(sql) - len(rest)
		}
		before, rest = strings.TrimLeft(after, digits), strings.TrimLeft(rest, digits)
	}
}

func (s *Session) rememberTemplate(text string) {
	if s.templates == nil {
		s.templates = map[string]*template{}
	}
	for other := range s.templates {
		if len(s.templates) < maxTemplates {
			break
		}
		delete(s.templates, other)
	}
	s.templates[text] = &template{}
}

// parseTemplate returns nil unless text is one statement whose parameters all stand in plain places.
func parseTemplate(text string, params int) *prepared {
	trees, err := sqlplan.Parse(text)
	if err != nil || len(trees) != 1 || trees[0].PlainParams() != params {
		return nil
	}
	p := newParsed(text, trees[0])
	if p.utility != nil {
		return nil
	}
	p.template = true
	return &prepared{parsed: p, params: slices.Repeat([]types.Type{types.Int4}, params)}
}

// suitsAnyValues reports whether a statement reads one stored table at most, and so has no choice of plan to make.
func suitsAnyValues(c *compiled) bool {
	if c.bound.Query == nil || len(c.warnings) > 0 {
		return false
	}
	scans, stored := 0, true
	plan.Walk(c.bound.Query.Root, func(n plan.Node) {
		switch n := n.(type) {
		case *plan.Scan:
			scans++
			stored = stored && n.Table.Kind == schema.Table
		case *plan.Modify:
			stored = stored && n.Table.Kind == schema.Table
		}
	})
	return stored && scans <= 1
}

// liftIntegers replaces the constants of type integer with parameters, and returns their
// values. It returns none for a text with quotes, comments, parameters or other numbers.
func liftIntegers(sql string) (text string, args []types.Value) {
	if strings.ContainsAny(sql, `'"$`) || strings.Contains(sql, "--") || strings.Contains(sql, "/*") {
		return "", nil
	}
	out := make([]byte, 0, len(sql)+8)
	for from := 0; from < len(sql); {
		to := from + 1
		for inWord(sql[from]) && to < len(sql) && inWord(sql[to]) {
			to++
		}
		word := sql[from:to]
		from = to
		if word[0] != '.' && (word[0] < '0' || word[0] > '9') {
			out = append(out, word...)
			continue
		}
		value, err := strconv.ParseInt(word, 10, 32)
		if err != nil {
			return "", nil
		}
		args = append(args, value)
		out = strconv.AppendInt(append(out, '$'), int64(len(args)), 10)
	}
	return string(out), args
}

// inWord reports whether a byte may be part of a number or of a qualified name.
func inWord(b byte) bool {
	lower := b | 0x20
	return b >= 0x80 || b == '_' || b == '.' || b >= '0' && b <= '9' || lower >= 'a' && lower <= 'z'
}
