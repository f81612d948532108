package exec

import (
	"sync"
	"time"

	"github.com/probdb/probdb/internal/plan"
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
