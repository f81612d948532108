package render

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/probdb/probdb/internal/lineage"
)

// lineWidth is how long a line of lineage() may be before its formula is indented.
const lineWidth = 100

func (t *term) operator() string {
	switch t.kind {
	case lineage.KindAnd:
		return "AND"
	case lineage.KindOr:
		return "OR"
	case lineage.KindNot:
		return "NOT"
	}
	return strconv.FormatBool(t.value)
}

func (f *formula) appendJSON(out []byte, t *term) []byte {
	switch t.kind {
	case lineage.KindConst:
		return append(out, t.operator()...)
	case lineage.KindVar:
		return append(append(out, f.rows[t.row].json...), '}')
	case lineage.KindNot:
		return append(f.appendJSON(append(out, `{"not": `...), t.operands[0]), '}')
	}
	out = fmt.Appendf(out, `{"%s": `, strings.ToLower(t.operator()))
	return append(appendArray(out, t.operands, f.appendJSON), '}')
}

// text writes the formula on one line if it fits, else with an operand to a line.
func (f *formula) text(names []string) []byte {
	p := &printer{names: names, widths: make(map[*term]int, len(f.terms))}
	for _, t := range f.terms {
		width := 0
		if t.kind == lineage.KindVar {
			width = len(names[t.row])
		}
		for _, operand := range t.operands {
			width = min(2*lineWidth, width+p.widths[operand]+len(" AND "))
		}
		p.widths[t] = width
	}
	p.write(f.root, 0)
	return p.out
}

type printer struct {
	names  []string
	widths map[*term]int
	out    []byte
}

func (p *printer) write(t *term, indent int) {
	switch t.kind {
	case lineage.KindConst:
		p.out = append(p.out, t.operator()...)
	case lineage.KindVar:
		p.out = append(p.out, p.names[t.row]...)
	case lineage.KindNot:
		p.out = append(p.out, "NOT "...)
		p.operand(t.operands[0], indent)
	default:
		separator := " "
		if !p.fits(t, indent) {
			separator = newline(indent)
		}
		for i, operand := range t.operands {
			if i > 0 {
				p.out = append(p.out, separator+t.operator()+" "...)
			}
			p.operand(operand, indent)
		}
	}
}

func (p *printer) operand(t *term, indent int) {
	if len(t.operands) < 2 {
		p.write(t, indent)
		return
	}
	open, end := "(", ")"
	if !p.fits(t, indent+1) {
		open, end = "("+newline(indent+1), newline(indent)+")"
	}
	p.out = append(p.out, open...)
	p.write(t, indent+1)
	p.out = append(p.out, end...)
}

// deepestIndent keeps the spaces of a deep formula from outweighing its rows.
const deepestIndent = 20

func (p *printer) fits(t *term, indent int) bool {
	return p.widths[t]+2*min(indent, deepestIndent) <= lineWidth
}

func newline(indent int) string { return "\n" + strings.Repeat("  ", min(indent, deepestIndent)) }

// dot writes the formula for Graphviz, with each shared part once.
func (f *formula) dot(names []string) []byte {
	escape := strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`, "\r", `\n`, "&", "&amp;")
	out, numbers := []byte("digraph lineage {\n"), map[*term]int{f.root: 0}
	for todo := []*term{f.root}; len(todo) > 0; todo = todo[1:] {
		t := todo[0]
		if t.kind == lineage.KindVar {
			out = fmt.Appendf(out, "  n%d [shape=box, label=\"%s\\n%g\"];\n", numbers[t], escape.Replace(names[t.row]),
				f.rows[t.row].p())
			continue
		}
		out = fmt.Appendf(out, "  n%d [label=\"%s\"];\n", numbers[t], t.operator())
		for _, operand := range t.operands {
			if _, ok := numbers[operand]; !ok {
				numbers[operand], todo = len(numbers), append(todo, operand)
			}
			out = fmt.Appendf(out, "  n%d -> n%d;\n", numbers[t], numbers[operand])
		}
	}
	return append(out, '}')
}
