package infer

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/probdb/probdb/internal/base/tuning"
	"github.com/probdb/probdb/internal/lineage"
)

// cores makes events that linear time does not solve, though Exact does.
type cores struct {
	*lineage.Graph
	rng  *rand.Rand
	mean float64
}

func newCores(seed uint64) *cores {
	rng := rand.New(rand.NewPCG(seed, 2))
	return &cores{lineage.New(), rng, []float64{0.15, 0.15, 0.3, 0.01, 1e-40}[rng.IntN(5)]}
}

func (c *cores) rows(n int) (ids []lineage.ID) {
	for range n {
		ids = append(ids, c.Var(math.Min(1, c.mean*(0.2+1.6*c.rng.Float64())), 0))
	}
	return ids
}

// dense joins every x with every y.
func (c *cores) dense(xs, ys []lineage.ID) lineage.ID {
	var byX []lineage.ID
	for _, x := range xs {
		links := c.rows(len(ys))
		for i, y := range ys {
			links[i] = c.And2(links[i], y)
		}
		byX = append(byX, c.And2(x, c.Or(links...)))
	}
	return c.Or(byX...)
}

// event returns one of several kinds of event around a core of n by n.
func (c *cores) event(kind, n int) Event {
	xs, ys := c.rows(n), c.rows(n)
	core := func() lineage.ID { return c.dense(c.rows(n), c.rows(n)) }
	switch kind % 8 {
	case 1: // Leaves of both signs.
		xs[0], xs[1], xs[2] = c.And2(xs[0], c.Not(ys[0])), c.And2(xs[1], c.Not(ys[1])), c.And2(xs[2], c.Not(xs[3]))
	case 2: // Exclusive rows.
		first := c.Block([]float64{c.mean, c.mean, c.mean / 2}, make([]int64, 3), false)
		xs[0], xs[1], ys[0] = first, first+1, first+2
	case 3: // One hard part inside another.
		xs[0] = core()
	case 4: // Several, under a negation.
		return Event{c.Graph, c.And(c.rows(1)[0], c.Not(core()), c.Or2(core(), c.dense(xs, ys)))}
	case 5: // At least one of three, as a machine with a hard branch.
		var m lineage.Machine
		for i, id := range []lineage.ID{xs[0], core(), xs[1]} {
			m.Steps = append(m.Steps, lineage.Step{
				Branches: []lineage.ID{c.Not(id), id},
				Next:     []int32{0, 1, 1, 1}[:min(2+2*i, 4)],
			})
		}
		return Event{c.Graph, c.Outcomes(m) + 1}
	case 6: // A self-join, whose conjunctions have dependent operands.
		return Event{c.Graph, c.And2(c.dense(xs, ys), c.Or(append(xs[:2:2], ys[:2]...)...))}
	case 7:
		return Event{c.Graph, c.Not(c.dense(xs, ys))}
	}
	return Event{c.Graph, c.dense(xs, ys)}
}

// events returns one of each kind.
func (c *cores) events(n int) (events []Event) {
	for kind := range 8 {
		events = append(events, c.event(kind, n))
	}
	return events
}

// grid returns that the corners of a square grid of undirected edges are connected.
func (c *cores) grid(n int) (Event, error) {
	nodes, ways := make([]lineage.ID, n*n), make([][]lineage.ID, n*n)
	for i := range nodes {
		nodes[i] = c.Placeholder()
	}
	for i := range nodes {
		for _, j := range []int{i + 1, i + n} {
			if j < n*n && (j == i+n || j%n > 0) {
				edge := c.rows(1)[0]
				ways[i], ways[j] = append(ways[i], c.And2(edge, nodes[j])), append(ways[j], c.And2(edge, nodes[i]))
			}
		}
	}
	definitions := []lineage.ID{lineage.True}
	for _, w := range ways[1:] {
		definitions = append(definitions, c.Or(w...))
	}
	solved, err := c.Solve(context.Background(), nil, &tuning.Default().Inference, nodes, definitions, false)
	if err != nil {
		return Event{}, err
	}
	return Event{c.Graph, solved[n*n-1]}, nil
}
