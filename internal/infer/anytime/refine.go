package anytime

import (
	"cmp"
	"math"
	"slices"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/par"
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/compile"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/lineage"
)

const (
	// maxCaseBytes bounds the memory of all cases together.
	maxCaseBytes = 256 << 20
	// roundCost is the least work in a round, for each node that planning it visits.
	roundCost = 1000
)

// Goal says what a sketch is narrowed for.
type Goal struct {
	Graph  *lineage.Graph
	Memory *mem.Account
	// Urgency is called before each round, to give each event the logarithm of what
	// a unit of its width costs the caller: -Inf once the event is narrow enough.
	Urgency func(of []float64)
	// Thorough gives every part a first turn, whether or not it is needed.
	Thorough bool
	// Sample lets each event's range be wrong, with a chance of at most Delta.
	Sample bool
	Delta  float64
	Seed   int64
}

type refiner struct {
	Goal
	memory   *mem.Account
	logDelta float64 // For each part.
}

// Refine narrows the events, on all cores, until none is urgent or nothing more
// can be done. Their values are valid also after an error.
func (s *Sketch) Refine(m *budget.Meter, goal Goal) error {
	r := &refiner{Goal: goal, memory: goal.Memory.Child()}
	defer r.memory.Close()
	most := 1
	for i := range s.roots {
		most = max(most, s.Value(i).Open)
	}
	r.logDelta = math.Log(goal.Delta) - math.Log(float64(most))
	tasks := make([]*task, len(s.parts))
	for i, p := range s.parts {
		tasks[i] = &task{part: p, refiner: r, seed: formula.Scramble(uint64(goal.Seed)) + uint64(i)}
	}
	compilers := make([]*compile.Compiler, par.Workers(len(tasks)))
	for i := range compilers {
		compilers[i] = compile.New(m.Fork(), compile.Mode{})
		defer compilers[i].Close()
	}
	urgency := make([]float64, len(s.roots))
	for all := goal.Thorough; ; all = false {
		goal.Urgency(urgency)
		round := s.plan(tasks, urgency, all)
		if len(round) == 0 {
			return nil
		}
		if err := m.Check(); err != nil {
			return err
		}
		room := (maxCaseBytes - r.memory.Used()) / int64(len(round))
		err := par.ForUpTo(m.Context(), min(len(compilers), len(round)), len(round), func(worker, i int) error {
			return round[i].advance(compilers[worker], room)
		})
		s.evaluate()
		if err != nil {
			return err
		}
	}
}

// plan returns the tasks of the next round: those that add the most width for the
// work of their next turn. The narrow ones together get a small share too, so that
// one hopeless part does not keep cheap ones from being solved.
func (s *Sketch) plan(tasks []*task, urgency []float64, all bool) (round []*task) {
	weights, widest := s.leverage(urgency), -math.MaxFloat64
	for _, t := range tasks {
		if weight := weights[t.node]; t.Open > 0 && t.spent < lastTurn && (all || !math.IsInf(weight, -1)) {
			t.priority = weight + t.LogWidth()
			round, widest = append(round, t), max(widest, t.priority)
		}
	}
	sum := 0.0
	for _, t := range round {
		t.priority = math.Exp(t.priority - widest)
		sum += t.priority
	}
	for _, t := range round {
		t.priority = (t.priority + sum/float64(16*len(round))) / float64(t.turn())
	}
	slices.SortStableFunc(round, func(a, b *task) int { return cmp.Compare(b.priority, a.priority) })
	n, left := 0, roundCost*int64(len(s.values))
	for ; n < len(round) && (all || left > 0 || 4*round[n].priority >= round[0].priority); n++ {
		left -= round[n].turn()
	}
	return round[:n]
}
