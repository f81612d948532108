package readonce

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/tuning"
	"github.com/probdb/probdb/internal/lineage"
)

// Var is a variable of a query: a class of equated columns.
type Var int

// Atom is the rows of one table.
type Atom struct {
	Rows int
	Vars []Var // Distinct.
	// Codes has a column for each of Vars. The code -1 drops its row.
	Codes [][]int32
	// In a query that folds, P holds each row's probability, and the rows are
	// independent. Nodes is then nil, or has a variable for each row that must not
	// be folded and Folded for the others. Otherwise Nodes holds each row's event.
	P     []float64
	Nodes []lineage.ID
}

// Query is a conjunctive query with its data.
type Query struct {
	Atoms   []Atom
	Domains []int // The codes of variable v are below Domains[v].
	Head    []Var // Distinct. Empty for a boolean query.
	// Fold computes the read-once parts as numbers and records nothing of them.
	Fold bool
	// TryFold lets a query that has Nodes give each answer a new variable with its
	// probability, where the data allows. Nothing is then left of how they overlap.
	TryFold bool
	Tuning  *tuning.Values // Nil means tuning.Default.
}

// Answers has a row for each value of the head that has a witness.
type Answers struct {
	Codes [][]int32 // A column for each variable of the head.
	// Nodes holds each answer's lineage. Where the query folds, its variables
	// stand for whole read-once parts, and one variable for a read-once answer.
	Nodes []lineage.ID
	// Hard, where the query folds, marks the answers that are not read-once.
	Hard []bool
}

// Phase is a step of Solve.
type Phase int

// The phases, in the order in which they first run.
const (
	SafePlan Phase = iota
	Provenance
	Expansion
	RowDecomposition
	TableDecomposition
	Recording
	phases
)

// Stats is what Solve did. Times are summed over cores.
type Stats struct {
	nanos      [phases]atomic.Int64
	Bicliques  atomic.Int64 // The ·-nodes of H.
	Components atomic.Int64 // Found by row decomposition.
	Hard       atomic.Int64 // Components that are not read-once.
}

// Time returns the time spent in a phase.
func (s *Stats) Time(p Phase) time.Duration { return time.Duration(s.nanos[p].Load()) }

func (s *Stats) since(p Phase, start time.Time) { s.nanos[p].Add(int64(time.Since(start))) }

// Solve answers q and adds the answers' lineage to g. For an acyclic boolean
// query with k variables it takes O(k) passes over the rows.
func Solve(
	ctx context.Context, memory *mem.Account, g *lineage.Graph, q *Query, stats *Stats,
) (answers *Answers, err error) {
	s := &solver{ctx: ctx, graph: g, fold: q.Fold, stats: stats, domains: slices.Clone(q.Domains),
		arena: newArena(memory), memory: memory, parallel: true, ReadOnce: &q.Tuning.OrDefault().ReadOnce}
	defer s.arena.release()
	defer catch(&err)
	atoms := make([]*relation, len(q.Atoms))
	for i, a := range q.Atoms {
		atoms[i] = &relation{n: a.Rows, vars: a.Vars, cols: a.Codes, events: events{a.P, a.Nodes}}
		s.mixed = s.mixed || q.Fold && a.Nodes != nil
	}
	if q.TryFold {
		if r := s.foldSelfJoin(atoms, q.Head); r != nil {
			return s.answers(r, q.Head), nil
		}
	}
	return s.answers(s.solveAny(atoms, q.Head), q.Head), nil
}

func (s *solver) solveAny(atoms []*relation, head []Var) *relation {
	if st := s.starOf(atoms, head); st != nil {
		return s.solveStar(st, head)
	}
	return s.solveAtoms(atoms, head)
}

// solveAtoms is solve for rows as they come, which may repeat or be dropped.
func (s *solver) solveAtoms(atoms []*relation, head []Var) *relation {
	if p := s.partition(atoms, head); p != nil {
		return s.solvePartitions(atoms, head, p)
	}
	return s.solve(s.load(atoms, head), head)
}

// answers copies the result out of the arena.
func (s *solver) answers(r *relation, head []Var) *Answers {
	s.charge(int64(r.n) * int64(4*len(head)+5))
	if (r.nodes == nil || s.mixed) && r.n > s.ChunkRows {
		s.reserve(r.n, 0, 0)
	}
	a := &Answers{Nodes: make([]lineage.ID, r.n)}
	for _, v := range head {
		a.Codes = append(a.Codes, slices.Clone(r.col(v)))
	}
	if s.fold {
		a.Hard = make([]bool, r.n)
	}
	s.record(r.n, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			a.Nodes[i] = s.node(r.at(i))
			if s.fold {
				a.Hard[i] = r.at(i).node != Folded
			}
		}
	})
	return a
}
