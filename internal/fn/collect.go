package fn

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
)

// These aggregates keep all their input.
func declareCollectors(l *library) {
	l.aggregate("array_agg(anynonarray) anyarray", collecting(func(c *Call, values []types.Value) (types.Value, error) {
		return types.NewArray(c.Result.Elem(), values), c.allowValues(values)
	})).takesNulls()
	l.aggregate("array_agg(anyarray) anyarray", collecting(stackArrays)).takesNulls()
	l.aggregate(forEach("text bytea", "string_agg($, $) $"), func(c *Call) Accumulator {
		return &joiner{call: c}
	}).takesNulls()
}

// collector holds the arguments of every row, one after another. It only ever appends, so results may share them.
type collector struct {
	call   *Call
	values []types.Value
	finish func(c *Call, values []types.Value) (types.Value, error)
}

func collecting(finish func(*Call, []types.Value) (types.Value, error)) func(*Call) Accumulator {
	return func(c *Call) Accumulator { return &collector{call: c, finish: finish} }
}

func (a *collector) Add(args []types.Value) error {
	a.values = append(a.values, args...)
	return nil
}

func (a *collector) Result() (types.Value, error) {
	if len(a.values) == 0 {
		return nil, nil
	}
	return a.finish(a.call, slices.Clip(a.values))
}

func stackArrays(c *Call, arrays []types.Value) (types.Value, error) {
	switch {
	case slices.Contains(arrays, nil):
		return nil, pgerr.New(pgerr.NullValueNotAllowed, "cannot accumulate null arrays")
	case len(arrays[0].(array).Values) == 0:
		return nil, errSubscript("cannot accumulate empty arrays")
	}
	return stack(c, arrays)
}

// joiner is string_agg.
type joiner struct {
	call    *Call
	text    []byte
	started bool
}

func (j *joiner) Add(args []types.Value) error {
	if args[0] == nil {
		return nil
	}
	value, separator := args[0].(string), optional(args, 1, "")
	if size := int64(len(j.text) + len(separator) + len(value)); size > maxValueBytes {
		return j.call.allow(size)
	}
	if j.started {
		j.text = append(j.text, separator...)
	}
	j.text, j.started = append(j.text, value...), true
	return nil
}

func (j *joiner) Result() (types.Value, error) {
	if !j.started {
		return nil, nil
	}
	return frozen(j.text), nil
}
