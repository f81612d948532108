package readonce

import (
	"slices"
	"time"

	"github.com/probdb/probdb/internal/base/unionfind"
	"github.com/probdb/probdb/internal/lineage"
)

// A value's place is its partition in the low bits, and above them its code there.
const (
	partitionBits = 8
	partitionMask = 1<<partitionBits - 1
	maxLocalCodes = 1 << (31 - partitionBits)
)

// partitioning cuts a query into smaller ones that share no row and no witness.
type partitioning struct {
	count   int
	places  [][]int32 // By variable and code+1; nil for a variable that keeps its codes.
	domains [][]int   // By partition and variable.
}

// partition groups the values that rows link, outside the head. It is a coarse
// row decomposition that needs no join, after which all the rest runs on every
// core and within its cache. It returns nil where that would not pay.
func (s *solver) partition(atoms []*relation, head []Var) *partitioning {
	shape, rows, codes := Shape{Head: head}, 0, 0
	starts := map[Var]int{}
	for _, r := range atoms {
		shape.Atoms, rows = append(shape.Atoms, r.vars), rows+r.n
		for _, v := range without(r.vars, head) {
			if _, ok := starts[v]; !ok {
				starts[v], codes = codes, codes+s.domains[v]+1
			}
		}
	}
	if !s.onlyNumbers() || rows < s.ParallelRows || codes < rows/8 || shape.Safe() || len(connected(atoms, head)) > 1 {
		return nil
	}
	defer s.stats.since(RowDecomposition, time.Now())
	sets := unionfind.Sets(s.sequence(codes))
	for _, r := range atoms {
		free := without(r.vars, head)
		for _, v := range free[1:] {
			s.link(sets, r.col(free[0]), r.col(v), int32(starts[free[0]]+1), int32(starts[v]+1))
		}
	}

	p := &partitioning{count: min(partitionMask, max(1, rows/s.BatchRows)), places: make([][]int32, len(s.domains))}
	for range p.count {
		p.domains = append(p.domains, slices.Clone(s.domains))
	}
	vars := slices.DeleteFunc(s.allVars(), func(v Var) bool { _, ok := starts[v]; return !ok })
	slices.SortFunc(vars, func(a, b Var) int { return starts[a] - starts[b] })
	for _, v := range vars {
		p.places[v] = sets[starts[v] : starts[v]+s.domains[v]+1]
		sizes := place(sets, starts[v]+1, s.domains[v], p.count)
		if largest := int(slices.Max(sizes[:])); largest >= maxLocalCodes ||
			largest > s.BatchRows/8 && largest > s.domains[v]/4*3 {
			return nil // Nearly all is one component.
		}
		p.places[v][0] = -1
		for i := range p.domains {
			p.domains[i][v] = int(sizes[i])
		}
	}
	return p
}

func (s *solver) allVars() []Var {
	vars := make([]Var, len(s.domains))
	for v := range vars {
		vars[v] = Var(v)
	}
	return vars
}

// link unites the two values of each row.
func (s *solver) link(sets unionfind.Sets, as, bs []int32, aStart, bStart int32) {
	s.each(len(as), func(lo, hi int) {
		bs := bs[lo:hi]
		for i, a := range as[lo:hi] {
			if b := bs[i]; a|b >= 0 {
				sets.Unite(aStart+a, bStart+b)
			}
		}
	})
}

// place replaces the parents of n elements by their places, and returns how
// many each partition got. The elements before them must have been placed.
func place(u unionfind.Sets, start, n, partitions int) (sizes [partitionMask + 1]int32) {
	for i := start; i < start+n; i++ {
		parent := u[i]
		u[i] = int32(uint64(uint32(i)*0x9e3779b9) * uint64(partitions) >> 32) // Counts only for a root.
		partition := u[parent] & partitionMask
		u[i] = sizes[partition]<<partitionBits | partition
		sizes[partition]++
	}
	return sizes
}

// scatter returns each partition's rows of r.
func (s *solver) scatter(r *relation, p *partitioning) []*relation {
	by := r.vars[slices.IndexFunc(r.vars, func(v Var) bool { return p.places[v] != nil })]
	codes, places, to := r.col(by), p.places[by], s.arena.int32s(r.n)
	next := make([][partitionMask + 1]int32, (r.n+s.ChunkRows-1)/s.ChunkRows)
	s.spread(r.n, func(lo, hi int) {
		counts, to := &next[lo/s.ChunkRows], to[lo:hi]
		for i, code := range codes[lo:hi] {
			to[i] = places[code+1]
			counts[to[i]&partitionMask]++
		}
	})
	// Dropped rows go to the last partition, which is never read.
	var ends [partitionMask + 1]int32
	total := int32(0)
	for partition := range ends {
		for chunk := range next {
			next[chunk][partition], total = total, total+next[chunk][partition]
		}
		ends[partition] = total
	}
	all := &relation{n: r.n, vars: r.vars, events: events{p: s.arena.floats(r.n)}}
	for range r.vars {
		all.cols = append(all.cols, s.arena.int32s(r.n))
	}
	s.spread(r.n, func(lo, hi int) {
		next, to, out, ps := &next[lo/s.ChunkRows], to[lo:hi], all.col(by), r.p[lo:hi]
		for i, place := range to {
			row := next[place&partitionMask]
			next[place&partitionMask]++
			to[i], out[row], all.p[row] = row, place>>partitionBits, ps[i]
		}
		for _, v := range without(r.vars, []Var{by}) {
			scatterCodes(all.col(v), to, r.col(v)[lo:hi], p.places[v])
		}
	})
	parts, start := make([]*relation, p.count), 0
	for i := range parts {
		parts[i], start = all.slice(start, int(ends[i])), int(ends[i])
	}
	return parts
}

func scatterCodes(out, to, codes, places []int32) {
	if places == nil {
		for i, row := range to {
			out[row] = codes[i]
		}
		return
	}
	for i, row := range to {
		out[row] = places[codes[i]+1] >> partitionBits
	}
}

// solvePartitions ORs the answers of the partitions.
func (s *solver) solvePartitions(atoms []*relation, head []Var, p *partitioning) *relation {
	start := time.Now()
	parts := make([][]*relation, p.count)
	for _, r := range atoms {
		for i, part := range s.scatter(r, p) {
			parts[i] = append(parts[i], part)
		}
	}
	s.stats.since(RowDecomposition, start)
	results, graphs := make([]*relation, p.count), make([]*lineage.Graph, p.count)
	s.tasks(p.count, true, func(_ *solver, i int) {
		b := s.apart()
		defer b.arena.release()
		b.domains = p.domains[i]
		if s.gaveUp() {
			results[i] = &relation{vars: head, cols: make([][]int32, len(head))}
			return
		}
		results[i], graphs[i] = s.concat(head, b.solve(b.load(parts[i], head), head)), b.graph
	})
	for i, r := range results {
		s.adopt(graphs[i], r.nodes)
	}
	return s.project(s.concat(head, results...), head)
}
