package exec

import (
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

// Profile records what each node of a plan did, for EXPLAIN ANALYZE. The zero
// value is ready to use.
type Profile struct {
	mu    sync.Mutex
	nodes map[plan.Node]*NodeProfile
}

// NodeProfile is what one node did, summed over its runs.
type NodeProfile struct {
	Rows  int64
	Loops int
	Time  time.Duration // Elapsed in the node and its inputs.
	Index string        // The index through which a Scan was read, if any.
	Notes []string      // Lines of the form "Label: value".
}

// Node returns n's record once the run is over, or nil if n never ran.
func (p *Profile) Node(n plan.Node) *NodeProfile {
	if p == nil {
		return nil
	}
	return p.nodes[n]
}

// update changes n's record. A nil profile ignores it.
func (p *Profile) update(n plan.Node, change func(*NodeProfile)) {
	if p == nil {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.nodes == nil {
		p.nodes = map[plan.Node]*NodeProfile{}
	}
	if p.nodes[n] == nil {
		p.nodes[n] = &NodeProfile{}
	}
	change(p.nodes[n])
}

// note adds a line to n's record, once.
func (p *Profile) note(n plan.Node, format string, args ...any) {
	p.update(n, func(record *NodeProfile) {
		if line := fmt.Sprintf(format, args...); len(record.Notes) < maxNotes && !slices.Contains(record.Notes, line) {
			record.Notes = append(record.Notes, line)
		}
	})
}

// maxNotes bounds the notes of a node that runs in every round of a recursion.
const maxNotes = 32

// profiled returns in with its rows counted and its time measured. Time spent
// in the stages after it is left out, and that of parallel workers is averaged.
func (s *statement) profiled(n plan.Node, in stream) stream {
	return stream{cols: in.cols, run: func(drive driver) error {
		var rows, elapsed atomic.Int64
		start := time.Now()
		err := in.run(func(p pipeline) error {
			read, workers := p.read, int64(s.width(p))
			p.read = func(w worker, m int, out consumer) error {
				defer measure(&elapsed, workers)()
				return read(w, m, func(b *vec.Batch) error {
					rows.Add(int64(b.N))
					defer measure(&elapsed, -workers)()
					return out(b)
				})
			}
			defer measure(&elapsed, -1)()
			return drive(p)
		})
		s.env.Profile.update(n, func(record *NodeProfile) {
			record.Loops++
			record.Rows += rows.Load()
			record.Time += time.Since(start) + time.Duration(elapsed.Load())
		})
		return err
	}}
}

// measure returns a function that adds the time until its call, divided, to total.
func measure(total *atomic.Int64, divisor int64) func() {
	start := time.Now()
	return func() { total.Add(int64(time.Since(start)) / divisor) }
}
