package session

import (
	"slices"
	"strings"
	"unicode/utf8"
)

// Table lays a result out in columns, with its numbers to the right.
func (r *Result) Table() string {
	lines := make([][]string, 2+r.Rows.N)
	for column, field := range r.Fields {
		cells := []string{field.Name, ""}
		for row := range r.Rows.N {
			text, _ := r.Text(row, column)
			cells = append(cells, text)
		}
		width := utf8.RuneCountInString(slices.MaxFunc(cells, func(a, b string) int {
			return utf8.RuneCountInString(a) - utf8.RuneCountInString(b)
		}))
		for i, cell := range cells {
			switch padding := strings.Repeat(" ", width-utf8.RuneCountInString(cell)); {
			case i == 1:
				cell = strings.Repeat("-", width+2)
			case field.Type.Category() == 'N':
				cell = " " + padding + cell + " "
			default:
				cell = " " + cell + padding + " "
			}
			lines[i] = append(lines[i], cell)
		}
	}
	var out strings.Builder
	for i, cells := range lines {
		separator := "|"
		if i == 1 {
			separator = "+"
		}
		out.WriteString(strings.TrimRight(strings.Join(cells, separator), " ") + "\n")
	}
	return out.String()
}
