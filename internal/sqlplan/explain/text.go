package explain

import (
	"fmt"
	"strings"
	"time"
)

func (o Options) text(top *step, totals []total) []string {
	lines := o.appendStep(nil, top, "", "")
	for _, t := range totals {
		lines = append(lines, t.label+": "+milliseconds(t.time)+" ms")
	}
	return lines
}

func (o Options) appendStep(lines []string, s *step, indent, arrow string) []string {
	if s.role != "" {
		lines = append(lines, indent+s.role)
		indent += "  "
	}
	lines = append(lines, indent+arrow+s.title+o.figures(s))
	indent += strings.Repeat(" ", len(arrow)+2)
	for _, d := range s.details {
		lines = append(lines, indent+d.label+": "+d.text+strings.Join(d.items, ", "))
	}
	for _, in := range s.inputs {
		lines = o.appendStep(lines, in, indent, "->  ")
	}
	return lines
}

func (o Options) figures(s *step) string {
	text := ""
	if o.Costs {
		text = fmt.Sprintf("  (cost=%.2f..%.2f rows=%.0f width=%d)", s.startup, s.cost, s.rows, s.width)
	}
	if o.Profile == nil {
		return text
	}
	if s.actual == nil {
		return text + " (never executed)"
	}
	rows, elapsed := s.actual.perLoop()
	text += " (actual "
	if o.Timing {
		text += "time=" + milliseconds(elapsed) + " "
	}
	return fmt.Sprintf("%srows=%d loops=%d)", text, rows, s.actual.Loops)
}

// perLoop returns the averages, which are what PostgreSQL shows.
func (a *Actual) perLoop() (rows int64, elapsed time.Duration) {
	loops := max(a.Loops, 1)
	return (a.Rows + loops/2) / loops, a.Time / time.Duration(loops)
}
