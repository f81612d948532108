package probability

// The explorer's aggregates, which SQL cannot name.
const (
	// AnswerKey gives a text that tells each answer from the others.
	AnswerKey = "answer_key"
	// OpenAnswer gives no rows, and instead the Answer that Settings.Open asks for.
	OpenAnswer = "open_answer"
)

// Canonical returns the function that one of MayBMS's names stands for, and any
// other name as it is.
func Canonical(name string) string {
	switch name {
	case "conf":
		return "prob"
	case "aconf":
		return "prob_approx"
	case "ecount":
		return "expected_count"
	case "esum":
		return "expected_sum"
	}
	return name
}

// ShowsRows reports whether a function's result names the rows behind an answer.
func ShowsRows(name string) bool {
	switch name {
	case "lineage", "lineage_json", "lineage_dot", "cotable_graph", "cooccurrence_graph", "influence", "shapley",
		OpenAnswer:
		return true
	}
	return false
}

// Folds reports whether a function can do with read-once parts as mere numbers.
// A logarithm cannot, since a number may underflow, and evidence may share rows.
func Folds(name string) bool {
	return !ShowsRows(name) && name != "log_prob" && name != "prob_given"
}

// Inexact reports whether a function gives an estimate or a bound.
func Inexact(name string) bool {
	return Canonical(name) == "prob_approx" || name == "prob_lower" || name == "prob_upper"
}
