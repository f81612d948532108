package render

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/infer"
	"github.com/probdb/probdb/internal/lineage"
)

const (
	// MaxParts bounds the rows and operators in one answer's formula.
	MaxParts = 2_000_000
	// maxNesting bounds its depth, as JSON readers bound theirs.
	maxNesting = 400
)

// Formula is one answer's lineage in canonical form: no gate has an operand of
// its own kind, and operands are in the order of their rows.
type Formula struct {
	Parts []Part // Operands come before their gates, so the root is last.
	Rows  []*Row
}

// Part is a node of a Formula.
type Part struct {
	Node     lineage.ID
	Operator string // AND, OR, NOT, true or false; empty for a row.
	Row      int    // A place in Formula.Rows. A gate has the least that is beneath it.
	Operands []int  // Places in Formula.Parts.

	size  int // Written out as a tree, up to just past MaxParts.
	depth int
}

// TooLarge is the error for something that cannot be shown whole.
func TooLarge(what string) *pgerr.Error {
	return pgerr.New(pgerr.ProgramLimitExceeded, "%s is too large to show", what).
		WithHint("Narrow the query with WHERE or GROUP BY, or use influence(10) to see the rows that matter most.")
}

// Formula puts an event into canonical form.
func (s *Rows) Formula(e infer.Event) *Formula {
	g, nodes := e.Graph, e.Graph.Reachable(e.Root)
	var tags []int64
	needed := map[lineage.ID]bool{e.Root: true} // All but the gates that merge into their parents.
	for _, id := range nodes {
		if g.Kind(id) == lineage.KindVar {
			tags = append(tags, g.Tag(id))
		}
		for _, child := range g.Children(id) {
			needed[child] = needed[child] || g.Kind(child) != g.Kind(id)
		}
	}
	rows, rowOf := s.Ordered(tags)
	f, partOf := &Formula{Rows: rows}, map[lineage.ID]int{}
	for _, id := range nodes {
		if !needed[id] {
			continue
		}
		part := Part{Node: id, Operator: operator(g, id), size: 1}
		if g.Kind(id) == lineage.KindVar {
			part.Row = rowOf[g.Tag(id)]
		}
		for _, operand := range operands(g, id) {
			part.Operands = append(part.Operands, partOf[operand])
		}
		f.settle(&part)
		partOf[id] = len(f.Parts)
		f.Parts = append(f.Parts, part)
	}
	return f
}

func (f *Formula) root() int { return len(f.Parts) - 1 }

func operator(g *lineage.Graph, id lineage.ID) string {
	switch g.Kind(id) {
	case lineage.KindVar:
		return ""
	case lineage.KindAnd:
		return "AND"
	case lineage.KindOr:
		return "OR"
	case lineage.KindNot:
		return "NOT"
	}
	return strconv.FormatBool(id == lineage.True)
}

// operands returns a gate's children, with those of its own kind opened up.
func operands(g *lineage.Graph, id lineage.ID) []lineage.ID {
	var found []lineage.ID
	seen := map[lineage.ID]bool{}
	for todo := slices.Clone(g.Children(id)); len(todo) > 0; todo = todo[1:] {
		switch child := todo[0]; {
		case seen[child]:
		case g.Kind(child) == g.Kind(id):
			seen[child], todo = true, append(todo, g.Children(child)...)
		default:
			seen[child], found = true, append(found, child)
		}
	}
	return found
}

// settle orders a gate's operands and measures it.
func (f *Formula) settle(gate *Part) {
	slices.SortStableFunc(gate.Operands, func(i, j int) int {
		a, b := &f.Parts[i], &f.Parts[j]
		return cmp.Or(cmp.Compare(a.Row, b.Row), cmp.Compare(a.size, b.size),
			cmp.Compare(f.rowAfterFirst(a), f.rowAfterFirst(b)))
	})
	for _, i := range gate.Operands {
		gate.Row = f.Parts[gate.Operands[0]].Row
		gate.size = min(MaxParts+1, gate.size+f.Parts[i].size)
		gate.depth = max(gate.depth, f.Parts[i].depth+1)
	}
}

func (f *Formula) rowAfterFirst(p *Part) int {
	if len(p.Operands) < 2 {
		return p.Row
	}
	return f.Parts[p.Operands[1]].Row
}
