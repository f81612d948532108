package types

import "time"

// Format holds the session settings that reading and writing values depend
// on. A nil *Format means UTC, ISO dates and PostgreSQL's other defaults.
type Format struct {
	Zone             *time.Location
	DateStyle        string // As SHOW gives it, such as "ISO, MDY".
	IntervalStyle    string
	ExtraFloatDigits int
	ByteaEscape      bool
	Now              time.Time // The transaction's start, for 'now' and 'today'.
	Names            Names
}

// Names translates the reg* types between OIDs and names.
type Names interface {
	NameOf(t Type, oid OID) string
	OIDOf(t Type, name string) (OID, error)
}
