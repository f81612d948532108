package fn

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/jsontext"
)

var setMember = special("set member", true, boxedBody(withMember))

// SetMember takes a jsonb, a value and int4 or text subscripts, and is UPDATE's SET jsonb[key]... = value.
func SetMember() *Function { return setMember }

func withMember(c *Call, args []types.Value) (types.Value, error) {
	a := jsonAssignment{call: c, value: "null"}
	if args[1] != nil {
		a.value = args[1].(string)
	}
	for _, step := range args[2:] {
		if step == nil {
			return nil, pgerr.New(pgerr.NullValueNotAllowed, "jsonb subscript in assignment must not be null")
		}
		a.path = append(a.path, fmt.Sprint(step))
	}
	target, present := args[0].(string)
	if _, numbered := args[2].(int64); !present && numbered {
		target = "[]"
	} else if !present {
		target = "{}"
	}
	edited, err := a.at(target, 0)
	if err != nil {
		return nil, err
	}
	return edited, jsontext.CheckDepth(edited)
}

// jsonAssignment sets the value at the end of a path. Unlike jsonb_set, it makes whatever is missing on the way.
type jsonAssignment struct {
	call  *Call
	path  []string
	value string
}

// at assigns within target, which is empty if nothing is there yet.
func (a jsonAssignment) at(target string, depth int) (_ string, err error) {
	if depth == len(a.path) {
		return a.value, nil
	}
	if err := a.call.allow(int64(len(target) + len(a.value))); err != nil {
		return "", err
	}
	step := a.path[depth]
	index, notIndex := strconv.ParseInt(step, 10, 32)
	if target == "" && notIndex == nil {
		target, index = "[]", max(index, 0)
	} else if target == "" {
		target = "{}"
	}
	switch kind := jsontext.KindOf(target); {
	case kind.IsScalar():
		return "", errParameter("cannot replace existing key").
			WithDetail("The path assumes key is a composite object, but it is a scalar value.")
	case kind == jsontext.Array && notIndex != nil:
		return "", pgerr.New(pgerr.InvalidTextRepresentation, "path element at position %d is not an integer: %q",
			depth+1, step)
	case kind == jsontext.Array:
		return a.inArray(asElements(target), int(index), depth)
	}
	members := slices.Collect(jsontext.Members(target))
	i := slices.IndexFunc(members, func(m jsontext.Member) bool { return m.Key == step })
	if i < 0 {
		i, members = len(members), append(members, jsontext.Member{Key: step})
	}
	members[i].Value, err = a.at(members[i].Value, depth+1)
	return jsontext.NewObject(members), err
}

func (a jsonAssignment) inArray(elements []string, i, depth int) (_ string, err error) {
	const bytesPerNull = 24
	if i < -len(elements) {
		return "", pgerr.New(pgerr.InvalidParameterValue, "path element at position %d is out of range: %d", depth+1, i)
	}
	if i < 0 {
		i += len(elements)
	}
	if gap := i - len(elements); gap >= 0 {
		if err := a.call.allow(int64(gap) * bytesPerNull); err != nil {
			return "", err
		}
		elements = slices.Concat(elements, slices.Repeat([]string{"null"}, gap), []string{""})
	}
	elements[i], err = a.at(elements[i], depth+1)
	return jsontext.NewArray(elements), err
}
