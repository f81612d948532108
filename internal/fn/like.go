package fn

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types/vec"
)

func declareLike(l *library) {
	for _, op := range []struct {
		name string
		like
	}{
		{"~~", like{}}, {"!~~", like{negate: true}}, {"~~*", like{fold: true}},
		{"!~~*", like{fold: true, negate: true}},
	} {
		l.scalar(forEach("text name bpchar", infix(op.name, "$", "text", "bool")), op.body())
		op.bytes = true
		if !op.fold {
			l.scalar(infix(op.name, "bytea", "bytea", "bool"), op.body())
		}
	}
	l.scalar("like(text, text) bool", like{}.body())
	l.scalar("like_escape(text, text) text", try2(backslashEscaped))
	l.scalar("similar_to_escape(text) text", try1(func(pattern string) (string, error) {
		return similarToRegexp(pattern, `\`)
	}))
	l.scalar("similar_to_escape(text, text) text", try2(similarToRegexp))
}

// like is one of the variants of LIKE.
type like struct{ fold, negate, bytes bool }

// likePattern is a pattern cut at each %. The first run starts the text and
// the last ends it, and the others are each taken as early as they can be.
type likePattern struct {
	runs     []likeRun
	bytes    bool
	dangling bool // It ends with a lone escape, which is an error once matching gets there.
	lowered  []byte
}

// likeRun is literal pieces, with one _ between each two.
type likeRun []string

func (op like) compile(pattern string) (*likePattern, error) {
	p := &likePattern{bytes: op.bytes}
	var run likeRun
	var piece []byte
	for i := 0; i < len(pattern); i++ {
		switch b := pattern[i]; {
		case b == '%' && len(p.runs) > 0 && len(run) == 0 && len(piece) == 0: // It follows another.
		case b == '%':
			p.runs, run, piece = append(p.runs, append(run, string(piece))), nil, piece[:0]
		case b == '_':
			run, piece = append(run, string(piece)), piece[:0]
		case b != '\\':
			piece = append(piece, b)
		case i+1 == len(pattern):
			p.dangling = true
			p.runs, run, piece = append(p.runs, append(run, string(piece), "")), nil, nil
		default:
			i++
			piece = append(piece, pattern[i])
		}
	}
	p.runs = append(p.runs, append(run, string(piece)))
	return p, nil
}

func (op like) body() body {
	b := call2(func(c *Call, s, pattern string) (bool, error) {
		p, _ := remember(c, pattern, func(pattern string) (*likePattern, error) {
			if op.fold {
				pattern = c.mapLetters(unicode.ToLower, pattern)
			}
			return op.compile(pattern)
		})
		if op.fold {
			s = p.lower(c, s)
		}
		matched, err := p.match(c, s)
		return matched != op.negate, err
	})
	general := b.kernel
	b.kernel = func(c *Call, args []*vec.Vector, n int, out *vec.Vector) error {
		if op.fold || args[1].Len() != 1 || args[0].Len() != n || args[1].IsNull(0) {
			return general(c, args, n, out)
		}
		p, _ := remember(c, args[1].Strs[0], op.compile)
		inheritNulls(args, n, out)
		for i, s := range args[0].Strs {
			if !out.IsNull(i) {
				matched, err := p.match(c, s)
				if err != nil {
					return err
				}
				out.Ints[i] = bit(matched != op.negate)
			}
		}
		return nil
	}
	return b
}

// lower returns s in lower case, in memory that the next call reuses.
func (p *likePattern) lower(c *Call, s string) string {
	p.lowered = slices.Grow(p.lowered[:0], len(s))[:len(s)]
	if flipCase(p.lowered, s, 'A') {
		return frozen(p.lowered)
	}
	return c.mapLetters(unicode.ToLower, s)
}

func (p *likePattern) match(c *Call, s string) (ok bool, err error) {
	last := len(p.runs) - 1
	s, ok = p.cutPrefix(s, p.runs[0])
	if !ok || last == 0 {
		return ok && s == "", nil
	}
	s, ok = p.cutSuffix(s, p.runs[last])
	if !ok {
		return false, nil
	}
	for _, run := range p.runs[1:last] {
		s, ok, err = p.cutFirst(c, s, run)
		if !ok {
			return false, err
		}
	}
	if p.dangling {
		return false, pgerr.New(pgerr.InvalidEscapeSequence, "LIKE pattern must not end with escape character")
	}
	return true, nil
}

// firstUnit returns the length of what _ matches at the start of s, which is not empty.
func (p *likePattern) firstUnit(s string) int {
	if p.bytes {
		return 1
	}
	_, size := utf8.DecodeRuneInString(s)
	return size
}

func (p *likePattern) cutPrefix(s string, run likeRun) (_ string, ok bool) {
	s, ok = strings.CutPrefix(s, run[0])
	for _, piece := range run[1:] {
		if !ok || s == "" {
			return "", false
		}
		s, ok = strings.CutPrefix(s[p.firstUnit(s):], piece)
	}
	return s, ok
}

func (p *likePattern) cutSuffix(s string, run likeRun) (_ string, ok bool) {
	for i := len(run) - 1; i > 0; i-- {
		s, ok = strings.CutSuffix(s, run[i])
		if !ok || s == "" {
			return "", false
		}
		size := 1
		if !p.bytes {
			_, size = utf8.DecodeLastRuneInString(s)
		}
		s = s[:len(s)-size]
	}
	return strings.CutSuffix(s, run[0])
}

// cutFirst returns what follows the first occurrence of run.
func (p *likePattern) cutFirst(c *Call, s string, run likeRun) (string, bool, error) {
	for tries := 1; ; tries++ {
		at := strings.Index(s, run[0])
		if at < 0 {
			return "", false, nil
		}
		if rest, ok := p.cutPrefix(s[at:], run); ok || at == len(s) {
			return rest, ok, nil
		}
		if err := c.poll(tries); err != nil {
			return "", false, err
		}
		s = s[at+p.firstUnit(s[at:]):]
	}
}

// poll checks for an interruption at every so many turns of a loop.
func (c *Call) poll(turn int) error {
	if turn%1024 != 0 {
		return nil
	}
	return c.interrupted()
}

// escapeCharacter is -1 for none.
func escapeCharacter(escape string) (rune, error) {
	switch r, size := utf8.DecodeRuneInString(escape); {
	case size == 0:
		return -1, nil
	case size == len(escape):
		return r, nil
	}
	return 0, pgerr.New(pgerr.InvalidEscapeSequence, "invalid escape string").
		WithHint("Escape string must be empty or one character.")
}

// backslashEscaped rewrites a LIKE pattern so that the backslash is its escape.
func backslashEscaped(pattern, escape string) (string, error) {
	marker, err := escapeCharacter(escape)
	var out strings.Builder
	escaped := false
	for _, r := range pattern {
		starts := r == marker && !escaped
		if starts || r == '\\' && !escaped {
			out.WriteByte('\\')
		}
		escaped = starts
		if !starts {
			out.WriteRune(r)
		}
	}
	return out.String(), err
}

// similarToRegexp rewrites a SIMILAR TO pattern. What two escaped quotes enclose becomes the one group.
func similarToRegexp(pattern, escape string) (string, error) {
	marker, err := escapeCharacter(escape)
	separators := []string{"){1,1}?(", "){1,1}(?:"}
	special := map[rune]string{'%': ".*", '_': ".", '(': "(?:", '\\': `\\`, '.': `\.`, '^': `\^`, '$': `\$`}
	out := []byte("^(?:")
	escaped, inClass := false, false
	for _, r := range pattern {
		text, wasEscaped := string(r), escaped
		escaped = r == marker && !escaped
		switch {
		case escaped:
			continue
		case wasEscaped && r == '"' && !inClass:
			if len(separators) == 0 {
				return "", pgerr.New(pgerr.InvalidUseOfEscapeCharacter,
					"SQL regular expression may not contain more than two escape-double-quote separators")
			}
			text, separators = separators[0], separators[1:]
		case wasEscaped, inClass && r == '\\':
			text = `\` + text
		case inClass || r == '[':
			inClass = r != ']'
		case special[r] != "":
			text = special[r]
		}
		out = append(out, text...)
	}
	return string(out) + ")$", err
}
