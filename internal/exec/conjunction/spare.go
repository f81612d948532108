package conjunction

import (
	"github.com/probdb/probdb/internal/base/scratch"
	"github.com/probdb/probdb/internal/exec/provenance"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/readonce"
)

// spare gives the rows of an atom that the evidence has their variables, so that they are not
// folded into numbers.
func (c *conjunction) spare(a *atom) (err error) {
	if a.Slot == nil {
		return nil
	}
	variables, slots := map[int32]lineage.ID{}, int32(0)
	for _, id := range c.Graph.Reachable(c.Evidence) {
		if c.Graph.Kind(id) != lineage.KindVar {
			continue
		}
		table, slot := provenance.SplitTag(c.Graph.Tag(id))
		if table >= 0 && c.Tables[table].Rel.OID == a.Table.OID {
			variables[slot], slots = id, max(slots, slot+1)
		}
	}
	if len(variables) == 0 {
		return nil
	}
	bits := make([]uint64, slots>>6+1)
	for slot := range variables {
		bits[slot>>6] |= 1 << (slot & 63)
	}
	a.out.Nodes, err = scratch.Make[lineage.ID](c.arena, a.out.Rows)
	if err != nil {
		return err
	}
	fill(a.out.Nodes, readonce.Folded)
	for part, s := range a.stretches {
		for i := range s.to - s.from {
			row := i
			if s.kept != nil {
				row = int(s.kept[i])
			}
			if slot := a.slot(&a.in.Parts[part], row); slot < slots && bits[slot>>6]>>(slot&63)&1 != 0 {
				a.out.Nodes[s.from+i] = variables[slot]
			}
		}
	}
	return nil
}

// slot returns where a row of a part is stored. A batch has that as its last column.
func (a *atom) slot(p *provenance.Part, row int) int32 {
	switch {
	case p.Batch != nil:
		return int32(p.Batch.Cols[len(p.Batch.Cols)-1].Ints[p.From+row])
	case p.Slots != nil:
		return p.Slots[row]
	}
	return int32(p.From + row)
}
