package eval

import "github.com/probdb/probdb/internal/types/vec"

// rows is n rows of a batch: those in sel, or all of them if sel is nil.
type rows struct {
	batch *vec.Batch
	sel   []int32
	n     int
}

func (r rows) row(i int) int32 {
	if r.sel == nil {
		return int32(i)
	}
	return r.sel[i]
}

// subset is some of the rows that a node is evaluating, by their places among them.
type subset struct {
	places []int32
	sel    []int32
}

// fill makes s all of n rows.
func (s *subset) fill(n int) {
	s.places = sized(s.places, n)
	for i := range s.places {
		s.places[i] = int32(i)
	}
}

// of returns the rows of r that are in s.
func (s *subset) of(r rows) rows {
	n := len(s.places)
	if n == r.n {
		return r
	}
	if r.sel == nil {
		return rows{r.batch, s.places, n}
	}
	s.sel = sized(s.sel, n)
	for i, p := range s.places {
		s.sel[i] = r.sel[p]
	}
	return rows{r.batch, s.sel, n}
}

// stride is 1 if v has a value for each of n rows, and 0 if one stands for all.
func stride(v *vec.Vector, n int) int { return int(bit(v.Len() == n)) }

// sized returns n unspecified values, in s's memory if it is large enough.
func sized(s []int32, n int) []int32 {
	if n > cap(s) {
		return make([]int32, n, max(n, 2*cap(s)))
	}
	return s[:n]
}

func bit(b bool) int64 {
	if b {
		return 1
	}
	return 0
}
