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

// leafTable gives each row of an uncertain table one variable, however often
// the statement reads it.
type leafTable struct {
	rel   *schema.Relation
	rows  storage.Table
	index int // Its place in record.tables.
	slots int
	// The variables made so far, by slot: in a map while they are few.
	few  map[int32]lineage.ID
	many []lineage.ID
	// Of a table with exclusive rows: each slot's block, and each block's rows.
	blockOf []int32
	blocks  [][]alternative
}

type alternative struct {
	slot int32
	p    float64
}

func (t *leafTable) tag(slot int32) int64 { return int64(t.index)<<32 | int64(slot) }

// rowOf returns the stored row that a variable's tag names.
func (r *record) rowOf(tag int64) (*leafTable, int32) {
	table, slot := splitTag(tag)
	return r.tables[table], slot
}

func splitTag(tag int64) (table int, slot int32) { return int(tag >> 32), int32(tag) }

func slotsOf(t storage.Table) int {
	if spans := t.Spans(); len(spans) > 0 {
		return spans[len(spans)-1].To
	}
	return 0
}

func (s *State) leafTable(rel *schema.Relation) (*leafTable, error) {
	for _, t := range s.tables {
		if t.rel.OID == rel.OID {
			return t, nil
		}
	}
	rows, err := s.exec.Table(rel)
	if err != nil {
		return nil, err
	}
	t := &leafTable{rel: rel, rows: rows, index: len(s.tables), slots: slotsOf(rows), few: map[int32]lineage.ID{}}
	if len(rel.Exclusive) > 0 {
		if err := s.findBlocks(t); err != nil {
			return nil, err
		}
	}
	s.tables = append(s.tables, t)
	return t, nil
}

// reserve prepares for n more variables.
func (s *State) reserve(t *leafTable, n int) error {
	if t.rel.Kind == schema.Foreign { // It gains slots as its rows arrive.
		t.slots = t.rows.Len()
	}
	if len(t.many) == t.slots || t.many == nil && len(t.few)+n < t.slots/256 {
		return nil
	}
	if err := s.memory.Grow(4 * int64(t.slots-len(t.many))); err != nil {
		return err
	}
	if n == vec.BatchSize { // No row was filtered out, so many more are likely to follow.
		s.graph.Reserve(min(t.slots, maxReserved), 0, 0)
	}
	t.many = append(t.many, make([]lineage.ID, t.slots-len(t.many))...)
	for slot, id := range t.few {
		t.many[slot] = id
	}
	t.few = nil
	return nil
}

func (t *leafTable) get(slot int32) lineage.ID {
	if t.many != nil {
		return t.many[slot]
	}
	return t.few[slot]
}

func (t *leafTable) set(slot int32, id lineage.ID) {
	if t.many != nil {
		t.many[slot] = id
	} else {
		t.few[slot] = id
	}
}

// leaf returns the variable of a row whose probability is above 0.
func (t *leafTable) leaf(g *lineage.Graph, slot int32, p float64) lineage.ID {
	switch id := t.get(slot); {
	case id != lineage.False:
		return id
	case t.blocks == nil:
		t.set(slot, g.Var(p, t.tag(slot)))
	default:
		t.addBlock(g, t.blocks[t.blockOf[slot]])
	}
	return t.get(slot)
}

func (t *leafTable) addBlock(g *lineage.Graph, rows []alternative) {
	ps, tags, sum := make([]float64, len(rows)), make([]int64, len(rows)), 0.0
	for i, row := range rows {
		ps[i], tags[i], sum = row.p, t.tag(row.slot), sum+row.p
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
func (s *State) findBlocks(t *leafTable) error {
	var positions []int
	var ts []types.Type
	for _, num := range t.rel.Exclusive {
		positions = append(positions, t.rel.Position(num))
		ts = append(ts, t.rel.Columns[t.rel.Position(num)].Type)
	}
	if err := s.memory.Grow(64 * int64(t.slots)); err != nil {
		return err
	}
	table := hashtable.New(s.memory, ts...)
	defer table.Release()
	t.blockOf, t.blocks = make([]int32, t.slots), [][]alternative{}
	ids := make([]int32, vec.BatchSize)
	return s.scan(t, append(positions, t.rel.Probability()), func(slots []int32, cols []*vec.Vector) error {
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

// scan reads some columns of all of a table's rows, a batch at a time.
func (s *State) scan(t *leafTable, positions []int, visit func(slots []int32, cols []*vec.Vector) error) error {
	cols := make([]*vec.Vector, len(positions))
	for i, position := range positions {
		cols[i] = vec.New(t.rel.Columns[position].Type)
	}
	var slots []int32
	for _, span := range t.rows.Spans() {
		for from := span.From; from < span.To; from += vec.BatchSize {
			to := min(span.To, from+vec.BatchSize)
			live, all := t.rows.Live(from, to, slots[:0])
			slots = live
			if all {
				slots = rowsWhere(to-from, func(int) bool { return true })
			}
			for i := range slots {
				slots[i] += int32(from)
			}
			for i, position := range positions {
				cols[i].Reset(0)
				t.rows.Gather(position, slots, cols[i])
			}
			if err := pgerr.Interrupted(s.ctx()); err != nil {
				return err
			}
			if err := visit(slots, cols); err != nil {
				return err
			}
		}
	}
	return nil
}

// value returns one column of one row.
func (t *leafTable) value(position int, slot int32) types.Value {
	v := vec.New(t.rel.Columns[position].Type)
	t.rows.Gather(position, []int32{slot}, v)
	return v.Get(0)
}
