package fn

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// edges has awkward values of each type, as text that | separates.
var edges = map[string]string{
	"bool":        "t|f",
	"int2":        "0|1|-1|7|-32768|32767",
	"int4":        "0|1|-1|2|3|12|-5|65536|-2147483648|2147483647",
	"int8":        "0|1|-1|5|3037000500|-4294967296|-9223372036854775808|9223372036854775807",
	"float4":      "0|-0|1.5|-2|3e38|1e-40|NaN|Infinity",
	"float8":      "0|-0|0.5|1|-2.5|1e308|-1e308|1e-320|1e18|NaN|Infinity|-Infinity",
	"numeric":     "0|1|-1|0.50|2.5|-12.345|1e30|1e-30|NaN|Infinity|-Infinity",
	"text":        `|a|abc |é€|%|_b\|(a)(b*)|g|day|UTC|YYYY-MM-DD|2020-01-02|9.9|%s %1$I|hex|{`,
	"bytea":       `|abc|\x00ff80`,
	"char":        `|a|\377`,
	"oid":         "0|23|4294967295",
	"date":        "2000-01-01|2024-02-29|0001-01-01 BC|5874897-12-31|infinity|-infinity",
	"time":        "00:00|12:34:56.789|24:00",
	"timetz":      "00:00+00|12:34:56.789-07:30|24:00+15",
	"timestamp":   "2000-01-01|2024-02-29 12:34:56.789|4713-01-01 BC|294276-12-31 23:59|infinity|-infinity",
	"interval":    "0|1 day|-1 mon 2 days -03:04:05.6|1 us|178000000 years|-2562047788 hours",
	"uuid":        "00000000-0000-0000-0000-000000000000|a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11",
	"json":        `null|1.50|"a"|[]| [1, [2], {"a": null}] |{}|{"a": {"b": [1]}, "abc ": "\u00e9"}|[{"a": 1}]`,
	"_int4":       "{}|{1,2,NULL}|{{1,2},{3,4}}|[-1:0]={5,1}",
	"_text":       "{}|{a}|{a,b}|{a,NULL}|{0,-1}|{{a,b},{c,d}}",
	"_float8":     "{}|{0,0.5,NULL,1}|{{2}}",
	"oidvector":   "|1 2",
	"int2vector":  "|1 2",
	"bit":         "|0|1|101|x8000000000000001",
	"jsonpath":    `$|strict $.a[last]|$.**.a|-$[*].abs()|$[*] ? (@ like_regex "a" && $x > 1)|$.keyvalue() == 1 / 0`,
	"tsvector":    `a|a:1B b:2,3`,
	"xid":         "0|7",
	"aclitem":     "a=r/a",
	"unknown":     "1|a",
	"probability": "0|0.5|1",
}

func samples(t *testing.T, typ types.Type) (values []types.Value) {
	if typ == types.RecordType {
		fields := []types.Field{{Name: "a", Type: types.Int4}}
		return []types.Value{
			&types.Record{Fields: fields, Values: []types.Value{int64(1)}},
			&types.Record{Fields: fields, Values: []types.Value{nil}},
		}
	}
	name := strings.NewReplacer("timestamptz", "timestamp", "jsonb", "json", "bpchar", "text", "varchar", "text",
		"name", "text", "pg_node_tree", "text", "varbit", "bit").
		Replace(types.Lookup(typ.OID).Name)
	if typ.IsReg() {
		name = "oid"
	}
	if edges[name] == "" {
		t.Fatalf("no samples of %s", typ)
	}
	for text := range strings.SplitSeq(edges[name], "|") {
		v, err := types.Parse(typ, text, nil)
		if err != nil {
			t.Fatal(err)
		}
		values = append(values, v)
	}
	return values
}

func concrete(t types.Type) types.Type {
	switch t {
	case types.AnyArray, types.AnyCompatibleArray:
		return types.Int4.Array()
	case types.Any, types.AnyElement, types.AnyNonArray, types.AnyEnum, types.AnyCompatible:
		return types.Int4
	}
	return t
}

func newCall(f *Function) *Call {
	c := &Call{Env: &Env{
		Ctx:    context.Background(),
		Memory: mem.NewLimit(8 << 20),
		Format: &types.Format{Now: types.ToTime(0), ExtraFloatDigits: 1},
	},
		Result: concrete(f.Result), Columns: []types.Field{{Name: "a", Type: types.Int4}}}
	for _, t := range f.Args {
		c.Args = append(c.Args, concrete(t))
	}
	return c
}

func everyFunction(r *Registry) []*Function {
	all := append([]*Function(nil), r.All()...)
	for pair := range r.conversions {
		f, _ := r.Cast(types.Of(pair[0]), types.Of(pair[1]), Explicit)
		all = append(all, f)
	}
	return all
}

// checkError accepts no error, or one that a client may be shown.
func checkError(t *testing.T, err error) {
	t.Helper()
	if err != nil && pgerr.From(err).Code == pgerr.InternalError {
		t.Errorf("internal error: %v", err)
	}
}

// columns returns n rows of arguments. Some columns are one value that stands for all.
func columns(rng *rand.Rand, c *Call, pools [][]types.Value, n int) []*vec.Vector {
	args := make([]*vec.Vector, len(pools))
	for j, pool := range pools {
		args[j] = vec.New(c.Args[j])
		for range []int{n, n, 1}[rng.IntN(3)] {
			args[j].Append(pool[rng.IntN(len(pool))])
			if rng.IntN(8) == 0 {
				args[j].SetNull(args[j].Len() - 1)
			}
		}
	}
	return args
}

// rowOf returns row i, and whether f is called on it.
func rowOf(f *Function, args []*vec.Vector, i int) (row []types.Value, called bool) {
	called = true
	for _, arg := range args {
		v := arg.Get(min(i, arg.Len()-1))
		row, called = append(row, v), called && (v != nil || f.TakesNulls)
	}
	return row, called
}

func show(t types.Type, v types.Value) string {
	if v == nil {
		return "NULL"
	}
	vec.Of(t, v) // It panics unless v is held as t says.
	return types.ToText(t, v, nil)
}

// TestEveryFunction calls each function on awkward values. None may panic or
// give a value of the wrong kind, and a kernel must agree with its scalar form.
func TestEveryFunction(t *testing.T) {
	for _, f := range everyFunction(NewRegistry()) {
		if f.Window || f.PerWorld != nil || f.Name == "random_normal" || strings.HasPrefix(f.Name, "pg_sleep") {
			continue
		}
		t.Run(fmt.Sprint(f.Name, f.Args), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(1, 2))
			var pools [][]types.Value
			for _, arg := range f.Args {
				pools = append(pools, samples(t, concrete(arg)))
			}
			for range 60 * len(f.Args) {
				c, n := newCall(f), 1+rng.IntN(3)
				args := columns(rng, c, pools, n)
				switch {
				case f.Scalar != nil:
					checkScalar(t, f, c, args, n)
				case f.Rows != nil:
					checkRows(t, f, c, args)
				default:
					checkAggregate(t, f, c, args, n)
				}
			}
		})
	}
}

func checkScalar(t *testing.T, f *Function, c *Call, args []*vec.Vector, n int) {
	out := vec.New(c.Result)
	out.Reset(n)
	var kernelErr error
	if f.Kernel != nil {
		kernelErr = f.Kernel(newCall(f), args, n, out)
	}
	for i := range n {
		var want types.Value
		row, called := rowOf(f, args, i)
		if called {
			var err error
			want, err = f.Scalar(c, row)
			if err != nil {
				checkError(t, err)
				if f.Kernel != nil && kernelErr == nil {
					t.Fatalf("%v: only the scalar form fails: %v", row, err)
				}
				return
			}
		}
		if text := show(c.Result, want); f.Kernel != nil && kernelErr == nil && text != show(c.Result, out.Get(i)) {
			t.Fatalf("%v: the kernel gives %v, the scalar form %s", row, out.Get(i), text)
		}
	}
	if kernelErr != nil && !pgerr.Is(kernelErr, pgerr.OutOfMemory) {
		t.Fatalf("only the kernel fails: %v", kernelErr)
	}
}

func checkRows(t *testing.T, f *Function, c *Call, args []*vec.Vector) {
	row, called := rowOf(f, args, 0)
	if !called {
		return
	}
	enough, emitted := pgerr.New(pgerr.QueryCanceled, "enough"), 0
	err := f.Rows(c, row, func(values ...types.Value) error {
		if f.Result != types.RecordType {
			show(c.Result, values[0])
		}
		emitted++
		if emitted >= 20 {
			return enough
		}
		return nil
	})
	checkError(t, err)
	if emitted > 20 || emitted == 20 && !errors.Is(err, enough) {
		t.Fatalf("%v: it goes on after emit has failed", row)
	}
}

// checkAggregate compares adding all rows with merging one accumulator for each.
func checkAggregate(t *testing.T, f *Function, c *Call, args []*vec.Vector, n int) {
	whole := f.Aggregate(c)
	merged, _ := f.Aggregate(c).(Merger)
	for i := range n {
		row, called := rowOf(f, args, i)
		if !called {
			continue
		}
		part := f.Aggregate(c)
		err := errors.Join(whole.Add(row), part.Add(row))
		if merged != nil && err == nil {
			err = merged.Merge(part)
		}
		checkError(t, err)
		if err != nil {
			return
		}
	}
	want, err := whole.Result()
	checkError(t, err)
	if err != nil {
		return
	}
	if text := show(c.Result, want); merged != nil {
		if got, _ := merged.(Accumulator).Result(); show(c.Result, got) != text {
			t.Fatalf("merging gives %v, adding %s", got, text)
		}
	}
}
