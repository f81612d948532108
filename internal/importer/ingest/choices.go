package ingest

import (
	"slices"

	"github.com/probdb/probdb/internal/importer/cell"
)

// Choices are what the user says about a file's columns.
type Choices struct {
	cell.Style
	Prob      string  // A name, or a number from 1.
	Certain   bool    // No column is the probability.
	Scale     float64 // What the scores are out of; 0 means 1.
	Missing   Missing
	Exclusive []string
	Text      []string // Columns to keep as they are written.
}

// For returns the choices that apply to one of several files. A choice that
// suits other files and not this one is dropped. One that suits none is kept,
// so that it is reported.
func (c Choices) For(file *Survey, all []*Survey) Choices {
	elsewhere := func(suits func(*Survey) bool) bool { return !suits(file) && slices.ContainsFunc(all, suits) }
	uncertain := func(s *Survey) bool { return c.Prob != "" && s.Has(c.Prob) || len(s.namedProbabilities()) > 0 }
	out := c
	if c.Prob != "" && elsewhere(func(s *Survey) bool { return s.Has(c.Prob) }) {
		out.Prob, out.Scale = "", 1
	}
	if elsewhere(uncertain) {
		out.Scale, out.Missing = 1, Missing{}
	}
	if elsewhere(func(s *Survey) bool {
		return uncertain(s) && !slices.ContainsFunc(c.Exclusive, func(name string) bool { return !s.Has(name) })
	}) {
		out.Exclusive = nil
	}
	out.Text = slices.DeleteFunc(slices.Clone(c.Text), func(name string) bool {
		return elsewhere(func(s *Survey) bool { return s.Has(name) })
	})
	return out
}
