package infer

// Possible reports for each event whether its probability is above 0.
func Possible(events []Event, opts Options) ([]bool, error) {
	results, err := Exact(events, opts)
	possible := make([]bool, len(results))
	for i, r := range results {
		possible[i] = r.Possible
	}
	return possible, err
}
