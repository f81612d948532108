// Package differential sends the same ordinary SQL to probdb and to a real
// PostgreSQL, and requires the same rows, column names, types and SQLSTATEs.
//
// The SQL is written, in testdata/*.sql, and generated from a seed. A file holds
// statements and no results. A statement ends with a semicolon at the end of a
// line. Each file starts with an empty database, or with the tables of
// testdata/fixture if it has the line `\fixture`. Rows are compared in order if
// the statement has an ORDER BY outside parentheses. A statement with
// parameters is prepared and described, and not run.
//
// The files in testdata/tools have queries of the shapes that BI tools send, over
// the tables of testdata/tools/shop. They leave out OIDs, which differ.
//
// Each SELECT that succeeds is also stored as a view in probdb, printed with
// pg_get_viewdef, and read back, which must not change its answer.
//
//	go test ./tests/differential -run Written/joins -messages  # also compare errors' text and position
//	go test ./tests/differential -run Generated -seed 7 -queries 20000
package differential
