package sampling

import (
	"slices"

	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// windowCells is the number of cells from which the ordinary executor is handed whole partitions.
const windowCells = 1 << 15

// window appends a window's calls. Ranks by fixed keys are counted. For any other,
// the ordinary executor runs over the cells, with the world as one more partition key.
func (b *builder) window(r *relation, n *plan.Window) (*relation, error) {
	if n.OnlyRanks() && !slices.ContainsFunc(keyExprs(n.Order), func(e plan.Expr) bool { return !b.isFixed(r, e) }) {
		return b.ranks(r, rankingOf(n))
	}
	var cols []*plan.Column
	for _, call := range n.Calls {
		cols = append(cols, call.Col)
	}
	if err := b.needSlab(r.len(), 64*heldCellBytes); err != nil {
		return nil, err
	}
	var fixedKeys []*plan.Column
	for _, e := range n.Partition {
		if col, ok := e.(*plan.Column); ok && !r.varies(col) {
			fixedKeys = append(fixedKeys, col)
		}
	}
	r = b.cached(r, r.len())
	partitions, _, err := b.groupBy(r, fixedKeys, nil)
	if err != nil {
		return nil, err
	}
	s, reads := b.slab, plan.Reads(plan.Exprs(n)...)
	run := &windowRun{builder: b, node: n, reads: reads, results: cols, stored: s.newStore(b.memory, cols)}
	run.reset()
	w, cells := s.newWalker(r.worldly, partitions), s.newCellBatch(r, reads)
	err = s.eachBlock(partitions.len(), func(groups []int32, mask []uint64) error {
		err := w.walk(groups, mask, func(values []*vec.Vector) error {
			return run.add(w.rows, w.mask, cells.load(w.rows, w.mask, values))
		})
		if err != nil || run.cells.N < windowCells {
			return err
		}
		return run.flush()
	})
	if err == nil {
		err = run.flush()
	}
	if err != nil {
		return nil, err
	}
	return b.restricted(r, run.kept, run.stored.worldly(cols))
}

// windowRun gathers the cells of whole partitions, and stores the results for them.
type windowRun struct {
	*builder
	node           *plan.Window
	reads, results []*plan.Column
	stored         *store
	kept           []int32

	// What has been gathered.
	rows, worlds []int32
	masks        []uint64
	cells        *vec.Batch
	charged      int64
}

func (w *windowRun) reset() {
	w.rows, w.worlds, w.masks, w.cells = w.rows[:0], w.worlds[:0], w.masks[:0], vec.NewBatch(plan.TypesOf(w.reads)...)
	w.memory.Shrink(w.charged)
	w.charged = 0
}

func (w *windowRun) add(rows []int32, mask []uint64, cells *vec.Batch) error {
	bytes := 2*cells.Bytes() + 24*int64(cells.N)
	if err := w.memory.Grow(bytes); err != nil {
		return err
	}
	w.charged += bytes
	w.rows, w.masks = append(w.rows, rows...), append(w.masks, mask...)
	for i := range rows {
		for world := range worldsIn(w.slab.of(mask, i)) {
			w.worlds = append(w.worlds, int32(world))
		}
	}
	w.cells.AppendBatch(cells)
	return nil
}

func (w *windowRun) flush() error {
	defer w.reset()
	world, place := newColumn(types.Int8), newColumn(types.Int8)
	cells := &vec.Batch{Cols: append(w.cells.Cols, numbers(w.worlds), numbers(vec.AllRows(w.cells.N))), N: w.cells.N}
	window := func(input plan.Node) plan.Node {
		partition := append([]plan.Expr{world}, w.node.Partition...)
		return &plan.Window{Input: input, Partition: partition, Order: w.node.Order, Calls: w.node.Calls}
	}
	out, err := w.apply(append(slices.Clip(w.reads), world, place), cells, window,
		append(plan.AsExprs(w.results), place)...)
	if err != nil {
		return err
	}
	back := make([]int32, out.N)
	for i, place := range out.Cols[len(w.results)].Ints {
		back[place] = int32(i)
	}
	w.kept, err = w.stored.addPresent(w.kept, w.rows, w.masks, new(picker).pick(out.Cols[:len(w.results)], back))
	return err
}
