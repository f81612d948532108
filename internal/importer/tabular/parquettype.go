package tabular

import (
	"encoding/binary"
	"encoding/hex"
	"math"
	"math/big"
	"strconv"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/probdb/probdb/internal/importer/cell"
)

const timestampLayout = "2006-01-02 15:04:05.999999999"

func numberCell(text string) cell.Cell { return cell.Cell{Text: text, Kind: cell.Number} }
func stringCell(text string) cell.Cell { return cell.Cell{Text: text, Kind: cell.String} }

// parquetType returns the SQL type of a Parquet type, and how to read its values.
func parquetType(t parquet.Type) (string, func(parquet.Value) cell.Cell) {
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
		return cell.Date, func(v parquet.Value) cell.Cell {
			return stringCell(time.Unix(integer(v)*86400, 0).UTC().Format(time.DateOnly))
		}
	case *format.TimeType:
		return "time", func(v parquet.Value) cell.Cell {
			return stringCell(instant(v, logical.Unit).Format("15:04:05.999999999"))
		}
	case *format.TimestampType:
		name, layout := cell.Timestamp, timestampLayout
		if logical.IsAdjustedToUTC {
			name, layout = cell.TimestampTZ, layout+"+00"
		}
		return name, func(v parquet.Value) cell.Cell { return stringCell(instant(v, logical.Unit).Format(layout)) }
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
			return stringCell(time.Unix((int64(words[2])-julianEpoch)*86400, int64(words[1])<<32|int64(words[0])).UTC().
				Format(timestampLayout))
		}
	}
	return "bytea", func(v parquet.Value) cell.Cell { return stringCell(`\x` + hex.EncodeToString(v.ByteArray())) }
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
