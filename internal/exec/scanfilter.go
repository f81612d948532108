package exec

import (
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// A scan applies its filter and its sieves itself, one test at a time. Each test reads
// only its own columns, of only the rows that are left, and the other columns are read last.

// maxDictionary is the largest dictionary of strings on which a test is evaluated in place of the rows.
const maxDictionary = 1024

// scanTest is one conjunct or one sieve, for one worker.
type scanTest struct {
	columns
	cond  *eval.Expr
	sieve *sieve
	// seen and passed count rows, by which sieves are put in order or given up.
	seen, passed int
	kept         []int32

	// For a condition on one column of strings: its truth for each entry of a chunk's dictionary.
	onStrings  bool
	dictionary *uint16 // The chunk's first code.
	truths     []int32 // Nil if the dictionary is of no use.
}

// newTests returns a worker's tests: the sieves, and then the conditions in their order.
func (s *storedScan) newTests() (tests []*scanTest, err error) {
	for _, l := range s.lookups {
		if l.sieve != nil {
			tests = append(tests, &scanTest{columns: newColumns([]int{l.position}, l.t), sieve: l.sieve})
		}
	}
	for _, cond := range s.conds {
		cols, positions := s.place(need{}.reading(cond))
		t := &scanTest{columns: newColumns(positions, typesOf(cols)...)}
		t.onStrings = len(cols) == 1 && cols[0].T.Kind() == types.KindString
		t.cond, err = eval.Compile(s.eval, cond, cols)
		if err != nil {
			return nil, err
		}
		tests = append(tests, t)
	}
	return tests, nil
}

// narrow returns those of some rows that pass every test.
func (s *storedScan) narrow(r *scanReader, rows selection) (selection, error) {
	var weak []*scanTest
	for _, t := range r.tests {
		if t.sieve != nil && !t.dropsAtLeast(7, 8) { // The conditions come first, and may leave it little to do.
			weak = append(weak, t)
			continue
		}
		if err := s.apply(r, t, &rows); err != nil {
			return rows, err
		}
	}
	for _, t := range weak {
		t.seen, t.passed = t.seen-t.seen/64, t.passed-t.passed/64 // It is tried again after a while.
		if t.dropsAtLeast(1, 4) {
			if err := s.apply(r, t, &rows); err != nil {
				return rows, err
			}
		}
	}
	return rows, nil
}

// dropsAtLeast reports whether a sieve has dropped so many of so many rows, or has not seen enough to tell.
func (t *scanTest) dropsAtLeast(dropped, of int) bool {
	return t.seen < vec.BatchSize || (t.seen-t.passed)*of >= t.seen*dropped
}

func (s *storedScan) apply(r *scanReader, t *scanTest, rows *selection) (err error) {
	n := rows.len()
	var passed []int32
	switch {
	case n == 0 || t.sieve != nil && t.sieve.bits == nil:
		return nil
	case t.sieve != nil:
		t.kept = t.sieve.pass(s.read(&t.columns, *rows).Cols[0], t.kept)
		passed, t.seen, t.passed = t.kept, t.seen+n, t.passed+len(t.kept)
	case t.onStrings && s.byDictionary(t, *rows):
		passed = t.kept
	default:
		passed, err = t.cond.Select(s.read(&t.columns, *rows))
	}
	if err != nil || len(passed) == n {
		return err
	}
	slots := sized(r.slots, max(len(passed), 1))[:len(passed)] // It may be rows.slots, and is never nil.
	if rows.slots == nil {
		for i, at := range passed {
			slots[i] = int32(rows.from) + at
		}
	} else {
		for i, at := range passed {
			slots[i] = rows.slots[at]
		}
	}
	r.slots, rows.slots = slots, slots
	return nil
}

// byDictionary sets t.kept from the codes of the rows' strings, if their chunk has a small dictionary.
func (s *storedScan) byDictionary(t *scanTest, rows selection) bool {
	table, ok := s.rows.(storage.Coded)
	if !ok || rows.to == 0 {
		return false
	}
	codes, start := table.Codes(t.positions[0], rows.from)
	if codes == nil {
		return false
	}
	if t.dictionary != &codes[0] {
		t.dictionary, t.truths = &codes[0], nil
		entries := table.Dictionary(t.positions[0], rows.from, maxDictionary)
		// An entry that fails may belong to no row that is left.
		if holds, err := t.cond.Select(&vec.Batch{Cols: []*vec.Vector{entries}, N: entries.Len()}); err == nil {
			t.truths = make([]int32, entries.Len())
			for _, entry := range holds {
				t.truths[entry] = 1
			}
		}
	}
	if len(t.truths) == 0 {
		return false
	}
	kept, n := sized(t.kept, rows.len()), int32(0)
	if rows.slots == nil {
		for i, code := range codes[rows.from-start : rows.to-start] {
			kept[n] = int32(i)
			n += t.truths[code]
		}
	}
	for i, slot := range rows.slots {
		kept[n] = int32(i)
		n += t.truths[codes[int(slot)-start]]
	}
	t.kept = kept[:n]
	return true
}
