package tabular

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/probdb/probdb/internal/importer/cell"
)

// maxRecord bounds one row of a text file, in bytes.
const maxRecord = 64 << 20

// lines reads text a line at a time. A line ends in LF, CR LF or CR.
type lines struct {
	scanner *bufio.Scanner
	number  int64  // Of the last line read.
	end     string // The characters that ended it.
	legacy  string
}

func newLines(in io.Reader, legacy string) *lines {
	l := &lines{scanner: bufio.NewScanner(in), legacy: legacy}
	l.scanner.Buffer(make([]byte, bufferSize), maxRecord)
	l.scanner.Split(splitLine)
	return l
}

// splitLine gives each line with its end.
func splitLine(data []byte, atEOF bool) (advance int, line []byte, _ error) {
	for i, b := range data {
		switch {
		case b > '\r':
		case b == '\n':
			return i + 1, data[:i+1], nil
		case b != '\r':
		case i+1 == len(data) && !atEOF:
			return 0, nil, nil
		case bytes.HasPrefix(data[i:], []byte("\r\n")):
			return i + 2, data[:i+2], nil
		default:
			return i + 1, data[:i+1], nil
		}
	}
	if atEOF && len(data) > 0 {
		return len(data), data, nil
	}
	return 0, nil, nil
}

// next returns the next line without its end, or io.EOF.
func (l *lines) next() (string, error) {
	more := l.scanner.Scan()
	switch err := l.scanner.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return "", cell.Errorf(l.number+1, "the line is longer than %d MB", maxRecord>>20)
	case err != nil:
		return "", err
	case !more:
		return "", io.EOF
	}
	l.number++
	whole := l.scanner.Text()
	line := strings.TrimRight(whole, "\r\n")
	l.end = whole[len(line):]
	return strings.TrimPrefix(line, "\uFEFF"), checkText(line, l.number, l.legacy)
}

// skip drops the first n lines.
func (l *lines) skip(n int64) {
	for l.number < n && l.scanner.Scan() {
		l.number++
	}
}

// checkText refuses text that was not decoded properly.
func checkText(s string, line int64, legacy string) error {
	switch {
	case !utf8.ValidString(s):
		return cell.Errorf(line, "the text is not valid UTF-8").
			Fix("Correct the line, or name the file's encoding with --encoding.")
	case legacy != "" && strings.ContainsRune(s, utf8.RuneError):
		return cell.Errorf(line, "the text is not valid %s", legacy).
			Fix("Name the file's encoding with --encoding.")
	}
	return nil
}

func isASCII(s string) bool {
	for i := range len(s) {
		if s[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}
