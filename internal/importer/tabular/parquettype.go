package tabular

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/probdb/probdb/internal/importer/cell"
)

const clockLayout = "15:04:05.999999999"

func numberCell(text string) cell.Cell { return cell.Cell{Text: text, Kind: cell.Number} }
func stringCell(text string) cell.Cell { return cell.Cell{Text: text, Kind: cell.String} }

// parquetType returns the SQL type of a Parquet type, and how to read its values.
func parquetType(t parquet.Type) (string, func(parquet.Value) cell.Cell) {
	if converted := t.ConvertedType(); converted != nil && *converted == deprecated.Interval {
		return "interval", intervalCell
	}
	if t.LogicalType() == nil {
		return physicalType(t.Kind())
	}
	switch logical := t.LogicalType().Value.(type) {
	case *format.StringType, *format.EnumType, *format.NullType:
		return cell.Text, func(v parquet.Value) cell.Cell { return stringCell(string(v.ByteArray())) }
	case *format.JsonType:
		return cell.JSONB, func(v parquet.Value) cell.Cell {
			return cell.Cell{Text: string(v.ByteArray()), Kind: cell.JSON}
		}
	case *format.UUIDType:
		return "uuid", func(v parquet.Value) cell.Cell { return stringCell(hex.EncodeToString(v.ByteArray())) }
	case *format.DecimalType:
		return cell.Numeric, func(v parquet.Value) cell.Cell {
			return numberCell(unscaled(v) + "e" + strconv.Itoa(-int(logical.Scale)))
		}
	case *format.Float16Type:
		return cell.Float, func(v parquet.Value) cell.Cell {
			return floatCell(half(binary.LittleEndian.Uint16(v.ByteArray())), 64)
		}
	case *format.DateType:
		return cell.Date, orInfinity(math.MaxInt32, func(v parquet.Value) cell.Cell {
			return momentCell(time.Unix(integer(v)*86400, 0).UTC(), "")
		})
	case *format.TimeType:
		return "time", func(v parquet.Value) cell.Cell { return timeCell(instant(v, logical.Unit)) }
	case *format.TimestampType:
		name, layout := cell.Timestamp, " "+clockLayout
		if logical.IsAdjustedToUTC {
			name, layout = cell.TimestampTZ, layout+"+00"
		}
		return name, orInfinity(math.MaxInt64, func(v parquet.Value) cell.Cell {
			return momentCell(instant(v, logical.Unit), layout)
		})
	case *format.IntType:
		if !logical.IsSigned && t.Kind() == parquet.Int64 {
			return cell.Numeric, func(v parquet.Value) cell.Cell {
				return numberCell(strconv.FormatUint(v.Uint64(), 10))
			}
		}
		if !logical.IsSigned {
			return cell.Bigint, func(v parquet.Value) cell.Cell {
				return numberCell(strconv.FormatUint(uint64(v.Uint32()), 10))
			}
		}
	}
	return physicalType(t.Kind())
}

func physicalType(kind parquet.Kind) (string, func(parquet.Value) cell.Cell) {
	switch kind {
	case parquet.Boolean:
		return cell.Boolean, func(v parquet.Value) cell.Cell {
			return cell.Cell{Text: strconv.FormatBool(v.Boolean()), Kind: cell.Bool}
		}
	case parquet.Int32, parquet.Int64:
		return cell.Bigint, func(v parquet.Value) cell.Cell { return numberCell(unscaled(v)) }
	case parquet.Float:
		return cell.Float, func(v parquet.Value) cell.Cell { return floatCell(float64(v.Float()), 32) }
	case parquet.Double:
		return cell.Float, func(v parquet.Value) cell.Cell { return floatCell(v.Double(), 64) }
	case parquet.Int96: // Nanoseconds of the day, then the Julian day.
		const julianEpoch = 2_440_588
		return cell.Timestamp, func(v parquet.Value) cell.Cell {
			words := v.Int96()
			day, nanoseconds := int64(words[2])-julianEpoch, int64(words[1])<<32|int64(words[0])
			return momentCell(time.Unix(day*86400, nanoseconds).UTC(), " "+clockLayout)
		}
	}
	return "bytea", func(v parquet.Value) cell.Cell { return stringCell(`\x` + hex.EncodeToString(v.ByteArray())) }
}

// orInfinity reads an integer type's largest value and its negative as DuckDB means them.
func orInfinity(largest int64, finite func(parquet.Value) cell.Cell) func(parquet.Value) cell.Cell {
	return func(v parquet.Value) cell.Cell {
		switch integer(v) {
		case largest:
			return stringCell("infinity")
		case -largest:
			return stringCell("-infinity")
		}
		return finite(v)
	}
}

// momentCell writes a date of any year, and then the rest of t in a layout.
func momentCell(t time.Time, layout string) cell.Cell {
	year, era := t.Year(), ""
	if year < 1 {
		year, era = 1-year, " BC"
	}
	return stringCell(fmt.Sprintf("%04d%s%s", year, t.Format("-01-02"+layout), era))
}

// timeCell takes the time since 1970 as one since midnight. It keeps 24:00, and what is out of range stays so.
func timeCell(t time.Time) cell.Cell {
	if t.Unix() < 0 {
		return stringCell(t.Sub(time.Unix(0, 0)).String())
	}
	return stringCell(fmt.Sprintf("%02d%s", t.Unix()/3600, t.Format(":04:05.999999999")))
}

// intervalCell reads months, days and milliseconds. The format has them unsigned, but months and days that large
// fit no interval, and come from writers that stored a negative number.
func intervalCell(v parquet.Value) cell.Cell {
	part := func(i int) uint32 { return binary.LittleEndian.Uint32(v.ByteArray()[4*i:]) }
	return stringCell(fmt.Sprintf("%+d months %+d days %+d milliseconds", int32(part(0)), int32(part(1)), part(2)))
}

func floatCell(x float64, bits int) cell.Cell {
	return numberCell(strconv.FormatFloat(x, 'g', -1, bits))
}

// half converts an IEEE 754 binary16.
func half(bits uint16) float64 {
	sign, exponent, fraction := 1-2*float64(bits>>15), int(bits>>10&31), float64(bits&1023)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(fraction, -24)
	case exponent < 31:
		return sign * math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		return math.Inf(int(sign))
	}
	return math.NaN()
}

func integer(v parquet.Value) int64 {
	if v.Kind() == parquet.Int32 {
		return int64(v.Int32())
	}
	return v.Int64()
}

// unscaled returns the digits of an integer, or of big-endian bytes in two's complement.
func unscaled(v parquet.Value) string {
	if v.Kind() == parquet.Int32 || v.Kind() == parquet.Int64 {
		return strconv.FormatInt(integer(v), 10)
	}
	bytes := v.ByteArray()
	n := new(big.Int).SetBytes(bytes)
	if len(bytes) > 0 && bytes[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(bytes))))
	}
	return n.String()
}

func instant(v parquet.Value, unit format.TimeUnit) time.Time {
	switch unit.Value.(type) {
	case *format.MilliSeconds:
		return time.UnixMilli(integer(v)).UTC()
	case *format.MicroSeconds:
		return time.UnixMicro(integer(v)).UTC()
	}
	return time.Unix(0, integer(v)).UTC()
}
