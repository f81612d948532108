package gate

import (
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// ChanceKey joins the keys of chance, which are texts, into one that names its event.
func ChanceKey() *fn.Function {
	return &fn.Function{Schema: schemaName, Name: "keys", Result: types.Text, TakesNulls: true,
		Scalar: func(c *fn.Call, args []types.Value) (types.Value, error) {
			return string(types.AppendText(nil, types.Text.Array(), types.NewArray(types.Text, args), nil)), nil
		}}
}

// Chance gives the event that a key names, from its probability and the key. An
// event at 1 is a variable only if allWorlds is set.
func Chance(allWorlds bool) *fn.Function {
	f := &fn.Function{Name: "chance", Result: types.Int8, Volatility: fn.Volatile}
	return columnar(f, func(c *fn.Call, args []*vec.Vector, n int, out *vec.Vector) error {
		for i, arg := range args {
			if arg.Len() != n {
				args[i] = &vec.Vector{Kind: arg.Kind}
				args[i].Repeat(arg, 0, n)
			}
		}
		return c.Env.Lineage().Chances(args[0], args[1], allWorlds, out.Ints)
	})
}
