package sampling

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

func (b *builder) join(n *plan.Join, leftInput, rightInput *relation) (*relation, error) {
	if n.Test != nil {
		return b.threeValued(n, leftInput, rightInput)
	}
	var leftKeys, rightKeys []plan.Expr
	for _, k := range n.Keys {
		leftKeys, rightKeys = append(leftKeys, k.Left), append(rightKeys, k.Right)
	}
	onlyTested := n.Kind == plan.Semi || n.Kind == plan.Anti || n.Kind == plan.Mark
	left, err := b.side(n.Left, leftInput, leftKeys, false)
	if err != nil {
		return nil, err
	}
	right, err := b.side(n.Right, rightInput, rightKeys, onlyTested && n.Cond == nil)
	if err != nil {
		return nil, err
	}
	m, err := b.match(left, right, n.Keys, n.Cond)
	if err != nil {
		return nil, err
	}
	if n.Kind != plan.Inner && !onlyTested { // Each row is read for its pairs, and again to pad it.
		m.left, m.right = b.cached(m.left, m.left.len()), b.cached(m.right, len(m.rightRows))
	}
	switch n.Kind {
	case plan.Inner:
		return b.pairs(m)
	case plan.Semi:
		return b.matched(m)
	case plan.Anti:
		return b.unmatched(m)
	case plan.Mark:
		return b.marked(m, n.Mark)
	}
	return b.outer(m, n.Kind)
}

// side gives an input its keys as columns. Where only those matter, rows that
// agree on them become one. A recursion keeps a side that is the same in each round.
func (b *builder) side(input plan.Node, r *relation, keys []plan.Expr, merged bool) (*side, error) {
	if b.loop != nil && input != nil && !b.loop.changing[input] {
		return b.loop.side(input, r, keys, merged)
	}
	r, cols, err := b.extend(r, keys)
	if err == nil && merged && !slices.ContainsFunc(cols, r.varies) {
		r, err = b.distinct(r, cols)
	}
	return &side{relation: r, keys: cols}, err
}

// pairs returns the matching pairs, each in the worlds that hold both rows.
func (b *builder) pairs(m *matches) (*relation, error) {
	left, err := b.repeated(m.left, m.leftRows)
	if err != nil {
		return nil, err
	}
	right, err := b.repeated(m.right, m.rightRows)
	if err != nil {
		return nil, err
	}
	// The second is read only in the worlds that hold the first.
	first, second := left.worldly, right.worldly
	if first.costly && !second.costly || len(first.varying) > 0 && len(second.varying) == 0 {
		first, second = second, first
	}
	out := left.withFixed(right.cols, right.rows.Cols...).with(both(m.decided, both(first, second)))
	return b.filterCells(out, plan.Conjoin(m.rest))
}

// repeated is take, with a cache if that spares any work.
func (b *builder) repeated(r *relation, rows []int32) (*relation, error) {
	if r.costly {
		seen, different := make([]bool, r.len()), 0
		for _, row := range rows {
			if !seen[row] {
				seen[row] = true
				different++
			}
		}
		if different < len(rows) {
			r = b.cached(r, different)
		}
	}
	return b.take(r, rows)
}

// partners returns the pairs of each left row, as seen from a world that holds that row.
// If the pairs need the left row's values, m.left is replaced by a cache of it.
func (b *builder) partners(m *matches) (worldly, *grouping, error) {
	reads := plan.Reads(m.rest...)
	seen := *m
	if slices.ContainsFunc(reads, m.left.varies) {
		m.left = b.cached(m.left, m.left.len())
		seen.left = m.left.onlyFixed(reads)
	} else {
		seen.left = m.left.onlyFixed(reads).with(worldly{})
	}
	seen.right = m.right.onlyFixed(reads).with(m.right.only(reads))
	pairs, err := b.pairs(&seen)
	if err != nil {
		return worldly{}, nil, err
	}
	groups, err := b.newGrouping(m.leftRows, m.left.len(), nil)
	return pairs.worldly, groups, err
}

// matched returns the left rows in the worlds where they have a match.
func (b *builder) matched(m *matches) (*relation, error) {
	pairs, groups, err := b.partners(m)
	if err != nil {
		return nil, err
	}
	out := m.left
	if pairs.uncertain {
		out = out.with(both(out.worldly, anyOf(pairs, groups)))
	}
	return b.keep(out, vec.RowsWhere(out.len(), func(row int) bool { return len(groups.of(int32(row))) > 0 }))
}

// unmatched returns the left rows in the worlds where they have none.
func (b *builder) unmatched(m *matches) (*relation, error) {
	pairs, groups, err := b.partners(m)
	if err != nil {
		return nil, err
	}
	if pairs.uncertain {
		return m.left.with(both(m.left.worldly, negated(anyOf(pairs, groups)))), nil
	}
	return b.keep(m.left, vec.RowsWhere(m.left.len(), func(row int) bool { return len(groups.of(int32(row))) == 0 }))
}

// marked returns the left rows with a column that says whether they have a match.
func (b *builder) marked(m *matches, mark *plan.Column) (*relation, error) {
	pairs, groups, err := b.partners(m)
	if err != nil {
		return nil, err
	}
	if pairs.uncertain {
		return m.left.with(both(m.left.worldly, truth(anyOf(pairs, groups), mark))), nil
	}
	marks := vec.From(types.Bool, vec.AllRows(m.left.len()), func(row int32) types.Value {
		return len(groups.of(row)) > 0
	})
	return m.left.withFixed([]*plan.Column{mark}, marks), nil
}

// outer returns the pairs, and the rows that have no match padded with NULLs.
func (b *builder) outer(m *matches, kind plan.JoinKind) (*relation, error) {
	if eval.VolatileCalls(m.rest...) > 0 {
		if err := b.decide(m); err != nil {
			return nil, err
		}
	}
	if kind == plan.Single {
		if err := b.checkSingle(m); err != nil {
			return nil, err
		}
	}
	pairs, err := b.pairs(m)
	if err != nil {
		return nil, err
	}
	parts, preserved := []*relation{pairs}, []*matches{m}
	if kind == plan.Full {
		preserved = append(preserved, &matches{m.right, m.left, m.rightRows, m.leftRows, m.rest, m.decided})
	}
	for _, m := range preserved {
		alone, err := b.unmatched(m)
		if err != nil {
			return nil, err
		}
		nulls := emptyVectors(m.right.columns())
		for _, v := range nulls {
			v.ResetNull(alone.len())
		}
		parts = append(parts, alone.withFixed(m.right.columns(), nulls...))
	}
	return b.concat(pairs.columns(), parts...)
}

// decide evaluates a volatile condition once for each pair and world, so that the
// pairs and the padded rows agree on it.
func (b *builder) decide(m *matches) error {
	pairs, err := b.pairs(m)
	if err != nil {
		return err
	}
	m.decided, m.rest = pairs.only(nil), nil
	return nil
}

// checkSingle fails if a world gives a left row two matches.
func (b *builder) checkSingle(m *matches) error {
	pairs, groups, err := b.partners(m)
	if err != nil {
		return err
	}
	doubtful := vec.RowsWhere(m.left.len(), func(row int) bool { return len(groups.of(int32(row))) > 1 })
	if len(doubtful) == 0 {
		return nil
	}
	if err := b.needSlab(0, 0); err != nil {
		return err
	}
	s := b.slab
	read, w := m.left.only(nil).reader(s), s.newWalker(pairs, groups)
	var rows []int32
	var found []uint64
	return s.eachBlock(len(doubtful), func(places []int32, mask []uint64) error {
		rows, found = mapRows(rows, places, doubtful), zeroed(found, len(mask))
		if _, err := read(rows, mask); err != nil {
			return err
		}
		return w.walk(rows, mask, func([]*vec.Vector) error {
			for i, owner := range w.owners {
				before := s.of(found, int(owner))
				for word, worlds := range s.of(w.mask, i) {
					if before[word]&worlds != 0 {
						return errSeveralRows()
					}
					before[word] |= worlds
				}
			}
			return nil
		})
	})
}

func errSeveralRows() error {
	return pgerr.New(pgerr.CardinalityViolation, "more than one row returned by a subquery used as an expression").
		WithDetail("It happens in a drawn world.").
		WithHint("Use an aggregate such as min() or max() in the subquery, or make its rows exclusive.")
}
