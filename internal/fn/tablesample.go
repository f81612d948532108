package fn

import (
	"encoding/binary"
	"math"

	"github.com/zeebo/xxh3"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
)

var inSample = special("sampled", true, boxedBody(sampled))

// InSample takes a row's int8 identity, the int8 number of rows that are drawn together, a float4 percentage and
// a float8 seed. It tells whether TABLESAMPLE keeps the row.
func InSample() *Function { return inSample }

func sampled(_ *Call, args []types.Value) (types.Value, error) {
	percent, given := args[2].(float64)
	switch {
	case !given:
		return nil, pgerr.New(pgerr.InvalidTablesampleArgument, "TABLESAMPLE parameter cannot be null")
	case args[3] == nil:
		return nil, pgerr.New(pgerr.InvalidTablesampleRepeat, "TABLESAMPLE REPEATABLE parameter cannot be null")
	case !(percent >= 0 && percent <= 100): // Negated so that NaN fails too.
		return nil, pgerr.New(pgerr.InvalidTablesampleArgument, "sample percentage must be between 0 and 100")
	}
	var key [8]byte
	binary.LittleEndian.PutUint64(key[:], uint64(args[0].(int64)/args[1].(int64)))
	draw := float64(xxh3.HashSeed(key[:], math.Float64bits(args[3].(float64)))>>11) / (1 << 53)
	return draw < percent/100, nil
}
