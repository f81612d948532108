// Package conjunction runs a plan.Conjunction: an equi-join of uncertain rows with
// a projection. It turns the join keys into dense integers, has package readonce
// find each answer's event, and turns the answers' integers back into values.
package conjunction

import (
	"cmp"
	"slices"
	"time"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/scratch"
	"github.com/probdb/probdb/internal/exec/hashtable"
	"github.com/probdb/probdb/internal/exec/provenance"
	"github.com/probdb/probdb/internal/fn/gate"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/readonce"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// conjunction is one run of a plan.Conjunction.
type conjunction struct {
	*provenance.State
	inputs  provenance.Inputs
	node    *plan.Conjunction
	working *mem.Account
	arena   *scratch.Arena
	atoms   []atom
	dicts   []*hashtable.Table // Number the values of each variable.
	readers []*partReader      // One for each worker.
	// encoding is the time spent on that so far.
	encoding time.Duration
}

// atom is an input's rows: its keys, then its weight if it has one.
type atom struct {
	*plan.Atom
	in   *provenance.Located // Nil until it is read.
	rows int

	known     []int     // The keys that another atom's dictionary encodes.
	codes     [][]int32 // For each key.
	stretches []stretch // For each part.
	kept      []int32   // Holds the stretches' lists.
	out       readonce.Atom
	encoded   bool
}

// Run runs n and returns its rows.
func Run(s *provenance.State, inputs provenance.Inputs, n *plan.Conjunction) (*vec.Batch, error) {
	c := &conjunction{State: s, inputs: inputs, node: n, working: s.Env.Fn.Memory.Child(),
		atoms: make([]atom, len(n.Atoms)), dicts: make([]*hashtable.Table, len(n.Vars))}
	c.arena = scratch.New(c.working)
	defer c.release()
	for i := range c.atoms {
		c.atoms[i].Atom = &n.Atoms[i]
	}
	if err := c.readAtoms(); err != nil {
		return nil, err
	}
	query, err := c.encode()
	if err != nil {
		return nil, err
	}
	nodes := s.Graph.Len()
	var stats readonce.Stats
	query.Tuning = s.Settings.Tuning
	answers, err := readonce.Solve(s.Context(), c.working, s.Graph, query, &stats)
	if err != nil {
		return nil, err
	}
	if s.Exec.Profiling() {
		c.report(&stats, s.Graph.Len()-nodes)
	}
	if stats.Hard.Load() > 0 {
		s.HardRows, s.HardNodes = s.HardRows+c.rows(), s.HardNodes+s.Graph.Len()-nodes
	}
	return c.output(query, answers)
}

func (c *conjunction) release() {
	for _, dict := range c.dicts {
		if dict != nil {
			dict.Release()
		}
	}
	c.arena.Release()
	c.working.Close()
}

func (c *conjunction) rows() (total int) {
	for _, a := range c.atoms {
		total += a.rows
	}
	return total
}

// readAtoms reads first the inputs that no index could narrow, and then the
// others by the keys found so far, where those are few.
func (c *conjunction) readAtoms() error {
	type waiting struct{ atom, key, scanned int }
	var indexed []waiting
	lookupShare := c.Settings.Tuning.Operators.LookupShare
	for i := range c.atoms {
		before := len(indexed)
		for k, key := range c.atoms[i].Keys {
			if scanned := c.inputs.Indexed(c.atoms[i].Input, key); scanned > lookupShare &&
				!c.node.Vars[c.atoms[i].Vars[k]].Nullable {
				indexed = append(indexed, waiting{i, k, scanned})
			}
		}
		if len(indexed) == before {
			if err := c.read(&c.atoms[i], nil); err != nil {
				return err
			}
		}
	}
	slices.SortStableFunc(indexed, func(a, b waiting) int { return cmp.Compare(a.scanned, b.scanned) })
	for len(indexed) > 0 {
		next, only := indexed[0], (*provenance.Lookup)(nil)
		for _, w := range indexed {
			v := c.atoms[w.atom].Vars[w.key]
			// An input goes before a smaller one only with few keys, since that one may narrow it further.
			scanned := w.scanned
			if w.atom != indexed[0].atom && only == nil {
				scanned = indexed[0].scanned
			}
			from := c.smallest(v)
			if from == nil || from.rows*lookupShare > scanned || only != nil && w.atom != next.atom {
				continue
			}
			if c.dicts[v] == nil {
				if err := c.encodeWave(from); err != nil {
					return err
				}
			}
			next = w
			only = &provenance.Lookup{Key: c.atoms[w.atom].Keys[w.key], Values: c.dicts[v].Keys()[0], Also: only}
		}
		if err := c.read(&c.atoms[next.atom], only); err != nil {
			return err
		}
		indexed = slices.DeleteFunc(indexed, func(w waiting) bool { return w.atom == next.atom })
	}
	return nil
}

func (c *conjunction) read(a *atom, only *provenance.Lookup) (err error) {
	exprs := a.Keys
	if a.Weight != nil {
		exprs = append(slices.Clone(exprs), a.Weight)
	}
	a.in, err = c.locate(a, exprs, only)
	if err != nil {
		return err
	}
	for i := range a.in.Parts {
		a.rows += a.in.Parts[i].Len()
	}
	return nil
}

// smallest returns the smallest atom read so far that has v, or nil.
func (c *conjunction) smallest(v int) (found *atom) {
	for i := range c.atoms {
		if a := &c.atoms[i]; a.in != nil && slices.Contains(a.Vars, v) && (found == nil || a.rows < found.rows) {
			found = a
		}
	}
	return found
}

// output decodes the answers.
func (c *conjunction) output(query *readonce.Query, answers *readonce.Answers) (*vec.Batch, error) {
	out := &vec.Batch{N: len(answers.Nodes)}
	for _, h := range c.node.Head {
		col := vec.New(h.Col.T)
		col.Gather(c.dicts[h.Var].Keys()[0], answers.Codes[slices.Index(query.Head, readonce.Var(h.Var))])
		out.Cols = append(out.Cols, col)
	}
	out.Cols = append(out.Cols, gate.Column(answers.Nodes))
	if query.Fold {
		out.Cols = append(out.Cols, vec.From(types.Bool, answers.Hard, func(hard bool) types.Value { return hard }))
	} else if slices.Contains(answers.Nodes, lineage.False) {
		out = out.Keep(vec.RowsWhere(out.N, func(i int) bool { return answers.Nodes[i] != lineage.False }))
	}
	return out, c.Charge()
}

func (c *conjunction) report(stats *readonce.Stats, nodes int) {
	note := func(phase string, took time.Duration, sizes string, args ...any) {
		c.Exec.Note(c.node, "%s: %.3f ms"+sizes, append([]any{phase, provenance.Milliseconds(took)}, args...)...)
	}
	note("Key Encoding", c.encoding, ", %d rows", c.rows())
	note("Safe Plan", stats.Time(readonce.SafePlan), "")
	if stats.Bicliques.Load() > 0 {
		note("Provenance DAG", stats.Time(readonce.Provenance), ", %d co-table bicliques", stats.Bicliques.Load())
		if took := stats.Time(readonce.Expansion); took > 0 {
			note("Rows of Each Answer", took, "")
		}
		note("Row Decomposition", stats.Time(readonce.RowDecomposition), ", %d components", stats.Components.Load())
		note("Table Decomposition", stats.Time(readonce.TableDecomposition), ", %d components not read-once",
			stats.Hard.Load())
	}
	note("Recorded Lineage", stats.Time(readonce.Recording), ", %d nodes", nodes)
}
