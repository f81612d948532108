package foreign

import (
	"encoding/binary"
	"math/rand/v2"

	"github.com/zeebo/xxh3"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/hashtable"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// table is the rows of a foreign table that a statement's lineage may refer to. It
// implements storage.Table. The columns that were not fetched are NULL.
//
// The k-th of some equal rows gets the same slot in every read; see pusher.survey.
type table struct {
	memory     *mem.Account
	rel        *schema.Relation
	rows       *vec.Batch
	shape      uint64
	values     *hashtable.Table // Numbers the different rows, as the server sends them.
	first      []int32          // For each of those, its first slot.
	next       []int32          // For each slot, the next one of an equal row, or none.
	identities []int64          // For each slot. They do not depend on the order of arrival.
	// complete is set once the blocks of its exclusive rows are fetched. It then gains no rows.
	complete bool
}

const none = -1

func newTable(rel *schema.Relation, memory *mem.Account) *table {
	t := &table{memory: memory, rel: rel, rows: new(vec.Batch), shape: rand.Uint64()}
	t.values = hashtable.New(memory, types.Bytea)
	for _, c := range rel.Columns {
		t.rows.Cols = append(t.rows.Cols, vec.New(c.Type))
	}
	return t
}

// reading is one read of a table.
type reading struct {
	*table
	positions []int
	last      []int32 // For each different row, the last slot that this read has given it, or none.
	data      []byte  // The batch's rows, as the server sent them.
	ends      []int
}

func (t *table) read(positions []int) *reading { return &reading{table: t, positions: positions} }

func (r *reading) add(row [][]byte) {
	for _, value := range row {
		if value == nil {
			r.data = append(r.data, 0)
		} else {
			r.data = append(binary.AppendUvarint(r.data, uint64(len(value)+1)), value...)
		}
	}
	r.ends = append(r.ends, len(r.data))
}

// assign fills the last column of a batch with the slots of the rows that have been added.
func (r *reading) assign(b *vec.Batch) error {
	sent, data, start := vec.New(types.Bytea), string(r.data), 0
	for _, end := range r.ends {
		sent.Strs, start = append(sent.Strs, data[start:end]), end
	}
	r.data, r.ends = r.data[:0], r.ends[:0]
	ids := make([]int32, b.N)
	if err := r.values.Insert([]*vec.Vector{sent}, ids); err != nil {
		return err
	}
	for len(r.first) < r.values.Len() {
		r.first = append(r.first, none)
	}
	for len(r.last) < r.values.Len() {
		r.last = append(r.last, none)
	}
	var fresh []int32
	for row, id := range ids {
		slot := &r.first[id]
		if r.last[id] != none {
			slot = &r.next[r.last[id]]
		}
		r.last[id] = *slot
		if *slot == none {
			*slot = int32(len(r.next))
			r.identities = append(r.identities, r.identity(sent.Strs[row], r.last[id]))
			r.last[id], r.next, fresh = *slot, append(r.next, none), append(fresh, int32(row))
		}
		b.Cols[len(r.positions)].Ints[row] = int64(r.last[id])
	}
	if r.complete && len(fresh) > 0 { // The server has no snapshot of all its rows.
		return pgerr.New(pgerr.SerializationFailure, `foreign table "%s" changed while it was being read`, r.rel.Name).
			WithHint("The statement might succeed if retried.")
	}
	if err := r.memory.Grow(2 * (b.Bytes() + 12*int64(b.N)) * int64(len(fresh)) / int64(b.N)); err != nil {
		return err
	}
	for i, position := range r.positions {
		r.rows.Cols[position].AppendRows(b.Cols[i], fresh)
	}
	r.rows.N += len(fresh)
	return nil
}

func (t *table) Len() int { return t.rows.N }

func (t *table) Spans() []storage.Span { return []storage.Span{{To: t.rows.N}} }

func (t *table) Live(_, _ int, sel []int32) ([]int32, bool) { return sel, true }

func (t *table) Read(col, from, to int, buf *vec.Vector) vec.Vector {
	if v := t.rows.Cols[col]; v.Len() == t.rows.N {
		return v.Slice(from, to)
	}
	buf.Kind = t.rows.Cols[col].Kind
	buf.ResetNull(to - from)
	return *buf
}

func (t *table) Gather(col int, slots []int32, out *vec.Vector) {
	all := t.Read(col, 0, t.rows.N, new(vec.Vector))
	out.AppendRows(&all, slots)
}

// identity names a row by its values and by the equal row before it, if any.
func (t *table) identity(sent string, before int32) int64 {
	var seed uint64
	if before != none {
		seed = uint64(t.identities[before])
	}
	return int64(xxh3.HashStringSeed(sent, seed))
}

func (t *table) RowID(slot int32) int64 { return t.identities[slot] }

// Lookup finds nothing, since a foreign table has no index.
func (t *table) Lookup(_ types.OID, _ *vec.Vector, slots []int32) []int32 { return slots }

func (t *table) Distinct(int) float64 { return float64(max(1, t.rows.N)) }

func (t *table) Shape() uint64 { return t.shape + uint64(t.rows.N) }

// Guess stands in for the statistics of any foreign table. It takes the table to be
// large, so that a join reads its local side first and can send the keys.
type Guess struct{}

// Len returns the number of rows assumed.
func (Guess) Len() int { return 100_000_000 }

// Distinct returns the number of different values assumed in any column.
func (Guess) Distinct(int) float64 { return 20 }
