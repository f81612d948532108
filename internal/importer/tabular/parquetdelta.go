package tabular

import (
	"bytes"
	"encoding/binary"
	"io"
	"slices"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

// DuckDB computes the differences of a delta-encoded INT32 column in 64 bits, and so may pack them in 33, which the
// Parquet library decodes wrongly and without an error. The encoding is the same for INT64, and 32-bit arithmetic is
// the low half of 64-bit arithmetic. So such a column is declared to the library as INT64, and each value is cut to
// its low 32 bits. That is right for every writer.

// widened returns a row group with its delta-encoded INT32 columns as INT64, and which columns those are.
func widened(src *source, file *parquet.File, group int) (parquet.RowGroup, []bool, error) {
	footer := *file.Metadata()
	rows := footer.RowGroups[group]
	wide := make([]bool, len(rows.Columns))
	for i := range rows.Columns {
		wide[i] = isDeltaInt32(&rows.Columns[i].MetaData)
	}
	if !slices.Contains(wide, true) {
		return file.RowGroups()[group], wide, nil
	}

	rows.Columns, footer.Schema = slices.Clone(rows.Columns), slices.Clone(footer.Schema)
	column := 0
	for i, element := range footer.Schema {
		if !element.Type.Valid {
			continue // It is a group of columns.
		}
		if wide[column] {
			element.Type.V = format.Int64
			footer.Schema[i] = format.SchemaElement{
				Type: element.Type, RepetitionType: element.RepetitionType, Name: element.Name,
			}
			rows.Columns[column].MetaData.Type = format.Int64
			rows.Columns[column].MetaData.Statistics = format.Statistics{}
		}
		column++
	}
	rows.Ordinal = 0
	footer.RowGroups, footer.NumRows = []format.RowGroup{rows}, rows.NumRows

	tail, err := thrift.Marshal(new(thrift.CompactProtocol), &footer)
	if err != nil {
		return nil, nil, err
	}
	tail = append(binary.LittleEndian.AppendUint32(tail, uint32(len(tail))), "PAR1"...)
	reopened, err := openParquetFile(extendedSource{src, tail}, src.size+int64(len(tail)))
	if err != nil {
		return nil, nil, err
	}
	return reopened.RowGroups()[0], wide, nil
}

// isDeltaInt32 reports whether a column chunk is INT32 and has only delta-encoded values.
func isDeltaInt32(chunk *format.ColumnMetaData) bool {
	other := slices.ContainsFunc(chunk.Encoding, func(e format.Encoding) bool {
		return e != format.DeltaBinaryPacked && e != format.RLE && e != format.BitPacked // The last two are of levels.
	})
	return chunk.Type == format.Int32 && !other && slices.Contains(chunk.Encoding, format.DeltaBinaryPacked)
}

// extendedSource is a file with more bytes at its end.
type extendedSource struct {
	source *source
	tail   []byte
}

func (e extendedSource) ReadAt(p []byte, offset int64) (n int, err error) {
	if offset < e.source.size {
		n, err = e.source.ReadAt(p, offset)
		if err != io.EOF {
			return n, err
		}
	}
	more, err := bytes.NewReader(e.tail).ReadAt(p[n:], max(0, offset-e.source.size))
	return n + more, err
}
