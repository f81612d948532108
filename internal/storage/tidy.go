package storage

import (
	"math"

	"github.com/probdb/probdb/internal/types"
)

// copyBudget returns the bytes of rows that one commit may copy in order to compact a table. The old chunks stay
// until it is published, so a large deletion could otherwise need nearly twice the table's memory.
func (s *Store) copyBudget() int64 {
	if s.memoryLimit == 0 {
		return math.MaxInt64
	}
	return s.memoryLimit / 16
}

// tidy compacts a table in commits of its own, each of which frees room for the next. They change no row, so a
// failure only leaves the rest to the table's next commit.
func (s *Store) tidy(oid types.OID) {
	for more := true; more; {
		budget := s.copyBudget()
		if s.diskIsTight() {
			budget = 1 // One chunk at a time.
		}
		err := s.advance(func(head *state, g *group) (*state, error) {
			before := head.tables.get(oid)
			if before == nil {
				return nil, missing(oid)
			}
			c := newChange(before)
			c.shape = 1
			var after *rows
			after, more = c.merged(before, budget)
			next := *head
			next.tables, next.bytes = head.tables.with(oid, after), head.bytes+after.bytes-before.bytes
			if s.disk != nil && durable(head.catalog, oid) != nil {
				g.oids, g.durable = append(g.oids, oid), true
			}
			return &next, nil
		})
		if err != nil {
			return
		}
	}
}
