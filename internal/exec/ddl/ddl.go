// Package ddl runs the statements that change metadata, with PostgreSQL 15's
// checks, generated names, notices and SQLSTATEs.
//
// A statement works inside the caller's transaction: it reads the transaction's
// catalog and stores changed copies of objects, and storage takes the locks.
// After an error the caller rolls back, since part of the work may be stored.
package ddl

import (
	"context"
	"fmt"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/pgcatalog"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/dml"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// Env is what one statement runs in.
type Env struct {
	Txn         *storage.Txn
	Fn          *fn.Env // Also holds the statement's context.
	Registry    *fn.Registry
	Scope       schema.Scope
	SessionUser types.OID
	Session     Session
	Deferred    *dml.Deferred // The transaction's checks that have yet to be made.
	// ImportSchema describes the tables of a remote schema by their Name,
	// Columns (Name, Type, NotNull and Options) and Options. The caller applies
	// LIMIT TO and EXCEPT.
	ImportSchema func(server *schema.Server, user types.OID, s *stmt.ImportForeignSchema) ([]*schema.Relation, error)
}

// Session is what DDL asks of the session that runs it.
type Session interface {
	// Notice sends a notice or a warning to the client.
	Notice(*pgerr.Error)
	// InTransactionBlock reports whether other statements share the transaction.
	InTransactionBlock() bool
	// Query optimises and runs a query with the statement's parameters.
	Query(q *plan.Query, emit func(*vec.Batch) error) error
	// QueryAs runs a query that only reads, on a snapshot, with a role as the current user. The query cannot
	// become another role, and its changes to settings end with it.
	QueryAs(role types.OID, data *storage.Snapshot, q *plan.Query, emit func(*vec.Batch) error) error
	// SettingText checks that the user may make an assignment, and returns the
	// setting's own name and the value as text.
	SettingText(a stmt.Assignment) (name, value string, err error)
	// OtherSessions counts the other sessions in a database. With terminate, it
	// ends them first.
	OtherSessions(database types.OID, terminate bool) int
}

// Run carries out a statement and returns its command tag.
func Run(env *Env, s stmt.DDL) (tag string, err error) {
	defer pgerr.Recover(&err)
	r := &runner{Env: *env, ctx: env.Fn.Ctx}
	switch s := s.(type) {
	case *stmt.CreateTableAs:
		return r.createTableAs(s)
	case *stmt.CreateMaterializedView:
		return r.createMaterializedView(s)
	}
	return s.Tag(), r.run(s)
}

// runner runs one statement.
type runner struct {
	Env
	ctx context.Context
}

func (r *runner) run(s stmt.DDL) error {
	switch s := s.(type) {
	case *stmt.CreateTable:
		return r.createTable(s)
	case *stmt.AlterTable:
		return r.alterTable(s)
	case *stmt.Truncate:
		return r.truncate(s)
	case *stmt.CreateView:
		return r.createView(s)
	case *stmt.Refresh:
		return r.refresh(s)
	case *stmt.CreateIndex:
		return r.createIndex(s)
	case *stmt.CreateSequence:
		return r.createSequence(s)
	case *stmt.AlterSequence:
		return r.alterSequence(s)
	case *stmt.CreateEnum:
		return r.createEnum(s)
	case *stmt.AlterEnum:
		return r.alterEnum(s)
	case *stmt.CreateDomain:
		return r.createDomain(s)
	case *stmt.AlterDomain:
		return r.alterDomain(s)
	case *stmt.Drop:
		return r.drop(s)
	case *stmt.Rename:
		return r.rename(s)
	case *stmt.SetSchema:
		return r.setSchema(s)
	case *stmt.SetOwner:
		return r.setOwner(s)
	case *stmt.Comment:
		return r.comment(s)
	case *stmt.CreateSchema:
		return r.createSchema(s)
	case *stmt.CreateDatabase:
		return r.createDatabase(s)
	case *stmt.AlterDatabase:
		return r.alterDatabase(s)
	case *stmt.DropDatabase:
		return r.dropDatabase(s)
	case *stmt.AlterDefaults:
		return r.alterDefaults(s)
	case *stmt.CreateRole:
		return r.createRole(s)
	case *stmt.AlterRole:
		return r.alterRole(s)
	case *stmt.DropRole:
		return r.dropRole(s)
	case *stmt.GrantRole:
		return r.grantRole(s)
	case *stmt.Grant:
		return r.grant(s)
	case *stmt.AlterDefaultPrivileges:
		return r.alterDefaultPrivileges(s)
	case *stmt.DropOwned:
		return r.dropOwned(s)
	case *stmt.ReassignOwned:
		return r.reassignOwned(s)
	case *stmt.CreateExtension:
		return r.createExtension(s)
	case *stmt.CreateServer:
		return r.createServer(s)
	case *stmt.AlterServer:
		return r.alterServer(s)
	case *stmt.UserMapping:
		return r.userMapping(s)
	case *stmt.ImportForeignSchema:
		return r.importForeignSchema(s)
	}
	return fmt.Errorf("ddl: no handler for %T", s)
}

func (r *runner) catalog() *schema.Catalog { return r.Txn.Catalog() }

func (r *runner) user() types.OID { return r.Scope.User }

func (r *runner) superuser() bool { return r.catalog().IsSuperuser(r.user()) }

func (r *runner) put(objects ...schema.Object) error { return r.Txn.Put(r.ctx, objects...) }

func (r *runner) notice(format string, args ...any) { r.Session.Notice(pgerr.Notice(format, args...)) }

func (r *runner) warn(code, format string, args ...any) {
	e := pgerr.New(code, format, args...)
	e.Severity = "WARNING"
	r.Session.Notice(e)
}

// skipIf returns err or, under IF [NOT] EXISTS, turns it into a notice.
func (r *runner) skipIf(lenient bool, err *pgerr.Error) error {
	if !lenient {
		return err
	}
	notice := pgerr.Notice("%s, skipping", err.Message)
	switch err.Code {
	case pgerr.DuplicateTable, pgerr.DuplicateColumn, pgerr.DuplicateSchema, pgerr.DuplicateObject:
		notice.Code = err.Code
	}
	r.Session.Notice(notice)
	return nil
}

func denied(format string, args ...any) *pgerr.Error {
	return pgerr.New(pgerr.InsufficientPrivilege, format, args...)
}

// binding returns what binds the user's SQL in the catalog as it now is.
func (r *runner) binding() *sqlplan.Env { return r.bindingIn(r.catalog(), r.Scope) }

// rebinding returns what binds the SQL that is stored with a relation. That SQL
// was checked when it was written, and need not be the current user's to read.
func (r *runner) rebinding(cat *schema.Catalog, rel *schema.Relation) *sqlplan.Env {
	scope := schema.Scope{User: schema.FirstUser, TempSchema: r.Scope.TempSchema}
	if rel.Temporary {
		scope.TempSchema = cat.Namespace(rel.Namespace).Name
	}
	return r.bindingIn(cat, scope)
}

func (r *runner) bindingIn(cat *schema.Catalog, scope schema.Scope) *sqlplan.Env {
	format := *r.Fn.Format
	format.Names = pgcatalog.NamesIn(cat, scope, r.Registry)
	return &sqlplan.Env{Ctx: r.ctx, Catalog: cat, Scope: scope, Registry: r.Registry, Format: &format}
}

// writing returns what loads and validates rows. A value that is only copied is not checked against its domain
// again, so that applies to the given columns alone.
func (r *runner) writing(assigned ...int16) dml.Env {
	rules := func(table *schema.Relation) (*plan.Rules, error) {
		rules, err := sqlplan.BindRules(r.binding(), table)
		if err != nil {
			return nil, err
		}
		rules.Checks = slices.DeleteFunc(rules.Checks, func(c plan.Check) bool {
			return c.Domain != "" && !slices.Contains(assigned, table.Columns[c.Column].Num)
		})
		return rules, nil
	}
	return dml.Env{Txn: r.Txn, Eval: eval.Env{Fn: r.Fn}, Registry: r.Registry, User: r.user(), Rules: rules}
}
