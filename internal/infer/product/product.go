package product

import (
	"slices"

	"github.com/probdb/probdb/internal/infer/bitsim"
	"github.com/probdb/probdb/internal/lineage"
)

const (
	// With fewer variables in common than leastShared, the compiler's cases do as well.
	leastShared    = 3
	maxStepWorlds  = 1 << 10
	maxTransitions = 1 << 25
)

// product is several machines run together. Each of its steps is a run of steps
// from each of them, with all that share a variable in the same one.
type product struct {
	*rewriter
	parts []part
	steps []step
	// final has a state of each part for each of the product's states so far.
	final       []int32
	transitions int
}

// part is one of the sources.
type part struct {
	*lineage.Machine
	families [][]lineage.ID     // By step.
	stepOf   map[lineage.ID]int // By family.
	done     int                // The steps that the product has taken.
}

// step is a lineage.Step whose branches are still lists of conjuncts.
type step struct {
	branches [][]lineage.ID
	next     []int32
}

// move is a step of a part.
type move struct {
	lineage.Step
	part int
}

func (p *product) states() int { return len(p.final) / len(p.parts) }

// multiply returns nil where machines share little, or their product is too large.
func (r *rewriter) multiply(set []lineage.ID) (*product, error) {
	m, p := r.meter, &product{rewriter: r, final: make([]int32, len(set))}
	if shared, err := p.read(set); shared < leastShared || err != nil {
		return nil, err
	}
	held := m.Held()
	for {
		moves, families := p.nextMoves()
		if moves == nil {
			return p, nil
		}
		choices, err := p.choices(moves, families)
		p.transitions += len(choices) * p.states()
		if choices == nil || p.transitions > maxTransitions {
			m.ReleaseTo(held)
			return nil, err
		}
		if err := p.advance(moves, choices); err != nil {
			return nil, err
		}
	}
}

// read fills in the parts, and returns how often a machine has a family that another has,
// or 0 if one is over the results of another aggregate or a loop.
func (p *product) read(set []lineage.ID) (shared int, err error) {
	var walker lineage.Walker
	inMachine := map[lineage.ID]bool{}
	for _, source := range set {
		x := part{Machine: p.graph.Machine(source), stepOf: map[lineage.ID]int{}}
		if x.Machine == nil {
			if err := p.extend(); err != nil {
				return 0, err
			}
			x.Machine = chooser(p.graph, source)
		}
		for i, s := range x.Steps {
			if err := walker.Walk(p.graph, s.Branches, nil, p.meter.Spend); err != nil {
				return 0, err
			}
			if slices.ContainsFunc(walker.Order, func(id lineage.ID) bool {
				return p.graph.Machine(id) != nil ||
					p.graph.Loop(id) != nil
			}) {
				return 0, nil
			}
			families := walker.Variables(p.graph)
			for j, v := range families {
				families[j] = p.graph.Family(v)
			}
			x.families = append(x.families, slices.Compact(families))
			for _, family := range x.families[i] {
				x.stepOf[family] = i
				if p.isMachine(source) {
					if inMachine[family] {
						shared++
					}
					inMachine[family] = true
				}
			}
		}
		p.parts = append(p.parts, x)
	}
	return shared, nil
}

// chooser returns a machine that ends in state i if a family's member i holds, and
// in one more if none does.
func chooser(g *lineage.Graph, family lineage.ID) *lineage.Machine {
	block, _ := g.BlockOf(family)
	var s lineage.Step
	for i := range max(1, block.Len) {
		s.Branches, s.Next = append(s.Branches, family+lineage.ID(i)), append(s.Next, i)
	}
	s.Branches, s.Next = append(s.Branches, g.Not(g.Or(s.Branches...))), append(s.Next, int32(len(s.Next)))
	return &lineage.Machine{Steps: []lineage.Step{s}}
}

// nextMoves takes the waiting step with the earliest variable, and every part's
// steps up to the last that shares one with those taken.
func (p *product) nextMoves() (moves []move, families []lineage.ID) {
	takeThrough := func(i, last int) {
		for x := &p.parts[i]; x.done <= last; x.done++ {
			moves, families = append(moves, move{x.Steps[x.done], i}), append(families, x.families[x.done]...)
		}
	}
	earliest := -1
	for i, x := range p.parts {
		if x.done < len(x.Steps) && (earliest < 0 ||
			slices.Compare(x.families[x.done], p.parts[earliest].families[p.parts[earliest].done]) < 0) {
			earliest = i
		}
	}
	if earliest >= 0 {
		takeThrough(earliest, p.parts[earliest].done)
	}
	for at := 0; at < len(families); at++ {
		for i, x := range p.parts {
			if last, ok := x.stepOf[families[at]]; ok {
				takeThrough(i, last)
			}
		}
	}
	slices.Sort(families)
	return moves, slices.Compact(families)
}

// choices returns each way in which the moves take their branches in some world, or
// nil if there are too many worlds to try.
func (p *product) choices(moves []move, families []lineage.ID) (choices [][]int32, err error) {
	strides, worlds := map[lineage.ID]int{}, 1
	for _, family := range families {
		strides[family], worlds = worlds, worlds*p.cases(family)
		if worlds > maxStepWorlds {
			return nil, nil
		}
	}
	var branches []lineage.ID
	for _, m := range moves {
		branches = append(branches, m.Branches...)
	}
	var walker lineage.Walker
	if err := walker.Walk(p.graph, branches, nil, p.meter.Spend); err != nil {
		return nil, err
	}
	s, from := bitsim.New(p.graph, &walker), 0
	s.Draw = func(first lineage.ID, members []uint64) {
		for i := range 64 {
			if member := (from + i) / strides[first] % p.cases(first); member < len(members) {
				members[member] |= 1 << i
			}
		}
	}
	for ; from < worlds; from += 64 {
		if err := s.Run(p.meter); err != nil {
			return nil, err
		}
		for i := range min(64, worlds-from) {
			choice := make([]int32, len(moves))
			for j, m := range moves {
				choice[j] = int32(slices.IndexFunc(m.Branches, func(id lineage.ID) bool { return s.Of(id)>>i&1 != 0 }))
			}
			if !slices.Contains(choice, -1) { // An impossible world may have no branch.
				choices = append(choices, choice)
			}
		}
	}
	slices.SortFunc(choices, slices.Compare)
	return slices.CompactFunc(choices, slices.Equal), nil
}

// cases counts a family's members, and one more if none of them may hold.
func (p *product) cases(family lineage.ID) int {
	block, _ := p.graph.BlockOf(family)
	if block.Complete && !p.anyWeights {
		return int(block.Len)
	}
	return 1 + max(1, int(block.Len))
}

// advance adds a step with a branch for each choice.
func (p *product) advance(moves []move, choices [][]int32) error {
	n := len(p.parts)
	if err := p.meter.Hold(4 * len(choices) * (p.states() + 8*len(moves))); err != nil {
		return err
	}
	s := step{next: make([]int32, 0, p.states()*len(choices))}
	for _, choice := range choices {
		var conjuncts []lineage.ID
		for j, m := range moves {
			conjuncts = append(conjuncts, m.Branches[choice[j]])
		}
		s.branches = append(s.branches, conjuncts)
	}
	var final []int32
	numbers := make(map[[maxParts]int32]int32, p.states())
	for before := range slices.Chunk(p.final, n) {
		for _, choice := range choices {
			var after [maxParts]int32
			copy(after[:], before)
			for j, m := range moves {
				after[m.part] = m.Next[int(after[m.part])*len(m.Branches)+int(choice[j])]
			}
			number, known := numbers[after]
			if !known {
				number, final = int32(len(numbers)), append(final, after[:n]...)
				numbers[after] = number
			}
			s.next = append(s.next, number)
		}
		if err := p.meter.Spend(50 * len(choices)); err != nil {
			return err
		}
	}
	p.steps, p.final = append(p.steps, s), final
	return nil
}

// add puts the product in g, and returns its first outcome.
func (p *product) add(g *lineage.Graph) lineage.ID {
	m := lineage.Machine{Steps: make([]lineage.Step, len(p.steps))}
	for i, s := range p.steps {
		m.Steps[i].Next = s.next
		for _, conjuncts := range s.branches {
			m.Steps[i].Branches = append(m.Steps[i].Branches, g.And(conjuncts...))
		}
	}
	return g.Outcomes(m)
}
