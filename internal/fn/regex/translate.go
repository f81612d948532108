package regex

import (
	"fmt"
	"regexp"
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

	ignoreCase, literal, expanded bool
	dotStops, lineAnchors         bool // The two ways in which newlines can be special.

	depth                   int
	decided, startsLazy     bool // Whether a quantifier has set the preference, and to what.
	alternatives, looksBack bool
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

func translate(pattern, flags string) (*translation, error) {
	t := &translation{rest: pattern}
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
		t.emit(regexp.QuoteMeta(t.rest))
		return t, nil
	}
	for t.rest != "" {
		if err := t.step(); err != nil {
			return nil, err
		}
	}
	return t, nil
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

func (t *translation) shortest() bool { return t.startsLazy && !t.alternatives }

func (t *translation) emit(text string) {
	t.plain, t.lazy = append(t.plain, text...), append(t.lazy, text...)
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
	if q := quantifier.FindStringSubmatch(t.rest); q != nil {
		if fixed := q[1][0] == '{' && q[2] == ""; !t.decided && !fixed {
			t.decided, t.startsLazy = true, q[3] != ""
		}
		t.skip(q[0])
		t.plain, t.lazy = append(t.plain, q[0]...), append(t.lazy, q[1]+"?"...)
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
		if r == ')' {
			t.depth--
		}
		t.alternatives = t.alternatives || r == '|' && t.depth == 0
		t.looksBack = t.looksBack || r == '^'
		t.emit(string(r))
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
	t.depth++
	return nil
}

func (t *translation) escape() error {
	r, _ := utf8.DecodeRuneInString(t.rest)
	switch class := classes[shorthands[unicode.ToLower(r)]]; {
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
		return classes[name], nil
	case t.skip("[.") || t.skip("[="):
		return "", pgerr.Unsupported("a collating element in a regular expression")
	case t.skip("-"):
		return "-", nil
	case !t.skip(`\`):
		return spell(t.next()), nil
	}
	switch r, _ := utf8.DecodeRuneInString(t.rest); {
	case shorthands[r] != "":
		return classes[shorthands[t.next()]], nil
	case shorthands[unicode.ToLower(r)] != "":
		return `\` + string(t.next()), nil
	}
	return t.escapedCharacter()
}
