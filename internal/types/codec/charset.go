package codec

import (
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
	"golang.org/x/text/runes"
	"golang.org/x/text/transform"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
)

// Charset is a client encoding. The server's own is always UTF-8, which is
// also what the zero Charset means.
type Charset struct {
	name    string
	foreign encoding.Encoding // Nil where no conversion is needed.
}

// charsets lists PostgreSQL's name for each encoding, then its aliases.
var charsets = []struct {
	names   string
	foreign encoding.Encoding
}{
	{"UTF8 UNICODE", nil},
	{"SQL_ASCII", nil},
	{"LATIN1 ISO88591", charmap.ISO8859_1},
	{"LATIN2 ISO88592", charmap.ISO8859_2},
	{"LATIN3 ISO88593", charmap.ISO8859_3},
	{"LATIN4 ISO88594", charmap.ISO8859_4},
	{"LATIN5 ISO88599", charmap.ISO8859_9},
	{"LATIN6 ISO885910", charmap.ISO8859_10},
	{"LATIN7 ISO885913", charmap.ISO8859_13},
	{"LATIN8 ISO885914", charmap.ISO8859_14},
	{"LATIN9 ISO885915", charmap.ISO8859_15},
	{"LATIN10 ISO885916", charmap.ISO8859_16},
	{"ISO_8859_5", charmap.ISO8859_5},
	{"ISO_8859_6", charmap.ISO8859_6},
	{"ISO_8859_7", charmap.ISO8859_7},
	{"ISO_8859_8", charmap.ISO8859_8},
	{"KOI8R KOI8", charmap.KOI8R},
	{"KOI8U", charmap.KOI8U},
	{"WIN866 ALT WINDOWS866", charmap.CodePage866},
	{"WIN874 WINDOWS874", charmap.Windows874},
	{"WIN1250 WINDOWS1250", charmap.Windows1250},
	{"WIN1251 WIN WINDOWS1251", charmap.Windows1251},
	{"WIN1252 WINDOWS1252", charmap.Windows1252},
	{"WIN1253 WINDOWS1253", charmap.Windows1253},
	{"WIN1254 WINDOWS1254", charmap.Windows1254},
	{"WIN1255 WINDOWS1255", charmap.Windows1255},
	{"WIN1256 WINDOWS1256", charmap.Windows1256},
	{"WIN1257 WINDOWS1257", charmap.Windows1257},
	{"WIN1258 WINDOWS1258", charmap.Windows1258},
	{"SJIS SHIFTJIS MSKANJI WIN932 WINDOWS932", japanese.ShiftJIS},
	{"EUC_JP", japanese.EUCJP},
	{"EUC_KR", korean.EUCKR},
	{"UHC WIN949 WINDOWS949", korean.EUCKR},
	{"GBK WIN936 WINDOWS936", simplifiedchinese.GBK},
	{"GB18030", simplifiedchinese.GB18030},
	{"BIG5 WIN950 WINDOWS950", traditionalchinese.Big5},
}

// LookupCharset finds an encoding by a name in any case and punctuation.
func LookupCharset(name string) (Charset, bool) {
	want := alphanumeric(name)
	for _, c := range charsets {
		names := strings.Fields(c.names)
		if slices.ContainsFunc(names, func(n string) bool { return alphanumeric(n) == want }) {
			return Charset{names[0], c.foreign}, true
		}
	}
	return Charset{}, false
}

func alphanumeric(name string) string {
	return strings.Map(func(r rune) rune {
		if r >= 'A' && r <= 'Z' || r >= '0' && r <= '9' {
			return r
		}
		return -1
	}, strings.ToUpper(name))
}

// String returns PostgreSQL's name for the encoding.
func (c Charset) String() string {
	if c.name == "" {
		return "UTF8"
	}
	return c.name
}

// Native reports whether text passes without conversion.
func (c Charset) Native() bool { return c.foreign == nil }

// Decode turns a client's text into valid UTF-8 that holds no NUL.
func (c Charset) Decode(text string) (string, error) {
	if c.foreign == nil {
		return text, types.CheckUTF8(text)
	}
	decoded, _, err := transform.String(c.Decoder(), text)
	if err != nil || strings.ContainsRune(decoded, utf8.RuneError) {
		return "", c.Invalid()
	}
	return decoded, types.CheckUTF8(decoded)
}

// Decoder converts a stream to UTF-8. It writes U+FFFD for invalid input, which
// its user reports with Invalid. The charset must not be native.
func (c Charset) Decoder() transform.Transformer {
	if c.foreign != japanese.ShiftJIS {
		return c.foreign.NewDecoder()
	}
	// The library reads the byte 0x80, which is no character, but cannot write it.
	return transform.Chain(c.foreign.NewDecoder(), runes.Map(func(r rune) rune {
		if r == 0x80 {
			return utf8.RuneError
		}
		return r
	}))
}

// Invalid returns the error for bytes that are not in the encoding.
func (c Charset) Invalid() error {
	return pgerr.New(pgerr.CharacterNotInRepertoire, "invalid byte sequence for encoding %q", c)
}

// EncodeTail converts buf[from:] from UTF-8 to the encoding.
func (c Charset) EncodeTail(buf []byte, from int) ([]byte, error) {
	if c.foreign == nil || !slices.ContainsFunc(buf[from:], func(b byte) bool { return b >= utf8.RuneSelf }) {
		return buf, nil
	}
	encoded, at, err := transform.Bytes(c.foreign.NewEncoder(), buf[from:])
	if err != nil {
		rest := buf[from+at:]
		_, size := utf8.DecodeRune(rest)
		return buf[:from], pgerr.New(pgerr.UntranslatableCharacter,
			`character with byte sequence % #x in encoding "UTF8" has no equivalent in encoding %q`, rest[:size], c)
	}
	return append(buf[:from], encoded...), nil
}

// EncodeLossy converts a name or a message, which must get through: what the
// encoding lacks becomes a question mark, and so does a NUL.
func (c Charset) EncodeLossy(text string) string {
	text = strings.ReplaceAll(strings.ToValidUTF8(text, "?"), "\x00", "?")
	if c.foreign == nil {
		return text
	}
	var out []byte
	for _, r := range text {
		var err error
		out, err = c.EncodeTail(utf8.AppendRune(out, r), len(out))
		if err != nil {
			out = append(out, '?')
		}
	}
	return string(out)
}
