package pgtest

import (
	"fmt"
	"os"
	"strconv"
	"testing"

	"github.com/jackc/pgx/v5"
)

// Cluster is a coordinator whose tables are hash partitions on two more servers,
// reached through postgres_fdw.
type Cluster struct {
	*Server
	conn   *pgx.Conn
	shards [2]*pgx.Conn
}

// StartCluster runs three servers until the test ends.
func StartCluster(t testing.TB) *Cluster {
	t.Helper()
	c := &Cluster{Server: Start(t, "enable_partitionwise_aggregate=on", "enable_partitionwise_join=on")}
	c.conn = c.Connect(t)
	execute(t, c.conn, "CREATE EXTENSION postgres_fdw")
	for i := range c.shards {
		shard := Start(t)
		c.shards[i] = shard.Connect(t)
		execute(t, c.conn, shard.AttachSQL(fmt.Sprint("shard", i)))
	}
	return c
}

// Shard creates a table, in place of any of that name, and spreads it by a key.
func (c *Cluster) Shard(t testing.TB, table, columns, key string) {
	t.Helper()
	execute(t, c.conn, fmt.Sprintf("DROP TABLE IF EXISTS %s; CREATE TABLE %[1]s (%s) PARTITION BY HASH (%s)", table,
		columns, key))
	for i, shard := range c.shards {
		execute(t, shard, fmt.Sprintf("DROP TABLE IF EXISTS %s; CREATE TABLE %[1]s (%s)", table, columns))
		execute(t, c.conn,
			fmt.Sprintf(`CREATE FOREIGN TABLE %s_%d PARTITION OF %[1]s FOR VALUES WITH (MODULUS 2, REMAINDER %[2]d)
			SERVER shard%[2]d OPTIONS (table_name '%[1]s')`, table, i))
	}
}

// Citus returns the coordinator of the scratch Citus cluster at the loopback port in $PGTEST_CITUS_PORT, and skips
// the test without one. The cluster must trust the user postgres, and tests replace tables in its database postgres.
func Citus(t testing.TB) *Server {
	t.Helper()
	text := os.Getenv("PGTEST_CITUS_PORT")
	if text == "" {
		t.Skip("PGTEST_CITUS_PORT names no cluster")
	}
	port, err := strconv.Atoi(text)
	must(t, err)
	return &Server{Port: port}
}

// AttachSQL returns the statements that make s a foreign server, in PostgreSQL or in probdb.
func (s *Server) AttachSQL(name string) string {
	return fmt.Sprintf(
		`CREATE SERVER IF NOT EXISTS %s FOREIGN DATA WRAPPER postgres_fdw
		OPTIONS (host '127.0.0.1', port '%d', dbname '%s');
		CREATE USER MAPPING IF NOT EXISTS FOR CURRENT_USER SERVER %[1]s OPTIONS (user '%[3]s');`, name, s.Port, User)
}

func execute(t testing.TB, conn *pgx.Conn, sql string) {
	t.Helper()
	_, err := conn.Exec(t.Context(), sql)
	must(t, err)
}
