// Package sqlplan turns SQL text into plans. It is the only package that sees
// PostgreSQL's parse tree.
//
// Parse checks the text's depth and parses it. Bind resolves names, types and
// privileges as PostgreSQL 15 does, and gives a plan.Query or, for DDL and
// utility statements, a value of package stmt. The sub-packages optimise the
// plan and decide how its probabilities are computed.
//
// Views, defaults and checks are stored as SQL text in which every name is
// qualified and every * expanded, so that it means the same under any
// search_path. StoreView and StoreExpr make such text, the Display functions
// print it for a user, and the Rename functions keep it right.
//
// Binding never changes a Statement, so one may be bound many times and from
// several goroutines. A plan is valid for the catalog, search path and user
// that it was bound with.
package sqlplan
