package kept

import "github.com/zeebo/xxh3"

// fingerprintOf returns a hash of a table's rows, their identities and what makes
// them uncertain, in any order. It shows visit each row, if that is set.
func fingerprintOf(s *provenance.State, rel *schema.Relation, visit func(id int64, slot int32)) (int64, error) {
	positions := make([]int, len(rel.Columns))
	for i := range positions {
		positions[i] = i
	}
	sum, err := hashRows(s, rel, positions, visit)
	return int64(sum + xxh3.HashString(fmt.Sprint(rel.Probability(), rel.Exclusive))), err
}

// hashRows adds up a hash of each row's identity and of its values at some positions.
func hashRows(
	s *provenance.State, rel *schema.Relation, positions []int, visit func(id int64, slot int32),
) (sum uint64, err error) {
	rows, err := s.Exec.Table(rel)
	if err != nil {
		return 0, err
	}
	var buf []byte
	err = s.Scan(rel, rows, positions, func(slots []int32, cols []*vec.Vector) error {
		for i, slot := range slots {
			id := rows.RowID(slot)
			buf = buf[:0]
			for c, v := range cols {
				buf = appendValue(buf, rel.Columns[positions[c]].Type, v, i)
			}
			sum += xxh3.HashSeed(buf, uint64(id))
			if visit != nil {
				visit(id, slot)
			}
		}
		return nil
	})
	return sum, err
}

// state is what is cheap to learn of a table. It changes whenever the table does.
type state struct{ shape, weights uint64 }

func stateOf(s *provenance.State, rel *schema.Relation) (state, error) {
	rows, err := s.Exec.Table(rel)
	if err != nil {
		return state{}, err
	}
	out := state{rows.Shape(), xxh3.HashString(fmt.Sprint(rel.Probability(), rel.Exclusive))}
	if rel.Probability() < 0 {
		return out, nil
	}
	for _, span := range rows.Spans() {
		for _, p := range rows.Read(rel.Probability(), span.From, span.To, new(vec.Vector)).Floats {
			out.weights = bits.RotateLeft64(out.weights^math.Float64bits(p), 27) * 0x9E3779B97F4A7C15
		}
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
	found := &unchanged{state: now, slots: map[int64]int32{}}
	var visit func(id int64, slot int32)
	if rel.Probability() >= 0 {
		visit = func(id int64, slot int32) { found.slots[id] = slot }
	}
	fingerprint, err := fingerprintOf(s, rel, visit)
	if err != nil || fingerprint != v.fingerprints[place] {
		return nil, err
	}
	v.unchanged[place].Store(found)
	return found, nil
}
