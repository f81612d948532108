package fn

import (
	"math/rand/v2"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
)

// The functions that the binder turns into parts of a plan.
const (
	SampleWorlds = "sample_worlds"
	Given        = "given"
	Chance       = "chance"
)

// Is reports whether f is the built-in function of that name.
func (f *Function) Is(name string) bool { return f.Schema == "" && f.Name == name }

func declareWorlds(l *library) {
	l.rows(SampleWorlds+"(int8) (world int8)", func(*Call, []types.Value, emitter) error {
		return MisplacedSampleWorlds()
	}).takesNulls().stable().documented("one row in each of n drawn worlds")
	l.scalar(Given+"(bool) bool", boxedBody(func(*Call, []types.Value) (types.Value, error) {
		return nil, MisplacedGiven()
	})).takesNulls().stable().documented("conditions a query's probabilities on evidence")
	l.scalar(Chance+"(float8, any...) bool", boxedBody(func(*Call, []types.Value) (types.Value, error) {
		return true, nil
	})).takesNulls().stable().documented("an event with the given probability, which its keys name")
	l.scalar("random_normal(mean float8 = 0, stddev float8 = 1) float8", call2(randomNormal)).volatile().random()
}

// MisplacedSampleWorlds is the error for sample_worlds anywhere but in a SELECT's FROM.
func MisplacedSampleWorlds() error {
	return pgerr.New(pgerr.FeatureNotSupported, "sample_worlds() must be an item of its own in the FROM of a SELECT").
		WithHint("Write SELECT ... FROM sample_worlds(1000), ..., and name it only once.")
}

// MisplacedGiven is the error for given anywhere but in a conjunct of a per-world WHERE.
func MisplacedGiven() error {
	return pgerr.New(pgerr.FeatureNotSupported,
		"given() must be one of the conditions that AND joins in the WHERE of a query over possible worlds").
		WithHint("Write SELECT prob() FROM ... WHERE ... AND given(evidence).")
}

func randomNormal(c *Call, mean, stddev float64) (float64, error) {
	if c.Env == nil || c.Env.Random == nil {
		return mean + stddev*rand.NormFloat64(), nil
	}
	return mean + stddev*rand.New(c.Env.Random).NormFloat64(), nil
}

func (fs overloads) random() overloads { return fs.each(func(f *Function) { f.Random = true }) }

func (fs overloads) documented(doc string) overloads {
	return fs.each(func(f *Function) { f.Doc = doc })
}
