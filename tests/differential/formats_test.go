package differential

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/probdb/probdb/tests/harness"
)

// samples has awkward values of each type, as text that | separates.
var samples = map[string]string{
	"bool":         "t|no",
	"int2":         "0|-32768|32767",
	"int4":         " 7 |-2147483648",
	"int8":         "-9223372036854775808|9223372036854775807",
	"float4":       "0|-0|1.1|1e-40|3e38|-Infinity",
	"float8":       "0.1|1e15|1e-5|5e-324|Infinity",
	"numeric":      "0|0.000|-12345.678900|1e30|1e-30|10000|NaN|-Infinity",
	"numeric(6,2)": "1.005|-9999.99",
	"text":         `|é€😀|a "b" \ {c}, NULL|NULL`,
	"varchar(4)":   "é|abcd",
	"char(3)":      "|é",
	`"char"`:       "|a",
	"name":         "a b",
	"oid":          "0|4294967295",
	"regtype":      "int4|text[]",
	"bytea":        `|\x00ff|a\\b\001`,
	"uuid":         "A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11",
	"date":         "2024-02-29|0001-01-01 BC|Jan 8 1999|infinity",
	"time":         "00:00|12:34:56.789|24:00",
	"timetz":       "12:34:56.789-07:30|00:00+15",
	"timestamp":    "1999-12-31 23:59:59.999999|4713-01-01 BC|-infinity",
	"timestamptz":  "2021-03-14T01:30:00-05|1900-01-01 Europe/Paris|infinity",
	"interval":     "0|-1 mon 2 days -03:04:05.6|P1Y2M3DT4H",
	"json":         ` {"b": 1, "a": [1.0, "\u00e9"]} |null`,
	"jsonb":        ` {"bb": 1e2, "a": [1.0, "\u00e9"]} |null`,
}

// TestFormats has both servers read each value, alone and in an array, from each format and write it in each.
func TestFormats(t *testing.T) {
	p := newPair(t, startPostgres(t))
	for name, texts := range samples {
		for text := range strings.SplitSeq(texts, "|") {
			p.checkFormats(t, name, text)
			p.checkFormats(t, name+"[]", `[0:0][1:2]={{NULL,"`+strings.NewReplacer(`\`, `\\`, `"`, `\"`).
				Replace(text)+`"}}`)
		}
		p.checkFormats(t, name+"[]", "{}")
	}
}

func (p pair) checkFormats(t *testing.T, name, text string) {
	const textFormat, binaryFormat = 0, 1
	convert := func(conn *pgconn.PgConn, value []byte, from, to int16) []byte {
		result := conn.ExecParams(t.Context(), "SELECT $1::"+name, [][]byte{value}, nil, []int16{from}, []int16{to}).
			Read()
		if result.Err != nil {
			harness.Must(t, fmt.Errorf("%s %q: %w", name, value, result.Err))
		}
		return append([]byte{}, result.Rows[0][0]...)
	}
	written := []byte(text)
	for from, value := range [][]byte{
		textFormat:   written,
		binaryFormat: convert(p.postgres, written, textFormat, binaryFormat),
	} {
		for to := range int16(2) {
			if got, want := convert(p.probdb, value, int16(from), to),
				convert(p.postgres, value, int16(from), to); !bytes.Equal(got, want) {
				t.Errorf("%s %q from format %d to %d: got %q, want %q", name, text, from, to, got, want)
			}
		}
	}
}
