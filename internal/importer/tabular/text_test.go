package tabular

import (
	"cmp"
	"encoding/json"
	"io"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/probdb/probdb/internal/importer/cell"
)

// readAll returns a file's names, and then its rows.
func readAll(t *testing.T, contents string, opts Options) (rows [][]string, _ error) {
	file, err := Open(t.Context(), "-", strings.NewReader(contents), opts)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	r, err := file.Read()
	for err == nil {
		var row Row
		row, err = r.Next()
		if err != nil {
			break
		}
		var texts []string
		for _, c := range row.Cells {
			texts = append(texts, cmp.Or(c.Written, c.Text))
		}
		rows = append(rows, texts)
	}
	if err != io.EOF {
		return nil, err
	}
	var names []string
	for _, c := range r.Columns {
		names = append(names, c.Name)
	}
	return slices.Insert(rows, 0, names), nil
}

// expect compares a file's rows, written as a|b/c|d, or else a part of its error after a !.
func expect(t *testing.T, name, contents string, opts Options, want string) {
	t.Helper()
	rows, err := readAll(t, contents, opts)
	var lines []string
	for _, row := range rows {
		lines = append(lines, strings.Join(row, "|"))
	}
	got := strings.Join(lines, "/")
	if part, fails := strings.CutPrefix(want, "!"); fails && err != nil && strings.Contains(err.Error(), part) {
		return
	}
	if err != nil || got != want {
		t.Errorf("%s gives %q (%v), want %q", name, got, err, want)
	}
}

func TestTextFiles(t *testing.T) {
	for _, c := range []struct{ name, file, want string }{
		{"no last line end", "a,n\nx,1", "a|n/x|1"},
		{"line ends in quotes", "a,n\r\n\"x\r\ny\rz\n\",1\r\n", "a|n/x\r\ny\rz\n|1"},
		{"spaces in quotes", "a,n\n\" x \",1\n y ,2\n", "a|n/ x |1/y|2"},
		{"doubled quotes", "a,n\n\"\"\"x\"\"\",1\n", `a|n/"x"|1`},
		{"text after a quote", "a,n\n\"x\" y,1\n", `a|n/"x" y|1`},
		{"an open quote", "a,n\n\"x,1\ny,2\n", "!line 2"},
		{"backticks", "a,n\n```go,1\n```,2\n", "a|n/```go|1/```|2"},
		{"backticks in one column", "line\nx\n```\ny\n```go\n", "line/x/```/y/```go"},
		{"a fence", "```csv\na,n\n```,1\n```\n", "a|n/```|1"},
		{"a fence below words", "Here it is:\n\n```\na,n\nx,1\ny,2\n```\n", "a|n/x|1/y|2"},
		{"a declared separator", "sep=:\na:n\nx,y:1\n", "a|n/x,y|1"},
		{"comments", "# made today\na,n\nx,1\n# checked\n#y,2\n", "a|n/x|1/#y|2"},
		{"a repeated header", "a,n\nx,1\n\"a\",\"n\"\ny,2\n", "a|n/x|1/y|2"},
		{"a footer", "a|n\nx|1\ny|2\n(2 rows)\n", "a|n/x|1/y|2"},
		{"too many fields", "a,n\nx,1\ny,2\nz,3,4\n", "!line 4"},
		{"separate accents", "a,n\ne\u0301,1\n\"e\u0301 \",2\n", "a|n/é|1/é |2"},
		{"Windows-1252", "a,n\ncaf\xe9,1\n", "a|n/café|1"},
		{"a JSON array", `[{"a": "x", "n": [1]}, {"n": NaN}]`, "a|n/x|[1]/|NaN"},
		{"an accent after an escape", "{\"a\": \"\\n\u0303\", \"b\": [\"\\n\u0303\"]}", "a|b/\n\u0303|[\"\\n\u0303\"]"},
		{"JSON below remarks", "// made today\n```json\n{\"a\": 1}\n```\n", "a/1"},
		{"a repeated key", `{"a": 1, "a": 2}`, "!twice"},
		{"JSON cut short", `[{"a": 1}, {"a": 2}`, "!not closed"},
	} {
		expect(t, c.name, c.file, Options{}, c.want)
	}
}

func plainText(s string) bool {
	return utf8.ValidString(s) && norm.NFC.IsNormalString(s) && !strings.ContainsRune(s, '\uFEFF') &&
		!strings.ContainsFunc(s, func(r rune) bool { return r < ' ' && r != '\n' && r != '\r' && r != '\t' })
}

// FuzzQuotedFields writes any two texts as RFC 4180 says, and as JSON. Both must read back.
func FuzzQuotedFields(f *testing.F) {
	f.Add("a\r\nb", ` "x", `)
	f.Add("```\n```", "#\r")
	f.Fuzz(func(t *testing.T, a, b string) {
		if !plainText(a) || !plainText(b) {
			return
		}
		quote := func(s string) string { return `"` + strings.ReplaceAll(s, `"`, `""`) + `"` }
		object, _ := json.Marshal(map[string]string{"a": a, "b": b, "n": "1"})
		for file, opts := range map[string]Options{
			"Title\na,b,n\n" + quote(a) + "," + quote(b) + ",1\n": {Separator: ',', Header: HasHeader, Skip: 1},
			string(object): {},
		} {
			rows, err := readAll(t, file, opts)
			if err != nil || len(rows) != 2 || !slices.Equal(rows[1], []string{a, b, "1"}) {
				t.Fatalf("%q gives %q (%v)", file, rows, err)
			}
		}
	})
}

// explained fails unless a file is read, or refused with a reason.
func explained(t *testing.T, contents string) {
	_, err := readAll(t, contents, Options{})
	if _, ok := err.(*cell.Error); err != nil && !ok {
		t.Fatalf("%q gives the bare error %v", contents, err)
	}
}

func FuzzAnyFile(f *testing.F) {
	for _, seed := range []string{
		"a,n\nx,1\n", "#a b\n1 2\n", "sep=;\n\"", `[{"a":{"b":[1]}}]`, "\xff\xfea\x00", "\x1f\x8b",
	} {
		f.Add(seed)
	}
	f.Fuzz(explained)
}
