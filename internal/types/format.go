package types

import (
	"time"

	"github.com/probdb/probdb/internal/types/datetime"
)

// Format holds the session settings that reading and writing values depend
// on. A nil *Format means UTC, ISO dates and PostgreSQL's other defaults.
type Format struct {
	Zone             *time.Location
	DateStyle        string // As SHOW gives it, such as "ISO, MDY".
	IntervalStyle    string
	ExtraFloatDigits int
	ByteaEscape      bool
	QuoteAll         bool      // quote_all_identifiers
	Now              time.Time // The transaction's start, for 'now' and 'today'.
	Names            Names
}

// Names translates the reg* types between OIDs and names, and enums between codes and labels.
type Names interface {
	NameOf(t Type, oid OID) string
	OIDOf(t Type, name string) (OID, error)
	Label(enum OID, code int64) (label string, known bool)
	Code(enum OID, label string) (code int64, known bool)
}

// Location returns the session's time zone.
func (f *Format) Location() *time.Location {
	if f == nil || f.Zone == nil {
		return time.UTC
	}
	return f.Zone
}

func (f *Format) dateStyle() datetime.Style {
	if f == nil {
		return ""
	}
	return datetime.Style(f.DateStyle)
}

func (f *Format) intervalStyle() string {
	if f == nil {
		return ""
	}
	return f.IntervalStyle
}

func (f *Format) calendar() datetime.Context {
	if f == nil {
		return datetime.Context{Zone: time.UTC}
	}
	return datetime.Context{Zone: f.Location(), Style: f.dateStyle(), Now: f.Now}
}

// FromTime returns the timestamptz of an instant.
func FromTime(t time.Time) int64 { return datetime.FromTime(t) }

// ToTime returns the instant of a finite timestamptz, in UTC.
func ToTime(micros int64) time.Time { return datetime.ToTime(micros) }

// LoadZone reads a value of the TimeZone setting: a name in any case, a POSIX
// specification or a number of hours. The result's String is what SHOW gives.
func LoadZone(name string) (*time.Location, error) { return datetime.SettingZone(name) }

// ParseDateStyle applies a value of the DateStyle setting to the current one, and returns what SHOW gives.
func ParseDateStyle(value, current string) (string, error) {
	style, err := datetime.Style(current).Set(value)
	return string(style), err
}
