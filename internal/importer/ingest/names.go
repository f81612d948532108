package ingest

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/probdb/probdb/internal/importer/cell"
)

// maxName is the length of an SQL name, in bytes.
const maxName = 63

// Name returns text as a name that is easy to type in SQL: in lower case, with
// an underscore for each run of spaces and punctuation between its words.
func Name(text string) string {
	words := strings.FieldsFunc(norm.NFC.String(strings.ToLower(text)), func(r rune) bool {
		return r != '_' && !unicode.IsLetter(r) && !unicode.IsDigit(r) && !unicode.IsMark(r)
	})
	return shorten(strings.Join(words, "_"), maxName)
}

func shorten(name string, size int) string {
	return strings.ToValidUTF8(name[:min(len(name), size)], "")
}

func (s *Survey) nameColumns(profiles []*cell.Profile) error {
	given, taken := map[string]bool{}, map[string]bool{}
	for _, c := range s.layout.Columns {
		given[Name(c.Name)] = true
	}
	for i, c := range s.layout.Columns {
		if c.Name == "" && profiles[i].Vacant() {
			continue
		}
		own := Name(c.Name)
		base := cmp.Or(own, fmt.Sprintf("column%d", i+1))
		name := base
		for n := 2; taken[name] || name != own && given[name]; n++ {
			suffix := "_" + strconv.Itoa(n)
			name = shorten(base, maxName-len(suffix)) + suffix
		}
		taken[name] = true
		if own != "" && name != own {
			s.layout.Notes = append(s.layout.Notes, fmt.Sprintf("column %d is named %s, since %s is taken", i+1, name,
				own))
		} else if name == "user" {
			s.layout.Notes = append(s.layout.Notes,
				`write the column user as "user" in SQL, where the bare word means the session's user`)
		}
		s.columns = append(s.columns, surveyed{c, profiles[i], name, i})
	}
	if len(s.columns) == 0 {
		return cell.Errorf(0, "the file has no rows")
	}
	return nil
}

// find returns the column that the user means by a name or by a number from 1, or -1.
func (s *Survey) find(wanted string) int {
	for _, matches := range []func(surveyed) bool{
		func(c surveyed) bool { return c.Name == wanted && wanted != "" },
		func(c surveyed) bool { return c.name == Name(wanted) },
		func(c surveyed) bool { return strconv.Itoa(c.position+1) == wanted },
	} {
		if at := slices.IndexFunc(s.columns, matches); at >= 0 {
			return at
		}
	}
	return -1
}

// Has reports whether the file has the column that a flag names.
func (s *Survey) Has(column string) bool { return s.find(strings.TrimSpace(column)) >= 0 }

// findAll returns the columns that a flag names.
func (s *Survey) findAll(flag string, wanted ...string) ([]int, error) {
	found := make([]int, len(wanted))
	for i, name := range wanted {
		found[i] = s.find(strings.TrimSpace(name))
		if found[i] < 0 {
			return nil, cell.Errorf(0, "%s names %s, and the file has no such column", flag, cell.Quote(name)).
				Fix("Its columns are %s.", s.list(nil))
		}
	}
	return found, nil
}

// list returns the names of some columns, or of all.
func (s *Survey) list(columns []int) string {
	var names []string
	for i, c := range s.columns {
		if columns == nil || slices.Contains(columns, i) {
			names = append(names, c.name)
		}
	}
	return strings.Join(names, ", ")
}
