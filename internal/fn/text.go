package fn

import (
	"encoding/binary"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
)

func declareText(l *library) {
	l.scalar(forEach("length char_length character_length", "$(text) int4"), pure1(characters))
	l.scalar(forEach("length char_length character_length", "$(bpchar) int4"), pure1(func(s string) int64 {
		return characters(strings.TrimRight(s, " "))
	}))
	l.scalar(forEach("text bpchar bytea", "octet_length($) int4")+"; length(bytea) int4",
		pure1(func(s string) int64 { return int64(len(s)) }))
	l.scalar(forEach("text bytea", "bit_length($) int4"), call1(func(c *Call, s string) (int64, error) {
		return fitInteger(c, 8*int64(len(s)), true)
	}))
	l.scalar("lower(text) text", changingCase('A', unicode.ToLower))
	l.scalar("upper(text) text", changingCase('a', unicode.ToUpper))
	l.scalar("initcap(text) text", call1(capitalise))
	l.scalar("reverse(text) text", pure1(func(s string) string {
		runes := []rune(s)
		slices.Reverse(runes)
		return string(runes)
	}))
	l.scalar("ascii(text) int4", pure1(func(s string) int64 {
		r, size := utf8.DecodeRuneInString(s)
		return int64(r) * bit(size > 0)
	}))
	l.scalar("chr(int4) text", try1(character))
	l.scalar("strpos(text, text) int4; position(text, text) int4", pure2(func(s, part string) int64 {
		if at := strings.Index(s, part); at >= 0 {
			return characters(s[:at]) + 1
		}
		return 0
	}))
	l.scalar("starts_with(text, text) bool; ^@(text, text) bool", pure2(strings.HasPrefix))
	l.scalar("replace(text, text, text) text", call3(replaceAll))
	l.scalar("translate(text, text, text) text", call3(translate))
	l.scalar("split_part(text, text, int4) text", try3(splitPart))
	l.scalar("repeat(text, int4) text", call2(func(c *Call, s string, n int64) (string, error) {
		if err := c.allow(int64(len(s)) * n); err != nil || n <= 0 {
			return "", err
		}
		return strings.Repeat(s, int(n)), nil
	}))
	l.scalar(forEach("varchar bpchar", "$($, int4, bool) $"),
		call3(func(c *Call, s string, modifier int64, explicit bool) (types.Value, error) {
			if err := c.allow(modifier); err != nil || modifier < 4 { // A modifier is 4 more than the length.
				return s, err
			}
			return types.Fit(types.Type{OID: c.Result.OID, Mod: int32(modifier)}, s, explicit)
		}))
	declareSubstrings(l)
	declareTrimming(l)
	declarePadding(l)
}

func declareSubstrings(l *library) {
	inUnits := func(name string, skip skipper) {
		l.scalar(forEach(name, "substr($, int4) $; substring($, int4) $"), pure2(func(s string, from int64) string {
			return s[skip(s, from-1):]
		}))
		l.scalar(forEach(name, "substr($, int4, int4) $; substring($, int4, int4) $"), try3(skip.substring))
		l.scalar(forEach(name, "overlay($, $, int4) $; overlay($, $, int4, int4) $"), boxedBody(skip.overlay))
	}
	inUnits("text", skipCharacters)
	inUnits("bytea", skipBytes)
	cut := func(s string, n int64) int { // A negative n counts from the end.
		if n < 0 {
			n += characters(s)
		}
		return skipCharacters(s, n)
	}
	l.scalar("left(text, int4) text", pure2(func(s string, n int64) string { return s[:cut(s, n)] }))
	l.scalar("right(text, int4) text", pure2(func(s string, n int64) string {
		if n == 0 {
			return ""
		}
		return s[cut(s, -n):]
	}))
}

func declarePadding(l *library) {
	padding := func(name string, left bool) {
		l.scalar(name+"(text, int4) text", call2(func(c *Call, s string, width int64) (string, error) {
			return pad(c, s, width, " ", left)
		}))
		l.scalar(name+"(text, int4, text) text",
			call3(func(c *Call, s string, width int64, fill string) (string, error) {
				return pad(c, s, width, fill, left)
			}))
	}
	padding("lpad", true)
	padding("rpad", false)
}

func characters(s string) int64 { return int64(utf8.RuneCountInString(s)) }

// skipper returns the offset after the first n units of s, which lies within s whatever n is.
type skipper func(s string, n int64) int

func skipBytes(s string, n int64) int { return int(max(0, min(n, int64(len(s))))) }

func skipCharacters(s string, n int64) int {
	for at := range s {
		n--
		if n < 0 {
			return at
		}
	}
	return len(s)
}

func errSubstring() error {
	return pgerr.New(pgerr.SubstringError, "negative substring length not allowed")
}

func (skip skipper) substring(s string, from, count int64) (string, error) {
	if count < 0 {
		return "", errSubstring()
	}
	s = s[skip(s, from-1):]
	return s[:skip(s, count+min(from-1, 0))], nil
}

func (skip skipper) overlay(c *Call, args []types.Value) (types.Value, error) {
	s, part, from := args[0].(string), args[1].(string), args[2].(int64)
	length := int64(len(part))
	if c.Result.OID == types.Text.OID {
		length = characters(part)
	}
	end := from + optional(args, 3, length)
	switch {
	case from <= 0:
		return nil, errSubstring()
	case end > math.MaxInt32:
		return nil, errRange("integer out of range")
	}
	if err := c.allow(2*int64(len(s)) + int64(len(part))); err != nil {
		return nil, err
	}
	return s[:skip(s, from-1)] + part + s[skip(s, end-1):], nil
}

// flipCase copies s with the other case for the 26 letters from first, and reports whether s is all ASCII.
func flipCase(out []byte, s string, first byte) bool {
	const ones, tops = 0x0101010101010101, 0x8080808080808080
	var seen uint64
	for ; len(s) >= 8; s, out = s[8:], out[8:] {
		word := binary.LittleEndian.Uint64([]byte(s[:8]))
		letters := (word + ones*uint64(0x80-first)) &^ (word + ones*uint64(0x80-first-26)) & tops
		binary.LittleEndian.PutUint64(out, word^letters>>2)
		seen |= word
	}
	for i := range len(s) {
		out[i], seen = s[i]^byte(bit(s[i]-first < 26))<<5, seen|uint64(s[i])
	}
	return seen&tops == 0
}

// changingCase leaves text that is not ASCII to general.
func changingCase(first byte, general func(rune) rune) body {
	return call1(func(c *Call, s string) (string, error) {
		if out := c.room(len(s)); flipCase(out, s, first) {
			return frozen(out), nil
		}
		return c.mapLetters(general, s), nil
	})
}

func capitalise(c *Call, s string) (string, error) {
	inWord := false
	return strings.Map(func(r rune) rune {
		if c.asciiLetters && r >= utf8.RuneSelf {
			inWord = false
			return r
		}
		change := unicode.ToUpper
		if inWord {
			change = unicode.ToLower
		}
		inWord = unicode.IsLetter(r) || unicode.IsDigit(r)
		return change(r)
	}, s), nil
}

func character(code int64) (string, error) {
	switch {
	case code < 0:
		return "", errParameter("character number must be positive")
	case code == 0:
		return "", pgerr.New(pgerr.ProgramLimitExceeded, "null character not permitted")
	case !utf8.ValidRune(rune(code)):
		return "", pgerr.New(pgerr.ProgramLimitExceeded, "requested character not valid for encoding: %d", code)
	}
	return string(rune(code)), nil
}

func replaceAll(c *Call, s, from, to string) (string, error) {
	if from == "" {
		return s, nil
	}
	if growth := len(to) - len(from); growth > 0 {
		if err := c.allow(int64(len(s)) + int64(strings.Count(s, from))*int64(growth)); err != nil {
			return "", err
		}
	}
	return strings.ReplaceAll(s, from, to), nil
}

func translate(c *Call, s, from, to string) (string, error) {
	table, _ := remember(c, [2]string{from, to}, func([2]string) (map[rune]rune, error) {
		table, rest := map[rune]rune{}, to
		for _, old := range from {
			replacement, size := utf8.DecodeRuneInString(rest)
			rest = rest[size:]
			if size == 0 {
				replacement = -1
			}
			if _, ok := table[old]; !ok {
				table[old] = replacement
			}
		}
		return table, nil
	})
	return strings.Map(func(r rune) rune {
		if replacement, ok := table[r]; ok {
			return replacement
		}
		return r
	}, s), nil
}

func splitPart(s, separator string, n int64) (string, error) {
	switch {
	case n == 0:
		return "", errParameter("field position must not be zero")
	case separator == "" && (n == 1 || n == -1):
		return s, nil
	case separator == "":
		return "", nil
	case n < 0:
		n += int64(strings.Count(s, separator)) + 2
	}
	for part := range strings.SplitSeq(s, separator) {
		n--
		if n == 0 {
			return part, nil
		}
	}
	return "", nil
}

func pad(c *Call, s string, width int64, fill string, left bool) (string, error) {
	if width*utf8.UTFMax > maxValueBytes {
		return "", c.allow(width * utf8.UTFMax)
	}
	missing := width - characters(s)
	if missing <= 0 || fill == "" {
		return s[:skipCharacters(s, width)], nil
	}
	times, rest := missing/characters(fill), fill[:skipCharacters(fill, missing%characters(fill))]
	if err := c.allow(int64(len(s)) + 2*times*int64(len(fill))); err != nil {
		return "", err
	}
	if left {
		return strings.Repeat(fill, int(times)) + rest + s, nil
	}
	return s + strings.Repeat(fill, int(times)) + rest, nil
}
