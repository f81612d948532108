package fn

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/jsontext"
)

func declareJSONBuilders(l *library) {
	l.scalar("to_json(anyelement) json; to_jsonb(anyelement) jsonb; row_to_json(record) json; array_to_json(anyarray) json",
		call1(func(c *Call, v types.Value) (string, error) { return finishJSON(c, c.json(0, v), nil) })).stable()
	l.scalar("row_to_json(record, bool) json; array_to_json(anyarray, bool) json", call2(linedJSON)).stable()
	l.scalar(forEach("json jsonb", "$_build_array() $; $_build_array(any...) $"),
		boxedBody(func(c *Call, args []types.Value) (types.Value, error) {
			return jsonArray(c, args, ", ")
		})).stable().takesNulls()
	l.scalar(forEach("json jsonb", "$_build_object() $; $_build_object(any...) $"),
		boxedBody(func(c *Call, args []types.Value) (types.Value, error) {
			return jsonObject(c, args, "")
		})).stable().takesNulls()
	l.scalar(forEach("json jsonb", trailing("$_object(text[]", "text[]", "$")), boxedBody(objectOfTexts))
	l.aggregate(forEach("json jsonb", "$_agg(anyelement) $"),
		collecting(func(c *Call, values []types.Value) (types.Value, error) {
			if c.Args[0].IsArray() || c.Args[0].OID == types.RecordType.OID {
				return jsonArray(c, values, ", \n ")
			}
			return jsonArray(c, values, ", ")
		})).stable().takesNulls()
	l.aggregate(forEach("json jsonb", "$_object_agg(any, any) $"),
		collecting(func(c *Call, values []types.Value) (types.Value, error) {
			return jsonObject(c, values, " ")
		})).stable().takesNulls()
}

// json returns value i as JSON. An aggregate's values run through its arguments again and again.
func (c *Call) json(i int, v types.Value) string {
	return frozen(types.AppendJSON(nil, c.Args[i%len(c.Args)], v, c.format()))
}

// finishJSON makes a value of the result's type from valid JSON.
func finishJSON(c *Call, value string, err error) (string, error) {
	switch {
	case err != nil:
		return "", err
	case c.Result.OID == types.JSONB.OID:
		return jsontext.Canonical(value)
	}
	return value, jsontext.CheckDepth(value)
}

func (b *builder) json() (string, error) { return finishJSON(b.call, frozen(b.buf), b.err) }

// linedJSON may put each outermost element or member on a line of its own.
func linedJSON(c *Call, v types.Value, lined bool) (string, error) {
	value := c.json(0, v)
	if err := jsontext.CheckDepth(value); err != nil || !lined {
		return value, err
	}
	b := builder{call: c}
	b.add(value[:1])
	for i, piece := range slices.Collect(jsontext.Elements(value)) {
		if value[0] == '{' && i%2 == 1 {
			b.add(":")
		} else if i > 0 {
			b.add(",\n ")
		}
		b.add(piece)
	}
	b.add(value[len(value)-1:])
	return b.result()
}

func jsonArray(c *Call, values []types.Value, separator string) (string, error) {
	b := builder{call: c}
	b.add("[")
	for i, v := range values {
		if i > 0 && v == nil {
			b.add(", ")
		} else if i > 0 {
			b.add(separator)
		}
		b.add(c.json(i, v))
	}
	b.add("]")
	return b.json()
}

// jsonObject takes keys and values in turn, and puts the padding inside the braces.
func jsonObject(c *Call, values []types.Value, padding string) (string, error) {
	if len(values)%2 != 0 {
		return "", errParameter("argument list must have even number of elements")
	}
	b := builder{call: c}
	b.add("{", padding)
	for i := 0; i < len(values); i += 2 {
		key := c.json(i, values[i])
		switch t := c.Args[i%len(c.Args)]; {
		case values[i] == nil && c.Result.OID == types.JSON.OID:
			return "", pgerr.New(pgerr.NullValueNotAllowed, "null value not allowed for object key")
		case values[i] == nil:
			return "", errParameter("key must not be null")
		case t.OID == types.JSON.OID || t.OID == types.JSONB.OID || !jsontext.KindOf(key).IsScalar():
			return "", errParameter("key value must be scalar, not array, composite, or json")
		case key[0] != '"':
			key = `"` + key + `"`
		}
		if i > 0 {
			b.add(", ")
		}
		b.add(key, " : ", c.json(i+1, values[i+1]))
	}
	b.add(padding, "}")
	return b.json()
}

func objectOfTexts(c *Call, args []types.Value) (types.Value, error) {
	first := args[0].(array)
	pairs := first.Values
	if len(args) == 2 {
		second := args[1].(array)
		if len(first.Dims) > 1 || len(second.Dims) > 1 || len(second.Values) != len(pairs) {
			return nil, errSubscript("mismatched array dimensions")
		}
		pairs = nil
		for i, key := range first.Values {
			pairs = append(pairs, key, second.Values[i])
		}
	} else if len(pairs)%2 != 0 || len(first.Dims) > 2 || len(first.Dims) == 2 && first.Dims[1].Len != 2 {
		return nil, errSubscript("array must have even number of elements, or two columns")
	}
	for pair := range slices.Chunk(pairs, 2) {
		if pair[0] == nil {
			return nil, pgerr.New(pgerr.NullValueNotAllowed, "null value not allowed for object key")
		}
	}
	return jsonObject(&Call{Env: c.Env, Args: []types.Type{types.Text}, Result: c.Result}, pairs, "")
}
