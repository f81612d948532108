package ingest

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/probdb/probdb/internal/importer/cell"
)

// Missing says what happens to a row without a probability. The zero value
// makes it an error. It is a flag's value.
type Missing struct {
	skip, fill bool
	value      float64
}

// Set reads "skip" or a probability.
func (m *Missing) Set(text string) error {
	value, err := strconv.ParseFloat(text, 64)
	*m = (Missing{text == "skip", err == nil && value >= 0 && value <= 1, value})
	if !m.skip && !m.fill {
		return errors.New("it must be skip, or a number from 0 to 1")
	}
	return nil
}

func (m *Missing) String() string {
	switch {
	case m.skip:
		return "skip"
	case m.fill:
		return fmt.Sprint(m.value)
	}
	return ""
}

// Type names the value in a flag's help.
func (*Missing) Type() string { return "skip|P" }

// pickProbability returns the probability column, or -1.
func (t *Table) pickProbability() (int, error) {
	s := t.survey
	if t.choices.Certain {
		return -1, nil
	}
	if t.choices.Prob != "" {
		found, err := s.findAll("--prob", t.choices.Prob)
		return append(found, -1)[0], err
	}
	named := s.namedProbabilities()
	switch len(named) {
	case 0:
		return -1, nil
	case 1:
		t.note("column %s is taken as the probability; --prob names another, and --certain none", s.list(named))
		return named[0], nil
	}
	return -1, cell.Errorf(0, "any of the columns %s could be the probability", s.list(named)).
		Fix("Pick one with --prob, or pass --certain.")
}

// namedProbabilities returns the columns whose names say that they are the probability.
func (s *Survey) namedProbabilities() []int {
	var named, numeric []int
	for i, c := range s.columns {
		if slices.Contains([]string{"p", "prob", "probability", "confidence"}, Name(c.Name)) {
			named = append(named, i)
			if c.Numeric() {
				numeric = append(numeric, i)
			}
		}
	}
	if len(numeric) > 0 { // The p of subject, predicate and object is not meant.
		return numeric
	}
	return named
}

// settleProbability checks the choices that need a probability column, and says
// what follows from having none.
func (t *Table) settleProbability(appending bool) error {
	s, c := t.survey, t.choices
	exclusive, err := s.findAll("--exclusive", c.Exclusive...)
	for _, at := range exclusive {
		t.Exclusive = append(t.Exclusive, t.Columns[at].Name)
	}
	switch {
	case err != nil:
		return err
	case t.prob < 0 && (len(exclusive) > 0 || c.Scale != 1 || c.Missing != Missing{}):
		return cell.Errorf(0,
			"--exclusive, --prob-scale and --prob-missing need a probability column, and none is taken").
			Fix("Name one with --prob.%s", t.candidates())
	case t.prob < 0 && (c.Certain || appending):
		t.note("the table is certain")
	case t.prob < 0:
		t.note("no column is named p, prob, probability or confidence, so the table is certain; --prob names one.%s",
			t.candidates())
	case c.Scale > 1 && s.rows > 0:
		if _, greatest := s.columns[t.prob].Range(c.Decimal); greatest <= 1 {
			t.note("no value of %s is above 1, yet --prob-scale divides each by %v unless it has a percent sign",
				s.columns[t.prob].name, c.Scale)
		}
	}
	return nil
}

// candidates returns a sentence about the columns that could be the probability, if any could.
func (t *Table) candidates() string {
	const most = 4
	var flags []string
	for i, c := range t.survey.columns {
		r := t.readings[i]
		least, greatest := c.Range(t.choices.Decimal)
		suggestive := slices.ContainsFunc([]string{"score", "prob", "conf"}, func(word string) bool {
			return strings.Contains(c.name, word)
		})
		flag := "--prob " + c.name
		switch scale := scaleFor(greatest); {
		case r.Type != cell.Float && r.Type != cell.Bigint && r.Type != cell.Numeric, least < 0, greatest <= 0:
			continue
		case greatest > 1 && suggestive && scale > 0:
			flag += fmt.Sprint(" --prob-scale ", scale)
		case greatest > 1, r.Type == cell.Bigint:
			continue
		}
		if n := c.Missing(); n > 0 {
			flag += fmt.Sprintf(" (its %d empty probabilities need --prob-missing)", n)
		}
		if suggestive {
			flags = slices.Insert(flags, 0, flag)
		} else {
			flags = append(flags, flag)
		}
	}
	if len(flags) == 0 {
		return ""
	}
	return " Perhaps " + strings.Join(flags[:min(len(flags), most)], ", or ") + "."
}

// scaleFor returns the usual scale that holds a greatest score, or 0.
func scaleFor(greatest float64) int {
	switch {
	case greatest <= 100:
		return 100
	case greatest <= 1000:
		return 1000
	}
	return 0
}

// probability reads a row's probability, or reports that the row is to be left out.
func (t *Table) probability(c cell.Cell, line int64) (p float64, keep bool, _ error) {
	column, r, choices := &t.survey.columns[t.prob], &t.readings[t.prob], &t.choices
	if c.Missing() {
		if choices.Missing == (Missing{}) {
			what := "is empty"
			if c.Text != "" {
				what = "is missing (" + cell.Quote(c.Text) + ")"
			}
			return 0, false, cell.Errorf(line, "the probability in column %s %s, as it is in %s in all", column.name,
				what, cell.Count(column.Missing(), "row")).
				Fix("Pass --prob-missing skip to leave such rows out, or give them a value: --prob-missing 1.")
		}
		return choices.Missing.value, !choices.Missing.skip, nil
	}
	p, err := r.Share(c, choices.Scale)
	if err == nil && p >= 0 && p <= 1 {
		return math.Abs(p), true, nil // -0 is 0.
	}
	cause, remedy := fmt.Sprint("is above ", choices.Scale), "Correct it"
	_, greatest := column.Range(choices.Decimal)
	switch scale := scaleFor(greatest); {
	case err != nil:
		cause, remedy = err.Error(), "Correct it, treat it as missing with --null and --prob-missing"
	case p < 0:
		cause = "is negative"
	case strings.HasSuffix(c.Text, "%"):
		cause = "is above 100%"
	case scale > 0:
		remedy = fmt.Sprintf(
			"The largest value is %v. If the scores are out of %d, pass --prob-scale %[2]d; otherwise correct it",
			greatest, scale)
	default:
		remedy = fmt.Sprintf("The largest value is %v. Say what the scores are out of with --prob-scale", greatest)
	}
	return 0, false, cell.Errorf(line, "the probability %s in column %s %s", cell.Quote(c.Text), column.name, cause).
		Fix("%s, name another column with --prob, or pass --certain.", remedy)
}
