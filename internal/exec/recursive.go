package exec

import (
	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/exec/hashtable"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

// loop runs a recursion's step once a round, keeping the hash tables of the
// inputs that do not change.
type loop struct {
	step   stream
	input  *vec.Batch // What the step reads in this round.
	memory *mem.Account
	tables map[*plan.Join]*joinTable
}

// openLoop opens a step that reads source. The caller closes the loop after
// its last round, and may then start it afresh.
func (r *run) openLoop(source *plan.Source, step plan.Branch) (*loop, error) {
	l := &loop{memory: r.memory.Child(), tables: map[*plan.Join]*joinTable{}}
	rows := stream{
		run:    func(drive driver) error { return drive(readBatches(l.input)) },
		stored: func() ([]*vec.Batch, bool) { return []*vec.Batch{l.input}, true },
	}
	inside := (&run{r.statement, r.sources, l}).bind(source, rows)
	var err error
	l.step, err = inside.openExprs(step.Input, step.Exprs, need{})
	return l, err
}

// round returns the step's output when it reads input, which must not change
// while that output is in use.
func (l *loop) round(input *vec.Batch) stream {
	l.input = input
	return l.step
}

func (l *loop) close() {
	l.input = nil
	clear(l.tables)
	l.memory.Close()
}

// invariant reports whether n has the same rows in every round of r's loop.
func (r *run) invariant(n plan.Node) bool {
	same := true
	plan.Walk(n, func(n plan.Node) {
		if ref, ok := n.(*plan.Ref); ok {
			b := r.binding(ref.Source)
			same = same && (b == nil || b.loop != r.loop)
		}
		same = same && eval.VolatileCalls(plan.Exprs(n)...) == 0
	})
	return same
}

func (r *run) openRecursive(n *plan.Recursive) (stream, error) {
	r.recursions++
	base, err := r.openExprs(n.Base.Input, n.Base.Exprs, need{})
	if err != nil {
		return stream{}, err
	}
	l, err := r.openLoop(n.Source, n.Step)
	if err != nil {
		return stream{}, err
	}
	return sequential(n.Cols, func(out consumer) error {
		defer l.close()
		c := &closure{out: out, memory: l.memory, next: emptyBatch(n.Cols), fresh: emptyBatch(n.Cols)}
		if n.Distinct {
			c.seen = hashtable.New(l.memory, typesOf(n.Cols)...).Within(r.ctx)
		}
		add, previous, rounds := c.add, emptyBatch(n.Cols), 0
		for in := base; ; in = l.round(previous) {
			held := c.charged
			if err := r.each(in, add); err != nil {
				return err
			}
			if c.next.N == 0 {
				r.note(n, "Rounds: %d", rounds)
				return nil
			}
			rounds++
			c.memory.Shrink(held)
			c.charged -= held
			previous, c.next = c.next, gather(previous, previous, nil)
		}
	}), nil
}

// closure passes on the new rows of a round, and keeps them for the next.
type closure struct {
	out         consumer
	memory      *mem.Account
	charged     int64
	seen        *hashtable.Table // Nil for UNION ALL.
	ids         []int32
	next, fresh *vec.Batch
}

func (c *closure) add(b *vec.Batch) error {
	if c.seen != nil {
		known := c.seen.Len()
		c.ids = sized(c.ids, b.N)
		if err := c.seen.Insert(b.Cols, c.ids); err != nil {
			return err
		}
		b = gather(c.fresh, b, firstSeen(c.ids, known))
		if b.N == 0 {
			return nil
		}
	}
	bytes := 2 * b.Bytes()
	if err := c.memory.Grow(bytes); err != nil {
		return err
	}
	c.charged += bytes
	extend(c.next, b)
	return c.out(b)
}

// firstSeen overwrites ids with the rows that introduced the ids from known on.
func firstSeen(ids []int32, known int) []int32 {
	n := 0
	for i, id := range ids {
		ids[n] = int32(i)
		n += bit(int(id) == known+n)
	}
	return ids[:n]
}
