package worlds

import (
	"fmt"
	"strings"
	"testing"

	"github.com/probdb/probdb/tests/harness"
	"github.com/probdb/probdb/tests/pgtest"
)

// heldRemotely returns a set-up that moves most of a database's tables to a server.
func heldRemotely(
	t *testing.T, server *pgtest.Server, create func(table, columns string),
) func(*Generator, *Database) string {
	remote := server.Connect(t)
	return func(g *Generator, db *Database) string {
		sql := db.SQL() + "DROP VIEW v;" + server.AttachSQL("remote")
		for _, table := range []string{"r", "s", "t", "c"} {
			if g.IntN(4) == 0 {
				continue
			}
			create(table, "a int, b int, id int, p float8")
			var inserts strings.Builder
			for id, row := range append(db.Uncertain[:len(db.Uncertain):len(db.Uncertain)], db.Certain...) {
				if row.Table == table {
					fmt.Fprintf(&inserts, "INSERT INTO %s VALUES (%s, %s, %d, %v);", table, row.A, row.B, id, row.P)
				}
			}
			harness.Exec(t, remote, inserts.String())
			columns := "a int, b int, id int, p probability"
			if table == "c" {
				columns = "a int, b int"
			}
			sql += fmt.Sprintf(
				"DROP TABLE %s; CREATE FOREIGN TABLE %[1]s (%s) SERVER remote OPTIONS (schema_name 'public');", table,
				columns)
		}
		return sql + view
	}
}

func oftenConjunctive(g *Generator) string {
	if g.IntN(2) == 0 {
		return g.Conjunctive()
	}
	return anyQuery(g)
}

func checkEither(x *trial) {
	if x.IntN(4) == 0 {
		checkLineage(x)
	} else {
		checkProbabilities(x)
	}
}

func TestForeignTables(t *testing.T) {
	t.Parallel()
	server := pgtest.Start(t)
	conn := server.Connect(t)
	eachTrialWith(t, heldRemotely(t, server, func(table, columns string) {
		harness.Exec(t, conn, fmt.Sprintf("DROP TABLE IF EXISTS %s; CREATE TABLE %[1]s (%s)", table, columns))
	}), oftenConjunctive, checkEither)
}

func TestShardedTables(t *testing.T) {
	t.Parallel()
	cluster := pgtest.StartCluster(t)
	eachTrialWith(t, heldRemotely(t, cluster.Server,
		func(table, columns string) { cluster.Shard(t, table, columns, "a") }), oftenConjunctive, checkEither)
}
