package explain

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/probdb/probdb/internal/types/jsontext"
)

// object is a JSON object that keeps its order. Each value is JSON already.
type object []member

type member struct{ key, value string }

func (o *object) add(key, value string) { *o = append(*o, member{key, value}) }

// addDetails adds one member for each label. A label that repeats gets an array.
func (o *object) addDetails(details []detail) {
	for i, d := range details {
		alike := func(other detail) bool { return other.label == d.label }
		if slices.ContainsFunc(details[:i], alike) {
			continue
		}
		var texts []string
		for _, other := range details[i:] {
			if alike(other) && other.items == nil {
				texts = append(texts, other.text)
			} else if alike(other) {
				texts = append(texts, other.items...)
			}
		}
		if len(texts) == 1 && d.items == nil {
			o.add(d.label, jsontext.Quote(texts[0]))
		} else {
			o.add(d.label, "["+strings.Join(each(texts, jsontext.Quote), ", ")+"]")
		}
	}
}

// text returns the object with its braces at the given indentation.
func (o object) text(indent string) string {
	lines := each(o, func(m member) string { return indent + "  " + jsontext.Quote(m.key) + ": " + m.value })
	return "{\n" + strings.Join(lines, ",\n") + "\n" + indent + "}"
}

func (o Options) document(top *step, totals []total) string {
	doc := object{{"Plan", o.object(top, "    ")}}
	for _, t := range totals {
		doc.add(t.label, milliseconds(t.time))
	}
	return "[\n  " + doc.text("  ") + "\n]"
}

func (o Options) object(s *step, indent string) string {
	out := object{{"Node Type", jsontext.Quote(s.kind)}}
	if s.role != "" {
		out.add("Subplan Name", jsontext.Quote(s.role))
	}
	out.addDetails(s.facts)
	if o.Costs {
		out.add("Startup Cost", fmt.Sprintf("%.2f", s.startup))
		out.add("Total Cost", fmt.Sprintf("%.2f", s.cost))
		out.add("Plan Rows", fmt.Sprintf("%.0f", s.rows))
		out.add("Plan Width", strconv.Itoa(s.width))
	}
	if o.Profile != nil {
		actual := s.actual
		if actual == nil {
			actual = &Actual{}
		}
		rows, elapsed := actual.perLoop()
		if o.Timing {
			out.add("Actual Total Time", milliseconds(elapsed))
		}
		out.add("Actual Rows", strconv.FormatInt(rows, 10))
		out.add("Actual Loops", strconv.FormatInt(actual.Loops, 10))
	}
	out.addDetails(s.details)
	if len(s.inputs) > 0 {
		inner := indent + "    "
		plans := each(s.inputs, func(in *step) string { return inner + o.object(in, inner) })
		out.add("Plans", "[\n"+strings.Join(plans, ",\n")+"\n"+indent+"  ]")
	}
	return out.text(indent)
}
