package plan

// Explainer is a node that describes itself to EXPLAIN. A node that is defined
// outside this package's core set implements it.
type Explainer interface {
	// Explain returns the node's heading and the lines under it, each of the form
	// "Label: text". Show prints an expression.
	Explain(show func(Expr) string) (title string, details []string)
}
