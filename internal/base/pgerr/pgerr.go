// Package pgerr is the error that reaches a client: a SQLSTATE, a message and
// the optional fields of PostgreSQL's ErrorResponse.
//
// The SQLSTATE is chosen where the error arises. Any other error that reaches
// a client is reported as XX000, which means a bug in probdb.
package pgerr

import (
	"context"
	"errors"
	"fmt"
)

// Error is an error or a notice with PostgreSQL's fields. The With methods
// change and return their receiver, so an Error must not be a shared variable.
type Error struct {
	Severity   string // Empty means ERROR.
	Code       string
	Message    string
	Detail     string
	Hint       string
	Position   int // 1-based byte offset in the SQL text, or 0.
	Where      string
	Schema     string
	Table      string
	Column     string
	Constraint string
	Stack      string // Of a panic. It goes to the log, not to the client.
}

// New returns an error with a SQLSTATE and a formatted message.
func New(code, format string, args ...any) *Error {
	return &Error{Code: code, Message: fmt.Sprintf(format, args...)}
}

// Unsupported refuses something that probdb does not do.
func Unsupported(format string, args ...any) *Error {
	return New(FeatureNotSupported, format+" is not supported", args...)
}

// Notice returns a message of severity NOTICE.
func Notice(format string, args ...any) *Error {
	return &Error{Severity: "NOTICE", Code: SuccessfulCompletion, Message: fmt.Sprintf(format, args...)}
}

func (e *Error) Error() string { return e.Code + ": " + e.Message }

// WithHint says what the user can do next.
func (e *Error) WithHint(format string, args ...any) *Error {
	e.Hint = fmt.Sprintf(format, args...)
	return e
}

// WithDetail adds the facts behind the message.
func (e *Error) WithDetail(format string, args ...any) *Error {
	e.Detail = fmt.Sprintf(format, args...)
	return e
}

// At sets the position from a 0-based byte offset, unless one is set already.
func (e *Error) At(offset int) *Error {
	if e.Position == 0 && offset >= 0 {
		e.Position = offset + 1
	}
	return e
}

// From returns a copy of the Error inside err, or wraps err in a new one.
func From(err error) *Error {
	var e *Error
	switch {
	case errors.As(err, &e):
		c := *e
		return &c
	case errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
		return New(QueryCanceled, "canceling statement due to user request")
	}
	return New(InternalError, "%v", err)
}

// Is reports whether err carries the SQLSTATE.
func Is(err error, code string) bool {
	var e *Error
	return errors.As(err, &e) && e.Code == code
}

// Interrupted returns why ctx has ended, or nil while it has not. Whoever
// cancels a statement gives an *Error as the cause.
func Interrupted(ctx context.Context) error {
	if ctx.Err() == nil {
		return nil
	}
	return From(context.Cause(ctx))
}
