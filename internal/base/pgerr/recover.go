package pgerr

import "runtime/debug"

// Recover turns a panic into an XX000 error in *err. Every goroutine that runs
// part of a query defers it, so that a bug fails that query alone.
func Recover(err *error) {
	if r := recover(); r != nil {
		e := New(InternalError, "internal error: %v", r).
			WithHint("This is a bug in probdb. Please report it with the query.")
		e.Stack = string(debug.Stack())
		*err = e
	}
}
