package tabular

import (
	"math"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/delta"
)

// parquetOf returns a file with one optional column, and four rows to a row group.
func parquetOf(t *testing.T, node parquet.Node, values ...any) string {
	var out strings.Builder
	schema := parquet.NewSchema("t", parquet.Group{"a": parquet.Optional(node)})
	w := parquet.NewWriter(&out, schema, parquet.MaxRowsPerRowGroup(4))
	for _, v := range values {
		value := parquet.ValueOf(v).Level(0, 1, 0)
		if v == nil {
			value = parquet.NullValue().Level(0, 0, 0)
		}
		if _, err := w.WriteRows([]parquet.Row{{value}}); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

// wideDeltas encodes INT32 as DuckDB does.
type wideDeltas struct{ *delta.BinaryPackedEncoding }

func (w wideDeltas) EncodeInt32(dst []byte, src []int32) ([]byte, error) {
	wide := make([]int64, len(src))
	for i, v := range src {
		wide[i] = int64(v)
	}
	return w.EncodeInt64(dst, wide)
}

func TestParquetValues(t *testing.T) {
	const most, least = int32(math.MaxInt32), int32(math.MinInt32)
	extremes := []any{least, most, least, int32(7), nil, most, int32(-9), least}
	const extremesRead = "-2147483648/2147483647/-2147483648/7//2147483647/-9/-2147483648"
	for _, c := range []struct {
		node   parquet.Node
		values []any
		want   string
	}{
		{parquet.Encoded(parquet.Int(32), wideDeltas{&parquet.DeltaBinaryPacked}), extremes, extremesRead},
		{parquet.Encoded(parquet.Int(32), &parquet.DeltaBinaryPacked), extremes, extremesRead},
		{parquet.Encoded(parquet.Uint(32), &parquet.DeltaBinaryPacked), []any{int32(-1), int32(1)}, "4294967295/1"},
		{parquet.Uint(64), []any{int64(-1)}, "18446744073709551615"},
		{parquet.Decimal(2, 5, parquet.Int32Type), []any{int32(-110)}, "-110e-2"},
		{parquet.String(), []any{" e\u0301"}, " é"},
		{parquet.Date(), []any{most, -most, int32(-719163), int32(3000000)},
			"infinity/-infinity/0001-12-31 BC/10183-09-21"},
		{parquet.Time(parquet.Microsecond), []any{int64(86_400_000_000), int64(1)}, "24:00:00/00:00:00.000001"},
		{parquet.Timestamp(parquet.Microsecond), []any{int64(math.MaxInt64), int64(-math.MaxInt64), int64(-1)},
			"infinity/-infinity/1969-12-31 23:59:59.999999+00"},
		{parquet.IntervalNode(), []any{[12]byte{0: 1, 4: 2, 8: 3}}, "+1 months +2 days +3 milliseconds"},
	} {
		expect(t, c.node.Type().String(), parquetOf(t, c.node, c.values...), Options{}, "a/"+c.want)
	}
}
