package copyio

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/codec"
	"github.com/probdb/probdb/internal/types/vec"
)

// layoutOf takes its options as "name=value".
func layoutOf(t testing.TB, columns []types.Type, options ...string) *Layout {
	c, fields := &stmt.Copy{From: true}, make([]types.Field, len(columns))
	for _, option := range options {
		name, value, _ := strings.Cut(option, "=")
		c.Options = append(c.Options, stmt.UtilityOption{Name: name, Value: value})
	}
	for i, column := range columns {
		fields[i] = types.Field{Name: fmt.Sprint("c", i), Type: column}
	}
	l, err := NewLayout(c, fields, codec.Codec{})
	if err != nil {
		t.Fatal(err)
	}
	return l
}

// read returns the rows up to the first error, which must be the input's fault.
func read(t testing.TB, l *Layout, data []byte, pieceSize int) (*vec.Batch, *pgerr.Error) {
	rows, memory := resized(nil, l.fields, 0), mem.NewLimit(64<<20)
	r := Reader{Layout: l, Table: "t", Memory: memory, pieceSize: pieceSize, Sink: func(b *vec.Batch) (int, error) {
		rows.AppendBatch(b)
		return -1, nil
	}}
	err := r.Read(t.Context(), bytes.NewReader(data))
	if memory.Used() != 0 {
		t.Fatalf("%d bytes are still charged", memory.Used())
	}
	if err == nil {
		return rows, nil
	}
	e := pgerr.From(err)
	if e.Code == pgerr.InternalError {
		t.Fatalf("%v\n%s", e, e.Stack)
	}
	return rows, e
}

func write(t testing.TB, l *Layout, rows *vec.Batch) []byte {
	var out bytes.Buffer
	w, err := l.NewWriter(&out)
	if err != nil || w.Write(rows) != nil || w.Close() != nil {
		t.Fatal("cannot write rows that were read")
	}
	return out.Bytes()
}

// checkRoundTrip writes rows, and expects to read the same back.
func checkRoundTrip(t *testing.T, l *Layout, rows *vec.Batch) {
	text := write(t, l, rows)
	again, err := read(t, l, text, 0)
	if err != nil || again.N != rows.N || !bytes.Equal(write(t, l, again), text) {
		t.Fatalf("%q was read back as %q, %v", text, write(t, l, again), err)
	}
}

// FuzzText checks that where the input is cut changes neither rows nor errors.
func FuzzText(f *testing.F) {
	dialects := [][]string{{"format=text"}, {"format=csv"}, {"format=csv", `escape=\`, "header=on"},
		{"format=csv", "null=N", "delimiter=;"},
		{"format=text", "encoding=SJIS"}}
	for dialect := range dialects {
		for _, seed := range []string{
			"a\tb\n\\N\t\\x41\\\n\n\\.\nrest", "a,\"b\r\n\"\"\"\r\n,\"\"\r\n", "h,h\r\"\\\"\",\\\r", "N;\"N\"\n\xff;",
			"\x95\x5c\t\\",
		} {
			f.Add([]byte(seed), uint8(dialect), uint8(2))
		}
	}
	f.Fuzz(func(t *testing.T, data []byte, dialect, pieceSize uint8) {
		l := layoutOf(t, []types.Type{types.Text, types.Text}, dialects[int(dialect)%len(dialects)]...)
		whole, wholeErr := read(t, l, data, len(data)+1)
		cut, cutErr := read(t, l, data, 1+int(pieceSize))
		if !bytes.Equal(write(t, l, whole), write(t, l, cut)) || !reflect.DeepEqual(wholeErr, cutErr) {
			t.Fatalf("whole: %q, %#v\ncut: %q, %#v", write(t, l, whole), wholeErr, write(t, l, cut), cutErr)
		}
		checkRoundTrip(t, l, whole)
	})
}

func FuzzBinary(f *testing.F) {
	columns := []types.Type{
		types.Int4, types.Text, types.Float8, types.Numeric, types.Text.Array(), types.Date, types.JSONB,
	}
	text, err := read(f, layoutOf(f, columns),
		[]byte("1\té\t0.5\t-12.50\t{a,NULL}\t2030-06-01\t{\"a\": [1]}\n"+strings.Repeat("\\N\t", 6)+"\\N\n"), 0)
	if err != nil {
		f.Fatal(err)
	}
	l := layoutOf(f, columns, "format=binary")
	f.Add(write(f, l, text))
	f.Fuzz(func(t *testing.T, data []byte) {
		rows, _ := read(t, l, data, 0)
		checkRoundTrip(t, l, rows)
	})
}

// TestCSVAgreesWithTheStandardLibrary also checks the line that an error names.
func TestCSVAgreesWithTheStandardLibrary(t *testing.T) {
	random, l := rand.New(rand.NewPCG(1, 2)), layoutOf(t, []types.Type{types.Text, types.Int4}, "format=csv")
	var records [][]string
	for i := range 3000 {
		label := "x"
		for range random.IntN(6) {
			label += []string{`"`, ",", "\n", `\`, "é", " "}[random.IntN(6)]
		}
		records = append(records, []string{label, fmt.Sprint(i)})
	}
	var data bytes.Buffer
	if err := csv.NewWriter(&data).WriteAll(records); err != nil {
		t.Fatal(err)
	}
	where := fmt.Sprintf(`COPY t, line %d, column c1: "many"`, bytes.Count(data.Bytes(), []byte("\n"))+1)
	data.WriteString("last,many\n")
	for _, pieceSize := range []int{1, 100, 0} {
		rows, err := read(t, l, data.Bytes(), pieceSize)
		if rows.N != len(records) || err == nil || err.Where != where {
			t.Fatalf("pieces of %d: %d rows and %#v; want an error at %s", pieceSize, rows.N, err, where)
		}
		for i, record := range records {
			if row := rows.Row(i); row[0] != record[0] || row[1] != int64(i) {
				t.Fatalf("pieces of %d: row %d is %q, want %q", pieceSize, i, row, record)
			}
		}
	}
}

func BenchmarkReadCSV(b *testing.B) {
	var data []byte
	for i := range 200_000 {
		data = fmt.Appendf(data, "%d,name%d,%.6f\n", i, i%1000, float64(i%997)/997)
	}
	r := Reader{Layout: layoutOf(b, []types.Type{types.Int4, types.Text, types.Probability}, "format=csv"),
		Sink: func(*vec.Batch) (int, error) { return -1, nil }}
	b.SetBytes(int64(len(data)))
	for b.Loop() {
		if err := r.Read(b.Context(), bytes.NewReader(data)); err != nil {
			b.Fatal(err)
		}
	}
}
