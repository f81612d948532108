package tabular

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"

	"github.com/probdb/probdb/internal/importer/cell"
)

const (
	bufferSize = 64 << 10
	sampleSize = 256 << 10
)

// text is a source with its encoding.
type text struct {
	source   *source
	encoding encoding.Encoding // Nil for UTF-8.
	legacy   string            // The name of an encoding that is not Unicode's.
	notes    []string
}

func detectEncoding(src *source, head []byte, name string) (*text, error) {
	t := &text{source: src, encoding: wideEncoding(head)}
	marked := bytes.HasPrefix(head, []byte("\uFEFF"))
	if t.encoding != nil || marked {
		return t, nil // What the file says about itself wins.
	}
	if name != "" {
		return t, t.use(name)
	}
	c, err := census(src)
	switch {
	case err != nil:
		return nil, err
	case c.controls*10 > c.size:
		return nil, cell.Errorf(0, "this is not text, Parquet or an xlsx workbook")
	case c.invalid == 0:
		return t, nil
	case c.valid > 0 && !c.foreign:
		return nil, cell.Errorf(c.line, "the byte 0x%02X is not UTF-8, though other text in the file is", c.first).
			Fix("Correct the line, or name the file's encoding: --encoding windows-1252.")
	case c.foreign:
		return nil, cell.Errorf(c.line, "the text is not UTF-8, and does not look like Windows-1252").
			Fix("Name its encoding with --encoding, such as windows-1251, gbk, shift_jis, euc-kr or windows-1252.")
	}
	t.encoding, t.legacy = charmap.Windows1252, "windows-1252"
	t.notes = []string{
		fmt.Sprintf("line %d is not UTF-8, so the file is read as Windows-1252; --encoding names another", c.line),
	}
	return t, nil
}

func (t *text) use(name string) error {
	alias := map[string]string{"cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5",
		"latin-1": "latin1"}[strings.ToLower(name)]
	if alias == "" {
		alias = name
	}
	found, err := htmlindex.Get(alias)
	if err != nil {
		return cell.Errorf(0, "the encoding %s is not known", cell.Quote(name)).
			Fix("Give --encoding a name such as utf-8, utf-16le, windows-1252, iso-8859-2, gbk or shift_jis.")
	}
	if found != unicode.UTF8 {
		t.encoding, t.legacy = found, name
	}
	return nil
}

// wideEncoding recognises UTF-16 and UTF-32 by a byte-order mark, and UTF-16
// without one by the zero bytes of its ASCII characters.
func wideEncoding(head []byte) encoding.Encoding {
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch start := string(head[:min(4, len(head))]); {
	case start == "\xff\xfe\x00\x00":
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case start == "\x00\x00\xfe\xff":
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case strings.HasPrefix(start, "\xff\xfe"), zeros[1] > len(head)/4 && zeros[0] <= zeros[1]/10:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case strings.HasPrefix(start, "\xfe\xff"), zeros[0] > len(head)/4 && zeros[1] <= zeros[0]/10:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// byteCensus describes all of a file's bytes.
type byteCensus struct {
	size, controls int64
	valid, invalid int64 // Sequences that are not ASCII, as UTF-8.
	first          byte  // The first invalid byte,
	line           int64 // and its line.
	foreign        bool  // Some invalid bytes would be nonsense in Windows-1252.
}

func census(src *source) (c byteCensus, _ error) {
	stream, err := src.stream()
	if err != nil {
		return c, err
	}
	// Western words have an accent here and there; other scripts have no ASCII at all.
	const longestRun = 3
	in, line, run, previous := bufio.NewReaderSize(stream, bufferSize), int64(1), 0, byte(0)
	for {
		chunk, err := in.Peek(bufferSize)
		if err != nil && err != io.EOF {
			return c, err
		}
		i := 0
		for i < len(chunk) && (err == io.EOF || i+utf8.UTFMax <= len(chunk)) {
			b, size := chunk[i], 1
			switch {
			case b == '\r' || b == '\n' && previous != '\r':
				line, run = line+1, 0
			case b < ' ' && b != '\t' && b != '\n' && b != 0:
				c.controls++
			case b < utf8.RuneSelf:
				run = 0
			default:
				_, size = utf8.DecodeRune(chunk[i:])
				if size > 1 {
					c.valid, run = c.valid+1, run+size
					break
				}
				c.invalid, run = c.invalid+1, run+1
				if c.invalid == 1 {
					c.first, c.line = b, line
				}
				c.foreign = c.foreign || run > longestRun || charmap.Windows1252.DecodeByte(b) == utf8.RuneError
			}
			previous, i = b, i+size
		}
		c.size += int64(i)
		if err == io.EOF {
			return c, nil
		}
		_, _ = in.Discard(i) // They are in the buffer.
	}
}

// open returns the text as UTF-8.
func (t *text) open() (io.Reader, error) {
	in, err := t.source.stream()
	if err != nil || t.encoding == nil {
		return in, err
	}
	return transform.NewReader(in, t.encoding.NewDecoder()), nil
}

// sample returns the text's first whole lines.
func (t *text) sample() ([]byte, error) {
	in, err := t.open()
	if err != nil {
		return nil, err
	}
	sample, err := io.ReadAll(io.LimitReader(in, sampleSize))
	if end := bytes.LastIndexAny(sample, "\r\n"); len(sample) == sampleSize && end > 0 {
		sample = sample[:end]
	}
	return bytes.TrimPrefix(sample, []byte("\uFEFF")), err
}
