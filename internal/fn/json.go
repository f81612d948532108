package fn

import (
	"strconv"

	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/jsontext"
)

// subscriptPath turns jsonb's subscripts into a path.
func subscriptPath(subscripts []types.Value) []types.Value {
	path := make([]types.Value, len(subscripts))
	for i, step := range subscripts {
		if path[i] = step; step != nil {
			path[i] = types.ToText(types.Int4, step, nil)
		}
	}
	return path
}

// jsonAt follows a path of keys and indexes, and gives NULL if it leads nowhere.
func jsonAt(value string, path []types.Value) types.Value {
	for _, step := range path {
		key, ok := step.(string)
		if !ok {
			return nil
		}
		if i, err := strconv.Atoi(key); err == nil && jsontext.KindOf(value) == jsontext.Array {
			value = jsontext.Index(value, i)
		} else {
			value = jsontext.Field(value, key)
		}
		if value == "" {
			return nil
		}
	}
	return value
}
