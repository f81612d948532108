package provenance

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/lineage"
)

// Odds says in which drawn worlds a row is. In each world the Key has a uniform
// random number of 64 bits, and the row is there if that lies in [Low, High).
// The rows of an exclusive block share their key.
type Odds struct{ Key, Low, High uint64 }

// Always is the High that every number is below.
const Always = math.MaxUint64

// Fraction returns a probability in units of 2^-64, rounded down.
func Fraction(p float64) uint64 {
	if p >= 1 {
		return Always
	}
	return uint64(math.Ldexp(p, 64))
}

// Scramble is the finaliser of SplitMix64: a bijection whose every output bit
// depends on every input bit.
func Scramble(x uint64) uint64 {
	x = (x ^ x>>30) * 0xBF58476D1CE4E5B9
	x = (x ^ x>>27) * 0x94D049BB133111EB
	return x ^ x>>31
}

// WorldSeed returns the seed of the statement's drawn worlds.
func (s *State) WorldSeed() uint64 {
	for s.worldSeed == 0 {
		s.worldSeed = cmp.Or(uint64(s.Settings.Seed), rand.Uint64())
	}
	return s.worldSeed
}

// Odds sets out[i] to the odds of rel's row in slots[i], whose probability is ps[i].
// They depend on the seed, the table's name and the row's identity, but not on the plan.
func (s *State) Odds(rel *schema.Relation, slots []int64, ps []float64, out []Odds) error {
	t, err := s.table(rel)
	if err != nil {
		return err
	}
	salt := xxh3.HashStringSeed(rel.Name, Scramble(s.WorldSeed())+uint64(rel.Namespace))
	key := func(slot int32) uint64 { return Scramble(salt + Scramble(uint64(t.rows.RowID(slot)))) }
	if !t.Exclusive() {
		for i, slot := range slots {
			out[i] = Odds{Key: key(int32(slot)), High: Fraction(ps[i])}
		}
		return nil
	}
	if err := s.memory.Grow(24 * int64(t.slots-len(t.odds))); err != nil {
		return err
	}
	t.odds = append(t.odds, make([]Odds, t.slots-len(t.odds))...)
	for i, slot := range slots {
		if ps[i] > 0 && t.odds[slot] == (Odds{}) {
			t.divide(t.blocks[t.blockOf[slot]], key)
		}
		out[i] = t.odds[slot]
	}
	return nil
}

// divide gives each row of a block its stretch of the numbers.
func (t *Table) divide(block []alternative, key func(slot int32) uint64) {
	block = slices.Clone(block)
	slices.SortFunc(block, func(a, b alternative) int {
		return cmp.Compare(t.rows.RowID(a.slot), t.rows.RowID(b.slot))
	})
	total := 0.0
	for _, row := range block {
		total += row.p
	}
	if total < 1-completeWithin {
		total = 1
	}
	odds, sum := Odds{Key: key(block[0].slot)}, 0.0
	for _, row := range block {
		sum += row.p
		odds.Low, odds.High = odds.High, Fraction(sum/total)
		t.odds[row.slot] = odds
	}
}

// OddsOf returns the odds of the row that a variable stands for.
func (s *State) OddsOf(v lineage.ID) (Odds, error) {
	t, slot := s.RowOf(s.Graph.Tag(v))
	var out [1]Odds
	err := s.Odds(t.Rel, []int64{int64(slot)}, []float64{s.Graph.P(v)}, out[:])
	return out[0], err
}
