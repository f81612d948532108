package schema

import (
	"os"
	"reflect"
	"strconv"
	"strings"
	"testing"
	"time"
)

// fill gives every field of v a value that is not zero, and differs from the others'.
func fill(v reflect.Value, next *int64) {
	*next++
	switch v.Kind() {
	case reflect.Bool:
		v.SetBool(true)
	case reflect.String:
		v.SetString(strconv.FormatInt(*next, 10))
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem(), next)
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		fill(v.Index(0), next)
	case reflect.Map:
		v.Set(reflect.ValueOf(map[string]string{"option": strconv.FormatInt(*next, 10)}))
	case reflect.Struct:
		if moment, ok := v.Addr().Interface().(*time.Time); ok {
			*moment = time.Unix(*next, 0).UTC()
			return
		}
		for i := range v.NumField() {
			if v.Field(i).CanSet() {
				fill(v.Field(i), next)
			}
		}
	default:
		v.Set(reflect.ValueOf(*next%100 + 1).Convert(v.Type()))
	}
}

func TestEveryFieldIsStored(t *testing.T) {
	for _, c := range []class{
		classDatabase, classRole, classNamespace, classRelation, classServer, classMapping, classExtension,
		classDefaultACL, classType,
	} {
		want := emptyObject(c)
		fill(reflect.ValueOf(want).Elem(), new(int64))
		data, _, err := Encode(want)
		if err != nil {
			t.Fatal(err)
		}
		got, err := Decode(data)
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("a %s came back as\n%+v (%v), want\n%+v", c, got, err, want)
		}
	}
}

// The lines of testdata/format1.jsonl are definitions as the first release stored them.
func TestFormatOneKeepsItsBytes(t *testing.T) {
	text, err := os.ReadFile("testdata/format1.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	for want := range strings.SplitSeq(strings.TrimSpace(string(text)), "\n") {
		o, err := Decode([]byte(want))
		if err != nil {
			t.Fatal(err)
		}
		got, version, err := Encode(o)
		if string(got) != want || version != 1 || err != nil {
			t.Errorf("got version %d (%v) of\n%s\nwant version 1 of\n%s", version, err, got, want)
		}
	}
}

func TestNewFieldNeedsNewFormat(t *testing.T) {
	table := &Relation{Kind: Table, Constraints: []Constraint{{Kind: 'p'}, {Kind: 'f', Deferrable: true}}}
	if _, version, _ := Encode(table); version != 2 {
		t.Errorf("a deferrable key needs format %d, want 2", version)
	}
}

func TestUnknownPartsAreRefused(t *testing.T) {
	for _, text := range []string{
		`{"Class":"role","Object":{"OID":10,"Nickname":"x"}}`,
		`{"Class":"relation","Object":{"Columns":[{"Type":{"OID":23,"Unit":"m"}}]}}`,
		`{"Class":"role","Object":{"OID":10},"Signature":""}`,
		`{"Class":"role","Object":{"OID":10}}{}`,
		`{"Class":"trigger","Object":{}}`,
	} {
		if _, err := Decode([]byte(text)); err == nil {
			t.Errorf("%s was accepted", text)
		}
	}
}
