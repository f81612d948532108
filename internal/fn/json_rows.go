package fn

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/jsontext"
)

func declareJSONRows(l *library) {
	l.rows(forEach("json jsonb", "$_array_elements($) (value $); $_array_elements_text($) (value text)"),
		func(c *Call, args []types.Value, emit emitter) error {
			return eachElement(args[0].(string), func(element string) error {
				v, err := jsonResult(c.Result, element)
				if err != nil {
					return err
				}
				return emit(v)
			})
		})
	members := func(signatures string, row func(m jsontext.Member, emit emitter) error) {
		l.rows(forEach("json jsonb", signatures), func(_ *Call, args []types.Value, emit emitter) error {
			if err := needKind(args[0].(string), jsontext.Object, "list the members of"); err != nil {
				return err
			}
			for m := range jsontext.Members(args[0].(string)) {
				if err := row(m, emit); err != nil {
					return err
				}
			}
			return nil
		})
	}
	members("$_object_keys($) text", func(m jsontext.Member, emit emitter) error { return emit(m.Key) })
	members("$_each($) (key text, value $)", func(m jsontext.Member, emit emitter) error {
		return emit(m.Key, m.Value)
	})
	members("$_each_text($) (key text, value text)", func(m jsontext.Member, emit emitter) error {
		text, err := jsonToText(m.Value)
		if err != nil {
			return err
		}
		return emit(m.Key, text)
	})
	l.rows(forEach("json jsonb", "$_to_record($) record"), func(c *Call, args []types.Value, emit emitter) error {
		return emitRecord(c, optional(args, 0, "{}"), emit) // It is no set, so NULL gives a row too.
	}).stable().takesNulls()
	l.rows(forEach("json jsonb", "$_to_recordset($) record"), func(c *Call, args []types.Value, emit emitter) error {
		return eachElement(args[0].(string), func(element string) error { return emitRecord(c, element, emit) })
	}).stable()
}

func eachElement(value string, visit func(string) error) error {
	if err := needKind(value, jsontext.Array, "extract elements from"); err != nil {
		return err
	}
	for element := range jsontext.Elements(value) {
		if err := visit(element); err != nil {
			return err
		}
	}
	return nil
}

func emitRecord(c *Call, object string, emit emitter) (err error) {
	if len(c.Columns) == 0 {
		return pgerr.New(pgerr.FeatureNotSupported, "could not determine row type for the result").
			WithHint("Call the function in the FROM clause, with a column definition list.")
	}
	if err := needKind(object, jsontext.Object, "make a record from"); err != nil {
		return err
	}
	row := make([]types.Value, len(c.Columns))
	for i, column := range c.Columns {
		row[i], err = fromJSON(c, column.Type, jsontext.Field(object, column.Name))
		if err != nil {
			return err
		}
	}
	return emit(row...)
}

// fromJSON converts a value, or "" for none, to a column's type.
func fromJSON(c *Call, t types.Type, value string) (types.Value, error) {
	switch {
	case value == "" || value == "null":
		return nil, nil
	case t.OID == types.JSON.OID || t.OID == types.JSONB.OID:
		return types.Parse(t, value, nil)
	case t.IsArray() && jsontext.KindOf(value) == jsontext.Array:
		return arrayFromJSON(c, t.Elem(), value)
	}
	text, err := jsonToText(value)
	if err != nil {
		return nil, err
	}
	return types.Parse(t, text.(string), c.format())
}

// arrayFromJSON takes nested arrays to be further dimensions.
func arrayFromJSON(c *Call, elem types.Type, value string) (array, error) {
	var dims []types.Dim
	level := []string{value}
	for len(level) > 0 && jsontext.KindOf(level[0]) == jsontext.Array {
		length := jsontext.Len(level[0])
		var next []string
		for _, inner := range level {
			if jsontext.KindOf(inner) != jsontext.Array || jsontext.Len(inner) != length {
				return nil, pgerr.New(pgerr.InvalidTextRepresentation, "malformed JSON array")
			}
			next = slices.AppendSeq(next, jsontext.Elements(inner))
		}
		dims, level = append(dims, types.Dim{Len: length, Lower: 1}), next
		if err := c.interrupted(); err != nil {
			return nil, err
		}
	}
	out, err := shaped(c, elem, dims)
	for i := 0; i < len(out.Values) && err == nil; i++ {
		out.Values[i], err = fromJSON(c, elem, level[i])
	}
	return out, err
}
