package whatif

import (
	"github.com/probdb/probdb/internal/exec/render"
)

// Link is a row that is an edge of a network.
type Link struct {
	Row      int
	From, To string
}

// networkOf reads the rows of a recursive answer as edges. Their ends are the two
// columns, of one table, whose values most often continue one another.
func networkOf(rows *render.Rows, stored []*render.Row) (best []Link) {
	const maxColumns = 8
	texts := make([][]string, len(stored))
	for i, r := range stored {
		texts[i] = rows.Texts(r)
	}
	most := 0
	for first, end := 0, 0; first < len(stored); first = end {
		for end < len(stored) && stored[end].Table == stored[first].Table {
			end++
		}
		columns := min(len(texts[first]), maxColumns)
		for from := range columns {
			for to := from + 1; to < columns; to++ {
				var links []Link
				for row := first; row < end; row++ {
					links = append(links, Link{row, texts[row][from], texts[row][to]})
				}
				if count := junctions(links); count > most {
					best, most = links, count
				}
			}
		}
	}
	return best
}

// junctions counts the nodes at which one link ends and another starts.
func junctions(links []Link) (count int) {
	starts := map[string]bool{}
	for _, l := range links {
		starts[l.From] = true
	}
	for _, l := range links {
		if starts[l.To] && l.From != l.To {
			starts[l.To] = false
			count++
		}
	}
	return count
}
