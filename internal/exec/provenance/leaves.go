package provenance

import (
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/hashtable"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// completeWithin is how near to 1 a block's sum counts as exactly 1. The last
// digits allow for rounding in the sum.
const completeWithin = 1e-6 + 1e-15

// maxReserved bounds the variables for which room is made on a guess.
const maxReserved = 1 << 18

// Table gives each row of an uncertain table one variable, however often
// the statement reads it.
type Table struct {
	Rel   *schema.Relation
	rows  storage.Table
	index int // Its place in Record.Tables.
	slots int
	// The variables made so far, by slot: in a map while they are few.
	few  map[int32]lineage.ID
	many []lineage.ID
	// Of a table with exclusive rows: each slot's block, and each block's rows.
	blockOf []int32
	blocks  [][]alternative
	odds    []Odds // By slot, once a row of the block has been drawn.
}

type alternative struct {
	slot int32
	p    float64
}

// Tag returns the tag of the variable of a row.
func (t *Table) Tag(slot int32) int64 { return int64(t.index)<<32 | int64(slot) }

// RowOf returns the stored row that a variable's tag names.
func (r *Record) RowOf(tag int64) (*Table, int32) {
	table, slot := SplitTag(tag)
	return r.Tables[table], slot
}

// SplitTag returns the place of a variable's table in Record.Tables, and its row's slot.
func SplitTag(tag int64) (table int, slot int32) { return int(tag >> 32), int32(tag) }

// SlotsOf returns the number of slots in a table, those of deleted rows included.
func SlotsOf(t storage.Table) int {
	if spans := t.Spans(); len(spans) > 0 {
		return spans[len(spans)-1].To
	}
	return 0
}

func (s *State) table(rel *schema.Relation) (*Table, error) {
	for _, t := range s.Tables {
		if t.Rel.OID == rel.OID {
			return t, nil
		}
	}
	rows, err := s.Exec.Table(rel)
	if err != nil {
		return nil, err
	}
	t := &Table{Rel: rel, rows: rows, index: len(s.Tables), slots: SlotsOf(rows), few: map[int32]lineage.ID{}}
	if len(rel.Exclusive) > 0 {
		if err := s.findBlocks(t); err != nil {
			return nil, err
		}
	}
	s.Tables = append(s.Tables, t)
	return t, nil
}

// Leaves sets out[i] to the event of rel's row in slots[i], whose probability is
// ps[i]. An independent row at 1 is True, unless keepCertain asks for a variable.
func (s *State) Leaves(rel *schema.Relation, slots []int64, ps []float64, keepCertain bool, out []int64) error {
	return s.Build(func(g *lineage.Graph) error {
		t, err := s.table(rel)
		if err != nil {
			return err
		}
		if err := s.reserve(t, len(slots)); err != nil {
			return err
		}
		for i, slot := range slots {
			out[i] = int64(lineage.True)
			if ps[i] < 1 || keepCertain || t.Exclusive() {
				out[i] = int64(t.leaf(g, int32(slot), ps[i]))
			}
		}
		return nil
	})
}

// Exclusive reports whether the table has blocks of exclusive rows.
func (t *Table) Exclusive() bool { return t.blocks != nil }

// reserve prepares for n more variables.
func (s *State) reserve(t *Table, n int) error {
	if t.Rel.Kind == schema.Foreign { // It gains slots as its rows arrive.
		t.slots = t.rows.Len()
	}
	if len(t.many) == t.slots || t.many == nil && len(t.few)+n < t.slots/256 {
		return nil
	}
	if err := s.memory.Grow(4 * int64(t.slots-len(t.many))); err != nil {
		return err
	}
	if n == vec.BatchSize { // No row was filtered out, so many more are likely to follow.
		s.Graph.Reserve(min(t.slots, maxReserved), 0, 0)
	}
	t.many = append(t.many, make([]lineage.ID, t.slots-len(t.many))...)
	for slot, id := range t.few {
		t.many[slot] = id
	}
	t.few = nil
	return nil
}

// Variable returns a row's variable, or False if it has none yet.
func (t *Table) Variable(slot int32) lineage.ID {
	if t.many != nil {
		return t.many[slot]
	}
	return t.few[slot]
}

func (t *Table) set(slot int32, id lineage.ID) {
	if t.many != nil {
		t.many[slot] = id
	} else {
		t.few[slot] = id
	}
}

// leaf returns the variable of a row whose probability is above 0.
func (t *Table) leaf(g *lineage.Graph, slot int32, p float64) lineage.ID {
	switch id := t.Variable(slot); {
	case id != lineage.False:
		return id
	case t.blocks == nil:
		t.set(slot, g.Var(p, t.Tag(slot)))
	default:
		t.addBlock(g, t.blocks[t.blockOf[slot]])
	}
	return t.Variable(slot)
}

func (t *Table) addBlock(g *lineage.Graph, rows []alternative) {
	ps, tags, sum := make([]float64, len(rows)), make([]int64, len(rows)), 0.0
	for i, row := range rows {
		ps[i], tags[i], sum = row.p, t.Tag(row.slot), sum+row.p
	}
	complete := sum >= 1-completeWithin
	if complete {
		for i := range ps {
			ps[i] /= sum
		}
	}
	first := g.Block(ps, tags, complete)
	for i, row := range rows {
		t.set(row.slot, first+lineage.ID(i))
	}
}

// findBlocks groups the whole table, since whether a block sums to 1 depends on
// rows that the query may not read.
func (s *State) findBlocks(t *Table) error {
	var positions []int
	var ts []types.Type
	for _, num := range t.Rel.Exclusive {
		positions = append(positions, t.Rel.Position(num))
		ts = append(ts, t.Rel.Columns[t.Rel.Position(num)].Type)
	}
	if err := s.memory.Grow(64 * int64(t.slots)); err != nil {
		return err
	}
	table := hashtable.New(s.memory, ts...)
	defer table.Release()
	t.blockOf, t.blocks = make([]int32, t.slots), [][]alternative{}
	ids := make([]int32, vec.BatchSize)
	return s.Scan(t.Rel, t.rows, append(positions, t.Rel.Probability()), func(slots []int32, cols []*vec.Vector) error {
		if err := table.Insert(cols[:len(ts)], ids[:len(slots)]); err != nil {
			return err
		}
		t.blocks = append(t.blocks, make([][]alternative, table.Len()-len(t.blocks))...)
		for i, slot := range slots {
			if p := cols[len(ts)].Floats[i]; p > 0 {
				t.blockOf[slot], t.blocks[ids[i]] = ids[i], append(t.blocks[ids[i]], alternative{slot, p})
			}
		}
		return nil
	})
}

// Scan reads some columns of all of a table's rows, a batch at a time.
func (s *State) Scan(
	rel *schema.Relation, rows storage.Table, positions []int, visit func(slots []int32, cols []*vec.Vector) error,
) error {
	cols := make([]*vec.Vector, len(positions))
	for i, position := range positions {
		cols[i] = vec.New(rel.Columns[position].Type)
	}
	var slots []int32
	for _, span := range rows.Spans() {
		for from := span.From; from < span.To; from += vec.BatchSize {
			to := min(span.To, from+vec.BatchSize)
			live, all := rows.Live(from, to, slots[:0])
			slots = live
			if all {
				slots = vec.AllRows(to - from)
			}
			for i := range slots {
				slots[i] += int32(from)
			}
			for i, position := range positions {
				cols[i].Reset(0)
				rows.Gather(position, slots, cols[i])
			}
			if err := pgerr.Interrupted(s.Context()); err != nil {
				return err
			}
			if err := visit(slots, cols); err != nil {
				return err
			}
		}
	}
	return nil
}

// Value returns one column of one row.
func (t *Table) Value(position int, slot int32) types.Value {
	v := vec.New(t.Rel.Columns[position].Type)
	t.rows.Gather(position, []int32{slot}, v)
	return v.Get(0)
}
