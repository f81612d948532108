// Package tuning holds the sizes at which probdb changes from one way of doing a
// job to another. None of them changes an answer beyond rounding.
//
// A server runs with Default. Tests also run with Eager and Plain, so that small
// inputs reach the code that otherwise only large ones would.
//
// Values are passed down from the server's configuration, and nobody changes them
// once they are in use.
package tuning

import "math"

// Values has every threshold, by the part that reads it.
type Values struct {
	// MinimalPlans skips every pass of the optimiser that a plan can run without.
	MinimalPlans bool

	Operators Operators
	ReadOnce  ReadOnce
	Inference Inference
}

// Operators tunes the operators that carry events.
type Operators struct {
	// LookupShare is how many rows a scan must have for each key before the keys
	// are looked up in an index instead.
	LookupShare int
	// SieveRows is the size beyond which a table's scan is told a join's keys.
	SieveRows int
	// ParallelRows is the size from which join keys are encoded on all cores.
	ParallelRows int
	// PruneStates is how many states an aggregate's automaton must have before the
	// impossible ones are looked for.
	PruneStates int
	// CachedNodes is the size from which compiled lineage is kept between statements.
	CachedNodes int
	// SlotsPerCachedNode limits the cache to lineage that has a node for so many
	// rows of its tables, since reuse reads the probabilities of whole tables.
	SlotsPerCachedNode int
	// RowsPerHardNode limits the cache to joins whose hard part has a node for so
	// many rows. In any other, the read-once part was most of the work.
	RowsPerHardNode int
}

// ReadOnce tunes the search for read-once forms.
type ReadOnce struct {
	// ChunkRows is how many rows a loop handles between checks for cancellation.
	// Joins of more pairs than this are also reordered for the processor's cache.
	ChunkRows int
	// ParallelRows is the size from which a second core repays its wake-up.
	ParallelRows int
	// BatchRows is about how many rows are solved together, so that their arrays stay
	// in the cache. It is also the size from which a star join takes its own path.
	BatchRows int
	// RowsPerKey is how many rows a table must have for each key before it is
	// merged in pieces on all cores.
	RowsPerKey int
}

// Inference tunes what is done with lineage that is not read-once.
type Inference struct {
	// Methods are the exact methods that may be used.
	Methods Method
	// TreeVisits is how often the answers may visit each node of the lineage while
	// they are evaluated one by one as trees, before shared work is looked for.
	TreeVisits int
	// TreesPerTask is how many answers one core evaluates as trees at a time.
	TreesPerTask int
	// RenumberOperands is the number of operands from which a formula is renumbered
	// for the processor's cache.
	RenumberOperands int
	// ParallelCost is the work from which a step is handed to another core.
	ParallelCost int64
	// CacheWidth is how many variables a table may have and stay in the cache.
	CacheWidth int32
	// CollectNodes is the size from which a decision diagram drops its dead nodes.
	CollectNodes int
	// ParallelStates is how many states a layer of a network's sweep must have to be
	// worked on all cores.
	ParallelStates int
	// NarrowPivot is how many products eliminating one node of a recursion may make, for
	// its formula to be preferred to a sweep.
	NarrowPivot int
	// SharedEvidence is the size of evidence from which the answers that share it are
	// conditioned on it by one circuit.
	SharedEvidence int
	// FlatProofs is how many literals, for each operand, a part may be multiplied out to
	// for its proofs. Those of a larger one come from a decision diagram.
	FlatProofs int
	// SweepDepth is the height of an elimination tree from which a narrow recursion
	// is written out by two sweeps over the tree, and not by substituting back.
	SweepDepth int
	// SharedWorldNodes and SharedWorldAnswers are the total size and the number of
	// answers from which all answers are first sampled in the same worlds.
	SharedWorldNodes, SharedWorldAnswers int
}

// Method is a set of exact methods of inference.
type Method uint8

// The exact methods. docs/inference.md describes them.
const (
	Peeling Method = 1 << iota
	TreeDP
	BDD
	Search
	Frontier
	InclusionExclusion

	AllMethods Method = 1<<iota - 1
)

// Has reports whether the set holds a method.
func (set Method) Has(m Method) bool { return set&m != 0 }

// never is a threshold that no input reaches, and that can still be multiplied.
const never = math.MaxInt32

// Default returns the values that were measured to be fastest.
func Default() *Values {
	return &Values{
		Operators: Operators{
			LookupShare:        32,
			SieveRows:          1 << 12,
			ParallelRows:       1 << 14,
			PruneStates:        64,
			CachedNodes:        128,
			SlotsPerCachedNode: 64,
			RowsPerHardNode:    8,
		},
		ReadOnce: ReadOnce{
			ChunkRows:    1 << 15,
			ParallelRows: 1 << 16,
			BatchRows:    1 << 15,
			RowsPerKey:   32,
		},
		Inference: Inference{
			Methods:            AllMethods,
			TreeVisits:         16,
			TreesPerTask:       512,
			RenumberOperands:   1 << 13,
			ParallelCost:       1 << 17,
			CacheWidth:         10,
			ParallelStates:     1 << 13,
			NarrowPivot:        6,
			SharedEvidence:     128,
			FlatProofs:         64,
			SweepDepth:         16,
			CollectNodes:       1 << 18,
			SharedWorldNodes:   1 << 22,
			SharedWorldAnswers: 64,
		},
	}
}

// Eager returns values under which even a few rows take every path that is meant
// for large inputs, in tiny chunks.
func Eager() *Values {
	v := Default()
	v.Operators = Operators{
		LookupShare:        0,
		ParallelRows:       1,
		PruneStates:        1,
		CachedNodes:        1,
		SlotsPerCachedNode: never,
		RowsPerHardNode:    never,
	}
	v.ReadOnce = ReadOnce{ChunkRows: 2, ParallelRows: 2, BatchRows: 2, RowsPerKey: 1}
	v.Inference.SweepDepth = 0
	v.Inference.TreesPerTask = 1
	v.Inference.RenumberOperands = 2
	v.Inference.ParallelCost = 0
	v.Inference.CacheWidth = 0
	v.Inference.SharedEvidence = 0
	v.Inference.FlatProofs = 0
	v.Inference.ParallelStates = 2
	v.Inference.NarrowPivot = -1
	v.Inference.CollectNodes = 0
	v.Inference.SharedWorldNodes = 0
	v.Inference.SharedWorldAnswers = 1
	return v
}

// Plain returns values under which no input takes a path that exists only for speed.
func Plain() *Values {
	v := Default()
	v.MinimalPlans = true
	v.Operators.LookupShare = never
	v.Operators.SieveRows = never
	v.Operators.ParallelRows = never
	v.Operators.PruneStates = never
	v.Operators.CachedNodes = never
	v.ReadOnce.ParallelRows = never
	v.ReadOnce.BatchRows = never / 4
	v.Inference.SweepDepth = never
	v.Inference.TreeVisits = 0
	v.Inference.SharedEvidence = never
	v.Inference.ParallelStates = never
	v.Inference.NarrowPivot = never
	v.Inference.CollectNodes = never
	v.Inference.RenumberOperands = never
	v.Inference.ParallelCost = math.MaxInt64
	v.Inference.SharedWorldAnswers = never
	return v
}

// Only returns a copy of v in which inference has only some of its methods.
func (v *Values) Only(methods Method) *Values {
	only := *v
	only.Inference.Methods = methods
	return &only
}

// OrDefault returns v, or Default if v is nil.
func (v *Values) OrDefault() *Values {
	if v == nil {
		return defaults
	}
	return v
}

var defaults = Default()
