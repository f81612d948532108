package exec

import (
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types/vec"
)

// function computes a pure window function.
func (w *window) function(c aggCall, f *frame) (*vec.Vector, error) {
	out, args := vec.New(c.Col.T), w.rows.Cols[c.from:c.to]
	out.Reset(w.rows.N)
	if rank := ranking(c.Fn.Name, out); rank != nil {
		return out, w.eachRow(func(p *position) error { rank(p); return nil })
	}
	switch c.Fn.Name {
	case "ntile":
		return out, w.eachRow(func(p *position) error { return ntile(args[0], p, out) })
	case "lag":
		return out, w.eachRow(func(p *position) error { shift(args, -1, p, out); return nil })
	case "lead":
		return out, w.eachRow(func(p *position) error { shift(args, 1, p, out); return nil })
	case "first_value", "last_value", "nth_value":
		return out, w.eachRow(func(p *position) error {
			rows, err := w.frameAt(f, p)
			if err != nil {
				return err
			}
			place, err := placeInFrame(c.Fn.Name, args, p.row, rows)
			copyValue(out, p.row, args[0], rows.nth(place))
			return err
		})
	}
	return nil, pgerr.Unsupported("window function %s", c.Fn.Name)
}

// ranking returns the function that sets a row's rank, or nil for another name.
func ranking(name string, out *vec.Vector) func(p *position) {
	switch name {
	case "row_number":
		return func(p *position) { out.Ints[p.row] = int64(p.row - p.partition.from + 1) }
	case "rank":
		return func(p *position) { out.Ints[p.row] = int64(p.peers.from - p.partition.from + 1) }
	case "dense_rank":
		return func(p *position) { out.Ints[p.row] = int64(p.group - p.firstGroup + 1) }
	case "percent_rank":
		return func(p *position) {
			out.Floats[p.row] = float64(p.peers.from-p.partition.from) / float64(max(1, p.partition.len()-1))
		}
	case "cume_dist":
		return func(p *position) {
			out.Floats[p.row] = float64(p.peers.to-p.partition.from) / float64(p.partition.len())
		}
	}
	return nil
}

// ntile takes its number of buckets from the partition's first row. The first
// buckets are one row larger than the rest.
func ntile(buckets *vec.Vector, p *position, out *vec.Vector) error {
	if buckets.IsNull(p.partition.from) {
		out.SetNull(p.row)
		return nil
	}
	n, rows, at := buckets.Ints[p.partition.from], int64(p.partition.len()), int64(p.row-p.partition.from)
	if n <= 0 {
		return pgerr.New(pgerr.InvalidArgumentForNtileFunction, "argument of ntile must be greater than zero")
	}
	if size, larger := rows/n, rows%n; at < larger*(size+1) {
		out.Ints[p.row] = at/(size+1) + 1
	} else {
		out.Ints[p.row] = (at-larger)/size + 1
	}
	return nil
}

// shift is lag or lead: a value, an optional offset and an optional default.
func shift(args []*vec.Vector, direction int, p *position, out *vec.Vector) {
	row := p.row + direction
	if len(args) > 1 {
		if args[1].IsNull(p.row) {
			out.SetNull(p.row)
			return
		}
		row = p.row + direction*int(args[1].Ints[p.row])
	}
	switch {
	case row >= p.partition.from && row < p.partition.to:
		copyValue(out, p.row, args[0], row)
	case len(args) > 2:
		copyValue(out, p.row, args[2], p.row)
	default:
		out.SetNull(p.row)
	}
}

// placeInFrame returns the zero-based place of the row to fetch, or -1.
func placeInFrame(name string, args []*vec.Vector, row int, rows frameRows) (int, error) {
	switch {
	case name == "first_value":
		return 0, nil
	case name == "last_value":
		return rows.len() - 1, nil
	case args[1].IsNull(row):
		return -1, nil
	case args[1].Ints[row] <= 0:
		return -1, pgerr.New(pgerr.InvalidArgumentForNthValueFunction,
			"argument of nth_value must be greater than zero")
	}
	return int(args[1].Ints[row]) - 1, nil
}

// copyValue sets value i of dst to value j of src, or to NULL if j is -1.
func copyValue(dst *vec.Vector, i int, src *vec.Vector, j int) {
	if j < 0 {
		dst.SetNull(i)
		return
	}
	one := src.Slice(j, j+1)
	dst.Scatter(&one, []int32{int32(i)})
}
