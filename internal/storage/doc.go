// Package storage keeps tables and metadata in memory, and makes them durable.
//
// The committed state is an immutable tree, so taking a snapshot is loading one
// pointer and readers take no lock. A table is a list of chunks of typed
// columns. A transaction keeps its writes to itself, as deletions from the
// committed chunks and chunks of its own, and Commit merges them into the
// newest state. That state is published only once it is on disk.
//
// Each version of a row has an id, which rises in order of commit and is never
// given out twice. An update is a deletion and an insertion, except that the
// probability column changes in place. Writers lock rows, keys and objects
// until their transaction ends; a row's lock is named after the id of its first
// version, so that it outlasts updates.
//
// The package enforces no constraint: it offers the locks and the lookups with
// which package dml does. Vectors that it returns may be views of stored
// memory, which must not be changed. Vectors that it is given are copied.
package storage
