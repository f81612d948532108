package session

import (
	"cmp"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/session/settings"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

func (s *Session) runSet(c *stmt.SetVariables) (tag string, err error) {
	if c.Local && !s.inBlock() {
		s.warn(pgerr.NoActiveSQLTransaction, "SET LOCAL can only be used in transaction blocks")
	} else if c.Transaction && !s.inBlock() {
		s.warn(pgerr.NoActiveSQLTransaction, "SET TRANSACTION can only be used in transaction blocks")
	}
	tag = "SET"
	if c.Reset {
		tag = "RESET"
	}
	return tag, s.setAll(c.Assignments, c.Local)
}

func (s *Session) setAll(assignments []stmt.Assignment, local bool) error {
	for _, a := range assignments {
		if err := s.set(a, local); err != nil {
			return err
		}
	}
	return nil
}

// set carries out one assignment of a SET statement.
func (s *Session) set(a stmt.Assignment, local bool) error {
	value, err := s.assignedValue(a)
	if err != nil {
		return err
	}
	return s.setConfig(a.Name, value, local)
}

func (s *Session) assignedValue(a stmt.Assignment) (value string, err error) {
	name := strings.ToLower(a.Name)
	switch {
	case a.Current:
		_, value, err = s.settings.Current.Show(name)
	case !a.Default:
		value, err = settings.Join(name, a.Values)
	case isMode(name):
		_, value, err = s.settings.Current.Show("default_" + name)
	default:
		_, value, _ = s.initial.Show(name) // One that the user made up starts empty.
	}
	return value, err
}

// isMode reports whether a setting is one of the modes of the current transaction.
func isMode(name string) bool {
	return strings.HasPrefix(name, "transaction_") && name != "transaction_timeout"
}

// setConfig changes a setting, if the user and the transaction allow it.
func (s *Session) setConfig(name, value string, local bool) error {
	cat, before := s.txn.store.LatestCatalog(), s.settings.Current
	if err := settings.Check(name, cat.IsSuperuser(before.CurrentUser)); err != nil {
		return err
	}
	local = local || isMode(strings.ToLower(name))
	return s.settings.Change(local, func(v *settings.Values) error {
		modes := v.Modes
		return cmp.Or(s.assign(v, cat, name, value), s.checkModes(modes, v.Modes))
	})
}

// checkModes refuses a change of the transaction's modes that comes too late.
func (s *Session) checkModes(before, after settings.Modes) error {
	var what string
	switch {
	case !s.txn.queried && len(s.txn.savepoints) == 0:
		return nil
	case after.Isolation != before.Isolation:
		what = "SET TRANSACTION ISOLATION LEVEL"
	case after.Deferrable != before.Deferrable:
		what = "SET TRANSACTION [NOT] DEFERRABLE"
	case before.ReadOnly && !after.ReadOnly:
		what = "SET TRANSACTION READ WRITE"
	default:
		return nil
	}
	return pgerr.New(pgerr.ActiveSQLTransaction, "%s must be called before any query or savepoint", what)
}

// assign is Values.Set, with the rules of the two settings that name a role.
func (s *Session) assign(v *settings.Values, cat *schema.Catalog, name, value string) error {
	key := strings.ToLower(name)
	if s.restricted && (key == "session_authorization" || key == "role") {
		return pgerr.New(pgerr.InsufficientPrivilege, "cannot set parameter %q within security-restricted operation",
			name)
	}
	switch key {
	case "session_authorization":
		return s.becomeUser(v, cat, value)
	case "role":
		return becomeRole(v, cat, value)
	}
	return v.Set(name, value)
}

func namedRole(cat *schema.Catalog, name string) (*schema.Role, error) {
	if role := cat.RoleNamed(name); role != nil {
		return role, nil
	}
	return nil, pgerr.New(pgerr.InvalidParameterValue, "role %q does not exist", name)
}

func (s *Session) becomeUser(v *settings.Values, cat *schema.Catalog, name string) error {
	if name == s.login.User && cat.RoleNamed(name) == nil { // It has been renamed since.
		name = cat.RoleName(s.user)
	}
	role, err := namedRole(cat, name)
	if err != nil {
		return err
	}
	if role.OID != s.user && !cat.IsSuperuser(s.user) {
		return pgerr.New(pgerr.InsufficientPrivilege, "permission denied to set session authorization %q", name)
	}
	v.SessionUser = role.OID
	return cmp.Or(v.Set("session_authorization", name), becomeRole(v, cat, "none"))
}

func becomeRole(v *settings.Values, cat *schema.Catalog, name string) error {
	v.CurrentUser = v.SessionUser
	if name != "none" {
		role, err := namedRole(cat, name)
		if err != nil {
			return err
		}
		if !cat.IsMember(v.SessionUser, role.OID) {
			return pgerr.New(pgerr.InsufficientPrivilege, "permission denied to set role %q", name)
		}
		v.CurrentUser = role.OID
	}
	return cmp.Or(v.Set("role", name), v.Set("is_superuser", settings.OnOff(cat.IsSuperuser(v.CurrentUser))))
}

func (s *Session) resetAll() error {
	return s.settings.Change(false, func(v *settings.Values) error { return v.ResetAll(s.initial) })
}

func (s *Session) describeShow(p *prepared, c *stmt.ShowVariable) error {
	if c.Name == "all" {
		p.shape = textShape("name", "setting", "description")
		return nil
	}
	spelled, _, err := s.settings.Current.Show(c.Name)
	p.shape = textShape(spelled)
	return err
}

func (s *Session) runShow(c *stmt.ShowVariable, out sink) error {
	if c.Name == "all" {
		rows := vec.NewBatch(types.Text, types.Text, types.Text)
		for _, entry := range s.settings.Current.List(s.initial) {
			rows.AppendRow(entry.Name, entry.Shown, entry.Description)
		}
		return out(rows)
	}
	_, value, err := s.settings.Current.Show(c.Name)
	if err != nil {
		return err
	}
	return out(&vec.Batch{Cols: []*vec.Vector{vec.Of(types.Text, value)}, N: 1})
}
