package explain

import (
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/sqlplan/optimize"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// step is one printed node, in a form that both formats read.
type step struct {
	kind    string   // JSON's Node Type.
	title   string   // The text's heading.
	facts   []detail // What the title says besides the kind, for JSON.
	details []detail
	role    string // Set for an input that is not simply its parent's rows.
	inputs  []*step

	startup, cost, rows float64
	width               int
	actual              *Actual // Nil if the node never ran.
}

// detail is a labelled line under a heading. A list has items and no text.
type detail struct {
	label, text string
	items       []string
}

func (s *step) name(kind string) { s.kind, s.title = kind, kind }

func (s *step) fact(label, text string) { s.facts = append(s.facts, detail{label: label, text: text}) }

func (s *step) addList(label string, items []string) {
	if len(items) > 0 {
		s.details = append(s.details, detail{label: label, items: items})
	}
}

// addLines adds lines of the form "Label: text".
func (s *step) addLines(lines ...string) {
	for _, line := range lines {
		label, text, ok := strings.Cut(line, ": ")
		if !ok {
			label, text = "Note", line
		}
		s.details = append(s.details, detail{label: label, text: text})
	}
}

// builder turns a plan into steps.
type builder struct {
	Options
	*printer
	estimator *optimize.Estimator
}

func (b *builder) step(n plan.Node) *step {
	b.estimator.Enter(n)
	s := &step{}
	shown := []plan.Node{n}
	if f, ok := n.(*plan.Filter); ok {
		if scan, ok := f.Input.(*plan.Scan); ok {
			shown = []plan.Node{scan, f}
		}
	}
	s.inputs = b.inputs(shown[0])
	if scan, ok := shown[0].(*plan.Scan); ok {
		b.scan(s, scan, b.index(shown))
	} else {
		b.describe(s, shown[0])
		if s.kind == "" {
			return s.inputs[0]
		}
	}
	if len(shown) > 1 {
		b.addExpr(s, "Filter", n.(*plan.Filter).Cond)
	}
	if cols := n.Columns(); b.Verbose && len(cols) > 0 {
		s.details = slices.Insert(s.details, 0, detail{label: "Output", items: each(cols, b.column)})
	}
	b.estimate(s, n, shown[0])
	if b.Profile != nil {
		for _, part := range shown {
			if actual, ran := b.Profile(part); ran {
				s.actual = &actual
				s.addLines(actual.Notes...)
			}
		}
	}
	return s
}

// index names the index that a scan was read through, or else the one that its filter has.
func (b *builder) index(shown []plan.Node) string {
	if b.ran(shown[0]) {
		actual, _ := b.Profile(shown[0])
		return actual.Index
	}
	if f, ok := shown[len(shown)-1].(*plan.Filter); ok {
		if index := b.FilterIndex(f); index != nil {
			return index.Name
		}
	}
	return ""
}

func (b *builder) inputs(n plan.Node) []*step {
	var steps []*step
	add := func(role string, in plan.Node) {
		s := b.step(in)
		s.role, steps = role, append(steps, s)
	}
	switch n := n.(type) {
	case *plan.With:
		add("CTE "+b.source(n.Source), n.Def.Input)
		add("", n.Body)
	case *plan.Infer:
		add("", n.Input)
		if n.Recorded != nil && (b.Verbose || b.ran(n.Recorded.Input)) {
			add("Lineage kept for reuse", n.Recorded.Input)
		}
		for _, call := range n.Calls {
			if call.Evidence.Input != nil {
				add("Evidence", call.Evidence.Input)
			}
		}
	default:
		for _, in := range plan.Inputs(n) {
			add("", in)
		}
	}
	return steps
}

func (b *builder) ran(n plan.Node) bool {
	if b.Profile == nil {
		return false
	}
	_, ran := b.Profile(n)
	return ran
}

func (b *builder) addExpr(s *step, label string, e plan.Expr) {
	if e != nil {
		s.details = append(s.details, detail{label: label, text: b.expr(e)})
	}
}

// estimate fills in the estimates of a step that gives n's rows by doing work.
func (b *builder) estimate(s *step, n, work plan.Node) {
	s.rows, s.cost = b.estimator.Rows(n), b.estimator.Rows(work)
	for i, in := range s.inputs {
		s.cost += in.cost
		if streams(work, i) {
			s.startup += in.startup
		} else {
			s.startup += in.cost
		}
	}
	for _, c := range n.Columns() {
		s.width += 8
		if c.T.Kind() == types.KindString || c.T.Kind() == types.KindBoxed {
			s.width += 24
		}
	}
}

// streams reports whether n gives rows before it has read all of an input.
func streams(n plan.Node, input int) bool {
	switch n := n.(type) {
	case *plan.Filter, *plan.Project, *plan.Unnest, *plan.Limit:
		return true
	case *plan.SetOp:
		return n.Kind == plan.UnionAll
	case *plan.Join:
		return input == 0
	case *plan.With:
		return input == 1
	}
	return false
}
