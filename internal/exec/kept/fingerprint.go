package kept

import (
	"fmt"
	"unsafe"

	"github.com/zeebo/xxh3"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/provenance"
	"github.com/probdb/probdb/internal/types/vec"
)

// fingerprintOf returns a hash of a table's rows, in any order, and of what makes them uncertain.
// Of an uncertain table it also returns each row's slot by its identity: a hash of its values,
// counted on among rows that are equal. Those can stand for one another.
func fingerprintOf(s *provenance.State, rel *schema.Relation) (fingerprint int64, slots map[int64]int32, err error) {
	rows, err := s.Exec.Table(rel)
	if err != nil {
		return 0, nil, err
	}
	positions := make([]int, len(rel.Columns))
	for i := range positions {
		positions[i] = i
	}
	if rel.Probability() >= 0 {
		if err := s.Env.Fn.Memory.Grow(32 * int64(rows.Len())); err != nil {
			return 0, nil, err
		}
		slots = make(map[int64]int32, rows.Len())
	}
	var buf []byte
	copies := map[int64]int64{} // Of the rows that have any.
	err = s.Scan(rel, rows, positions, func(batch []int32, cols []*vec.Vector) error {
		for i, slot := range batch {
			buf = buf[:0]
			for c, v := range cols {
				buf = appendValue(buf, rel.Columns[c].Type, v, i)
			}
			id := int64(xxh3.Hash(buf))
			fingerprint += id
			if _, taken := slots[id]; taken {
				copies[id]++
				id += copies[id]
			}
			if slots != nil {
				slots[id] = slot
			}
		}
		return nil
	})
	return fingerprint + int64(uncertaintyOf(rel)), slots, err
}

func uncertaintyOf(rel *schema.Relation) uint64 {
	return xxh3.HashString(fmt.Sprint(rel.Probability(), rel.Exclusive))
}

// state is what is cheap to learn of a table. It changes whenever the table does.
type state struct{ shape, weights uint64 }

func stateOf(s *provenance.State, rel *schema.Relation) (state, error) {
	rows, err := s.Exec.Table(rel)
	if err != nil {
		return state{}, err
	}
	out := state{rows.Shape(), uncertaintyOf(rel)}
	if rel.Probability() < 0 {
		return out, nil
	}
	for _, span := range rows.Spans() {
		ps := rows.Read(rel.Probability(), span.From, span.To, new(vec.Vector)).Floats
		raw := unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(ps))), 8*len(ps))
		out.weights = xxh3.HashSeed(raw, out.weights)
	}
	return out, nil
}

// unchanged is a state of a table in which its fingerprint was the stored one.
type unchanged struct {
	state
	slots map[int64]int32 // Of an uncertain table's rows, by identity.
}

// verify returns the slots of the rows of the table at a place, or nil if it has changed.
func (v *view) verify(s *provenance.State, place int, rel *schema.Relation) (*unchanged, error) {
	now, err := stateOf(s, rel)
	if known := v.unchanged[place].Load(); err != nil || known != nil && known.state == now {
		return known, err
	}
	fingerprint, slots, err := fingerprintOf(s, rel)
	if err != nil || fingerprint != v.fingerprints[place] {
		return nil, err
	}
	found := &unchanged{now, slots}
	v.unchanged[place].Store(found)
	return found, nil
}
