// Package foreign reads tables that another server holds: PostgreSQL, or an
// engine that speaks its SQL.
//
// Push turns as much of an optimised plan as it can into plan.Remote queries:
// filters, joins, aggregates, limits, semi-joins and the safe sub-plans of Dalvi
// and Suciu, "Efficient query evaluation on probabilistic databases" (2004). It
// sends only what means the same on both sides.
//
// A Session holds one client's connections, and a Statement runs one statement's
// queries over them, in one read-only transaction for each server. Both belong to
// one goroutine at a time. Rows stream, and a failure of the server is an error of
// the statement, never the end of its rows.
package foreign
