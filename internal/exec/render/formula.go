package render

import (
	"cmp"
	"errors"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/infer"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

const (
	// maxFormula bounds the rows and operators in one answer's formula.
	maxFormula = 2_000_000
	// maxNesting bounds its depth, as JSON readers bound theirs.
	maxNesting = 400
)

// term is a formula in canonical form: no gate has an operand of its own kind,
// and operands are in the order of their rows.
type term struct {
	id       lineage.ID
	kind     lineage.Kind
	value    bool // Of a constant.
	row      int  // Of a leaf: its place in formula.rows. Of a gate: the least under it.
	operands []*term
	size     int // Written out as a tree, up to just past maxFormula.
	depth    int
}

// formula is one answer's lineage.
type formula struct {
	root  *term
	terms []*term // Operands before their gates.
	rows  []*shownRow
}

func (in *inference) formsOf(event int) ([]infer.Form, error) {
	return remember(&in.forms, event, func() ([]infer.Form, error) {
		forms, err := infer.ReadOnceForm(in.roots(event), max(maxFormula, 2*in.graph.Len()), in.options())
		if errors.Is(err, infer.ErrTooLarge) {
			err = tooLargeToShow("the lineage of an answer")
		}
		return forms, err
	})
}

func tooLargeToShow(what string) *pgerr.Error {
	return pgerr.New(pgerr.ProgramLimitExceeded, "%s is too large to show", what).
		WithHint("Narrow the query with WHERE or GROUP BY, or use influence(10) to see the rows that matter most.")
}

// texts returns a column with one text for each answer, and charges for it.
func (in *inference) texts(c *plan.InferCall, text func(answer int) ([]byte, error)) (*vec.Vector, error) {
	out := vec.New(c.Col.T)
	for i := range in.pass.N {
		b, err := text(i)
		if err == nil {
			err = in.working.Grow(int64(len(b)))
		}
		if err == nil {
			err = pgerr.Interrupted(in.ctx())
		}
		if err != nil {
			return nil, err
		}
		out.Strs = append(out.Strs, string(b))
	}
	return out, nil
}

func (in *inference) formulas(c *plan.InferCall) (*vec.Vector, error) {
	forms, err := in.formsOf(c.Event)
	if err != nil {
		return nil, err
	}
	shown := in.shownRows()
	return in.texts(c, func(answer int) ([]byte, error) {
		f := shown.formula(forms[answer].Event)
		switch {
		case len(f.terms) > maxFormula:
			return nil, tooLargeToShow("the lineage of an answer")
		case c.Func == "lineage_dot":
			return f.dot(shown.names(f.rows)), nil
		case f.root.size > maxFormula || f.root.depth > maxNesting:
			return nil, tooLargeToShow("the lineage of an answer").
				WithDetail("As a tree it has more than %d parts or %d levels; lineage_dot() shares repeated parts.",
					maxFormula, maxNesting)
		}
		// Shared parts are written out each time, so the text is charged ahead.
		longest := 0
		for _, r := range f.rows {
			longest = max(longest, len(r.json))
		}
		expected := int64(f.root.size) * int64(longest)
		if err := in.working.Grow(expected); err != nil {
			return nil, err
		}
		defer in.working.Shrink(expected)
		if c.Func == "lineage_json" {
			return f.appendJSON(nil, f.root), nil
		}
		return f.text(shown.names(f.rows)), nil
	})
}

// formula puts an event into canonical form.
func (s *shownRows) formula(e infer.Event) *formula {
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
	rows, places := s.ordered(tags)
	f, terms := &formula{rows: rows}, map[lineage.ID]*term{}
	for _, id := range nodes {
		if !needed[id] {
			continue
		}
		t := &term{id: id, kind: g.Kind(id), value: id == lineage.True, size: 1}
		if t.kind == lineage.KindVar {
			t.row = places[g.Tag(id)]
		}
		for _, operand := range operands(g, id) {
			t.operands = append(t.operands, terms[operand])
		}
		t.settle()
		terms[id], f.terms = t, append(f.terms, t)
	}
	f.root = terms[e.Root]
	return f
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
func (t *term) settle() {
	slices.SortStableFunc(t.operands, func(a, b *term) int {
		return cmp.Or(cmp.Compare(a.row, b.row), cmp.Compare(a.size, b.size),
			cmp.Compare(a.rowAfterFirst(), b.rowAfterFirst()))
	})
	for _, operand := range t.operands {
		t.row = t.operands[0].row
		t.size, t.depth = min(maxFormula+1, t.size+operand.size), max(t.depth, operand.depth+1)
	}
}

func (t *term) rowAfterFirst() int {
	if len(t.operands) < 2 {
		return t.row
	}
	return t.operands[1].row
}
