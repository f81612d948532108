package types

import (
	"encoding/hex"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
)

// octal reads a leading \ooo.
func octal(s string) (byte, bool) {
	if len(s) < 4 || s[0] != '\\' || s[1]-'0' > 3 || s[2]-'0' > 7 || s[3]-'0' > 7 {
		return 0, false
	}
	return (s[1]-'0')<<6 | (s[2]-'0')<<3 | (s[3] - '0'), true
}

// AppendOctal appends a byte as \ooo.
func AppendOctal(buf []byte, c byte) []byte { return append(buf, '\\', '0'+c>>6, '0'+c>>3&7, '0'+c&7) }

// parseChar reads a "char", which is one byte or, for the byte 0, none.
func parseChar(text string) string {
	if c, ok := octal(text); ok && len(text) == 4 {
		return strings.TrimSuffix(string([]byte{c}), "\x00")
	}
	return text[:min(1, len(text))]
}

func parseBytea(text string) (string, error) {
	if digits, ok := strings.CutPrefix(text, `\x`); ok {
		return DecodeHex(digits)
	}
	return DecodeEscapes(text)
}

// DecodeHex reads pairs of hexadecimal digits, which white space may separate.
func DecodeHex(digits string) (string, error) {
	out := make([]byte, 0, len(digits)/2)
	for group := range strings.FieldsSeq(digits) {
		var err error
		switch out, err = hex.AppendDecode(out, []byte(group)); err := err.(type) {
		case nil:
		case hex.InvalidByteError:
			return "", pgerr.New(pgerr.InvalidParameterValue, `invalid hexadecimal digit: "%c"`, rune(err))
		default:
			return "", pgerr.New(pgerr.InvalidParameterValue, "invalid hexadecimal data: odd number of digits")
		}
	}
	return string(out), nil
}

// DecodeEscapes reads bytea's escape format.
func DecodeEscapes(text string) (string, error) {
	out := make([]byte, 0, len(text))
	for text != "" {
		switch c, ok := octal(text); {
		case ok:
			out, text = append(out, c), text[4:]
		case text[0] != '\\':
			out, text = append(out, text[0]), text[1:]
		case strings.HasPrefix(text, `\\`):
			out, text = append(out, '\\'), text[2:]
		default:
			return "", pgerr.New(pgerr.InvalidTextRepresentation, "invalid input syntax for type bytea")
		}
	}
	return string(out), nil
}

func appendBytea(buf []byte, s string, f *Format) []byte {
	if f == nil || !f.ByteaEscape {
		return hex.AppendEncode(append(buf, `\x`...), []byte(s))
	}
	for i := range len(s) {
		switch c := s[i]; {
		case c == '\\':
			buf = append(buf, `\\`...)
		case c < ' ' || c > '~':
			buf = AppendOctal(buf, c)
		default:
			buf = append(buf, c)
		}
	}
	return buf
}

// parseUUID reads 32 digits, perhaps in braces, with an optional hyphen after any four.
func parseUUID(text string) (string, error) {
	s := text
	if len(s) > 2 && s[0] == '{' && s[len(s)-1] == '}' {
		s = s[1 : len(s)-1]
	}
	var id [16]byte
	for i := 0; i < len(id); i += 2 {
		if i > 0 {
			s = strings.TrimPrefix(s, "-")
		}
		if n, _ := hex.Decode(id[i:], []byte(s[:min(4, len(s))])); n != 2 {
			return "", errSyntax(UUID, text)
		}
		s = s[4:]
	}
	if s != "" {
		return "", errSyntax(UUID, text)
	}
	return string(id[:]), nil
}

func appendUUID(buf []byte, id string) []byte {
	for _, n := range [...]int{4, 2, 2, 2} {
		buf, id = append(hex.AppendEncode(buf, []byte(id[:n])), '-'), id[n:]
	}
	return hex.AppendEncode(buf, []byte(id))
}
