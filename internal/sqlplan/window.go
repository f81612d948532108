package sqlplan

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// The bits of a WindowDef's FrameOptions. Those of a frame's end are those of
// its start, shifted left by one.
const (
	frameNonDefault         = 0x1
	frameRows               = 0x4
	frameGroups             = 0x8
	frameUnboundedPreceding = 0x20
	frameUnboundedFollowing = 0x80
	frameCurrentRow         = 0x200
	framePreceding          = 0x800
	frameExcludeCurrentRow  = 0x8000
	frameExcludeGroup       = 0x10000
	frameExcludeTies        = 0x20000
)

// windows are the window functions of a query.
type windows struct {
	named []*pg.WindowDef
	nodes []*plan.Window // One for each partitioning and order, as yet without an input.
	uses  int
}

// window is a bound window definition.
type window struct {
	partition []plan.Expr
	order     []plan.SortKey
	frame     plan.Frame
}

func defaultFrame() plan.Frame { return plan.Frame{End: plan.Bound{Kind: plan.CurrentRow}} }

// nameWindows checks a WINDOW clause. Each use binds its definition again.
func (lv *level) nameWindows(nodes []*pg.Node) error {
	for _, node := range nodes {
		def := node.GetWindowDef()
		if lv.namedWindow(def.Name) != nil {
			return errorAt(def.Location, pgerr.WindowingError, `window "%s" is already defined`, def.Name)
		}
		if _, err := lv.window(def); err != nil {
			return err
		}
		lv.windows.named = append(lv.windows.named, def)
	}
	return nil
}

func (lv *level) namedWindow(name string) *pg.WindowDef {
	for _, def := range lv.windows.named {
		if def.Name == name {
			return def
		}
	}
	return nil
}

func noSuchWindow(name string, at int32) error {
	return errorAt(at, pgerr.UndefinedObject, `window "%s" does not exist`, name)
}

func (lv *level) windowCall(c *call) (plan.Expr, error) {
	if err := lv.checkWindowCall(c); err != nil {
		return nil, err
	}
	agg, err := lv.aggregateParts(c)
	if err != nil {
		return nil, err
	}
	def := c.node.Over
	if def.Name != "" {
		def = lv.namedWindow(def.Name)
		if def == nil {
			return nil, noSuchWindow(c.node.Over.Name, c.node.Over.Location)
		}
	}
	w, err := lv.window(def)
	if err != nil {
		return nil, err
	}
	lv.windows.uses++
	i := slices.IndexFunc(lv.windows.nodes, func(n *plan.Window) bool {
		return lv.equalLists(n.Partition, w.partition) && lv.equalOrders(n.Order, w.order)
	})
	if i < 0 {
		i = len(lv.windows.nodes)
		lv.windows.nodes = append(lv.windows.nodes, &plan.Window{Partition: w.partition, Order: w.order})
	}
	node := lv.windows.nodes[i]
	for _, other := range node.Calls {
		if lv.volatiles == c.before.volatiles && lv.equalAggs(other.Agg, agg) && lv.equalFrames(other.Frame, w.frame) {
			return other.Col, nil
		}
	}
	node.Calls = append(node.Calls, plan.WindowCall{Agg: agg, Frame: w.frame})
	if len(lv.windows.nodes) > maxFromItems {
		return nil, tooDeep()
	}
	return agg.Col, lv.charge(len(node.Calls) / 16)
}

func (lv *level) checkWindowCall(c *call) error {
	refuse := func(message string) *pgerr.Error { return pgerr.New(pgerr.FeatureNotSupported, "%s", message) }
	switch n := c.node; {
	case c.Fn.PerWorld != nil:
		return pgerr.Unsupported("%s as a window function", c.name).
			WithHint("Compute it with GROUP BY in a subquery, and join to that.")
	case n.AggDistinct:
		return refuse("DISTINCT is not implemented for window functions")
	case len(n.AggOrder) > 0:
		return refuse("aggregate ORDER BY is not implemented for window functions")
	case c.Fn.Window && n.AggFilter != nil:
		return refuse("FILTER is not implemented for non-aggregate window functions")
	case lv.setUses > c.before.sets:
		return refuse("window function calls cannot contain set-returning function calls").WithHint(lateralHint)
	case lv.windows.uses > c.before.windows:
		return pgerr.New(pgerr.WindowingError, "window function calls cannot be nested")
	case lv.place.allows&allowWindows == 0:
		return pgerr.New(pgerr.WindowingError, "window functions are not allowed in %s", lv.place.name)
	}
	return nil
}

func (b *binder) equalFrames(x, y plan.Frame) bool {
	return x.Mode == y.Mode && x.Exclude == y.Exclude && x.Start.Kind == y.Start.Kind && x.End.Kind == y.End.Kind &&
		b.equal(x.Start.Offset, y.Start.Offset) && b.equal(x.End.Offset, y.End.Offset)
}

func (lv *level) window(def *pg.WindowDef) (w *window, err error) {
	defer lv.leave()
	if err := lv.enter(); err != nil {
		return nil, err
	}
	defer lv.in("window definitions", allowAll&^allowWindows)()
	w, err = lv.inheritedWindow(def)
	if err != nil {
		return nil, err
	}
	for _, node := range def.PartitionClause {
		e, err := lv.value(node)
		if err == nil {
			err = requireEquality(e.Type(), locationOf(node))
		}
		if err != nil {
			return nil, err
		}
		w.partition = append(w.partition, e)
	}
	if len(def.OrderClause) > 0 {
		w.order, err = lv.sortList(def.OrderClause)
		if err != nil {
			return nil, err
		}
	}
	return w, located(lv.frame(def, w), def.Location)
}

// inheritedWindow returns what a definition copies from the window that it names.
func (lv *level) inheritedWindow(def *pg.WindowDef) (*window, error) {
	if def.Refname == "" {
		return &window{}, nil
	}
	base := lv.namedWindow(def.Refname)
	if base == nil {
		return nil, noSuchWindow(def.Refname, def.Location)
	}
	w, err := lv.window(base)
	switch {
	case err != nil:
		return nil, err
	case len(def.PartitionClause) > 0:
		return nil, errorAt(def.Location, pgerr.WindowingError, `cannot override PARTITION BY clause of window "%s"`,
			def.Refname)
	case len(def.OrderClause) > 0 && w.order != nil:
		return nil, errorAt(def.Location, pgerr.WindowingError, `cannot override ORDER BY clause of window "%s"`,
			def.Refname)
	case base.FrameOptions&frameNonDefault != 0:
		return nil, errorAt(def.Location, pgerr.WindowingError, `cannot copy window "%s" because it has a frame clause`,
			def.Refname)
	}
	return w, nil
}

// readFrame decodes a frame, without its offsets.
func readFrame(options int32) plan.Frame {
	f := plan.Frame{Start: plan.Bound{Kind: boundKind(options)}, End: plan.Bound{Kind: boundKind(options >> 1)}}
	switch {
	case options&frameRows != 0:
		f.Mode = plan.FrameRows
	case options&frameGroups != 0:
		f.Mode = plan.FrameGroups
	}
	switch {
	case options&frameExcludeCurrentRow != 0:
		f.Exclude = plan.ExcludeCurrentRow
	case options&frameExcludeGroup != 0:
		f.Exclude = plan.ExcludeGroup
	case options&frameExcludeTies != 0:
		f.Exclude = plan.ExcludeTies
	}
	return f
}

func boundKind(options int32) plan.BoundKind {
	switch {
	case options&frameUnboundedPreceding != 0:
		return plan.UnboundedPreceding
	case options&frameUnboundedFollowing != 0:
		return plan.UnboundedFollowing
	case options&frameCurrentRow != 0:
		return plan.CurrentRow
	case options&framePreceding != 0:
		return plan.Preceding
	}
	return plan.Following
}

func frameModeName(m plan.FrameMode) string { return [...]string{"RANGE", "ROWS", "GROUPS"}[m] }

func (lv *level) frame(def *pg.WindowDef, w *window) (err error) {
	w.frame = readFrame(def.FrameOptions)
	offset := func(node *pg.Node, _ plan.BoundKind, _ bool) (plan.Expr, error) {
		return lv.rowCount(node, frameModeName(w.frame.Mode))
	}
	switch {
	case w.frame.Mode == plan.FrameGroups && w.order == nil:
		return pgerr.New(pgerr.WindowingError, "GROUPS mode requires an ORDER BY clause")
	case w.frame.Mode != plan.FrameRange || def.StartOffset == nil && def.EndOffset == nil:
	case len(w.order) != 1:
		return pgerr.New(pgerr.WindowingError,
			"RANGE with offset PRECEDING/FOLLOWING requires exactly one ORDER BY column")
	default:
		offset, err = lv.rangeOffsets(&w.order[0])
		if err != nil {
			return err
		}
	}
	w.frame.Start.Offset, err = offset(def.StartOffset, w.frame.Start.Kind, false)
	if err != nil {
		return err
	}
	w.frame.End.Offset, err = offset(def.EndOffset, w.frame.End.Kind, true)
	return err
}

// rangeTypes returns the type in which a sort key is moved by a RANGE offset,
// wide enough that it does not overflow or wrap, and the offset's type.
func rangeTypes(key types.Type) (moved, offset types.Type) {
	switch key.Wire().Bare() {
	case types.Int2, types.Int4, types.Int8:
		return types.Int8, types.Int8
	case types.Float4, types.Float8:
		return types.Float8, types.Float8
	case types.Numeric:
		return types.Numeric, types.Numeric
	case types.Date, types.Timestamp:
		return types.Timestamp, types.IntervalType
	case types.TimestampTZ:
		return types.TimestampTZ, types.IntervalType
	case types.Time, types.IntervalType:
		return types.IntervalType, types.IntervalType
	}
	return moved, offset
}

// offsetBinder binds the offset of a frame's start or end.
type offsetBinder func(node *pg.Node, kind plan.BoundKind, isEnd bool) (plan.Expr, error)

// rangeOffsets widens a sort key, and returns what binds an offset as that key moved by it.
func (lv *level) rangeOffsets(key *plan.SortKey) (offsetBinder, error) {
	const refusal = "RANGE with offset PRECEDING/FOLLOWING is not supported for column type %s"
	written := key.Expr.Type().Bare()
	moved, offsetType := rangeTypes(written)
	if moved.OID == 0 {
		return nil, pgerr.New(pgerr.FeatureNotSupported, refusal, written)
	}
	var err error
	key.Expr, err = lv.implicit(key.Expr, moved)
	if err != nil {
		return nil, err
	}
	if !repeatable(key.Expr) {
		key.Expr = lv.let(key.Expr)
	}
	return func(node *pg.Node, kind plan.BoundKind, isEnd bool) (plan.Expr, error) {
		if node == nil {
			return nil, nil
		}
		e, err := lv.invariant(node, "RANGE")
		if err != nil {
			return nil, err
		}
		offset, err := lv.implicit(e, offsetType)
		if pgerr.Is(err, pgerr.CannotCoerce) {
			return nil, errorAt(locationOf(node), pgerr.FeatureNotSupported, refusal+" and offset type %s", written,
				e.Type()).
				WithHint("Cast the offset value to an appropriate type.")
		} else if err != nil {
			return nil, err
		}
		sign := "+"
		if (kind == plan.Preceding) != key.Desc {
			sign = "-"
		}
		bound, err := lv.operator(sign, key.Expr, offset)
		if call, ok := bound.(*plan.Call); ok && moved.Category() == 'N' {
			call.Fn = fn.RangeBound(call.Fn, isEnd != key.Desc)
		}
		return bound, err
	}, nil
}

// runWindows puts the window functions above node.
func (lv *level) runWindows(node plan.Node) plan.Node {
	for _, w := range lv.windows.nodes {
		w.Input = lv.runSteps(node, plan.Exprs(w)...)
		node = w
	}
	return node
}
