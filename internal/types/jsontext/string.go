package jsontext

import (
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/probdb/probdb/internal/base/pgerr"
)

// The characters that have a short escape, and its letters.
const (
	escapedChars  = "\"\\\b\f\n\r\t/"
	escapeLetters = `"\bfnrt/`
)

// Quote returns s as a JSON string.
func Quote(s string) string { return string(AppendQuoted(make([]byte, 0, len(s)+2), s)) }

// AppendQuoted appends s as a JSON string.
func AppendQuoted(buf []byte, s string) []byte {
	const hex = "0123456789abcdef"
	buf = append(buf, '"')
	start := 0
	for i := range len(s) {
		c := s[i]
		if c >= ' ' && c != '"' && c != '\\' {
			continue
		}
		buf, start = append(buf, s[start:i]...), i+1
		if short := strings.IndexByte(escapedChars, c); short >= 0 {
			buf = append(buf, '\\', escapeLetters[short])
		} else {
			buf = append(buf, '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
		}
	}
	return append(append(buf, s[start:]...), '"')
}

// Unquote returns a JSON string's contents. It fails on what text cannot hold:
// \u0000 and half of a surrogate pair. A string of a jsonb has neither.
func Unquote(quoted string) (string, error) {
	s := quoted[1 : len(quoted)-1]
	var out []byte
	for {
		before, after, found := strings.Cut(s, `\`)
		switch {
		case !found && out == nil:
			return s, nil
		case !found:
			return string(append(out, s...)), nil
		case after[0] != 'u':
			out, s = append(append(out, before...), escapedChars[strings.IndexByte(escapeLetters, after[0])]), after[1:]
			continue
		}
		r, rest, err := unicodeEscape(after[1:])
		if err != nil {
			return "", err
		}
		out, s = utf8.AppendRune(append(out, before...), r), rest
	}
}

// unicodeEscape reads the digits of a \u escape, and a second one after a surrogate.
func unicodeEscape(s string) (r rune, rest string, err error) {
	code := func(s string) rune {
		n, _ := strconv.ParseUint(s[:4], 16, 16)
		return rune(n)
	}
	r, rest = code(s), s[4:]
	switch {
	case r == 0:
		return 0, "", pgerr.New(pgerr.UntranslatableCharacter, "unsupported Unicode escape sequence").
			WithDetail(`\u0000 cannot be converted to text.`)
	case !utf16.IsSurrogate(r):
		return r, rest, nil
	case strings.HasPrefix(rest, `\u`):
		r = utf16.DecodeRune(r, code(rest[2:]))
		if r != utf8.RuneError {
			return r, rest[6:], nil
		}
	}
	return 0, "", errInvalid("Unicode low surrogate must follow a high surrogate.")
}
