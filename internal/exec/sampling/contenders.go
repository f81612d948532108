package sampling

import (
	"math"
	"slices"

	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/decimal"
	"github.com/probdb/probdb/internal/types/vec"
)

// maxContenders is the longest list of leaders that is kept for each world.
const maxContenders = 1 << 12

// contenders keeps each row in the worlds where fewer than k rows of its partition
// plainly come before it, by a key that varies. Only those cells need to be sorted.
func (b *builder) contenders(r *relation, partition []*plan.Column, key plan.SortKey, k int64) (*relation, error) {
	col := key.Expr.(*plan.Column)
	if kind := col.T.Kind(); k < 1 || k > maxContenders ||
		kind != types.KindFloat && col.T.OID != types.Numeric.OID && (kind != types.KindInt || !col.T.Plain()) {
		return r, nil
	}
	if err := b.needSlab(0, 0); err != nil {
		return nil, err
	}
	partitions, _, err := b.groupBy(r, partition, nil)
	if err != nil {
		return nil, err
	}
	s := b.slab
	if err := b.memory.Grow(64 * int64(s.words) * k * 56); err != nil {
		return nil, err
	}
	w := s.newWalker(r.only([]*plan.Column{col}), partitions)
	c := &contest{store: s.newStore(b.memory, nil), k: int(k), leaders: make([]leaders, 64*s.words)}
	current := int32(-1)
	var scores []float64
	err = s.eachBlock(partitions.len(), func(groups []int32, mask []uint64) error {
		return w.walk(groups, mask, func(values []*vec.Vector) (err error) {
			scores = score(scores, values[0], key)
			rest := scores
			for i := 0; i < len(w.owners) && err == nil; i++ {
				if group := groups[w.owners[i]]; group != current {
					current, err = group, c.finish()
				}
				rest = c.enter(w.rows[i], s.of(w.mask, i), rest)
			}
			return err
		})
	})
	if err == nil {
		err = c.finish()
	}
	if err != nil {
		return nil, err
	}
	return b.restricted(r, c.kept, c.worldly(nil))
}

// score maps keys to floats, so that a key which sorts earlier never has a larger one.
func score(buf []float64, v *vec.Vector, key plan.SortKey) []float64 {
	sign, null := 1.0, math.Inf(1)
	if key.Desc {
		sign = -1
	}
	if key.NullsFirst {
		null = math.Inf(-1)
	}
	buf = sized(buf, v.Len())
	for i := range buf {
		var x float64
		switch {
		case v.IsNull(i):
			x = sign * null
		case v.Kind == types.KindFloat:
			x = v.Floats[i]
		case v.Scaled:
			x = decimal.UnitsToFloat(v.Ints[i], int(v.Scale))
		case v.Kind == types.KindInt:
			x = float64(v.Ints[i])
		default:
			x = decimal.ToFloat(v.Boxed[i].(*decimal.Decimal))
		}
		if math.IsNaN(x) {
			x = math.Inf(1)
		}
		buf[i] = sign * x
	}
	return buf
}

// contest finds the leading cells of one partition after another.
type contest struct {
	*store
	k       int
	leaders []leaders // By world.
	entries []entry   // The cells that led when they were met, in the order of their rows.
	prunes  int       // The number of entries at which the overtaken ones are dropped.
	kept    []int32
}

type entry struct {
	row, world int32
	score      float64
}

// leaders is a world's k lowest scores so far, in order.
type leaders []float64

// admits reports whether fewer than k leaders have a lower score.
func (l leaders) admits(score float64, k int) bool { return len(l) < k || score <= l[k-1] }

// enter takes a row's cells, whose scores come first. It returns the scores after them.
func (c *contest) enter(row int32, worlds []uint64, scores []float64) []float64 {
	for world := range worldsIn(worlds) {
		score, l := scores[0], c.leaders[world]
		scores = scores[1:]
		if l.admits(score, c.k) {
			at, _ := slices.BinarySearch(l, score)
			c.leaders[world] = slices.Insert(l, at, score)[:min(len(l)+1, c.k)]
			c.entries = append(c.entries, entry{row, int32(world), score})
		}
	}
	if len(c.entries) > c.prunes {
		c.prune()
	}
	return scores
}

func (c *contest) prune() {
	c.entries = slices.DeleteFunc(c.entries, func(e entry) bool { return !c.leaders[e.world].admits(e.score, c.k) })
	c.prunes = 2*len(c.entries) + len(c.leaders)
}

// finish stores the partition's leading cells, and starts another.
func (c *contest) finish() error {
	c.prune()
	var masks []uint64
	for i, e := range c.entries {
		if i == 0 || e.row != c.entries[i-1].row {
			c.kept, masks = append(c.kept, e.row), append(masks, make([]uint64, c.words)...)
		}
		setBit(masks[len(masks)-c.words:], int(e.world))
	}
	for world := range c.leaders {
		c.leaders[world] = c.leaders[world][:0]
	}
	c.entries = c.entries[:0]
	return c.add(masks, nil)
}
