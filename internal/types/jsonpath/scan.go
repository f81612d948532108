package jsonpath

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/probdb/probdb/internal/base/pgerr"
)

type tokenKind uint8

const (
	end tokenKind = iota
	symbol
	word
	quoted
	number
	variable
)

type token struct {
	kind tokenKind
	text string // Without quotes, escapes or a dollar sign.
}

const (
	space    = " \t\n\r\f"
	specials = `?%$.[]{}()|&!=<>@#,*:-+/\"` + space
)

var (
	numberSyntax = regexp.MustCompile(`^((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][-+]?\d+)?`)
	escapeSyntax = regexp.MustCompile(`(?s)^\\(x[[:xdigit:]]{2}|u[[:xdigit:]]{4}|u\{[[:xdigit:]]{1,6}\}|[^xu])`)
)

func syntaxError(near string) error {
	if near == "" {
		return pgerr.New(pgerr.SyntaxError, "syntax error at end of jsonpath input")
	}
	return pgerr.New(pgerr.SyntaxError, `syntax error at or near "%.40s" of jsonpath input`, near)
}

// cutToken reads the first token of text.
func cutToken(text string) (t token, rest string, err error) {
	for text = strings.TrimLeft(text, space); strings.HasPrefix(text, "/*"); text = strings.TrimLeft(text, space) {
		var closed bool
		_, text, closed = strings.Cut(text[2:], "*/")
		if !closed {
			return t, "", syntaxError("")
		}
	}
	if text == "" {
		return t, "", nil
	}
	if digits := numberSyntax.FindString(text); digits != "" {
		rest = text[len(digits):]
		if startsWord(rest) {
			return t, "", syntaxError(text)
		}
		return token{number, digits}, rest, nil
	}
	if text[0] == '$' && (startsWord(text[1:]) || strings.HasPrefix(text, `$"`)) {
		t, rest, err = cutName(text[1:])
		return token{variable, t.text}, rest, err
	}
	if text[0] == '"' || startsWord(text) {
		return cutName(text)
	}
	size := 1
	if slices.Contains([]string{"&&", "||", "**", "<=", ">=", "==", "<>", "!="}, text[:min(2, len(text))]) {
		size = 2
	}
	return token{symbol, text[:size]}, text[size:], nil
}

func startsWord(text string) bool {
	return text != "" && (text[0] == '\\' || !strings.Contains(specials, text[:1]))
}

// cutName reads a word or a quoted string.
func cutName(text string) (token, string, error) {
	text, inQuotes := strings.CutPrefix(text, `"`)
	var units []uint16 // Escapes may spell a character as two surrogates.
	for text != "" && (inQuotes && text[0] != '"' || startsWord(text)) {
		r, size := utf8.DecodeRuneInString(text)
		if r == '\\' {
			escape := escapeSyntax.FindString(text)
			if escape == "" {
				return token{}, "", syntaxError(text)
			}
			r, size = unescape(escape), len(escape)
		}
		if r == 0 {
			return token{}, "", pgerr.New(pgerr.UntranslatableCharacter, "unsupported Unicode escape sequence")
		}
		if utf16.IsSurrogate(r) {
			units = append(units, uint16(r))
		} else {
			units = utf16.AppendRune(units, r)
		}
		text = text[size:]
	}
	runes := utf16.Decode(units)
	switch {
	case !slices.Equal(utf16.Encode(runes), units):
		return token{}, "", pgerr.New(pgerr.InvalidTextRepresentation, "invalid input syntax for type jsonpath").
			WithDetail("A Unicode surrogate lacks its partner.")
	case !inQuotes:
		return token{word, string(runes)}, text, nil
	case text == "":
		return token{}, "", syntaxError("")
	}
	return token{quoted, string(runes)}, text[1:], nil
}

func unescape(escape string) rune {
	r, _ := utf8.DecodeRuneInString(escape[1:])
	if r == 'x' || r == 'u' {
		code, _ := strconv.ParseInt(strings.Trim(escape[2:], "{}"), 16, 32)
		return rune(code)
	}
	if i := strings.IndexRune("bfnrtv", r); i >= 0 {
		return rune("\b\f\n\r\t\v"[i])
	}
	return r
}
