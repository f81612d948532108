package types

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
)

// A tsvector can be stored, so that a table with such a column can be restored and dumped. Nothing searches one.

// lexemes gives each word its positions. The top two bits of one are its weight, from D to A.
type lexemes map[string][]uint16

const (
	weightShift  = 14
	lastPosition = 1<<weightShift - 1
	maxPositions = 256
	maxVector    = 4 << 20
)

var lexemeSyntax = regexp.MustCompile(`(?s)^(?:` +
	`'((?:[^'\\]|''|\\.)+)'|` + // A word in quotes,
	`((?:[^\s'\\]|\\.)(?:[^\s:\\]|\\.)*))` + // or a bare one,
	`(?::(\d+[A-Da-d*]?(?:,\d+[A-Da-d*]?)*))?(?:\s+|$)`) // and its positions.

var (
	escapedInQuotes = regexp.MustCompile(`(?s)\\(.)|'(')`)
	escaped         = regexp.MustCompile(`(?s)\\(.)`)
)

func canonicalVector(text string) (string, error) {
	if len(text) > maxVector {
		return "", pgerr.New(pgerr.ProgramLimitExceeded, "string is too long for tsvector")
	}
	words, err := parseLexemes(text)
	return formatLexemes(words), err
}

func parseLexemes(text string) (lexemes, error) {
	invalid := pgerr.New(pgerr.SyntaxError, `syntax error in tsvector: "%s"`, text)
	words := lexemes{}
	for rest := strings.TrimLeft(text, whiteSpace); rest != ""; {
		parts := lexemeSyntax.FindStringSubmatch(rest)
		if parts == nil {
			return nil, invalid
		}
		word := escapedInQuotes.ReplaceAllString(parts[1], "$1$2") + escaped.ReplaceAllString(parts[2], "$1")
		positions := words[word]
		for item := range strings.FieldsFuncSeq(parts[3], func(r rune) bool { return r == ',' }) {
			digits := strings.TrimRight(item, "ABCDabcd*")
			weight := strings.Index("DCBA", strings.ToUpper(strings.ReplaceAll(item[len(digits):], "*", "A")))
			place, _ := strconv.ParseUint(digits, 10, weightShift) // One that is too large becomes the last.
			if place == 0 {
				return nil, invalid
			}
			positions = append(positions, uint16(weight<<weightShift)|uint16(place))
		}
		words[word], rest = positions, rest[len(parts[0]):]
	}
	return words, nil
}

// distinct sorts positions, and keeps the heaviest of those that are equal.
func distinct(positions []uint16) []uint16 {
	slices.SortFunc(positions, func(a, b uint16) int {
		return cmp.Or(cmp.Compare(a&lastPosition, b&lastPosition), cmp.Compare(b, a))
	})
	positions = slices.CompactFunc(positions, func(a, b uint16) bool { return a&lastPosition == b&lastPosition })
	return positions[:min(len(positions), maxPositions)]
}

func formatLexemes(words lexemes) string {
	var out []string
	quoting := strings.NewReplacer("'", "''", `\`, `\\`)
	for _, word := range slices.Sorted(maps.Keys(words)) {
		text, separator := "'"+quoting.Replace(word)+"'", ":"
		for _, p := range distinct(words[word]) {
			text += separator + strconv.Itoa(int(p&lastPosition)) + [...]string{"", "C", "B", "A"}[p>>weightShift]
			separator = ","
		}
		out = append(out, text)
	}
	return strings.Join(out, " ")
}

// The binary format is the number of words, and then each with a NUL, its number of positions and those.
func appendBinaryLexemes(buf []byte, canonical string) []byte {
	words, _ := parseLexemes(canonical) // It was written by formatLexemes.
	buf = appendWords(buf, len(words))
	for _, word := range slices.Sorted(maps.Keys(words)) {
		buf = binary.BigEndian.AppendUint16(append(append(buf, word...), 0), uint16(len(words[word])))
		for _, p := range words[word] {
			buf = binary.BigEndian.AppendUint16(buf, p)
		}
	}
	return buf
}

func decodeLexemes(data []byte) (Value, error) {
	if len(data) < 4 {
		return nil, errShort()
	}
	count, rest, words := binary.BigEndian.Uint32(data), data[4:], lexemes{}
	for range count {
		word, tail, _ := bytes.Cut(rest, []byte{0})
		if len(tail) < 2 || len(tail) < 2+2*int(binary.BigEndian.Uint16(tail)) {
			return nil, errShort()
		}
		positions := make([]uint16, binary.BigEndian.Uint16(tail))
		for i := range positions {
			positions[i] = binary.BigEndian.Uint16(tail[2+2*i:])
		}
		words[string(word)], rest = positions, tail[2+2*len(positions):]
	}
	if len(rest) > 0 {
		return nil, errBinary("incorrect binary data format")
	}
	text := formatLexemes(words)
	if err := CheckUTF8(text); err != nil {
		return nil, err
	}
	return ParseString(TSVector, text)
}
