package gate

import (
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// At returns row i of a column of events, whose one value may stand for all rows.
func At(v *vec.Vector, i int) lineage.ID {
	if len(v.Ints) == 1 {
		i = 0
	}
	if v.IsNull(i) {
		return lineage.False
	}
	return lineage.ID(v.Ints[i])
}

// Column returns events as a column.
func Column(ids []lineage.ID) *vec.Vector {
	v := &vec.Vector{Kind: types.KindInt, Ints: make([]int64, len(ids))}
	for i, id := range ids {
		v.Ints[i] = int64(id)
	}
	return v
}
