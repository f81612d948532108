package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
)

// workload is some tables, a question about them, and its answers.
type workload struct {
	name   string
	tables []*table
	from   string // The FROM and WHERE clauses.
	group  string // The GROUP BY list. The groups' probabilities are added up.
	want   float64
	// baseline is what PostgreSQL and DuckDB run, and baselineWant its value.
	baseline     string
	baselineWant float64
}

// query returns the question in probdb's SQL.
func (w *workload) query() string {
	if w.group == "" {
		return "SELECT prob() " + w.from
	}
	return fmt.Sprintf("SELECT sum(pr) FROM (SELECT prob() AS pr %s GROUP BY %s) answers", w.from, w.group)
}

// plainJoin makes the baseline the join alone, which adds up a product over its rows.
func (w *workload) plainJoin(product string, want float64) *workload {
	w.baseline, w.baselineWant = fmt.Sprintf("SELECT sum(%s) %s", product, w.from), want
	return w
}

func (w *workload) rows() (n int) {
	for _, t := range w.tables {
		n += len(t.ends)
	}
	return n
}

// check fails unless got is within 1e-9 of want, relatively.
func check(what string, got, want float64) error {
	if !(math.Abs(got-want) <= 1e-9*math.Abs(want)) {
		return fmt.Errorf("%s answered %v, want %v", what, got, want)
	}
	return nil
}

// table is rows in CSV, without a header.
type table struct {
	name    string
	columns string // As in CREATE TABLE.
	csv     []byte
	ends    []int // Of each row in csv.
}

func (t *table) uncertain() bool { return strings.Contains(t.columns, "probability") }

// create returns the statement that makes the table, with float8 for
// probability unless the engine has that type.
func (t *table) create(probability bool) string {
	columns := t.columns
	if !probability {
		columns = strings.ReplaceAll(columns, "probability", "float8")
	}
	return fmt.Sprintf("DROP TABLE IF EXISTS %s; CREATE TABLE %[1]s (%s)", t.name, columns)
}

// add appends a row of strings that need no quotes, ints and floats.
func (t *table) add(values ...any) {
	for _, v := range values {
		switch v := v.(type) {
		case string:
			t.csv = append(t.csv, v...)
		case int:
			t.csv = strconv.AppendInt(t.csv, int64(v), 10)
		case float64:
			t.csv = strconv.AppendFloat(t.csv, v, 'g', -1, 64)
		}
		t.csv = append(t.csv, ',')
	}
	t.csv[len(t.csv)-1] = '\n'
	t.ends = append(t.ends, len(t.csv))
}

func (t *table) shuffle(rng *rand.Rand) {
	csv, ends := make([]byte, 0, len(t.csv)), make([]int, 0, len(t.ends))
	for _, i := range rng.Perm(len(t.ends)) {
		from := 0
		if i > 0 {
			from = t.ends[i-1]
		}
		csv = append(csv, t.csv[from:t.ends[i]]...)
		ends = append(ends, len(csv))
	}
	t.csv, t.ends = csv, ends
}

// generator makes one workload's data. Keys are scattered and rows shuffled,
// so that neither density nor order helps an engine.
type generator struct {
	*rand.Rand
	scale      float64
	text, skew bool
	factor     float64 // Multiplies every probability, and leaves the rows as they are.
	keys       int
	tables     []*table
}

func newGenerator(seed uint64, scale float64) *generator {
	rng := rand.New(rand.NewPCG(seed, 0))
	return &generator{Rand: rng, scale: scale, factor: 1, keys: rng.IntN(1 << 20)}
}

// generate runs a shape and shuffles its tables.
func (g *generator) generate(name string, shape func(*generator) *workload) *workload {
	w := shape(g)
	w.name, w.tables = name, g.tables
	for _, t := range w.tables {
		t.shuffle(g.Rand)
	}
	return w
}

// table adds a table, in whose columns the type `key` is bigint or text.
func (g *generator) table(name, columns string) *table {
	keyType := " bigint"
	if g.text {
		keyType = " text"
	}
	t := &table{name: name, columns: strings.ReplaceAll(columns, " key", keyType)}
	g.tables = append(g.tables, t)
	return t
}

// key returns a value that it has not returned before. Text keys have 17
// characters, of which the first seven are the same.
func (g *generator) key() string {
	g.keys++
	k := g.keys * 2654435761 % math.MaxInt32
	if g.text {
		return "entity-" + strconv.Itoa(1e10 + k)[1:]
	}
	return strconv.Itoa(k)
}

// scaled returns n times the scale, and at least 2.
func (g *generator) scaled(n int) int { return max(2, int(float64(n)*g.scale)) }

// between returns an integer from low to high.
func (g *generator) between(low, high int) int { return low + g.IntN(high-low+1) }

// drawer returns a source of six-digit probabilities around mean.
func (g *generator) drawer(mean float64) func() float64 {
	mean = min(mean, 0.5)
	unit := math.Pow10(5 - int(math.Floor(math.Log10(mean))))
	return func() float64 { return math.Round((0.2+1.6*g.Float64())*mean*unit) / unit * g.factor }
}

// sizes returns how many rows each of n keys gets: usual(), or with skew about
// the same total shared out by Zipf's law, the k-th key getting 1/k of the first's.
func (g *generator) sizes(n int, usual func() int) []int {
	sizes, total, harmonic := make([]int, n), 0, 0.0
	for i := range sizes {
		sizes[i] = usual()
		total, harmonic = total+sizes[i], harmonic+1/float64(i+1)
	}
	if g.skew {
		for i, rank := range g.Perm(n) {
			sizes[i] = int(float64(total)/harmonic/float64(rank+1) + g.Float64())
		}
	}
	return sizes
}

func always(n int) func() int { return func() int { return n } }

// union is the OR of independent events, and the sum of their probabilities.
type union struct{ logNone, sum float64 }

func (u *union) add(p float64) { u.addPart(p, p) }

// addPart adds an event whose join rows have the given sum of products.
func (u *union) addPart(p, sum float64) { u.logNone, u.sum = u.logNone+math.Log1p(-p), u.sum+sum }

// addBoth adds the AND of a row and another union.
func (u *union) addBoth(p float64, v union) { u.addPart(p*v.p(), p*v.sum) }

func (u *union) p() float64 { return -math.Expm1(u.logNone) }
