package fn

import (
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/types/vec"
)

// ProbdbSchema lists the probabilistic functions. They are also found in pg_catalog.
const ProbdbSchema = "pg_probdb"

// PerWorld marks an aggregate that evaluates its SELECT in each possible world,
// and tells the planner what it needs. The aggregates themselves are declared in
// one table, in package exec/probability.
type PerWorld struct {
	Name   string // The aggregate's own name, where the Function is an alias of it.
	Traits Traits
}

// Traits is a set of facts about an aggregate over possible worlds.
type Traits uint32

const (
	// Probability says that the result is a probability, a bound on one or an estimate of one.
	Probability Traits = 1 << iota
	// Inexact says that the result is a bound or an estimate, so it needs no solved recursion.
	Inexact
	// TellsMethod says that the result is how the other aggregates were computed.
	TellsMethod
	// ShowsRows says that the result names stored rows, so the user must be allowed to read them.
	ShowsRows
	// NeedsVariables says that read-once parts must not be folded into mere numbers.
	NeedsVariables
	// NeedsVerdict says that the aggregate decides whether the lineage is read-once.
	NeedsVerdict
	// NeedsPaperClass limits the aggregate to equi-joins of different tuple-independent tables.
	NeedsPaperClass
	// TakesEvidence says that the argument is a condition on the worlds, not a value.
	TakesEvidence
	// Expectation says that the aggregate is a sum over rows, each weighted by its probability.
	Expectation
	// Cached says that a compiled form from an earlier statement is enough to compute it.
	Cached
	// Prunable says that bounds can show which answers a LIMIT or a threshold on the result drops.
	Prunable
	// Sampled says that the result is a share of drawn worlds, whose number is the argument.
	Sampled
	// Estimate says that the arguments are a tolerance, which drawn worlds can meet where there is no lineage.
	Estimate
	// Conditions says that the aggregate only carries the evidence of given, for the others beside it.
	Conditions
	// TakesCondition says that an argument, if there is one, is a FILTER.
	TakesCondition
	// NeedsRange says that read-once parts must be unfolded if their numbers come near underflow.
	NeedsRange
	// Opens says that the aggregate hands an answer to the explorer.
	Opens
)

// Has reports whether f is an aggregate over possible worlds with any of the given traits.
func (f *Function) Has(traits Traits) bool { return f.PerWorld != nil && f.PerWorld.Traits&traits != 0 }

// The names of the aggregates that are Special, so that SQL cannot call them.
const (
	// Evidence carries the evidence of given.
	Evidence = "given_evidence"
	// OpenAnswer gives no rows, and instead hands one answer's lineage to the explorer.
	OpenAnswer = "open_answer"
	// OpenGiven is OpenAnswer for prob_given.
	OpenGiven = "open_given"
	// OpenExpectation is OpenAnswer for an expected sum.
	OpenExpectation = "open_expectation"
)

// Lineage is a statement's lineage graph, as the functions that build events see it.
type Lineage interface {
	// Build lets add extend the graph, and charges the statement for the new nodes.
	Build(add func(g *lineage.Graph) error) error
	// Leaves sets out[i] to the event of rel's row in slots[i], whose probability is
	// ps[i]. An independent row at 1 is True, unless keepCertain asks for a variable.
	Leaves(rel *schema.Relation, slots []int64, ps []float64, keepCertain bool, out []int64) error
	// Chances is Leaves for the events of chance, which texts name.
	Chances(ps, keys *vec.Vector, keepCertain bool, out []int64) error
	// Together reports whether some rows[i] and others[i] both hold in a possible world.
	Together(rows, others []lineage.ID) (bool, error)
	// MayHold is false for the events that are soon found to hold in no possible world or, with
	// allWorlds, in no world at all.
	MayHold(events []lineage.ID, allWorlds bool) ([]bool, error)
}
