package render

import (
	"fmt"
	"strings"

	"github.com/probdb/probdb/internal/infer"
)

// lineWidth is how long a line of lineage() may be before its formula is indented.
const lineWidth = 100

// Text writes an event on one line if it fits, else with an operand to a line.
func (s *Rows) Text(e infer.Event) ([]byte, error) {
	return s.asTree(e, func(f *Formula) []byte { return f.text(s.Names(f.Rows)) })
}

// JSON writes an event as nested objects.
func (s *Rows) JSON(e infer.Event) ([]byte, error) {
	return s.asTree(e, func(f *Formula) []byte { return f.appendJSON(nil, f.root()) })
}

// Dot writes an event for Graphviz, with each shared part once.
func (s *Rows) Dot(e infer.Event) ([]byte, error) {
	f := s.Formula(e)
	if len(f.Parts) > MaxParts {
		return nil, TooLarge("the lineage of an answer")
	}
	return f.dot(s.Names(f.Rows)), nil
}

// asTree calls write, which writes shared parts out each time, if the result will fit.
func (s *Rows) asTree(e infer.Event, write func(*Formula) []byte) ([]byte, error) {
	f := s.Formula(e)
	root := &f.Parts[f.root()]
	if len(f.Parts) > MaxParts {
		return nil, TooLarge("the lineage of an answer")
	}
	if root.size > MaxParts || root.depth > maxNesting {
		return nil, TooLarge("the lineage of an answer").
			WithDetail("As a tree it has more than %d parts or %d levels; lineage_dot() shares repeated parts.",
				MaxParts, maxNesting)
	}
	longest := 0
	for _, r := range f.Rows {
		longest = max(longest, len(r.json))
	}
	expected := int64(root.size) * int64(longest)
	if err := s.memory.Grow(expected); err != nil {
		return nil, err
	}
	defer s.memory.Shrink(expected)
	return write(f), nil
}

func (f *Formula) appendJSON(out []byte, part int) []byte {
	p := &f.Parts[part]
	switch p.Operator {
	case "true", "false":
		return append(out, p.Operator...)
	case "":
		return f.Rows[p.Row].AppendJSON(out)
	case "NOT":
		return append(f.appendJSON(append(out, `{"not": `...), p.Operands[0]), '}')
	}
	out = fmt.Appendf(out, `{"%s": `, strings.ToLower(p.Operator))
	return append(AppendArray(out, p.Operands, f.appendJSON), '}')
}

func (f *Formula) text(names []string) []byte {
	p := &printer{parts: f.Parts, names: names, widths: make([]int, len(f.Parts))}
	for i, part := range f.Parts {
		if part.Operator == "" {
			p.widths[i] = len(names[part.Row])
		}
		for _, operand := range part.Operands {
			p.widths[i] = min(2*lineWidth, p.widths[i]+p.widths[operand]+len(" AND "))
		}
	}
	p.write(f.root(), 0)
	return p.out
}

type printer struct {
	parts  []Part
	names  []string
	widths []int // Of each part on one line, up to twice lineWidth.
	out    []byte
}

func (p *printer) write(at, indent int) {
	switch part := &p.parts[at]; part.Operator {
	case "true", "false":
		p.out = append(p.out, part.Operator...)
	case "":
		p.out = append(p.out, p.names[part.Row]...)
	case "NOT":
		p.out = append(p.out, "NOT "...)
		p.operand(part.Operands[0], indent)
	default:
		separator := " "
		if !p.fits(at, indent) {
			separator = newline(indent)
		}
		for i, operand := range part.Operands {
			if i > 0 {
				p.out = append(p.out, separator+part.Operator+" "...)
			}
			p.operand(operand, indent)
		}
	}
}

func (p *printer) operand(at, indent int) {
	if len(p.parts[at].Operands) < 2 {
		p.write(at, indent)
		return
	}
	open, end := "(", ")"
	if !p.fits(at, indent+1) {
		open, end = "("+newline(indent+1), newline(indent)+")"
	}
	p.out = append(p.out, open...)
	p.write(at, indent+1)
	p.out = append(p.out, end...)
}

// deepestIndent keeps the spaces of a deep formula from outweighing its rows.
const deepestIndent = 20

func (p *printer) fits(at, indent int) bool {
	return p.widths[at]+2*min(indent, deepestIndent) <= lineWidth
}

func newline(indent int) string { return "\n" + strings.Repeat("  ", min(indent, deepestIndent)) }

func (f *Formula) dot(names []string) []byte {
	escape := strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`, "\r", `\n`, "&", "&amp;")
	out, numbers := []byte("digraph lineage {\n"), map[int]int{f.root(): 0}
	for todo := []int{f.root()}; len(todo) > 0; todo = todo[1:] {
		part, number := &f.Parts[todo[0]], numbers[todo[0]]
		if part.Operator == "" {
			out = fmt.Appendf(out, "  n%d [shape=box, label=\"%s\\n%g\"];\n", number, escape.Replace(names[part.Row]),
				f.Rows[part.Row].P())
			continue
		}
		out = fmt.Appendf(out, "  n%d [label=\"%s\"];\n", number, part.Operator)
		for _, operand := range part.Operands {
			if _, ok := numbers[operand]; !ok {
				numbers[operand] = len(numbers)
				todo = append(todo, operand)
			}
			out = fmt.Appendf(out, "  n%d -> n%d;\n", number, numbers[operand])
		}
	}
	return append(out, '}')
}
