package mem

import (
	"errors"
	"math"
	"strconv"
	"strings"
)

// Size is a number of bytes that reads and prints with a unit. It is a flag's value.
type Size int64

// Set reads a size such as 512MB or 1.5GB. As in PostgreSQL, a kB is 1024 bytes.
func (s *Size) Set(text string) error {
	text = strings.ToUpper(strings.TrimSpace(text))
	digits := strings.TrimRight(text, "KMGTIB")
	unit := strings.TrimSuffix(strings.TrimSuffix(text[len(digits):], "B"), "I")
	n, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
	if unit != "" {
		n = math.Ldexp(n, 10*(1+strings.Index("KMGT", unit)))
	}
	if err != nil || len(unit) > 1 || unit == "B" || unit == "I" || !(n >= 0 && n < 1<<60) {
		return errors.New("write a size such as 512MB or 8GB")
	}
	*s = Size(n)
	return nil
}

// String prints the size in the largest unit that keeps it whole.
func (s Size) String() string {
	unit := ""
	for _, larger := range []string{"kB", "MB", "GB", "TB"} {
		if s == 0 || s%1024 != 0 {
			break
		}
		s, unit = s/1024, larger
	}
	return strconv.FormatInt(int64(s), 10) + unit
}

// Type names the kind of value in a command's help.
func (*Size) Type() string { return "size" }
