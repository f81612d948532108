package exec

import (
	"sort"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// frame is a window frame, and the columns that hold its two offsets.
type frame struct {
	plan.Frame
	offsets [2]int
}

// frameRows is the rows of a frame: what lies before the excluded rows, the
// current row if it alone is spared, and what lies after. Any may be empty.
type frameRows [3]span

func (f frameRows) len() int { return f[0].len() + f[1].len() + f[2].len() }

// nth returns the frame's row at a zero-based place, or -1.
func (f frameRows) nth(n int) int {
	for _, s := range f {
		if n >= 0 && n < s.len() {
			return s.from + n
		}
		n -= s.len()
	}
	return -1
}

// frameAt returns the frame of a row.
func (w *window) frameAt(f *frame, p *position) (frameRows, error) {
	from, err := w.bound(f, 0, p)
	if err != nil {
		return frameRows{}, err
	}
	to, err := w.bound(f, 1, p)
	if err != nil {
		return frameRows{}, err
	}
	to = max(from, to)
	within := func(s span) span { return span{min(max(s.from, from), to), min(max(s.to, from), to)} }
	current, excluded, spared := span{p.row, p.row + 1}, p.peers, span{}
	switch f.Exclude {
	case plan.ExcludeNone:
		return frameRows{{from, to}}, nil
	case plan.ExcludeCurrentRow:
		excluded = current
	case plan.ExcludeTies:
		spared = within(current)
	}
	excluded = within(excluded)
	return frameRows{{from, excluded.from}, spared, {excluded.to, to}}, nil
}

// bound returns a frame's first row for end 0, and the row after its last for end 1.
func (w *window) bound(f *frame, end int, p *position) (int, error) {
	kind := f.Start.Kind
	if end == 1 {
		kind = f.End.Kind
	}
	switch {
	case kind == plan.UnboundedPreceding:
		return p.partition.from, nil
	case kind == plan.UnboundedFollowing:
		return p.partition.to, nil
	case kind == plan.CurrentRow && f.Mode == plan.FrameRows:
		return p.row + end, nil
	case kind == plan.CurrentRow:
		return p.peers.from + end*p.peers.len(), nil
	}
	direction := 1 - 2*bit(kind == plan.Preceding)
	if f.Mode == plan.FrameRange {
		return w.rangeBound(f, end, direction, p)
	}
	offsets := w.rows.Cols[f.offsets[end]]
	if offsets.IsNull(p.row) {
		return 0, nullOffset(end)
	}
	if offsets.Ints[p.row] < 0 {
		return 0, pgerr.New(pgerr.InvalidPrecedingOrFollowingSize, "frame %s offset must not be negative", endName(end))
	}
	offset := direction*int(min(offsets.Ints[p.row], int64(w.rows.N))) + end
	if f.Mode == plan.FrameRows {
		return min(max(p.row+offset, p.partition.from), p.partition.to), nil
	}
	return int(w.peers[min(max(p.group+offset, p.firstGroup), p.lastGroup+1)]), nil
}

// rangeBound finds where the row's moved sort key falls in its partition.
func (w *window) rangeBound(f *frame, end, direction int, p *position) (int, error) {
	key, moved := sortColumn{w.rows.Cols[len(w.node.Partition)], w.node.Order[0]}, w.rows.Cols[f.offsets[end]]
	switch {
	case key.values.IsNull(p.row):
		return p.peers.from + end*p.peers.len(), nil
	case moved.IsNull(p.row):
		return 0, nullOffset(end)
	case key.compare(p.row, moved, p.row)*direction > 0:
		return 0, pgerr.New(pgerr.InvalidPrecedingOrFollowingSize,
			"invalid preceding or following size in window function")
	}
	first := p.partition.from
	return first + sort.Search(p.partition.len(), func(i int) bool {
		return key.compare(first+i, moved, p.row) >= end
	}), nil
}

func nullOffset(end int) error {
	return pgerr.New(pgerr.NullValueNotAllowed, "frame %s offset must not be null", endName(end))
}

func endName(end int) string { return [...]string{"starting", "ending"}[end] }
