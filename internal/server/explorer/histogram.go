package explorer

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/probdb/probdb/internal/session"
	"github.com/probdb/probdb/internal/sqlplan/plan"
)

const (
	maxBars       = 60
	maxHistograms = 4 // Of one result.
)

// histogram is the distribution of a column, over all rows of a result.
type histogram struct {
	Name  string  `json:"name"`
	Bins  []bin   `json:"bins"`
	Total float64 `json:"total"` // The probability that the rows have in all.
	Drawn int     `json:"drawn"` // The number of sampled values, or 0 for a distribution.
	// The rest leave out NULL.
	Mean      float64    `json:"mean"`
	Deviation float64    `json:"deviation"`
	Quantiles [3]float64 `json:"quantiles"` // At 5%, 50% and 95%.
}

type bin struct {
	Label string  `json:"label"`
	P     float64 `json:"p"`
}

type point struct{ value, p float64 }

// histogramsOf draws the columns that the plan shows to be distributions or sampled measures.
func histogramsOf(r *session.Result) []*histogram {
	all := []*histogram{}
	chance := slices.IndexFunc(r.Fields, func(f plan.Field) bool { return f.Role.IsProbability() })
	for c, f := range r.Fields {
		var h *histogram
		switch {
		case !isNumber(f.Type) || r.Dropped > 0 || len(all) == maxHistograms:
		case f.Role.Is(plan.MeasureRole):
			h = histogramOf(r, c, -1)
		case f.Role.Is(plan.OutcomeRole) && chance >= 0:
			h = histogramOf(r, c, chance)
		}
		if h != nil {
			all = append(all, h)
		}
	}
	return all
}

func numberAt(r *session.Result, row, column int) (_ float64, known bool) {
	text, known := r.Text(row, column)
	number, _ := strconv.ParseFloat(text, 64) // One that is out of range is infinite.
	return number, known
}

// histogramOf weighs the rows by a column of probabilities, or equally if that is -1.
// It returns nil if there is nothing to draw.
func histogramOf(r *session.Result, column, chance int) *histogram {
	const largest = 1e150 // Its square is finite.
	h := &histogram{Name: r.Fields[column].Name}
	var points []point
	var null float64
	for i := range r.Rows.N {
		p := 1 / float64(r.Rows.N)
		if chance >= 0 {
			p, _ = numberAt(r, i, chance)
		}
		h.Total += p
		switch value, known := numberAt(r, i, column); {
		case !known:
			null += p
		case math.IsNaN(value) || math.Abs(value) > largest:
			return nil
		case p > 0:
			points = append(points, point{value, p})
		}
	}
	if len(points) < 2 {
		return nil
	}
	if chance < 0 {
		h.Drawn = len(points)
	}
	slices.SortFunc(points, func(a, b point) int { return cmp.Compare(a.value, b.value) })
	h.summarize(points)
	if null > 0 {
		h.Bins = []bin{{"NULL", null}}
	}
	h.Bins = append(h.Bins, binsOf(points)...)
	return h
}

func (h *histogram) summarize(sorted []point) {
	var mass, variance float64
	for _, x := range sorted {
		mass += x.p
	}
	for _, x := range sorted {
		h.Mean += x.value * (x.p / mass)
	}
	for _, x := range sorted {
		variance += (x.value - h.Mean) * (x.value - h.Mean) * (x.p / mass)
	}
	h.Deviation = math.Sqrt(variance)
	for i, share := range []float64{0.05, 0.5, 0.95} {
		below := 0.0
		for _, x := range sorted {
			h.Quantiles[i], below = x.value, below+x.p/mass
			if below >= share-1e-9 {
				break
			}
		}
	}
}

// binsOf gives each value a bin if they are whole and near each other, and otherwise makes bins of equal width.
func binsOf(sorted []point) []bin {
	if len(sorted) > maxBars { // Tails that would not show are left out.
		tallest := slices.MaxFunc(sorted, func(a, b point) int { return cmp.Compare(a.p, b.p) }).p
		for sorted[0].p < tallest/1e4 {
			sorted = sorted[1:]
		}
		for sorted[len(sorted)-1].p < tallest/1e4 {
			sorted = sorted[:len(sorted)-1]
		}
	}
	low, high := sorted[0].value, sorted[len(sorted)-1].value
	whole := !slices.ContainsFunc(sorted, func(x point) bool {
		return x.value != math.Trunc(x.value) || math.Abs(x.value) > 1e15
	})
	width := cmp.Or((high-low)/(maxBars/2), 1)
	if whole {
		width = math.Ceil((high - low + 1) / maxBars)
	}
	bins := make([]bin, int((high-low)/width)+1)
	for i := range bins {
		switch from := low + float64(i)*width; {
		case !whole:
			bins[i].Label = fmt.Sprintf("%.4g…", from)
		case width > 1:
			bins[i].Label = fmt.Sprintf("%.0f–%.0f", from, from+width-1)
		default:
			bins[i].Label = fmt.Sprintf("%.0f", from)
		}
	}
	for _, x := range sorted {
		bins[int((x.value-low)/width)].P += x.p
	}
	return bins
}
