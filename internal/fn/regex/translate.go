package regex

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/probdb/probdb/internal/base/pgerr"
)

// translation is a pattern on its way into Go's syntax.
type translation struct {
	rest        string
	plain, lazy []byte // The second has every quantifier lazy.

	ascii                         bool
	ignoreCase, literal, expanded bool
	dotStops, lineAnchors         bool // The two ways in which newlines can be special.

	repeats []repeat
	// For each open group, and for one that has just closed, the number of repeats before it. The latter may be -1.
	open   []int
	closed int

	alternatives, looksBack bool
}

// repeat is a quantifier. Whether it is lazy is written into the plain pattern at the end, since one that follows
// its group may overrule it.
type repeat struct {
	end         int // In the plain pattern.
	lazy, fixed bool
}

var (
	embeddedOptions = regexp.MustCompile(`^\(\?([a-z]+)\)`)
	quantifier      = regexp.MustCompile(`^([*+?]|\{\d+(,\d*)?\})(\??)`)
	codePoint       = regexp.MustCompile(
		`^(x[[:xdigit:]]+|u[[:xdigit:]]{4}|U[[:xdigit:]]{8}|0[0-7]{0,2}|[1-3][0-7]{2})`)

	// classes spell the members of a bracket expression.
	classes = map[string]string{
		"alpha": `\pL`, "alnum": `\pL0-9`, "upper": `\p{Lu}`, "lower": `\p{Ll}`, "word": `\pL0-9_`,
		"digit": `0-9`, "xdigit": `[:xdigit:]`, "space": `[:space:]`, "blank": `[:blank:]`, "ascii": `[:ascii:]`,
		"punct": `\pP\pS`, "cntrl": `\p{Cc}`, "graph": `\pL\pM\pN\pP\pS`, "print": `\pL\pM\pN\pP\pS\p{Zs}`,
	}
	shorthands = map[rune]string{'d': "digit", 's': "space", 'w': "word"}
	controls   = map[rune]rune{
		'a': '\a',
		'b': '\b',
		'B': '\\',
		'e': 0x1b,
		'f': '\f',
		'n': '\n',
		'r': '\r',
		't': '\t',
		'v': '\v',
	}
	anchors = map[rune]string{'A': `\A`, 'Z': `\z`, 'y': `\b`, 'Y': `\B`, 'm': `\b`, 'M': `\b`}
)

func translate(pattern, flags string, ascii bool) (*translation, error) {
	t := &translation{rest: pattern, closed: -1, ascii: ascii}
	if err := t.setFlags(flags); err != nil {
		return nil, err
	}
	if !t.literal && !t.skip("***:") {
		t.literal = t.skip("***=")
	}
	if options := embeddedOptions.FindStringSubmatch(t.rest); options != nil && !t.literal {
		t.skip(options[0])
		if t.setFlags(options[1]) != nil {
			return nil, errInvalid("invalid embedded option")
		}
	}
	if t.literal {
		for _, r := range t.rest {
			t.emit(t.keepingCase(r, regexp.QuoteMeta(string(r))))
		}
		return t, nil
	}
	for t.rest != "" {
		if err := t.step(); err != nil {
			return nil, err
		}
	}
	t.markLazy()
	return t, nil
}

func (t *translation) markLazy() {
	var marked []byte
	done := 0
	for _, r := range t.repeats {
		if r.lazy {
			marked, done = append(append(marked, t.plain[done:r.end]...), '?'), r.end
		}
	}
	t.plain = append(marked, t.plain[done:]...)
}

func (t *translation) setFlags(flags string) error {
	for _, flag := range flags {
		switch flag {
		case 'i', 'c':
			t.ignoreCase = flag == 'i'
		case 'x', 't':
			t.expanded = flag == 'x'
		case 'q':
			t.literal = true
		case 'm', 'n', 'p', 'w', 's':
			t.dotStops, t.lineAnchors = flag != 'w' && flag != 's', flag != 'p' && flag != 's'
		case 'b', 'e':
			return pgerr.Unsupported("the regular expression option %q", flag)
		default:
			return pgerr.New(pgerr.InvalidParameterValue, "invalid regular expression option: %q", string(flag))
		}
	}
	return nil
}

func (t *translation) modes() (modes string) {
	if t.ignoreCase {
		modes += "(?i)"
	}
	if t.lineAnchors {
		modes += "(?m)"
	}
	if !t.dotStops {
		modes += "(?s)"
	}
	return modes
}

// shortest reports whether the first quantifier with a choice is lazy, which then goes for the whole match.
func (t *translation) shortest() bool {
	first := slices.IndexFunc(t.repeats, func(r repeat) bool { return !r.fixed })
	return first >= 0 && t.repeats[first].lazy && !t.alternatives
}

func (t *translation) emit(text string) {
	t.plain, t.lazy = append(t.plain, text...), append(t.lazy, text...)
}

// hasNoCase reports whether Go would take a character in its other case too, and must not.
func (t *translation) hasNoCase(r rune) bool { return t.ascii && t.ignoreCase && r >= utf8.RuneSelf }

func (t *translation) keepingCase(r rune, text string) string {
	if t.hasNoCase(r) {
		return "(?-i:" + text + ")"
	}
	return text
}

// class spells the members of a class, or is empty if there is none of that name.
func (t *translation) class(name string) string {
	if t.ascii && classes[name] != "" {
		return "[:" + name + ":]"
	}
	return classes[name]
}

func (t *translation) skip(prefix string) (found bool) {
	t.rest, found = strings.CutPrefix(t.rest, prefix)
	return found
}

func (t *translation) next() rune {
	r, size := utf8.DecodeRuneInString(t.rest)
	t.rest = t.rest[size:]
	return r
}

func (t *translation) step() error {
	closed := t.closed
	t.closed = -1
	if q := quantifier.FindStringSubmatch(t.rest); q != nil {
		t.skip(q[0])
		t.plain, t.lazy = append(t.plain, q[1]...), append(t.lazy, q[1]+"?"...)
		lazy := q[3] != ""
		if q[1] == "{1,1}" && closed >= 0 { // This is how a pattern imposes a preference on a group.
			for i := closed; i < len(t.repeats); i++ {
				t.repeats[i].lazy = lazy
			}
		}
		t.repeats = append(t.repeats, repeat{end: len(t.plain), lazy: lazy, fixed: q[1][0] == '{' && q[2] == ""})
		return nil
	}
	switch r := t.next(); {
	case t.expanded && unicode.IsSpace(r):
	case t.expanded && r == '#':
		_, t.rest, _ = strings.Cut(t.rest, "\n")
	case r == '[':
		return t.bracket()
	case r == '\\':
		return t.escape()
	case r == '(':
		return t.group()
	case r == '{' && t.rest != "" && t.rest[0]-'0' < 10:
		return errInvalid("invalid repetition count(s)")
	default:
		if last := len(t.open) - 1; r == ')' && last >= 0 {
			t.closed, t.open = t.open[last], t.open[:last]
		}
		t.alternatives = t.alternatives || r == '|' && len(t.open) == 0
		t.looksBack = t.looksBack || r == '^'
		t.emit(t.keepingCase(r, string(r)))
	}
	return nil
}

func (t *translation) group() error {
	switch {
	case t.skip("?#"):
		_, t.rest, _ = strings.Cut(t.rest, ")")
		return nil
	case t.skip("?=") || t.skip("?!") || t.skip("?<=") || t.skip("?<!"):
		return pgerr.Unsupported("lookahead or lookbehind in a regular expression").
			WithHint("Capture the context in a group, or test it with a second pattern.")
	case t.skip("?:"):
		t.emit("(?:")
	case t.skip("?"):
		return errInvalid("quantifier operand invalid")
	default:
		t.emit("(")
	}
	t.open = append(t.open, len(t.repeats))
	return nil
}

func (t *translation) escape() error {
	r, _ := utf8.DecodeRuneInString(t.rest)
	switch class := t.class(shorthands[unicode.ToLower(r)]); {
	case anchors[r] != "":
		t.next()
		if r == 'm' && t.rest == "" || r == 'M' && len(t.plain) == 0 {
			return pgerr.Unsupported(`\m or \M with no word beside it in a regular expression`)
		}
		t.looksBack = true
		t.emit(anchors[r])
	case class != "" && unicode.IsUpper(t.next()):
		t.emit("[^" + class + "]")
	case class != "":
		t.emit("[" + class + "]")
	default:
		text, err := t.escapedCharacter()
		t.emit(text)
		return err
	}
	return nil
}

func spell(r rune) string { return fmt.Sprintf(`\x{%x}`, r) }

// escapedCharacter reads what follows a backslash and stands for one character.
func (t *translation) escapedCharacter() (string, error) {
	if code := codePoint.FindString(t.rest); code != "" {
		t.skip(code)
		digits, base := code, 8
		if code[0] > '9' {
			digits, base = code[1:], 16
		}
		n, _ := strconv.ParseInt(digits, base, 32) // Go refuses the largest value, which an error gives.
		return spell(rune(n)), nil
	}
	atEnd := t.rest == ""
	switch r := t.next(); {
	case controls[r] != 0:
		return spell(controls[r]), nil
	case r == 'c' && t.rest != "":
		return spell(t.next() & 0x1f), nil
	case r >= '1' && r <= '9':
		return "", pgerr.Unsupported("a back reference in a regular expression").
			WithHint("Capture both parts with regexp_match and compare them.")
	case atEnd || r < utf8.RuneSelf && unicode.IsLetter(r):
		return "", errInvalid(`invalid escape \ sequence`)
	default:
		return spell(r), nil
	}
}

func (t *translation) bracket() error {
	if t.skip("[:<:]]") || t.skip("[:>:]]") {
		t.looksBack = true
		t.emit(`\b`)
		return nil
	}
	t.emit("[")
	negated := t.skip("^")
	if negated {
		t.emit("^")
	}
	for first := true; first || !t.skip("]"); first = false {
		member, err := t.member()
		if err != nil {
			return err
		}
		if member == "-" && (first || strings.HasPrefix(t.rest, "]")) {
			member = `\-`
		}
		t.emit(member)
	}
	if negated && t.dotStops {
		t.emit(`\n`)
	}
	t.emit("]")
	return nil
}

func (t *translation) member() (string, error) {
	switch {
	case t.rest == "":
		return "", errInvalid("brackets [] not balanced")
	case t.skip("[:"):
		name, rest, closed := strings.Cut(t.rest, ":]")
		t.rest = rest
		if !closed || classes[name] == "" {
			return "", errInvalid("invalid character class")
		}
		return t.class(name), nil
	case t.skip("[.") || t.skip("[="):
		return "", pgerr.Unsupported("a collating element in a regular expression")
	case t.skip("-"):
		return "-", nil
	case !t.skip(`\`):
		r := t.next()
		if t.hasNoCase(r) && unicode.SimpleFold(r) != r {
			return "", pgerr.Unsupported(`ignoring case under collation "C" with %q in brackets`, r).
				WithHint(`Add COLLATE "default", or write the letter outside the brackets.`)
		}
		return spell(r), nil
	}
	switch r, _ := utf8.DecodeRuneInString(t.rest); {
	case shorthands[r] != "":
		return t.class(shorthands[t.next()]), nil
	case shorthands[unicode.ToLower(r)] != "":
		return `\` + string(t.next()), nil
	}
	return t.escapedCharacter()
}
