package worlds

import (
	"fmt"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/probdb/probdb/tests/harness"
	"github.com/probdb/probdb/tests/pgtest"
)

// heldRemotely returns a set-up that moves most of a database's tables to a server.
func heldRemotely(
	t *testing.T, server *pgtest.Server, create func(g *Generator, table, columns string),
) func(*Generator, *Database) string {
	remote := server.Connect(t)
	return func(g *Generator, db *Database) string {
		sql := db.SQL() + "DROP VIEW v;" + server.AttachSQL("remote")
		for _, table := range []string{"r", "s", "t", "e", "c"} {
			if g.IntN(4) == 0 {
				continue
			}
			create(g, table, "a int, b int, id int, p float8")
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
			options := "schema_name 'public'"
			if table == "e" {
				options += ", exclusive 'a'"
			}
			sql += fmt.Sprintf("DROP TABLE %s; CREATE FOREIGN TABLE %[1]s (%s) SERVER remote OPTIONS (%s);",
				table, columns, options)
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
	eachTrialWith(t, heldRemotely(t, server, func(_ *Generator, table, columns string) {
		harness.Exec(t, conn, fmt.Sprintf("DROP TABLE IF EXISTS %s; CREATE TABLE %[1]s (%s)", table, columns))
	}), oftenConjunctive, checkEither)
}

func TestShardedTables(t *testing.T) {
	t.Parallel()
	cluster := pgtest.StartCluster(t)
	eachTrialWith(t, heldRemotely(t, cluster.Server,
		func(_ *Generator, table, columns string) { cluster.Shard(t, table, columns, "a") }),
		oftenConjunctive, checkEither)
}

// TestCitus lays each table out in one of the ways that Citus has. A distribution column cannot hold NULL, so a table
// with one there is distributed by id.
func TestCitus(t *testing.T) {
	cluster := pgtest.Citus(t)
	conn := cluster.Connect(t)
	create := func(_ *Generator, table, columns string) {
		harness.Exec(t, conn, fmt.Sprintf("DROP TABLE IF EXISTS %s; CREATE TABLE %[1]s (%s)", table, columns))
	}
	fill := heldRemotely(t, cluster, create)
	eachTrialWith(t, func(g *Generator, db *Database) string {
		const tables = "r, s, t, e, c"
		harness.Exec(t, conn, "DROP TABLE IF EXISTS "+tables)
		sql := fill(g, db)
		for table := range strings.SplitSeq(tables, ", ") {
			if harness.Value[bool](t, conn, "SELECT to_regclass($1) IS NOT NULL", table) {
				distribute(t, conn, g, table)
			}
		}
		return sql
	}, oftenConjunctive, checkEither)
}

func distribute(t *testing.T, conn *pgx.Conn, g *Generator, table string) {
	column := pick(g.Rand, "a", "a", "b", "b", "id")
	if harness.Value[bool](t, conn, fmt.Sprintf("SELECT EXISTS (SELECT FROM %s WHERE %s IS NULL)", table, column)) {
		column = "id"
	}
	harness.Exec(t, conn, fmt.Sprint("SET citus.shard_count = ", pick(g.Rand, 2, 2, 2, 2, 3)))
	switch g.IntN(8) {
	case 0: // It stays on the coordinator.
	case 1:
		harness.Exec(t, conn, fmt.Sprintf("SELECT create_reference_table('%s')", table))
	default:
		harness.Exec(t, conn, fmt.Sprintf("SELECT create_distributed_table('%s', '%s')", table, column))
	}
}
