package main

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/probdb/probdb/tests/harness"
)

// execute runs a command in this process. What it told the user includes its error.
func execute(t *testing.T, stdin string, args ...string) (out, told string, failed bool) {
	var stdout, stderr bytes.Buffer
	root := newRootCommand()
	root.SetArgs(args)
	root.SetIn(strings.NewReader(stdin))
	root.SetOut(&stdout)
	root.SetErr(&stderr)
	err := root.ExecuteContext(t.Context())
	if err != nil {
		report(&stderr, err)
	}
	return stdout.String(), stderr.String(), err != nil
}

func save(t *testing.T, name, contents string) string {
	path := filepath.Join(t.TempDir(), name)
	harness.Must(t, os.WriteFile(path, []byte(contents), 0o600))
	return path
}

const clean = "id,name,seen,size,p\n007,Zoë,2024-03-25,1234.5,0.35\n012,\"a, \"\"b\"\"\",2024-11-02,,1\n"

func encoded(t *testing.T, e encoding.Encoding) string {
	text, err := e.NewEncoder().String(clean)
	harness.Must(t, err)
	return text
}

func gzipped(t *testing.T) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, err := w.Write([]byte(clean))
	harness.Must(t, err)
	harness.Must(t, w.Close())
	return out.String()
}

func asParquet(t *testing.T) string {
	type row struct {
		ID   string   `parquet:"id"`
		Name string   `parquet:"name"`
		Seen int32    `parquet:"seen,date"`
		Size *float64 `parquet:"size,optional"`
		P    float64  `parquet:"p"`
	}
	var out bytes.Buffer
	harness.Must(t, parquet.Write(&out, []row{
		{"007", "Zoë", 19807, new(1234.5), 0.35}, {"012", `a, "b"`, 20029, nil, 1},
	}))
	return out.String()
}

func asWorkbook(t *testing.T) string {
	book := excelize.NewFile()
	day := func(month time.Month, day int) time.Time { return time.Date(2024, month, day, 0, 0, 0, 0, time.UTC) }
	for i, row := range [][]any{
		{"Survey"}, {}, {"id", "name", "seen", "size", "p"}, {"007", "Zoë", day(3, 25), 1234.5, 0.35},
		{"012", `a, "b"`, day(11, 2), nil, 1},
	} {
		harness.Must(t, book.SetSheetRow("Sheet1", fmt.Sprint("A", i+1), &row))
	}
	out, err := book.WriteToBuffer()
	harness.Must(t, err)
	return out.String()
}

func TestMessyFilesReadAsCleanOnes(t *testing.T) {
	edit := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	const query = "SELECT id, name, seen + 0 AS seen, size * 1 AS size, prob() AS p FROM t " +
		"GROUP BY 1, 2, 3, 4 ORDER BY 1"
	for name, contents := range map[string]string{
		"clean.csv":       clean,
		"mark.csv":        encoded(t, unicode.UTF8BOM),
		"utf16.csv":       encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"bare utf16.csv":  encoded(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		"windows.csv":     encoded(t, charmap.Windows1252),
		"gzip.csv.gz":     gzipped(t),
		"columns.parquet": asParquet(t),
		"workbook.xlsx":   asWorkbook(t),
		"crlf.csv":        edit("\n", "\r\n"),
		"cr.csv":          edit("\n", "\r"),
		"title.csv":       "A survey of things\n\n" + clean,
		"hash.csv":        "#" + clean,
		"empty rows.csv":  edit("\n", "\n\n,,,,\n"),
		"capitals.csv":    edit("id,name", " ID , Name", ",p\n", ",Confidence\n"),
		"na.csv":          edit(",,", ",NA,"),
		"percent.csv":     edit("0.35", "35%", ",1\n", ",100%\n"),
		"bare point.csv":  edit("0.35", ".35"),
		"exponent.csv":    edit("0.35", "3.5E-01"),
		"day first.csv":   edit("2024-03-25", "25.03.2024", "2024-11-02", "02.11.2024"),
		"month names.csv": edit("2024-03-25", "25 Mar 2024", "2024-11-02", "2 Nov 2024"),
		"commas.csv": "id;name;seen;size;p\n007;Zoë;2024-03-25;1.234,5;0,35\n" +
			"012;\"a, \"\"b\"\"\";2024-11-02;;1\n",
		"tabs.tsv": "id\tname\tseen\tsize\tp\n007\tZoë\t2024-03-25\t1234.5\t0.35\n" +
			"012\ta, \"b\"\t2024-11-02\t\t1\n",
		"spaces.txt": "id name seen size p\n007  Zoë 2024-03-25 1234.5 0.35\n" +
			"012 \"a, \"\"b\"\"\" 2024-11-02 NA 1\n",
		"lines.jsonl": `{"id": "007", "name": "Zoë", "seen": "2024-03-25", "size": 1234.5, "p": 0.35}
			{"p": 1, "id": "012", "name": "a, \"b\"", "seen": "2024-11-02"}`,
	} {
		_, extension, _ := strings.Cut(name, ".")
		if out, told, _ := execute(t, "", "query", "--format", "csv", query,
			save(t, "t."+extension, contents)); out != clean {
			t.Errorf("%s gives\n%s%s", name, out, told)
		}
	}
}

func TestTroubleIsTold(t *testing.T) {
	const all = "SELECT * FROM stdin"
	for _, c := range []struct {
		file, flags, sql string
		out              string // Empty if it must fail.
		told             []string
	}{
		{"a,p\nx,0.5\ny,900\n", "", all, "", []string{"line 3", `"900"`, "--prob-scale 1000"}},
		{
			"a,p\nx,500\ny,900\n", "--prob-scale 1000", all, "a,p\nx,0.5\ny,0.9\n",
			[]string{"column p is taken as the probability"},
		},
		{"a,p\nx,0.5\ny,\n", "", all, "", []string{"line 3", "--prob-missing"}},
		{"a,p\nx,0.5\ny,\n", "--prob-missing skip", all, "a,p\nx,0.5\n", nil},
		{"a,p\nx,0.5\ny,\n", "--prob-missing 1", all, "a,p\nx,0.5\ny,1\n", nil},
		{"a,p\nx,0.5\ny,-0.1\n", "", all, "", []string{"line 3", `"-0.1"`}},
		{"a,p,prob\nx,0.5,0.4\n", "", all, "", []string{"--prob"}},
		{
			"a,score\nx,0.5\n", "", "SELECT prob() FROM stdin", "prob\n1\n",
			[]string{"the table is certain", "--prob score"},
		},
		{"a,score\nx,0.5\n", "--prob score", "SELECT prob() FROM stdin", "prob\n0.5\n", nil},
		{
			"a,p\nx,0.5\nx,0.5\n", "", "SELECT prob() FROM stdin", "prob\n0.75\n",
			[]string{"line 3", "independent event"},
		},
		{"a,p\nx,0.5\nx,0.25\n", "--exclusive a", "SELECT prob() FROM stdin", "prob\n0.75\n", nil},
		{"a,b,p\nx,y,0.5\ny,x,0.5\n", "", "SELECT prob() FROM stdin", "prob\n0.75\n", []string{"both directions"}},
		{"d,n\n01/02/2024,1\n", "", all, "d,n\n01/02/2024,1\n", []string{"loaded as text", "--date-order"}},
		{"d,n\n01/02/2024,1\n", "--date-order dmy", all, "d,n\n2024-02-01,1\n", nil},
		{",a,a\n1,x,y\n", "", all, "column1,a,a_2\n1,x,y\n", nil},
		{"x,y,0.5\nx,z,0.25\n", "", all, "column1,column2,column3\nx,y,0.5\nx,z,0.25\n", []string{"--header"}},
		{"#a\tb\tn\nx\ty\tNA\nx\tz\t1\nw\tz\t2\n", "", all, "a,b,n\nx,y,\nx,z,1\nw,z,2\n", nil},
		{
			"#a\tb\tn\nx\ty\tfew\nx\tz\t1\nw\tz\t2\n", "", all, "a,b,n\nx,y,few\nx,z,1\nw,z,2\n",
			[]string{"loaded as text"},
		},
		{"a,b,n\nx,y,1\nx,z,2\nx,3\nw,z,4\n", "", all, "", []string{"line 4", "--pad"}},
		{"a,n\nx,1\n\"y,2\n", "", all, "", []string{"line 3", "quote"}},
		{
			"n,m\n" + strings.Repeat("1,2\n", 200_000) + "x,0.5\n", "", "SELECT max(n), sum(m) FROM stdin",
			"max,sum\nx,400000.5\n", []string{"line 200002"},
		},
		{"v,p\n\"1.10\",0.5\n\"1.1\",1\n", "", all, "v,p\n1.10,0.5\n1.1,1\n", []string{"marks"}},
		{"n,p\n1,\"0.50\"\n", "", all, "n,p\n1,0.5\n", nil},
		{"\"n\",\"p\"\n\"1.10\",\"0.5\"\n", "", all, "n,p\n1.1,0.5\n", nil},
		{"n,m\n\"1,234.50\",1\n", "", all, "n,m\n1234.5,1\n", nil},
		{"a,n\n\" x\",1\n\"x \",2\n", "--text a", "SELECT count(DISTINCT a) FROM stdin", "count\n2\n", nil},
		{"a,n\ne\u0301,1\n", "", all, "a,n\né,1\n", []string{"NFC"}},
		{"", "", all, "", []string{"empty"}},
		{"a,n\nx,1\n", "", "SELECT b FROM stdin", "", []string{"42703", "stdin (a text, n bigint)"}},
	} {
		out, told, failed := execute(t, c.file,
			append([]string{"query", "--format", "csv", c.sql, "-"}, strings.Fields(c.flags)...)...)
		if out != c.out || failed != (c.out == "") {
			t.Errorf("%.50q %s gives %q, want %q\n%s", c.file, c.flags, out, c.out, told)
		}
		for _, want := range c.told {
			if !strings.Contains(told, want) {
				t.Errorf("%.50q %s does not tell %q:\n%s", c.file, c.flags, want, told)
			}
		}
	}
}

func TestQueryFormats(t *testing.T) {
	r, s := save(t, "r.csv", "x,p\na,0.5\n"), save(t, "S 2.jsonl", `{"x": "a", "y": null, "prob": 0.5}`)
	for format, want := range map[string]string{
		"table": " a | ",
		"csv":   "x,y,prob\na,,0.25\n",
		"json":  `{"x": "a", "y": null, "prob": 0.25}`,
	} {
		if out, told, _ := execute(t, "", "query", "--format", format,
			"SELECT x, y, prob() FROM r JOIN s_2 USING (x) GROUP BY x, y", r, s); !strings.Contains(out, want) {
			t.Errorf("%s gives\n%s%s", format, out, told)
		}
	}
}

func TestImport(t *testing.T) {
	s := harness.Start(t)
	conn := s.Connect(t)
	for _, c := range []struct {
		file, flags string
		fails       bool
		holds       string
	}{
		{"a,p\nx,0.5\n", "", false, "x 0.5"},
		{"a,p\ny,0.5\n", "", true, "x 0.5"},
		{"P,A\n0.25,y\n", "--append", false, "x 0.5,y 0.25"},
		{"a,p\nz,0.5\nw,7\n", "--append", true, "x 0.5,y 0.25"},
		{"a,other,p\nz,1,0.5\n", "--append", true, "x 0.5,y 0.25"},
		{"a,p\nz,0.75\nz,0.5\n", "--replace --exclusive a", true, "x 0.5,y 0.25"},
		{"a,p\nz,0.75\n", "--replace --exclusive a", false, "z 0.75"},
		{"a,p\nz,0.5\n", "--append", true, "z 0.75"},
		{
			`a,"b"" int); DROP TABLE t; --",p` + "\n" + `\.,'; DROP TABLE t; --,1` + "\n",
			"--replace --separator comma", false, `\. 1`,
		},
	} {
		_, told, failed := execute(t, c.file, append([]string{"import", "-", "--table", "t", "--url", s.DSN()},
			strings.Fields(c.flags)...)...)
		if holds := harness.Value[string](t, conn, "SELECT string_agg(a || ' ' || p, ',') FROM t"); failed != c.fails ||
			holds != c.holds {
			t.Errorf("after %q %s the table holds %s, want %s\n%s", c.file, c.flags, holds, c.holds, told)
		}
	}
}

func TestImportFindsItsServerByService(t *testing.T) {
	s := harness.Start(t)
	service := fmt.Sprintf("[lab]\nhost=127.0.0.1\nport=%d\nuser=probdb\ndbname=probdb\n", s.Port)
	t.Setenv("PGSERVICEFILE", save(t, "services", service))
	t.Setenv("PGSERVICE", "lab")
	if _, told, failed := execute(t, "a,p\nx,0.5\n", "import", "-", "--table", "t"); failed {
		t.Fatal(told)
	}
	if p := harness.Value[float64](t, s.Connect(t), "SELECT prob() FROM t"); p != 0.5 {
		t.Errorf("the table has probability %v", p)
	}
}
