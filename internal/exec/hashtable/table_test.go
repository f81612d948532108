package hashtable

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// column draws a value, and a string that is equal for equal values.
type column struct {
	t    types.Type
	draw func(k int) (types.Value, string)
}

func named(v types.Value) (types.Value, string) { return v, fmt.Sprint(v) }

func shapes() map[string][]column {
	narrow := column{types.Int8, func(k int) (types.Value, string) { return named(int64(k - 500)) }}
	wide := column{types.Int8, func(k int) (types.Value, string) {
		return named(int64(uint64(k) * 0xD1342543DE82EF95))
	}}
	// All of these fold to a few values, so their hashes collide.
	colliding := column{types.Int8, func(k int) (types.Value, string) {
		high := int64(k%300) << 32
		return named(high | int64((fold(high)^uint32(k%7))&math.MaxInt32))
	}}
	nullable := column{types.Int8, func(k int) (types.Value, string) {
		if k%97 == 0 {
			return named(nil)
		}
		return named(int64(k % 5000))
	}}
	text := column{types.Text, func(k int) (types.Value, string) { return named(fmt.Sprint("key", k)[min(k%9, 4):]) }}
	float := column{types.Float8, func(k int) (types.Value, string) {
		switch k % 50 {
		case 0:
			return math.Copysign(0, float64(k%100-1)), "0"
		case 1:
			return math.Float64frombits(0x7FF8000000000000 | uint64(k)), "NaN"
		}
		return named(float64(k) / 4)
	}}
	padded := column{types.BPChar, func(k int) (types.Value, string) {
		if k%31 == 0 {
			return named(nil)
		}
		return fmt.Sprint(k/3) + "  "[:k%3], fmt.Sprint(k / 3)
	}}
	return map[string][]column{"none": nil, "narrow": {narrow}, "wide": {wide}, "colliding": {colliding},
		"nullable": {nullable}, "text": {text}, "float": {float}, "padded": {padded},
		"pair": {colliding, nullable}, "mixed": {text, padded, float, narrow}}
}

func draw(rng *rand.Rand, cols []column, ts []types.Type, domain int) (*vec.Batch, []string) {
	b, names := vec.NewBatch(ts...), make([]string, rng.IntN(3000))
	for i := range names {
		k := rng.IntN(domain)
		for c, col := range cols {
			v, name := col.draw(k + c*rng.IntN(2))
			b.Cols[c].Append(v)
			names[i] += name + "|"
		}
	}
	return b, names
}

func TestAgainstMap(t *testing.T) {
	for name, cols := range shapes() {
		t.Run(name, func(t *testing.T) {
			rng := rand.New(rand.NewPCG(1, 2))
			var ts []types.Type
			for _, c := range cols {
				ts = append(ts, c.t)
			}
			memory := mem.NewLimit(0)
			table, want := New(memory, ts...), map[string]int32{}
			for round := range 40 {
				b, names := draw(rng, cols, ts, 40*(round+1)*(round+1))
				found, ids := make([]int32, len(names)), make([]int32, len(names))
				table.Find(b.Cols, found)
				for i, key := range names {
					if found[i] != want[key]-1 {
						t.Fatalf("Find(%s) = %d, want %d", key, found[i], want[key]-1)
					}
				}
				if err := table.Insert(b.Cols, ids); err != nil {
					t.Fatal(err)
				}
				for i, key := range names {
					if want[key] == 0 {
						want[key] = int32(len(want)) + 1
						for c, k := range table.Keys() {
							if got, first := fmt.Sprint(k.Get(int(ids[i]))),
								fmt.Sprint(b.Cols[c].Get(i)); got != first {
								t.Fatalf("kept %q for %q", got, first)
							}
						}
					}
					if ids[i] != want[key]-1 {
						t.Fatalf("Insert(%s) = %d, want %d", key, ids[i], want[key]-1)
					}
				}
			}
			table.Release()
			if table.Len() != len(want) || memory.Used() != 0 {
				t.Errorf("%d keys, want %d; %d bytes still charged", table.Len(), len(want), memory.Used())
			}
		})
	}
}

func TestWideProbeOfNarrowTable(t *testing.T) {
	const high = int64(5) << 32
	twin := int64(int32(fold(high)))
	table, ids := New(nil, types.Int8), make([]int32, 1)
	if err := table.Insert([]*vec.Vector{vec.Of(types.Int8, twin)}, ids); err != nil {
		t.Fatal(err)
	}
	table.Find([]*vec.Vector{vec.Of(types.Int8, high)}, ids)
	if ids[0] != Miss {
		t.Errorf("%d was taken for %d", high, twin)
	}
}

func TestMemoryLimit(t *testing.T) {
	if err := New(mem.NewLimit(1<<20), types.Int8).Reserve(1 << 20); !pgerr.Is(err, pgerr.OutOfMemory) {
		t.Errorf("got %v, want out of memory", err)
	}
}

func BenchmarkTable(b *testing.B) {
	const n = 300_000
	for _, shape := range []string{"narrow", "wide", "text"} {
		col, rng := shapes()[shape][0], rand.New(rand.NewPCG(1, 2))
		build, probe, ids := vec.NewBatch(col.t), vec.NewBatch(col.t), make([]int32, n)
		for _, batch := range []*vec.Batch{build, probe} {
			for _, k := range rng.Perm(n) {
				v, _ := col.draw(k * 7001)
				batch.AppendRow(v)
			}
		}
		var table *Table
		measure := func(name string, run func()) {
			b.Run(shape+"/"+name, func(b *testing.B) {
				for b.Loop() {
					run()
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N)/n, "ns/key")
			})
		}
		insert := func(room int) {
			table = New(nil, col.t)
			if table.Reserve(room) != nil || table.Insert(build.Cols, ids) != nil {
				b.Fatal("cannot insert")
			}
		}
		measure("grow", func() { insert(0) })
		measure("insert", func() { insert(n) })
		insert(n)
		measure("find", func() { table.Find(probe.Cols, ids) })
	}
}
