package fn

import (
	"crypto/md5"
	"crypto/rand"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"encoding/hex"
	"hash"
	"io"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
)

func declareBytes(l *library) {
	l.scalar("md5(text) text; md5(bytea) text", pure1(func(s string) string {
		sum := md5.Sum([]byte(s))
		return hex.EncodeToString(sum[:])
	}))
	digest := func(name string, start func() hash.Hash) {
		l.scalar(name+"(bytea) bytea", try1(func(s string) (string, error) {
			h := start()
			_, err := io.WriteString(h, s)
			return frozen(h.Sum(nil)), err
		}))
	}
	digest("sha224", sha256.New224)
	digest("sha256", sha256.New)
	digest("sha384", sha512.New384)
	digest("sha512", sha512.New)
	l.scalar("encode(bytea, text) text", call2(encodeBytes))
	l.scalar("decode(text, text) bytea", try2(decodeBytes))
	l.scalar("convert_to(text, name) bytea", try2(func(s, encoding string) (string, error) {
		return s, needUTF8(encoding)
	}))
	l.scalar("convert_from(bytea, name) text", try2(func(s, encoding string) (string, error) {
		if err := needUTF8(encoding); err != nil {
			return "", err
		}
		return s, types.CheckUTF8(s)
	}))
	l.scalar("position(bytea, bytea) int4", pure2(func(s, part string) int64 {
		return int64(strings.Index(s, part) + 1)
	}))
	l.scalar("get_byte(bytea, int4) int4", try2(func(s string, i int64) (int64, error) {
		if err := checkByte(s, i); err != nil {
			return 0, err
		}
		return int64(s[i]), nil
	}))
	l.scalar("set_byte(bytea, int4, int4) bytea", try3(func(s string, i, value int64) (string, error) {
		if err := checkByte(s, i); err != nil {
			return "", err
		}
		return s[:i] + string([]byte{byte(value)}) + s[i+1:], nil
	}))
	l.scalar("gen_random_uuid() uuid", boxedBody(func(*Call, []types.Value) (types.Value, error) {
		id := make([]byte, 16)
		_, err := rand.Read(id)
		id[6], id[8] = id[6]&0x0f|0x40, id[8]&0x3f|0x80 // Version 4, variant 1.
		return frozen(id), err
	})).volatile()
}

func checkByte(s string, i int64) error {
	if i < 0 || i >= int64(len(s)) {
		return errSubscript("index %d out of valid range, 0..%d", i, len(s)-1)
	}
	return nil
}

func needUTF8(encoding string) error {
	if !slices.Contains([]string{"utf8", "utf-8", "unicode"}, strings.ToLower(encoding)) {
		return pgerr.Unsupported("converting with the encoding %q", encoding).
			WithHint("Use UTF8, or set client_encoding.")
	}
	return nil
}

func encodeBytes(c *Call, s, format string) (string, error) {
	if err := c.allow(4 * int64(len(s))); err != nil {
		return "", err
	}
	var out []byte
	switch strings.ToLower(format) {
	case "hex":
		out = hex.AppendEncode(nil, []byte(s))
	case "base64":
		const bytesPerLine = 57
		for line := range slices.Chunk([]byte(s), bytesPerLine) {
			out = base64.StdEncoding.AppendEncode(out, line)
			if len(line) == bytesPerLine {
				out = append(out, '\n')
			}
		}
	case "escape":
		for _, b := range []byte(s) {
			switch {
			case b == 0 || b >= 0x80:
				out = types.AppendOctal(out, b)
			case b == '\\':
				out = append(out, b, b)
			default:
				out = append(out, b)
			}
		}
	default:
		return "", errParameter("unrecognized encoding: %q", format)
	}
	return frozen(out), nil
}

func decodeBytes(s, format string) (string, error) {
	switch strings.ToLower(format) {
	case "hex":
		return types.DecodeHex(s)
	case "escape":
		return types.DecodeEscapes(s)
	case "base64":
		out, err := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(s), ""))
		if err != nil {
			return "", errParameter("invalid base64 sequence")
		}
		return frozen(out), nil
	}
	return "", errParameter("unrecognized encoding: %q", format)
}
