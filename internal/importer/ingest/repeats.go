package ingest

import (
	"fmt"
	"math/bits"

	"github.com/zeebo/xxh3"

	"github.com/probdb/probdb/internal/importer/cell"
)

// maxSlots bounds the table of rows seen, at 16 bytes each.
const maxSlots = 1 << 21

// role is the part that a column plays in comparing rows.
type role uint8

const (
	attribute role = iota // It must be equal.
	endpoint              // It may change places with another endpoint.
	rowNumber             // It makes rows different, but two edges no less each other's reverse.
	ignored
)

// repeats finds the rows that are probably one fact listed twice: those equal
// to an earlier row but for the probability, and those equal to one with their
// names or numbers exchanged. It compares hashes. Once its table is full, later
// rows are only compared with the earlier ones. A nil repeats finds nothing.
type repeats struct {
	roles              []role
	numbered           bool
	bag, order         uint64 // Hashes of the row at hand, without and with its endpoints' order.
	slots              []slot
	used               int
	full               bool
	repeated, reversed pairs
}

type slot struct {
	bag         uint64
	order, line uint32
}

// pairs counts pairs of rows, and remembers the first.
type pairs struct{ n, earlier, later int64 }

func newRepeats(t *Table) *repeats {
	if t.prob < 0 || len(t.Exclusive) > 0 || len(t.Columns) == 1 {
		return nil
	}
	r := &repeats{roles: make([]role, len(t.Columns)), slots: make([]slot, 1024)}
	for i, c := range t.survey.columns {
		_, greatest := c.Range(0)
		switch sqlType := t.readings[i].Type; {
		// A data frame's index.
		case i == t.prob, c.Name == "" && !t.survey.layout.Headless && c.Counts() && len(t.Columns) > 2:
			r.roles[i] = ignored
		case c.Counts() && len(t.Columns) > 3:
			r.roles[i], r.numbered = rowNumber, true
		case sqlType == cell.Text, sqlType == cell.Bigint && (greatest > 1 || len(t.Columns) == 3):
			r.roles[i] = endpoint
		}
	}
	return r
}

func (r *repeats) addValue(column int, value []byte) {
	if r == nil {
		return
	}
	switch r.roles[column] {
	case attribute:
		r.bag += xxh3.HashSeed(value, uint64(column)+1)
	case endpoint:
		hash := xxh3.Hash(value)
		r.bag, r.order = r.bag+hash, bits.RotateLeft64(r.order*0x9e3779b97f4a7c15, 31)^hash
	}
}

func (r *repeats) endRow(line int64) {
	if r == nil {
		return
	}
	row := slot{r.bag | 1<<63, uint32(r.order), uint32(line)} // No row is an empty slot.
	r.bag, r.order = 0, 0
	switch at := r.find(row.bag); {
	case at.bag == 0 && !r.full:
		*at = row
		r.grow()
	case at.bag == 0:
	case at.order != row.order:
		r.reversed.add(at, line)
	case !r.numbered:
		r.repeated.add(at, line)
	}
}

func (r *repeats) find(bag uint64) *slot {
	for i := bag; ; i++ {
		if at := &r.slots[i&uint64(len(r.slots)-1)]; at.bag == bag || at.bag == 0 {
			return at
		}
	}
}

func (r *repeats) grow() {
	r.used++
	if 4*r.used < 3*len(r.slots) {
		return
	}
	r.full = len(r.slots) == maxSlots
	if r.full {
		return
	}
	old := r.slots
	r.slots = make([]slot, 2*len(old))
	for _, row := range old {
		if row.bag != 0 {
			*r.find(row.bag) = row
		}
	}
}

func (p *pairs) add(earlier *slot, line int64) {
	p.n++
	if p.n == 1 {
		p.earlier, p.later = int64(earlier.line), line
	}
}

func (r *repeats) notes() (notes []string) {
	if r == nil {
		return nil
	}
	if p := r.repeated; p.n > 0 {
		notes = append(notes,
			fmt.Sprintf("warning: %s, such as line %d after line %d; each will count as an independent event, "+
				"which makes its fact more probable", cell.Count(p.n, "repeated row"), p.later, p.earlier))
	}
	if p := r.reversed; p.n > 0 {
		notes = append(notes,
			fmt.Sprintf("warning: %s listed in both directions, such as lines %d and %d; the two rows will count as "+
				"independent events, so keep one if the graph is undirected", cell.Count(p.n, "edge"), p.earlier,
				p.later))
	}
	if r.full {
		notes = append(notes, fmt.Sprintf("only repeats of the first %d different rows were looked for", r.used))
	}
	return notes
}
