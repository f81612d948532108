package provenance

import (
	"github.com/zeebo/xxh3"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/hashtable"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/fn/gate"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// The events of chance are the rows of a table that a statement fills as it meets
// their keys. Lineage, influence and drawn worlds then treat them as any other rows.

// chanceRelation describes that table.
var chanceRelation = &schema.Relation{Name: fn.Chance, Kind: schema.Virtual, Columns: []schema.Column{
	{Name: "keys", Type: types.Text.Array()}, {Name: "p", Type: types.Probability},
}}

// chances holds that table's rows. It implements storage.Table.
type chances struct {
	keys *hashtable.Table
	ps   []float64
}

// chanceTable returns the table of chance's events, which it makes on first use.
func (s *State) chanceTable() (*Table, *chances) {
	for _, t := range s.Tables {
		if t.Rel == chanceRelation {
			return t, t.rows.(*chances)
		}
	}
	rows := &chances{keys: hashtable.New(s.memory, types.Text)}
	s.Tables = append(s.Tables, &Table{Rel: chanceRelation, rows: rows, index: len(s.Tables)})
	return s.Tables[len(s.Tables)-1], rows
}

// slots returns the slot of each key, and checks its probability.
func (c *chances) slots(ps, keys *vec.Vector) ([]int32, error) {
	for i, p := range ps.Floats {
		if err := gate.CheckChance(p, ps.IsNull(i)); err != nil {
			return nil, err.WithDetail("Its keys are %s.", keys.Strs[i])
		}
	}
	slots := make([]int32, keys.Len())
	if err := c.keys.Insert([]*vec.Vector{keys}, slots); err != nil {
		return nil, err
	}
	for i, slot := range slots {
		if int(slot) == len(c.ps) {
			c.ps = append(c.ps, ps.Floats[i])
		}
	}
	for i, slot := range slots {
		if c.ps[slot] != ps.Floats[i] {
			return nil, gate.TwoChances(c.ps[slot], ps.Floats[i]).WithDetail("Its keys are %s.", keys.Strs[i])
		}
	}
	return slots, nil
}

// Chances sets out[i] to the event that keys[i] names, whose probability is ps[i].
// An event at 1 is True, unless keepCertain asks for a variable.
func (s *State) Chances(ps, keys *vec.Vector, keepCertain bool, out []int64) error {
	return s.Build(func(g *lineage.Graph) error {
		t, rows := s.chanceTable()
		slots, err := rows.slots(ps, keys)
		if err != nil {
			return err
		}
		if err := s.memory.Grow(24 * int64(rows.Len()-len(t.many))); err != nil {
			return err
		}
		t.slots, t.many = rows.Len(), append(t.many, make([]lineage.ID, rows.Len()-len(t.many))...)
		for i, slot := range slots {
			switch p := rows.ps[slot]; {
			case p == 0:
				out[i] = int64(lineage.False)
			case p == 1 && !keepCertain:
				out[i] = int64(lineage.True)
			default:
				out[i] = int64(t.leaf(g, slot, p))
			}
		}
		return nil
	})
}

// ChanceOdds is Odds for the events of chance. Any goroutine may call it.
func (s *State) ChanceOdds(ps, keys *vec.Vector, out []Odds) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	_, rows := s.chanceTable()
	slots, err := rows.slots(ps, keys)
	if err != nil {
		return err
	}
	wide := make([]int64, len(slots))
	for i, slot := range slots {
		wide[i] = int64(slot)
	}
	return s.Odds(chanceRelation, wide, ps.Floats, out)
}

// ChanceKey returns the text that names a row, if the table is that of chance's events.
func (t *Table) ChanceKey(slot int32) (string, bool) {
	rows, ok := t.rows.(*chances)
	if !ok {
		return "", false
	}
	return rows.key(slot), true
}

func (c *chances) key(slot int32) string { return c.keys.Keys()[0].Strs[slot] }

func (c *chances) Len() int { return len(c.ps) }

func (c *chances) Spans() []storage.Span { return []storage.Span{{To: c.Len()}} }

func (c *chances) Live(_, _ int, sel []int32) ([]int32, bool) { return sel, true }

func (c *chances) Read(col, from, to int, buf *vec.Vector) vec.Vector {
	buf.Kind = chanceRelation.Columns[col].Type.Kind()
	buf.Reset(0)
	c.Gather(col, vec.AllRows(to)[from:], buf)
	return *buf
}

func (c *chances) Gather(col int, slots []int32, out *vec.Vector) {
	for _, slot := range slots {
		var value types.Value = c.ps[slot]
		if col != chanceRelation.Probability() {
			value, _ = types.Parse(types.Text.Array(), c.key(slot), nil) // It was printed from such an array.
		}
		out.Append(value)
	}
}

func (c *chances) RowID(slot int32) int64 { return int64(xxh3.HashString(c.key(slot))) }

func (c *chances) Lookup(_ types.OID, _ *vec.Vector, slots []int32) []int32 { return slots }

func (c *chances) Distinct(int) float64 { return float64(max(1, c.Len())) }

func (c *chances) Shape() uint64 { return 0 }
