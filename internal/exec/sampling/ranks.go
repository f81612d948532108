package sampling

import (
	"slices"

	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// order returns r's rows sorted by keys that are fixed columns.
func (b *builder) order(r *relation, keys []plan.SortKey) ([]int32, error) {
	if len(keys) == 0 {
		return vec.AllRows(r.len()), nil
	}
	row := newColumn(types.Int8)
	in := r.onlyFixed(plan.Reads(keyExprs(keys)...)).withFixed([]*plan.Column{row}, numbers(vec.AllRows(r.len())))
	sort := func(input plan.Node) plan.Node { return &plan.Sort{Input: input, Keys: keys} }
	sorted, err := b.apply(in.cols, in.rows, sort, row)
	if err != nil {
		return nil, err
	}
	return rowNumbers(sorted.Cols[0]), nil
}

func keyExprs(keys []plan.SortKey) []plan.Expr {
	exprs := make([]plan.Expr, len(keys))
	for i, k := range keys {
		exprs[i] = k.Expr
	}
	return exprs
}

// extendKeys gives r its sort keys as columns, and returns the keys over those.
func (b *builder) extendKeys(r *relation, keys []plan.SortKey) (*relation, []plan.SortKey, error) {
	r, cols, err := b.extend(r, keyExprs(keys))
	keys = slices.Clone(keys)
	for i := range keys {
		keys[i].Expr = cols[i]
	}
	return r, keys, err
}

func (b *builder) sort(r *relation, keys []plan.SortKey) (*relation, error) {
	r, keys, err := b.extendKeys(r, keys)
	if err == nil {
		r, err = b.split(r, plan.Reads(keyExprs(keys)...))
	}
	if err != nil {
		return nil, err
	}
	order, err := b.order(r, keys)
	if err != nil {
		return nil, err
	}
	return b.take(r, order)
}

// ranking numbers the rows of each world and partition in an order.
type ranking struct {
	partition []plan.Expr
	order     []plan.SortKey
	ranks     []rank
	// If cut names a function, only the rows to which it gives a number in (skip, last] are kept.
	cut        string
	skip, last int64
}

// rank is a column that row_number, rank or dense_rank fills.
type rank struct {
	col      *plan.Column
	function string
}

func rankingOf(n *plan.Window) ranking {
	r := ranking{partition: n.Partition, order: n.Order}
	for _, call := range n.Calls {
		r.ranks = append(r.ranks, rank{call.Col, call.Fn.Name})
	}
	return r
}

func (b *builder) limit(n *plan.Limit) (*relation, error) {
	skip, last, err := eval.RowRange(b.env, n)
	if err != nil {
		return nil, err
	}
	input, how := n.Input, ranking{cut: plan.RowNumber, skip: skip, last: last}
	if sort, ok := input.(*plan.Sort); ok {
		input, how.order = sort.Input, sort.Keys
	}
	r, err := b.build(input)
	if err != nil {
		return nil, err
	}
	return b.ranks(r, how)
}

// leadingRanks builds a filter that keeps only the first ranks of a window, and reads no further than those.
func (b *builder) leadingRanks(n *plan.Filter, call *plan.WindowCall, bound plan.Expr) (*relation, error) {
	window := n.Input.(*plan.Window)
	last, err := eval.Value(b.env, bound)
	if err != nil {
		return nil, err
	}
	how := rankingOf(window)
	how.cut = call.Fn.Name
	how.last, _ = last.(int64)
	r, err := b.build(window.Input)
	if err == nil {
		r, err = b.ranks(r, how)
	}
	if err != nil {
		return nil, err
	}
	return b.filter(r, n.Cond)
}

// ranks sorts the rows once, and then counts in each world the rows before. Its result is in that order.
func (b *builder) ranks(r *relation, how ranking) (*relation, error) {
	if b.slab == nil {
		b.noteCalls(slices.Concat(how.partition, keyExprs(how.order)))
	}
	r, order, err := b.extendKeys(r, how.order)
	if err != nil {
		return nil, err
	}
	r, partition, err := b.extendFixed(r, how.partition)
	if err != nil {
		return nil, err
	}
	keys := plan.Reads(keyExprs(order)...)
	if len(order) > 0 && r.varies(keys[0]) && (how.cut == plan.RowNumber || how.cut == plan.Rank) {
		r, err = b.contenders(r, partition, order[0], how.last)
	}
	if err == nil {
		r, err = b.split(r, keys)
	}
	if err != nil {
		return nil, err
	}
	held := 12
	if how.cut == "" {
		held += 64 * 12 * len(how.ranks)
	}
	if err := b.needSlab(r.len(), held); err != nil {
		return nil, err
	}
	sorted, err := b.order(r, order)
	if err != nil {
		return nil, err
	}
	partitions, _, err := b.groupBy(r, partition, sorted)
	if err != nil {
		return nil, err
	}
	c := &counter{ranking: how, walker: b.slab.newWalker(r.only(nil), partitions), partition: -1}
	if how.cut != plan.RowNumber && how.cut != "" || slices.ContainsFunc(how.ranks, rank.tellsPeers) {
		c.peers, _, err = b.number(r, keys)
	}
	if err != nil {
		return nil, err
	}
	return c.count(b, r)
}

func (r rank) tellsPeers() bool { return r.function != plan.RowNumber }

// counter sweeps each partition in order, with a tally for each world.
type counter struct {
	ranking
	*walker
	peers     []int32 // Equal for the rows that tie. Nil if that does not matter.
	partition int32   // The one that the tallies are of.
	tallies   []tally
	values    []*vec.Vector
}

// tally is the numbers of a world's latest row.
type tally struct {
	rows, rank, denseRank int64
	peers                 int32
}

func (t *tally) next(peers int32) {
	t.rows++
	if t.rows == 1 || peers != t.peers {
		t.rank, t.denseRank, t.peers = t.rows, t.denseRank+1, peers
	}
}

func (t *tally) of(function string) int64 {
	switch function {
	case plan.RowNumber:
		return t.rows
	case plan.Rank:
		return t.rank
	}
	return t.denseRank
}

func (c *counter) count(b *builder, r *relation) (*relation, error) {
	var cols []*plan.Column
	for _, rank := range c.ranks {
		cols = append(cols, rank.col)
	}
	c.values = emptyVectors(cols)
	st := c.newStore(b.memory, cols)
	var kept []int32
	err := c.eachBlock(c.groups.len(), func(partitions []int32, open []uint64) error {
		return c.walk(partitions, open, func([]*vec.Vector) (err error) {
			for _, v := range c.values {
				v.Reset(0)
			}
			for i, owner := range c.owners {
				c.countRow(partitions[owner], c.rows[i], c.of(c.mask, i), c.of(open, int(owner)))
			}
			kept, err = st.addPresent(kept, c.rows, c.mask, c.values)
			return err
		})
	})
	if err != nil {
		return nil, err
	}
	return b.restricted(r, kept, st.worldly(cols))
}

// countRow numbers a row in each of its worlds. It drops the worlds where the row
// is cut, and closes those in which all later rows are.
func (c *counter) countRow(partition, row int32, worlds, open []uint64) {
	if partition != c.partition {
		c.partition, c.tallies = partition, zeroed(c.tallies, 64*c.words)
	}
	var peers int32
	if c.peers != nil {
		peers = c.peers[row]
	}
	intersect(worlds, open)
	for world := range worldsIn(worlds) {
		t := &c.tallies[world]
		t.next(peers)
		if c.cut != "" {
			number := t.of(c.cut)
			if number > c.last {
				clearBit(open, world)
			}
			if number > c.last || number <= c.skip {
				clearBit(worlds, world)
				continue
			}
		}
		for i, rank := range c.ranks {
			c.values[i].Ints = append(c.values[i].Ints, t.of(rank.function))
		}
	}
}
