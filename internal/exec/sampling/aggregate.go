package sampling

import (
	"cmp"
	"slices"

	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// grouped is the rows of an aggregate's groups.
type grouped struct {
	*relation
	id     *plan.Column // A fixed column that has each row's group.
	groups *grouping
}

// group makes r's keys fixed, and returns its groups and each one's keys.
func (b *builder) group(r *relation, keys []plan.Def) (*grouped, *relation, error) {
	exprs := make([]plan.Expr, len(keys))
	for i, k := range keys {
		exprs[i] = k.Expr
	}
	r, cols, err := b.extendFixed(r, exprs)
	if err != nil {
		return nil, nil, err
	}
	ids, values, err := b.number(r, cols)
	if err != nil {
		return nil, nil, err
	}
	g := &grouped{id: newColumn(types.Int8)}
	g.relation = r.withFixed([]*plan.Column{g.id}, numbers(ids))
	g.groups, err = b.newGrouping(ids, values.N, nil)
	return g, &relation{cols: plan.Defined(keys), rows: values}, cmp.Or(err, b.memory.Grow(8*int64(len(ids))))
}

// regroup puts rows that were derived from g's, and still have their group, into the same groups.
func (b *builder) regroup(g *grouped, r *relation, order []int32) (*grouped, error) {
	if r.fixed(g.id) == g.fixed(g.id) && order == nil {
		return &grouped{r, g.id, g.groups}, nil
	}
	groups, err := b.newGrouping(rowNumbers(r.fixed(g.id)), g.groups.len(), order)
	return &grouped{r, g.id, groups}, err
}

// aggregate gives each group a varying column for each call. The sums and counts
// of fixed values share one reading of the rows, and any other call has its own.
func (b *builder) aggregate(r *relation, n *plan.Aggregate) (*relation, error) {
	var shared, others []plan.Agg
	var args []plan.Expr
	for _, a := range n.Aggs {
		if arg := addend(a); arg != nil && !a.Distinct && b.isFixed(r, arg) {
			shared, args = append(shared, a), append(args, arg)
		} else {
			others = append(others, a)
		}
	}
	r, cols, err := b.extend(r, args)
	if err != nil {
		return nil, err
	}
	if len(others) > 1 || len(others) == 1 && (len(shared) > 0 || len(n.Keys) > 0) {
		r = b.cached(r, r.len())
	}
	g, out, err := b.group(r, n.Keys)
	if err != nil {
		return nil, err
	}
	sums := &sums{members: g, keyed: len(n.Keys) > 0}
	for i, a := range shared {
		added, err := sums.add(b.memory, a, g.fixed(cols[i]))
		if err != nil {
			return nil, err
		}
		if !added {
			others = append(others, a)
		}
	}
	if len(sums.results) > 0 {
		out.worldly = sums.worldly()
	} else if sums.keyed && g.uncertain {
		out.worldly = anyOf(g.worldly, g.groups)
	}
	for _, a := range others {
		values, err := b.measure(g, a)
		if err != nil {
			return nil, err
		}
		out.worldly = both(out.worldly, values)
	}
	return out, nil
}

// addend returns what a count, sum or avg adds up, or nil for any other call.
// It is NULL where the call's FILTER is not true.
func addend(a plan.Agg) plan.Expr {
	if !isBuiltIn(a, "count", "sum", "avg") {
		return nil
	}
	var arg plan.Expr = &plan.Const{Value: true, T: types.Bool}
	if len(a.Args) > 0 {
		arg = a.Args[0]
	}
	if a.Filter == nil {
		return arg
	}
	return &plan.Case{When: []plan.Expr{a.Filter}, Then: []plan.Expr{arg}, Else: &plan.Const{T: arg.Type()}}
}

func isBuiltIn(a plan.Agg, names ...string) bool { return slices.Contains(names, a.Fn.Name) }

// measure computes one call for each group, in any world.
func (b *builder) measure(g *grouped, a plan.Agg) (worldly, error) {
	r, err := b.filter(g.relation, a.Filter)
	if err != nil {
		return worldly{}, err
	}
	a.Filter = nil
	exprs := slices.Clone(a.Args)
	for _, key := range a.Order {
		exprs = append(exprs, key.Expr)
	}
	r, cols, err := b.extend(r, exprs)
	if err != nil {
		return worldly{}, err
	}
	fixed := !slices.ContainsFunc(cols, r.varies)
	if fixed && isBuiltIn(a, "min", "max", "bool_and", "bool_or", "every") {
		return b.extreme(g, r, a, cols[0])
	}
	if fixed && a.Distinct && addend(a) != nil {
		r, err = b.distinct(r, []*plan.Column{g.id, cols[0]})
		if err != nil {
			return worldly{}, err
		}
		cols, a.Distinct, a.Order = cols[:1], false, nil
	}
	g, err = b.regroup(g, r, nil)
	if err != nil {
		return worldly{}, err
	}
	if fixed && addend(a) != nil {
		sums, values := &sums{members: g}, g.fixed(g.id)
		if len(a.Args) > 0 {
			values = g.fixed(cols[0])
		}
		added, err := sums.add(b.memory, a, values)
		if added || err != nil {
			return sums.worldly(), err
		}
	}
	return b.anyAggregate(g, a, cols), nil
}

// extreme finds a minimum or maximum of fixed values. It reads a group's rows best
// first, and stops once every world has one.
func (b *builder) extreme(g *grouped, r *relation, a plan.Agg, arg *plan.Column) (worldly, error) {
	values := r.fixed(arg)
	order, err := b.order(r, []plan.SortKey{{Expr: arg, Desc: isBuiltIn(a, "max", "bool_or")}})
	if err != nil {
		return worldly{}, err
	}
	order = slices.DeleteFunc(order, func(row int32) bool { return values.IsNull(int(row)) })
	g, err = b.regroup(g, r, order)
	if err != nil {
		return worldly{}, err
	}
	return worldly{varying: []*plan.Column{a.Col}, costly: true, fallible: r.fallible, open: func(s *slab) reader {
		w, out := s.newWalker(r.only(nil), g.groups), []*vec.Vector{vec.New(a.Col.T)}
		var open []uint64
		var winners, places []int32
		return func(rows []int32, mask []uint64) ([]*vec.Vector, error) {
			open, winners = append(open[:0], mask...), zeroed(winners, 64*len(mask))
			err := w.walk(rows, open, func([]*vec.Vector) error {
				for i, owner := range w.owners {
					first, won := s.of(w.mask, i), winners[64*s.words*int(owner):]
					intersect(first, s.of(open, int(owner)))
					subtract(s.of(open, int(owner)), first)
					for world := range worldsIn(first) {
						won[world] = w.rows[i]
					}
				}
				return nil
			})
			if len(order) == 0 {
				out[0].ResetNull(cellsIn(mask))
				return out, err
			}
			places = places[:0]
			for cell := range worldsIn(mask) {
				places = append(places, winners[cell])
			}
			out[0].Gather(values, places)
			for _, cell := range appendSurvivors(places[:0], 0, mask, open) {
				out[0].SetNull(int(cell))
			}
			return out, err
		}
	}}, nil
}

// heldCellBytes is about what an aggregate that keeps its input needs for each value.
const heldCellBytes = 64

// anyAggregate has the ordinary executor compute a call, with a group for each group and world.
func (b *builder) anyAggregate(g *grouped, a plan.Agg, args []*plan.Column) worldly {
	if a.Distinct || len(a.Order) > 0 || a.Fn.KeepsInput() {
		b.hold(g.len()*min(g.groups.len(), blockWords/maxWords)/max(1, g.groups.len()), 64*heldCellBytes)
	}
	host := b.host
	return worldly{varying: []*plan.Column{a.Col}, costly: true, fallible: g.fallible, open: func(s *slab) reader {
		w, cells := s.newWalker(g.worldly, g.groups), s.newCellBatch(g.relation, args)
		var idOf, ids []int32
		return func(rows []int32, mask []uint64) ([]*vec.Vector, error) {
			idOf = sized(idOf, 64*len(mask))
			n := 0
			for cell := range worldsIn(mask) {
				idOf[cell] = int32(n)
				n++
			}
			aggregator := host.Aggregator(s.env, &a, n)
			err := w.walk(rows, mask, func(values []*vec.Vector) error {
				ids = ids[:0]
				for i, owner := range w.owners {
					own := idOf[64*s.words*int(owner):]
					for world := range worldsIn(s.of(w.mask, i)) {
						ids = append(ids, own[world])
					}
				}
				return aggregator.Add(cells.load(w.rows, w.mask, values).Cols, ids)
			})
			if err != nil {
				return nil, err
			}
			result, err := aggregator.Result()
			return []*vec.Vector{result}, err
		}
	}}
}
