package storage

import (
	"bytes"
	"math"
	"testing"

	"github.com/cockroachdb/apd/v3"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// sampleChunk has a column of each kind, and n copies of some awkward rows.
func sampleChunk(n int) (*layout, *chunk) {
	rel, intArray := new(schema.Relation), types.Of(1016)
	ts := []types.Type{
		types.Int8, types.Bool, types.Probability, types.Text, types.Numeric, types.IntervalType, intArray,
	}
	for _, t := range ts {
		addColumn(rel, t)
	}
	huge, _, _ := apd.NewFromString("-123456789012345678901234567890123456789012345.6700")
	matrix := &types.Array{
		Elem:   types.Int8,
		Dims:   []types.Dim{{Len: 2, Lower: -1}, {Len: 1, Lower: 1}},
		Values: []types.Value{nil, int64(-3)},
	}
	mixed := &types.Array{
		Elem:   types.Text,
		Dims:   []types.Dim{{Len: 4, Lower: 1}},
		Values: []types.Value{"a", true, false, 0.25},
	}
	b := vec.NewBatch(ts...)
	for range n {
		b.AppendRow(int64(math.MinInt64), true, 1e-300, "", huge,
			types.Interval{Months: -1, Days: 2, Micros: math.MaxInt64}, matrix)
		b.AppendRow(int64(math.MaxInt64), false, 1.0, "é\x00", &apd.Decimal{Form: apd.NaN}, types.Interval{},
			&types.Array{Elem: types.Int8})
		b.AppendRow(nil, nil, 0.0, nil, nil, nil, nil)
		b.AppendRow(int64(0), true, 0.5, "x", &apd.Decimal{Form: apd.Infinite, Negative: true}, nil, mixed)
	}
	l := layoutOf(rel)
	return l, newChunk(l, firstID).extended(&block{cols: b.Cols, n: b.N}, 0, b.N, firstID, 0).packed()
}

func wholeRecord(t testing.TB, c *chunk) []byte {
	data, err := appendRecord(nil, c, 0, edits{deleted: c.deletedSince(new(chunk))})
	must(t, err)
	return data
}

func TestRecordsRoundTrip(t *testing.T) {
	for _, n := range []int{1, 100} {
		l, c := sampleChunk(n)
		data := wholeRecord(t, c.without([]int32{1}))
		got, _, err := applyRecord(newChunk(l, firstID), data)
		must(t, err)
		for col, typ := range l.types {
			a, b := c.read(col, 0, c.n, new(vec.Vector)), got.read(col, 0, got.n, new(vec.Vector))
			for row := range c.n {
				x, _ := appendBoxed(nil, a.Get(row))
				y, _ := appendBoxed(nil, b.Get(row))
				if !bytes.Equal(x, y) || typ == types.Numeric && !sameValue(a.Get(row), b.Get(row)) ||
					got.isDeleted(row) != (row == 1) {
					t.Fatalf("row %d of column %d came back as %v, want %v", row, col, b.Get(row), a.Get(row))
				}
			}
		}
		for size := 0; size < len(data); size += n {
			if _, _, err := applyRecord(newChunk(l, firstID), data[:size]); err == nil {
				t.Fatalf("the first %d of %d bytes were accepted", size, len(data))
			}
		}
	}
}

// FuzzRecord checks that whatever the decoder accepts can be read and written again.
func FuzzRecord(f *testing.F) {
	l, small := sampleChunk(1)
	_, coded := sampleChunk(16)
	later, err := appendRecord(nil, small, 2, edits{[]int32{0, 3}, []patch{{1, 0.75}}})
	must(f, err)
	f.Add(wholeRecord(f, small), later)
	f.Add(wholeRecord(f, coded), later)
	f.Fuzz(func(t *testing.T, first, second []byte) {
		c := newChunk(l, firstID)
		for _, record := range [][]byte{first, second} {
			var err error
			c, _, err = applyRecord(c, record)
			if err != nil {
				return
			}
			for col := range l.types {
				if v := c.read(col, 0, c.n, new(vec.Vector)); v.Len() != c.n {
					t.Fatalf("column %d has %d of %d rows", col, v.Len(), c.n)
				}
			}
			data := wholeRecord(t, c)
			again, _, err := applyRecord(newChunk(l, firstID), data)
			if err != nil || !bytes.Equal(wholeRecord(t, again), data) {
				t.Fatalf("the chunk does not survive being stored again: %v", err)
			}
		}
	})
}

// FuzzLoad gives the loader a table and then any two keys, which must not make it panic.
func FuzzLoad(f *testing.F) {
	rel := &schema.Relation{
		OID:     20000,
		Kind:    schema.Table,
		Indexes: []schema.Index{{OID: 20001, Columns: []int16{1}, Unique: true}},
	}
	l, c := sampleChunk(1)
	for _, t := range l.types {
		addColumn(rel, t)
	}
	object, _, err := schema.Encode(rel)
	must(f, err)
	name := storedChunk{born: 1, first: firstID}
	f.Add(object, recordKey(rel.OID, name, 1), wholeRecord(f, c), recordKey(rel.OID, name, 2), wholeRecord(f, c))
	f.Add(object, oidKey(sequencePrefix, rel.OID), counter{7, true}.encode(), recordKey(rel.OID, name, 9), []byte{})
	f.Fuzz(func(t *testing.T, object, key1, value1, key2, value2 []byte) {
		load := &loading{state: state{catalog: schema.New()}, tables: map[types.OID]*loadedTable{}}
		load.image.commit = 2
		if load.add(oidKey(objectPrefix, rel.OID), object) != nil || load.add(key1, value1) != nil ||
			load.add(key2, value2) != nil || load.assemble() != nil {
			return
		}
		for _, r := range load.state.tables.all() {
			if v := r.asView(); len(liveSlots(v)) != v.Len() {
				t.Fatalf("a table has %d live slots and a length of %d", len(liveSlots(v)), v.Len())
			}
		}
	})
}
