package plan

import (
	"slices"
	"strings"
)

func (n *Conjunction) Explain(show func(Expr) string) (string, []string) {
	var details, head, classes, edges []string
	for _, h := range n.Head {
		head = append(head, show(h.Col))
	}
	details = appendList(details, "Group Key", head)
	members := make([][]string, len(n.Vars))
	for i, a := range n.Atoms {
		for k, v := range a.Vars {
			members[v] = append(members[v], show(a.Keys[k]))
		}
		for _, b := range n.Atoms[:i] {
			if slices.ContainsFunc(a.Vars, func(v int) bool { return slices.Contains(b.Vars, v) }) {
				edges = append(edges, b.Name+" - "+a.Name)
			}
		}
	}
	for _, class := range members {
		if len(class) > 1 {
			classes = append(classes, strings.Join(class, " = "))
		}
	}
	details = appendList(appendList(details, "Join Classes", classes), "Table Adjacency", edges)
	switch {
	case n.Safe:
		details = append(details, "Safe: yes (hierarchical: read-once on any data)")
	case len(n.Atoms) > 1:
		details = append(details, "Safe: no (the data decides whether it is read-once)")
	}
	if n.Hard != nil {
		details = append(details, "Lineage: read-once parts folded into numbers")
	}
	if len(n.Atoms) == 1 {
		return "Lineage Merge", details
	}
	return "Read-Once Join", details
}

func (n *Distribution) Explain(show func(Expr) string) (string, []string) {
	var keys, measures []string
	for _, k := range n.Keys {
		keys = append(keys, show(k.Expr))
	}
	for _, m := range n.Measures {
		name := "min("
		if m.Add != nil {
			name = "sum("
		} else if m.Max {
			name = "max("
		}
		text := name + show(m.Value) + ")"
		if m.Subsets {
			text = "each subset of the rows"
		}
		if m.Distinct != nil {
			text += " over distinct " + show(m.Distinct)
		}
		if m.Bounds != nil {
			text += " up to " + strings.Join(showAll(m.Bounds, show), " and ")
		}
		measures = append(measures, text)
	}
	return "Distribution", appendList(appendList(nil, "Group Key", keys), "Measures", measures)
}

func (n *Existence) Explain(func(Expr) string) (string, []string) { return "Lineage Exists", nil }

func (n *Fixpoint) Explain(func(Expr) string) (string, []string) {
	return "Lineage Fixpoint " + n.Source.Name, nil
}

func (n *Infer) Explain(show func(Expr) string) (string, []string) {
	var calls []string
	for _, call := range n.Calls {
		calls = append(calls, call.Fn.PerWorld.Name+"("+strings.Join(showAll(call.Args, show), ", ")+")")
	}
	details := appendList(appendList(nil, "Computes", calls), "Top", showAll(n.Cut.Top, show))
	if n.Cut.Threshold != nil {
		details = append(details, "Threshold: "+show(n.Cut.Threshold))
	}
	return "Probability", details
}

func showAll(exprs []Expr, show func(Expr) string) []string {
	texts := make([]string, len(exprs))
	for i, e := range exprs {
		texts[i] = show(e)
	}
	return texts
}

func appendList(details []string, label string, items []string) []string {
	if len(items) == 0 {
		return details
	}
	return append(details, label+": "+strings.Join(items, ", "))
}
