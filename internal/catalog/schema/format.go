package schema

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strconv"
)

// An object is stored as JSON, {"Class": "relation", "Object": {...}}, by way of
// the stored* types. Their tags are the format, so the types that the rest of the
// program uses can be renamed and rearranged freely.
//
// A tag never changes. A new field is left out while it is zero (omitzero), and
// names the format version that introduced it (since). An object that uses no
// new field therefore keeps its bytes, and older releases can still read it.

// LatestFormat is the highest format version that Encode can ask for.
const LatestFormat = 2

type envelope[T any] struct {
	Class  class `json:"Class"`
	Object T     `json:"Object"`
}

// storedForm is the stored counterpart of one object.
type storedForm struct {
	value any             // A pointer to a stored* struct.
	copy  func(direction) // Copies between value and the object.
}

func formOf(o Object) storedForm {
	switch o := o.(type) {
	case *Relation:
		return newForm(o, (*storedRelation).pair)
	case *Type:
		return newForm(o, (*storedUserType).pair)
	case *Namespace:
		return newForm(o, (*storedNamespace).pair)
	case *Role:
		return newForm(o, (*storedRole).pair)
	case *Database:
		return newForm(o, (*storedDatabase).pair)
	case *Server:
		return newForm(o, (*storedServer).pair)
	case *UserMapping:
		return newForm(o, (*storedUserMapping).pair)
	case *Extension:
		return newForm(o, (*storedExtension).pair)
	}
	return newForm(o.(*DefaultACL), (*storedDefaultACL).pair)
}

func newForm[S, T any](object *T, pairAll func(*S, direction, *T)) storedForm {
	stored := new(S)
	return storedForm{stored, func(d direction) { pairAll(stored, d, object) }}
}

// emptyObject returns a zero object of a class, or nil for an unknown class.
func emptyObject(c class) Object {
	for _, o := range []Object{
		new(Relation), new(Type), new(Namespace), new(Role), new(Database),
		new(Server), new(UserMapping), new(Extension), new(DefaultACL),
	} {
		if o.key().class == c {
			return o
		}
	}
	return nil
}

// Encode returns the object as JSON that Decode reads back, and the lowest format
// version whose readers understand all of it.
func Encode(o Object) (data []byte, version int, err error) {
	form := formOf(o)
	form.copy(storing)
	data, err = json.Marshal(envelope[any]{o.key().class, form.value})
	return data, versionOf(reflect.ValueOf(form.value)), err
}

// versionOf returns the highest "since" of the fields in v that are not zero.
func versionOf(v reflect.Value) int {
	version := 1
	switch v.Kind() {
	case reflect.Pointer:
		return versionOf(v.Elem())
	case reflect.Slice:
		for i := range v.Len() {
			version = max(version, versionOf(v.Index(i)))
		}
	case reflect.Struct:
		for i := range v.NumField() {
			field := v.Type().Field(i)
			if field.IsExported() && !v.Field(i).IsZero() {
				since, _ := strconv.Atoi(field.Tag.Get("since"))
				version = max(version, since, versionOf(v.Field(i)))
			}
		}
	}
	return version
}

// Decode reads what Encode wrote. It refuses a field that it does not know,
// since ignoring one would silently drop a part of the definition.
func Decode(data []byte) (Object, error) {
	var e envelope[json.RawMessage]
	if err := decodeStrictly(data, &e); err != nil {
		return nil, fmt.Errorf("decoding metadata: %w", err)
	}
	o := emptyObject(e.Class)
	if o == nil {
		return nil, fmt.Errorf("decoding metadata: unknown class %q", e.Class)
	}
	form := formOf(o)
	if err := decodeStrictly(e.Object, form.value); err != nil {
		return nil, fmt.Errorf("decoding metadata of a %s: %w", e.Class, err)
	}
	form.copy(loading)
	return o, nil
}

func decodeStrictly(data []byte, into any) error {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(into); err != nil {
		return err
	}
	if decoder.InputOffset() != int64(len(data)) {
		return errors.New("text follows the definition")
	}
	return nil
}

// direction says which way a pair method copies. One method serves both ways, so
// no field can be written and not read.
type direction bool

const (
	storing direction = true
	loading direction = false
)

// pair copies one field.
func pair[T any](d direction, stored, live *T) {
	if d == storing {
		*stored = *live
	} else {
		*live = *stored
	}
}

// pairList copies a list. It keeps nil and empty apart, as an ACL needs.
func pairList[S, T any, List ~[]T](d direction, stored *[]S, live *List, pairItem func(*S, direction, *T)) {
	if d == storing && *live != nil {
		*stored = make([]S, len(*live))
	}
	if d == loading && *stored != nil {
		*live = make(List, len(*stored))
	}
	for i := range *stored {
		pairItem(&(*stored)[i], d, &(*live)[i])
	}
}

// pairOptional copies a part that may be nil.
func pairOptional[S, T any](d direction, stored **S, live **T, pairPart func(*S, direction, *T)) {
	if d == storing && *live != nil {
		*stored = new(S)
	}
	if d == loading && *stored != nil {
		*live = new(T)
	}
	if *stored != nil {
		pairPart(*stored, d, *live)
	}
}
