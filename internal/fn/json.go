package fn

import (
	"slices"
	"strconv"
	"strings"

	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/jsontext"
)

func declareJSONAccess(l *library) {
	selecting := func(signatures string, find func(value string, args []types.Value) types.Value) {
		l.scalar(forEach("json jsonb", signatures), boxedBody(func(c *Call, args []types.Value) (types.Value, error) {
			return jsonResult(c.Result, find(args[0].(string), args[1:]))
		}))
	}
	selecting("->($, text) $; ->>($, text) text", func(value string, key []types.Value) types.Value {
		return nullIfEmpty(jsontext.Field(value, key[0].(string)))
	})
	l.scalar(forEach("json jsonb", "->($, int4) $; ->>($, int4) text"),
		call2(func(c *Call, value string, i int64) (types.Value, error) {
			if c.Args[0].OID == types.JSONB.OID && jsontext.KindOf(value).IsScalar() {
				value = "[" + value + "]"
			}
			return jsonResult(c.Result, nullIfEmpty(jsontext.Index(value, int(i))))
		}))
	selecting("#>($, text[]) $; #>>($, text[]) text", func(value string, path []types.Value) types.Value {
		return jsonAt(value, path[0].(array).Values)
	})
	selecting("$_extract_path($, text...) $; $_extract_path_text($, text...) text", jsonAt)
	l.scalar(forEach("json jsonb", "$_typeof($) text"), pure1(func(value string) string {
		return jsontext.KindOf(value).String()
	}))
	l.scalar(forEach("json jsonb", "$_array_length($) int4"), try1(func(value string) (int64, error) {
		if err := needKind(value, jsontext.Array, "get array length of"); err != nil {
			return 0, err
		}
		return int64(jsontext.Len(value)), nil
	}))
	contains := call2(func(c *Call, a, b string) (bool, error) {
		return jsontext.Contains(a, b, c.stopped), c.interrupted()
	})
	l.scalar("@>(jsonb, jsonb) bool; jsonb_contains(jsonb, jsonb) bool", contains)
	l.scalar("<@(jsonb, jsonb) bool", swapped(contains))
	l.scalar("?(jsonb, text) bool; jsonb_exists(jsonb, text) bool", pure2(func(value, key string) bool {
		return jsonKeys(value)[key]
	}))
	someKey := func(value string, keys array, present bool) bool {
		has := jsonKeys(value)
		return slices.ContainsFunc(keys.Values, func(key types.Value) bool {
			return key != nil && has[key.(string)] == present
		})
	}
	l.scalar("?|(jsonb, text[]) bool; jsonb_exists_any(jsonb, text[]) bool", pure2(func(value string, keys array) bool {
		return someKey(value, keys, true)
	}))
	l.scalar("?&(jsonb, text[]) bool; jsonb_exists_all(jsonb, text[]) bool", pure2(func(value string, keys array) bool {
		return !someKey(value, keys, false)
	}))
}

func nullIfEmpty(s string) types.Value {
	if s == "" {
		return nil
	}
	return s
}

// jsonResult gives a JSON value as it is or, if t is text, as ->> does.
func jsonResult(t types.Type, value types.Value) (types.Value, error) {
	if value == nil || t.OID != types.Text.OID {
		return value, nil
	}
	return jsonToText(value.(string))
}

func jsonToText(value string) (types.Value, error) {
	switch jsontext.KindOf(value) {
	case jsontext.Null:
		return nil, nil
	case jsontext.String:
		return jsontext.Unquote(strings.TrimSpace(value))
	}
	return strings.TrimSpace(value), nil
}

func needKind(value string, kind jsontext.Kind, action string) error {
	switch found := jsontext.KindOf(value); {
	case found == kind:
		return nil
	case found.IsScalar():
		return errParameter("cannot %s a scalar", action)
	}
	return errParameter("cannot %s a non-%s", action, kind)
}

// jsonKeys returns what ? finds in a jsonb: an object's keys, an array's strings, or the string that it is.
func jsonKeys(value string) map[string]bool {
	keys := map[string]bool{}
	if jsontext.KindOf(value) == jsontext.Object {
		for m := range jsontext.Members(value) {
			keys[m.Key] = true
		}
		return keys
	}
	for _, element := range asElements(value) {
		if jsontext.KindOf(element) == jsontext.String {
			key, _ := jsontext.Unquote(element)
			keys[key] = true
		}
	}
	return keys
}

// asElements returns an array's elements, or any other value alone.
func asElements(value string) []string {
	if jsontext.KindOf(value) != jsontext.Array {
		return []string{value}
	}
	return slices.Collect(jsontext.Elements(value))
}

// subscriptPath turns jsonb's subscripts into a path.
func subscriptPath(subscripts []types.Value) []types.Value {
	path := make([]types.Value, len(subscripts))
	for i, step := range subscripts {
		path[i] = step
		if step != nil {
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
