package fn

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/jsontext"
)

func declareJSONEdits(l *library) {
	l.scalar("||(jsonb, jsonb) jsonb; jsonb_concat(jsonb, jsonb) jsonb", call2(joinJSON))
	l.scalar("-(jsonb, text) jsonb", try2(func(value, key string) (string, error) {
		return withoutKeys(value, []types.Value{key})
	}))
	l.scalar("-(jsonb, text[]) jsonb", try2(func(value string, keys array) (string, error) {
		if len(keys.Dims) > 1 {
			return "", errSubscript("wrong number of array subscripts")
		}
		return withoutKeys(value, keys.Values)
	}))
	l.scalar("-(jsonb, int4) jsonb", call2(func(c *Call, value string, i int64) (string, error) {
		if err := needKind(value, jsontext.Array, "delete by index from"); err != nil {
			return "", err
		}
		return jsonEdit{call: c, path: []types.Value{strconv.FormatInt(i, 10)}}.at(value, 0)
	}))
	l.scalar("#-(jsonb, text[]) jsonb", call2(func(c *Call, value string, path array) (string, error) {
		return jsonEdit{call: c}.apply(value, path)
	}))
	l.scalar("jsonb_set(jsonb_in jsonb, path text[], replacement jsonb, create_if_missing bool = true) jsonb",
		boxedBody(func(c *Call, args []types.Value) (types.Value, error) {
			return jsonEdit{call: c, value: args[2].(string), create: args[3].(bool)}.apply(args[0].(string),
				args[1].(array))
		}))
	l.scalar("jsonb_insert(jsonb_in jsonb, path text[], replacement jsonb, insert_after bool = false) jsonb",
		boxedBody(func(c *Call, args []types.Value) (types.Value, error) {
			return jsonEdit{call: c, value: args[2].(string), create: true, insert: true, after: args[3].(bool)}.apply(
				args[0].(string), args[1].(array))
		}))
	l.scalar("jsonb_pretty(jsonb) text", call1(func(c *Call, value string) (string, error) {
		b := builder{call: c}
		b.indented(value, 0)
		return b.result()
	}))
	l.scalar(forEach("json jsonb", "$_strip_nulls($) $"), call1(func(c *Call, value string) (string, error) {
		b := builder{call: c}
		b.withoutNulls(strings.TrimSpace(value))
		return b.json()
	}))
}

func joinJSON(c *Call, a, b string) (string, error) {
	if err := c.allow(int64(len(a) + len(b))); err != nil {
		return "", err
	}
	if jsontext.KindOf(a) == jsontext.Object && jsontext.KindOf(b) == jsontext.Object {
		return jsontext.NewObject(slices.AppendSeq(slices.Collect(jsontext.Members(a)), jsontext.Members(b))), nil
	}
	joined := jsontext.NewArray(append(asElements(a), asElements(b)...))
	return joined, jsontext.CheckDepth(joined)
}

func withoutKeys(value string, keys []types.Value) (string, error) {
	unwanted := map[types.Value]bool{}
	for _, key := range keys {
		unwanted[key] = true
	}
	switch jsontext.KindOf(value) {
	case jsontext.Object:
		return jsontext.NewObject(slices.DeleteFunc(slices.Collect(jsontext.Members(value)),
			func(m jsontext.Member) bool { return unwanted[m.Key] })), nil
	case jsontext.Array:
		return jsontext.NewArray(slices.DeleteFunc(asElements(value), func(element string) bool {
			text, _ := jsonToText(element)
			return jsontext.KindOf(element) == jsontext.String && unwanted[text]
		})), nil
	}
	return "", errParameter("cannot delete from scalar")
}

// jsonEdit changes a jsonb at the end of a path.
type jsonEdit struct {
	call                  *Call
	path                  []types.Value
	value                 string // Empty to delete.
	create, insert, after bool
}

func (e jsonEdit) apply(target string, path array) (string, error) {
	switch {
	case len(path.Dims) > 1:
		return "", errSubscript("wrong number of array subscripts")
	case jsontext.KindOf(target).IsScalar():
		return "", errParameter("cannot set or delete a path in scalar")
	case len(path.Values) == 0, !e.create && (target == "[]" || target == "{}"):
		return target, nil
	}
	e.path = path.Values
	edited, err := e.at(target, 0)
	if err != nil {
		return "", err
	}
	return edited, jsontext.CheckDepth(edited)
}

func (e jsonEdit) at(target string, depth int) (string, error) {
	step, ok := e.path[depth].(string)
	if !ok {
		return "", pgerr.New(pgerr.NullValueNotAllowed, "path element at position %d is null", depth+1)
	}
	if err := cmp.Or(e.call.interrupted(), e.call.allow(int64(len(target)+len(e.value)))); err != nil {
		return "", err
	}
	switch jsontext.KindOf(target) {
	case jsontext.Object:
		return e.inObject(slices.Collect(jsontext.Members(target)), step, depth)
	case jsontext.Array:
		i, err := strconv.ParseInt(step, 10, 32)
		if err != nil {
			return "", pgerr.New(pgerr.InvalidTextRepresentation, "path element at position %d is not an integer: %q",
				depth+1, step)
		}
		return e.inArray(asElements(target), int(i), depth)
	}
	return target, nil
}

func (e jsonEdit) inObject(members []jsontext.Member, key string, depth int) (_ string, err error) {
	i, last := slices.IndexFunc(members, func(m jsontext.Member) bool { return m.Key == key }), depth == len(e.path)-1
	switch {
	case i < 0 && last && e.create:
		members = append(members, jsontext.Member{Key: key, Value: e.value})
	case i < 0:
	case !last:
		members[i].Value, err = e.at(members[i].Value, depth+1)
	case e.insert:
		err = errParameter("cannot replace existing key").
			WithHint("Try using the function jsonb_set to replace key value.")
	case e.value == "":
		members = slices.Delete(members, i, i+1)
	default:
		members[i].Value = e.value
	}
	return jsontext.NewObject(members), err
}

func (e jsonEdit) inArray(elements []string, i, depth int) (_ string, err error) {
	if i < 0 {
		i += len(elements)
	}
	missing, last := i < 0 || i >= len(elements), depth == len(e.path)-1
	switch {
	case missing && last && e.create:
		elements = slices.Insert(elements, max(0, min(i, len(elements))), e.value)
	case missing:
	case !last:
		elements[i], err = e.at(elements[i], depth+1)
	case e.insert:
		elements = slices.Insert(elements, i+int(bit(e.after)), e.value)
	case e.value == "":
		elements = slices.Delete(elements, i, i+1)
	default:
		elements[i] = e.value
	}
	return jsontext.NewArray(elements), err
}

// addsWhole adds a scalar. It returns false for a container, unless the work has failed or must stop.
func (b *builder) addsWhole(value string) bool {
	if jsontext.KindOf(value).IsScalar() {
		b.add(value)
		return true
	}
	b.err = cmp.Or(b.err, b.call.interrupted())
	return b.err != nil
}

func (b *builder) indented(value string, indent int) {
	const step = 4
	if b.addsWhole(value) {
		return
	}
	b.add(value[:1])
	before, isKey := "\n", false
	for piece := range jsontext.Elements(value) {
		if isKey {
			b.add(": ")
		} else {
			b.add(before)
			b.spaces(indent + step)
		}
		b.indented(piece, indent+step)
		before, isKey = ",\n", value[0] == '{' && !isKey
	}
	b.add("\n")
	b.spaces(indent)
	b.add(value[len(value)-1:])
}

func (b *builder) withoutNulls(value string) {
	if b.addsWhole(value) {
		return
	}
	b.add(value[:1])
	before, key := "", ""
	for piece := range jsontext.Elements(value) {
		if value[0] == '{' && key == "" {
			key = piece + ":"
			continue
		}
		if key == "" || piece != "null" {
			b.add(before, key)
			b.withoutNulls(piece)
			before = ","
		}
		key = ""
	}
	b.add(value[len(value)-1:])
}
