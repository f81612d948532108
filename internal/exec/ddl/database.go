package ddl

import (
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/pgcatalog"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
)

func (r *runner) mayCreateDatabase() bool {
	role := r.catalog().Attributes(r.user())
	return role != nil && (role.Superuser || role.CreateDB)
}

func (r *runner) checkAlone(s stmt.DDL) error {
	if r.Session.InTransactionBlock() {
		return pgerr.New(pgerr.ActiveSQLTransaction, "%s cannot run inside a transaction block", s.Tag())
	}
	return nil
}

func (r *runner) checkNewDatabase(name string) error {
	if !r.mayCreateDatabase() {
		return denied("permission denied to create database")
	}
	if r.catalog().DatabaseNamed(name) != nil {
		return pgerr.New(pgerr.DuplicateDatabase, `database "%s" already exists`, name)
	}
	return nil
}

func (r *runner) createDatabase(s *stmt.CreateDatabase) error {
	if err := r.checkAlone(s); err != nil {
		return err
	}
	if err := r.checkNewDatabase(s.Name); err != nil {
		return err
	}
	db := &schema.Database{OID: r.Txn.NewOID(), Name: s.Name, Owner: r.user(), ConnLimit: -1}
	if err := each(s.Options, func(o stmt.Option) error { return r.creationOption(db, o) }); err != nil {
		return err
	}
	return r.put(db, schema.PublicSchema(r.Txn.NewOID(), db.OID))
}

// creationOption applies an option of CREATE DATABASE. Every database starts
// empty, in UTF8, with text sorted bytewise.
func (r *runner) creationOption(db *schema.Database, o stmt.Option) error {
	only := func(values ...string) error {
		if o.Bare || slices.Contains(values, strings.ToLower(o.Value)) {
			return nil
		}
		return pgerr.Unsupported(`%s "%s"`, strings.ToUpper(o.Name), o.Value).At(o.Offset).
			WithHint("Use %s, or leave the option out.", values[0])
	}
	switch o.Name {
	case "owner":
		if o.Bare {
			return nil
		}
		owner, err := r.assumable(stmt.RoleSpec{Name: o.Value})
		if err == nil {
			db.Owner = owner.OID
		}
		return err
	case "template":
		return only("template0", "template1")
	case "encoding":
		return only("utf8", "utf-8", "unicode", "6")
	case "locale", "lc_collate", "lc_ctype":
		if _, err := pgcatalog.CollationNamed(o.Value); err != nil {
			return only("C")
		}
		return nil
	case "locale_provider":
		return only("libc")
	case "tablespace":
		return only("pg_default")
	case "strategy":
		return only("wal_log", "file_copy")
	}
	return databaseOption(db, o)
}

func databaseOption(db *schema.Database, o stmt.Option) (err error) {
	switch o.Name {
	case "connection_limit":
		db.ConnLimit, err = connectionLimit(o)
	case "is_template":
		db.Template, err = boolOption(o)
	case "allow_connections":
		var allow bool
		allow, err = boolOption(o)
		db.NoConnect = !allow
	default:
		err = pgerr.New(pgerr.SyntaxError, `option "%s" not recognized`, o.Name).At(o.Offset)
	}
	return err
}

func connectionLimit(o stmt.Option) (int32, error) {
	if o.Bare {
		return -1, nil
	}
	n, err := types.ParseInt(types.Int4, o.Value, nil)
	if err == nil && n < -1 {
		err = pgerr.New(pgerr.InvalidParameterValue, "invalid connection limit: %d", n)
	}
	return int32(n), err
}

// editDatabase stores what change makes of a copy of a database that the user owns.
func (r *runner) editDatabase(name string, change func(*schema.Database) error) error {
	found, err := r.ownedObject(named(stmt.KindDatabase, name))
	if err != nil {
		return err
	}
	db := *found.(*schema.Database)
	if err := change(&db); err != nil {
		return err
	}
	return r.put(&db)
}

func (r *runner) alterDatabase(s *stmt.AlterDatabase) error {
	return r.editDatabase(s.Name, func(db *schema.Database) error {
		err := each(s.Options, func(o stmt.Option) error { return databaseOption(db, o) })
		if err == nil && db.NoConnect && db.OID == r.catalog().Current().OID {
			return pgerr.New(pgerr.InvalidParameterValue, "cannot disallow connections for current database")
		}
		return err
	})
}

func (r *runner) checkUnused(db *schema.Database, terminate bool) error {
	if n := r.Session.OtherSessions(db.OID, terminate); n > 0 {
		return pgerr.New(pgerr.ObjectInUse, `database "%s" is being accessed by other users`, db.Name).
			WithDetail("Other sessions using the database: %d.", n)
	}
	return nil
}

func (r *runner) renameDatabase(db *schema.Database, to string) error {
	if err := r.checkNewDatabase(to); err != nil {
		return err
	}
	if db == r.catalog().Current() {
		return pgerr.New(pgerr.FeatureNotSupported, "current database cannot be renamed")
	}
	if err := r.checkUnused(db, false); err != nil {
		return err
	}
	renamed := *db
	renamed.Name = to
	return r.put(&renamed)
}

func (r *runner) dropDatabase(s *stmt.DropDatabase) error {
	if err := r.checkAlone(s); err != nil {
		return err
	}
	found, err := r.ownedObject(stmt.Object{
		Kind:      stmt.KindDatabase,
		Name:      schema.Name{Name: s.Name},
		MissingOK: s.MissingOK,
	})
	if found == nil {
		return err
	}
	db := found.(*schema.Database)
	if db.Template {
		return pgerr.New(pgerr.WrongObjectType, "cannot drop a template database")
	}
	if db == r.catalog().Current() {
		return pgerr.New(pgerr.ObjectInUse, "cannot drop the currently open database")
	}
	if err := r.checkUnused(db, s.Force); err != nil {
		return err
	}
	// The sessions that just ended have dropped their temporary tables since the snapshot.
	r.Txn.StartStatement()
	doomed := []types.OID{db.OID}
	for _, o := range r.catalog().Objects() {
		if o.Home() == db.OID {
			doomed = append(doomed, o.ID())
		}
	}
	return r.Txn.Delete(r.ctx, doomed...)
}

// alterDefaults changes the settings that a role's or a database's sessions start with.
func (r *runner) alterDefaults(s *stmt.AlterDefaults) error {
	change := func(settings *[]string) error {
		switch {
		case s.ResetAll:
			*settings = nil
		case s.Setting.Default:
			*settings = withoutSetting(*settings, s.Setting.Name)
		default:
			name, value, err := r.Session.SettingText(s.Setting)
			if err != nil {
				return err
			}
			*settings = withSetting(*settings, name, value)
		}
		return nil
	}
	if s.Role == nil {
		return r.editDatabase(s.Database, func(db *schema.Database) error { return change(&db.Settings) })
	}
	return r.editRole(*s.Role, func(role *schema.Role) error {
		if err := r.checkMayAlter(role); err != nil && role.OID != r.user() {
			return err
		}
		return change(&role.Settings)
	})
}
