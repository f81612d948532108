package gate

import (
	"cmp"

	"github.com/probdb/probdb/internal/base/pgerr"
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

// CheckChance returns the error for a probability that chance cannot have, if it is one.
func CheckChance(p float64, null bool) *pgerr.Error {
	switch {
	case null:
		return pgerr.New(pgerr.NotNullViolation, "the probability of chance() must not be NULL")
	case !(p >= 0 && p <= 1):
		return pgerr.New(pgerr.CheckViolation, "the probability of chance() must lie between 0 and 1, but is %v", p)
	}
	return nil
}

// TwoChances returns the error for one event with two probabilities.
func TwoChances(p, q float64) *pgerr.Error {
	return pgerr.New(pgerr.InvalidParameterValue, "one event of chance() has two probabilities, %v and %v", p, q).
		WithHint("Calls with the same keys are one event. Add a key that tells them apart.")
}

// OneChance(least, most, nulls) is the one probability that all calls of chance with some keys
// have, from the least and the most of them and the number that are NULL. Without any call it is 0.
func OneChance() *fn.Function {
	f := &fn.Function{Name: "one_chance", Result: types.Float8}
	return columnar(f, func(_ *fn.Call, args []*vec.Vector, n int, out *vec.Vector) error {
		for i := range n {
			var least, most float64
			if !args[0].IsNull(i) {
				least, most = args[0].Floats[i], args[1].Floats[i]
			}
			if err := cmp.Or(CheckChance(least, args[2].Ints[i] > 0), CheckChance(most, false)); err != nil {
				return err
			}
			if least != most {
				return TwoChances(least, most)
			}
			out.Floats[i] = least
		}
		return nil
	})
}
