// Package worlds checks probabilities against their definition. It draws small
// uncertain databases and queries over them, has PostgreSQL run each query in
// every possible world, and adds the worlds up.
package worlds

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// Row is a stored row. Every table has the integer columns a and b.
type Row struct {
	Table string
	A, B  string // An integer or NULL, as SQL.
	P     float64
}

// Database has the tuple-independent tables r, s and t, the table e, whose rows
// exclude one another where they agree on a, and the certain table c.
type Database struct {
	Uncertain []Row // A row's place here is its bit in a World.
	Certain   []Row
	added     string // The views of AddModels, for probdb.
	models    string // The same, for PostgreSQL.
}

// World is a set of uncertain rows.
type World uint32

// Has reports whether the world holds a row.
func (w World) Has(row int) bool { return w>>row&1 == 1 }

// UncertainTables lists the tables that have a probability column.
var UncertainTables = []string{"r", "s", "t", "e"}

// NewDatabase draws a database. Rows repeat, hold NULLs, and lie at 0 and 1.
func NewDatabase(rng *rand.Rand) *Database {
	value := func() string { return pick(rng, "0", "0", "1", "1", "1", "2", "2", "NULL") }
	db := &Database{}
	for _, table := range []string{"r", "r", "r", "s", "s", pick(rng, "r", "s", "t"), "t"} {
		p := pick(rng, 0.3, 0.45, 0.8, 0.125, 0.6, 0.95, rng.Float64(), 1e-9, 1-1e-9, 1, 0)
		db.Uncertain = append(db.Uncertain, Row{table, value(), value(), p})
	}
	block := value()
	ps := pick(rng, []float64{0.25, 0.75}, []float64{0.5, 0.2}, []float64{0.25, 0.125, 0.625}, []float64{1, 0})
	for _, p := range ps {
		db.Uncertain = append(db.Uncertain, Row{"e", block, value(), p})
	}
	if other := value(); other != block && len(ps) == 2 {
		db.Uncertain = append(db.Uncertain, Row{"e", other, value(), 0.4})
	}
	for range 3 {
		db.Certain = append(db.Certain, Row{"c", value(), value(), 1})
	}
	return db
}

func pick[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

// view is a view over the other tables, which queries may read too.
const view = "CREATE VIEW v AS SELECT r.a, s.b FROM r JOIN s ON r.b = s.a;"

// SQL returns the statements that put the database into probdb, in a schema of its own.
// Each row has its bit as a third column, id.
func (db *Database) SQL() string {
	var out strings.Builder
	out.WriteString(db.certainSQL())
	for _, table := range UncertainTables {
		options := ""
		if table == "e" {
			options = " WITH (exclusive = 'a')"
		}
		fmt.Fprintf(&out, "CREATE TABLE %s (a int, b int, id int, p probability)%s;\n", table, options)
	}
	for id, row := range db.Uncertain {
		if row.Table != chanceTable {
			fmt.Fprintf(&out, "INSERT INTO %s VALUES (%s, %s, %d, %v);\n", row.Table, row.A, row.B, id, row.P)
		}
	}
	return out.String() + view + db.added
}

// oracleSQL returns the statements that put the database into PostgreSQL, where
// each table is a view of the world that the setting test.world names.
func (db *Database) oracleSQL() string {
	var out strings.Builder
	out.WriteString(db.certainSQL() + "CREATE TABLE uncertain (name text, a int, b int, id int);\n")
	for id, row := range db.Uncertain {
		fmt.Fprintf(&out, "INSERT INTO uncertain VALUES ('%s', %s, %s, %d);\n", row.Table, row.A, row.B, id)
	}
	for _, table := range UncertainTables {
		fmt.Fprintf(&out, "CREATE VIEW %s AS SELECT a, b FROM uncertain WHERE name = '%[1]s' AND "+
			"current_setting('test.world')::int >> id & 1 = 1;\n", table)
	}
	return out.String() + view + db.models
}

// ChanceRow is the place of the row that AddModels turns into an event of chance.
const ChanceRow = 2

const chanceTable = "chance"

// AddModels makes one row an event of chance, and returns the SQL that puts the database into
// probdb with two more views: w, which calls chance, and m, which is materialised.
func (db *Database) AddModels(g *Generator) string {
	db.Uncertain[ChanceRow].Table = chanceTable
	w := "CREATE VIEW w AS " + pick(g.Rand,
		"SELECT a, b FROM s WHERE %s",
		"SELECT a, b FROM r WHERE a = 0 OR %s",
		"SELECT a, (%s)::int AS b FROM c",
		"SELECT r.a, c.b FROM r LEFT JOIN c ON r.b = c.a AND %s") + ";"
	query := g.Query(1)
	if g.IntN(3) == 0 || strings.Contains(query, ".b FROM e ") { // Over stored rows, that subquery has several.
		query = "SELECT w.a, e.b FROM w JOIN e ON w.b = e.a"
	}
	m := "VIEW m AS " + query + ";"
	holds := fmt.Sprintf("(current_setting('test.world')::int >> %d & 1 = 1)", ChanceRow)
	db.models = fmt.Sprintf(w, holds) + "CREATE " + m
	g.Models = true
	db.added = fmt.Sprintf(w, db.Chance()) + "CREATE MATERIALIZED " + m
	return db.SQL()
}

// Chance returns the call whose event is that of ChanceRow.
func (db *Database) Chance() string {
	return fmt.Sprintf("chance(%v, 'row')", db.Uncertain[ChanceRow].P)
}

func (db *Database) certainSQL() string {
	sql := "DROP SCHEMA IF EXISTS worlds CASCADE; CREATE SCHEMA worlds; SET search_path = worlds;\nCREATE TABLE c " +
		"(a int, b int);\n"
	for _, row := range db.Certain {
		sql += fmt.Sprintf("INSERT INTO c VALUES (%s, %s);\n", row.A, row.B)
	}
	return sql
}

// block returns the rows that exclude a row, and the row itself.
func (db *Database) block(row int) (rows []int) {
	for i, other := range db.Uncertain {
		if i == row || other.Table == "e" && db.Uncertain[row].Table == "e" && other.A == db.Uncertain[row].A {
			rows = append(rows, i)
		}
	}
	return rows
}

// Worlds lists the sets that have no row at 0 and at most one row of each block.
// Those that lack a row at 1 have probability 0, but attribution visits them.
func (db *Database) Worlds() (worlds []World) {
	for w := World(0); w < 1<<len(db.Uncertain); w++ {
		valid := true
		for i, row := range db.Uncertain {
			if w.Has(i) &&
				(row.P == 0 || slices.IndexFunc(db.block(i), func(j int) bool { return j != i && w.Has(j) }) >= 0) {
				valid = false
			}
		}
		if valid {
			worlds = append(worlds, w)
		}
	}
	return worlds
}

// Probabilities returns each uncertain row's probability.
func (db *Database) Probabilities() []float64 {
	ps := make([]float64, len(db.Uncertain))
	for i, row := range db.Uncertain {
		ps[i] = row.P
	}
	return ps
}

// Weight returns a world's probability if the rows have the given ones.
func (db *Database) Weight(w World, ps []float64) float64 {
	weight := 1.0
	for i := range db.Uncertain {
		block := db.block(i)
		if w.Has(i) {
			weight *= ps[i]
		} else if i == block[0] && !slices.ContainsFunc(block, w.Has) {
			none := 1.0
			for _, j := range block {
				none -= ps[j]
			}
			weight *= none
		}
	}
	return weight
}
