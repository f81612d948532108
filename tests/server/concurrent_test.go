package server_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/probdb/probdb/tests/harness"
)

const (
	accounts = 16
	opening  = 0.5 // Each account's first probability. Steps of 1/1024 keep sums exact.
)

// TestConcurrentWritesAndProbabilities has 200 connections move probability
// between rows, and add and remove rows in pairs, while others read. In every
// snapshot the expected count is what it was at the start, and the probability
// of a join agrees with a formula over the rows of that same snapshot.
func TestConcurrentWritesAndProbabilities(t *testing.T) {
	const connections, rounds = 200, 12
	s := harness.Start(t, harness.WithData(t.TempDir()))
	admin := s.Connect(t)
	harness.Exec(t, admin, fmt.Sprintf(`CREATE TABLE account (id int PRIMARY KEY, moves int, p probability);
		CREATE TABLE tag (id int REFERENCES account, owner int, p probability);
		INSERT INTO account SELECT g, 0, %g FROM generate_series(0, %d) g`, opening, accounts-1))
	var moves atomic.Int64
	var clients sync.WaitGroup
	start := make(chan struct{})
	for i := range connections {
		c := &teller{s.Connect(t), rand.New(rand.NewPCG(1, uint64(i))), i, &moves}
		clients.Go(func() {
			<-start
			for range rounds {
				work := []func(context.Context) error{c.move, c.retag, c.audit}[c.random.IntN(3)]
				if err := work(t.Context()); err != nil && harness.Code(err) != "40001" &&
					harness.Code(err) != "40P01" {
					t.Errorf("connection %d: %v", i, err)
					return
				}
			}
		})
	}
	close(start)
	clients.Wait()
	harness.Must(t, (&teller{conn: admin}).audit(t.Context()))
	if stored := harness.Value[int64](t, admin, "SELECT sum(moves) FROM account"); stored != moves.Load() ||
		stored == 0 {
		t.Errorf("%d moves were committed, and the table has %d", moves.Load(), stored)
	}
}

// teller is one connection's share of the work.
type teller struct {
	conn   *pgx.Conn
	random *rand.Rand
	number int
	moves  *atomic.Int64
}

func (c *teller) move(ctx context.Context) error {
	level := []pgx.TxIsoLevel{pgx.ReadCommitted, pgx.ReadCommitted, pgx.RepeatableRead,
		pgx.Serializable}[c.random.IntN(4)]
	err := pgx.BeginTxFunc(ctx, c.conn, pgx.TxOptions{IsoLevel: level}, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, "UPDATE account SET p = p - 1.0 / 1024 WHERE id = $1",
			c.random.IntN(accounts)); err != nil {
			return err
		}
		_, err := tx.Exec(ctx, "UPDATE account SET p = p + 1.0 / 1024, moves = moves + 1 WHERE id = $1",
			c.random.IntN(accounts))
		return err
	})
	if err == nil {
		c.moves.Add(1)
	}
	return err
}

// retag replaces the connection's two tags, whose probabilities sum to 1/64.
func (c *teller) retag(ctx context.Context) error {
	var batch pgx.Batch
	share := float64(1+c.random.IntN(15)) / 1024
	batch.Queue("DELETE FROM tag WHERE owner = $1", c.number)
	for _, p := range []float64{share, 1.0/64 - share} {
		batch.Queue("INSERT INTO tag VALUES ($1, $2, $3)", c.random.IntN(accounts), c.number, p)
	}
	return c.conn.SendBatch(ctx, &batch).Close()
}

func (c *teller) audit(ctx context.Context) error {
	var total, got, want float64
	var torn int
	err := c.conn.QueryRow(ctx, `SELECT (SELECT expected_count() FROM account),
		(SELECT count(*) FROM (SELECT FROM tag GROUP BY owner HAVING sum(p) <> 1.0 / 64) uneven),
		(SELECT prob() FROM account JOIN tag USING (id)),
		(SELECT 1 - exp(coalesce(sum(ln(1 - p * tagged)), 0))
		 FROM account JOIN (SELECT id, 1 - exp(sum(ln(1 - p))) AS tagged FROM tag GROUP BY id) t USING (id))`).
		Scan(&total, &torn, &got, &want)
	if err == nil && (math.Abs(total-accounts*opening) > 1e-9 || torn > 0 || math.Abs(got-want) > 1e-9) {
		err = fmt.Errorf("the expected count is %v, %d pairs of tags are torn, and the join has %v for %v", total, torn,
			got, want)
	}
	return err
}
