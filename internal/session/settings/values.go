// Package settings holds a session's run-time parameters, with PostgreSQL's
// names, units and rules for transactions.
//
// Values never change once a State has published them, so saving and restoring
// settings copies a pointer, and a running statement may keep what it began with.
package settings

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/codec"
)

// Modes are the characteristics of a transaction.
type Modes struct {
	Isolation            string
	ReadOnly, Deferrable bool
}

// Values is one value for every setting: as text, and in the form that the
// server uses for those that have an effect.
type Values struct {
	Format                                types.Format // Without Now and Names.
	Charset                               codec.Charset
	SearchPath                            []string
	ApplicationName, ClientMinMessages    string
	StatementTimeout, LockTimeout         time.Duration
	TransactionTimeout                    time.Duration
	IdleTimeout, IdleInTransactionTimeout time.Duration
	SlowQuery                             time.Duration // Negative for none.
	Modes, DefaultModes                   Modes
	ExactTimeout, BoundsTime              time.Duration
	Seed                                  int64
	Cache                                 bool

	// The session sets these beside session_authorization and role.
	SessionUser, CurrentUser types.OID

	text   []string          // For each definition, in its base unit.
	custom map[string]string // Settings with a dot that the user made up.
}

// Defaults returns the values that a server starts from.
func Defaults() *Values {
	v := &Values{text: make([]string, len(definitions))}
	for i, d := range definitions {
		if err := v.assign(i, d.Boot); err != nil {
			panic(err)
		}
	}
	return v
}

// Clone returns a copy that may be changed until it is published.
func (v *Values) Clone() *Values {
	c := *v
	c.text, c.custom = slices.Clone(v.text), maps.Clone(v.custom)
	return &c
}

// Set gives a setting a value. Whether the user may do so is for Check to say.
func (v *Values) Set(name, text string) error {
	name = strings.ToLower(name)
	if i, ok := positions[name]; ok {
		return v.assign(i, text)
	}
	if err := checkCustomName(name); err != nil {
		return err
	}
	size := len(name) + len(text)
	for other, value := range v.custom {
		if other != name {
			size += len(other) + len(value) + 64
		}
	}
	if size > maxCustomBytes {
		return pgerr.New(pgerr.ProgramLimitExceeded, "custom settings would take more than %d kB", maxCustomBytes>>10)
	}
	if v.custom == nil {
		v.custom = map[string]string{}
	}
	v.custom[name] = text
	return nil
}

const maxCustomBytes = 256 << 10

func (v *Values) assign(i int, text string) (err error) {
	d := &definitions[i]
	text, err = d.normalize(text)
	if err != nil {
		return err
	}
	if d.fixed && text != d.Boot {
		return pgerr.Unsupported("setting %s to %q", d.Name, text)
	}
	if d.apply != nil {
		text, err = d.apply(v, text)
		if err != nil {
			return err
		}
	}
	v.text[i] = text
	return nil
}

func checkCustomName(name string) error {
	prefix, _, dotted := strings.Cut(name, ".")
	switch {
	case !dotted:
		return unrecognized(name)
	case prefix == "probdb":
		return unrecognized(name).
			WithHint("The settings are probdb.exact_timeout, probdb.bounds_time, probdb.seed and probdb.cache.")
	case slices.Contains(strings.Split(name, "."), "") || strings.ContainsAny(name, " =-"):
		return pgerr.New(pgerr.InvalidName, "invalid configuration parameter name %q", name)
	}
	return nil
}

func unrecognized(name string) *pgerr.Error {
	return pgerr.New(pgerr.UndefinedObject, "unrecognized configuration parameter %q", name)
}

// Check refuses to let SQL or a startup packet change a setting that is not theirs.
func Check(name string, superuser bool) error {
	i, ok := positions[strings.ToLower(name)]
	switch {
	case !ok:
		return checkCustomName(strings.ToLower(name))
	case definitions[i].Context == "internal":
		return pgerr.New(pgerr.CantChangeRuntimeParam, "parameter %q cannot be changed", name)
	case definitions[i].Context == "postmaster":
		return pgerr.New(pgerr.CantChangeRuntimeParam, "parameter %q cannot be changed without restarting the server",
			name)
	case definitions[i].Context == "superuser" && !superuser:
		return pgerr.New(pgerr.InsufficientPrivilege, "permission denied to set parameter %q", name)
	}
	return nil
}

// CheckDefault refuses a setting that cannot have a default for the whole server.
func CheckDefault(name string) error {
	if i, ok := positions[strings.ToLower(name)]; ok && definitions[i].survivesReset {
		return pgerr.New(pgerr.CantChangeRuntimeParam, "parameter %q belongs to one session", name)
	}
	return Check(name, true)
}

// Show returns a setting's name as it is spelled, and its value as SHOW gives it.
func (v *Values) Show(name string) (spelled, value string, err error) {
	lower := strings.ToLower(name)
	if i, ok := positions[lower]; ok {
		return definitions[i].Name, definitions[i].show(v.text[i]), nil
	}
	if value, ok := v.custom[lower]; ok {
		return name, value, nil
	}
	return "", "", unrecognized(name)
}

// Reset gives a setting the value that it has in initial.
func (v *Values) Reset(name string, initial *Values) error {
	if i, ok := positions[strings.ToLower(name)]; ok {
		return v.assign(i, initial.text[i])
	}
	return v.Set(name, initial.custom[strings.ToLower(name)])
}

// ResetAll resets every setting but the identity and the transaction's modes.
func (v *Values) ResetAll(initial *Values) error {
	for i, d := range definitions {
		if !d.survivesReset && v.text[i] != initial.text[i] {
			if err := v.assign(i, initial.text[i]); err != nil {
				return err
			}
		}
	}
	for name := range v.custom {
		v.custom[name] = initial.custom[name]
	}
	return nil
}

// UseModes sets the current transaction's modes.
func (v *Values) UseModes(m Modes) error {
	return cmp.Or(v.Set("transaction_isolation", m.Isolation), v.Set("transaction_read_only", OnOff(m.ReadOnly)),
		v.Set("transaction_deferrable", OnOff(m.Deferrable)))
}

// Report calls send for each setting that clients are told of and that differs
// from its value in before, which may be nil.
func (v *Values) Report(before *Values, send func(name, value string)) {
	for i := range definitions {
		if definitions[i].reported && (before == nil || before.text[i] != v.text[i]) {
			send(definitions[i].Name, v.text[i])
		}
	}
}

// Entry is a setting with its value, for pg_settings and SHOW ALL.
type Entry struct {
	*Definition
	Setting, Shown, Initial string
}

// List returns the settings that are not hidden, by name.
func (v *Values) List(initial *Values) []Entry {
	var entries []Entry
	for i := range definitions {
		if d := &definitions[i]; !d.hidden {
			entries = append(entries, Entry{d, v.text[i], d.show(v.text[i]), initial.text[i]})
		}
	}
	slices.SortFunc(entries, func(a, b Entry) int {
		return cmp.Compare(strings.ToLower(a.Name), strings.ToLower(b.Name))
	})
	return entries
}

// Join turns the items of a SET statement's list into one value.
func Join(name string, items []string) (string, error) {
	switch strings.ToLower(name) {
	case "search_path", "temp_tablespaces":
		items = slices.Clone(items)
		for i, item := range items {
			items[i] = types.QuoteIdent(item)
		}
	case "datestyle":
	default:
		if len(items) > 1 {
			return "", pgerr.New(pgerr.InvalidParameterValue, "SET %s takes only one argument", name)
		}
	}
	return strings.Join(items, ", "), nil
}

// State is a session's settings within a transaction. A copy is a savepoint.
type State struct {
	Current *Values
	lasting *Values // Current without what SET LOCAL did.
}

// NewState returns a state with nothing local.
func NewState(v *Values) State { return State{v, v} }

// Change applies an edit, for the rest of the session or, if it is local, of the
// transaction. After an error nothing has changed.
func (s *State) Change(local bool, edit func(*Values) error) error {
	next := State{s.Current.Clone(), s.lasting}
	if err := edit(next.Current); err != nil {
		return err
	}
	if !local && s.lasting == s.Current {
		next.lasting = next.Current
	} else if !local {
		next.lasting = s.lasting.Clone()
		if err := edit(next.lasting); err != nil {
			return err
		}
	}
	*s = next
	return nil
}

// Commit ends the effect of local changes.
func (s *State) Commit() { s.Current = s.lasting }
