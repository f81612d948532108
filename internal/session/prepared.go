package session

import (
	"slices"
	"time"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/sqlplan"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
)

// prepared is a statement with the types of its parameters and of its rows.
type prepared struct {
	*parsed
	params   []types.Type
	shape    *Shape // Nil if it returns no rows.
	compiled *compiled
	inner    *prepared // The query of an EXPLAIN, a DECLARE or a COPY.
	// promised is set once the client has been told the shape, which must then hold.
	promised bool

	created time.Time
	fromSQL bool
	runs    int64
	memory  *mem.Account
}

// Prepare parses and binds a statement, under a name or as the unnamed one. A
// parameter that is not declared, or has OID 0, gets its type from its use.
func (s *Session) Prepare(name, sql string, declared []types.Type) (err error) {
	s.enter(sql)
	defer s.leave(&err)
	defer pgerr.Recover(&err)
	if name == "" {
		s.CloseStatement("")
	}
	memory := s.memory.Child()
	defer memory.Close()
	script, err := s.parse(sql, memory)
	if err != nil {
		return err
	}
	if len(script) > 1 {
		return pgerr.New(pgerr.SyntaxError, "cannot insert multiple commands into a prepared statement")
	}
	for i, t := range declared {
		if domain := s.txn.store.Catalog().Type(t.OID); domain != nil {
			declared[i] = domain.Values().Bare()
		} else if t.OID != 0 && types.Lookup(t.OID) == nil {
			return pgerr.New(pgerr.UndefinedObject, "type with OID %d does not exist", t.OID)
		}
	}
	p := &prepared{parsed: &parsed{source: sql}, params: declared}
	if len(script) == 1 {
		p.parsed = script[0]
	}
	return s.keepStatement(name, p)
}

// keepStatement describes a statement and gives it a name.
func (s *Session) keepStatement(name string, p *prepared) error {
	if s.statements[name] != nil {
		return pgerr.New(pgerr.DuplicatePreparedStatement, "prepared statement %q already exists", name)
	}
	if err := s.describe(p); err != nil {
		return err
	}
	if name != "" || len(p.source) > maxScriptLength {
		p.memory = s.memory.Child()
		if err := p.memory.Grow(int64(1024+len(name)+8*len(p.params)) + treeSize(p.source)/2); err != nil {
			return err
		}
	}
	p.promised, p.created = true, s.activity.queryStart
	s.statements[name] = p
	return nil
}

// describe finds a statement's types, or checks that they still hold.
func (s *Session) describe(p *prepared) error {
	if err := s.admitted(p.parsed); err != nil || p.tree == nil {
		return err
	}
	if p.utility != nil {
		return s.describeUtility(p)
	}
	s.txn.store.StartUtility()
	_, err := s.compile(p)
	return err
}

func (s *Session) statement(name string) (*prepared, error) {
	switch p := s.statements[name]; {
	case p != nil:
		return p, nil
	case name == "":
		return nil, pgerr.New(pgerr.InvalidSQLStatementName, "unnamed prepared statement does not exist")
	}
	return nil, pgerr.New(pgerr.InvalidSQLStatementName, "prepared statement %q does not exist", name)
}

// DescribeStatement returns a statement's parameters, and its shape if it has rows.
func (s *Session) DescribeStatement(name string) (_ []types.Type, _ *Shape, err error) {
	p, err := s.statement(name)
	if err != nil {
		return nil, nil, err
	}
	if p.shape == nil {
		return p.params, nil, nil
	}
	s.enter(p.source)
	defer s.leave(&err)
	defer pgerr.Recover(&err)
	err = s.describe(p)
	if err != nil || p.shape == nil {
		return p.params, nil, err
	}
	return p.params, &Shape{Fields: p.shape.Fields}, nil
}

// CloseStatement forgets a statement, if there is one by that name.
func (s *Session) CloseStatement(name string) {
	if p := s.statements[name]; p != nil {
		p.memory.Close()
		delete(s.statements, name)
	}
}

// adopt makes a binding the statement's own.
func (p *prepared) adopt(c *compiled) error {
	if p.promised {
		if err := p.checkShape(c.shape); err != nil {
			return err
		}
	}
	p.compiled, p.params, p.shape = c, c.bound.Params, c.shape
	return nil
}

// nested returns the statement inside a utility statement.
func (p *prepared) nested(tree stmt.Parsed) *prepared {
	if p.inner == nil {
		p.inner = &prepared{parsed: newParsed(p.source, tree.(*sqlplan.Statement)), params: p.params}
	}
	return p.inner
}

func (s *Session) runPrepare(p *prepared, c *stmt.Prepare) error {
	s.txn.store.StartUtility()
	params, err := sqlplan.ParameterTypes(s.bindEnv(), c)
	if err != nil {
		return err
	}
	inner := newParsed(p.source, c.Query.(*sqlplan.Statement))
	return s.keepStatement(c.Name, &prepared{parsed: inner, params: params, fromSQL: true})
}

func (s *Session) runDeallocate(name string) (tag string, err error) {
	if name == "" {
		for name := range s.statements {
			if name != "" {
				s.CloseStatement(name)
			}
		}
		return "DEALLOCATE ALL", nil
	}
	_, err = s.statement(name)
	if err == nil {
		s.CloseStatement(name)
	}
	return "DEALLOCATE", err
}

// resolveExecute returns the statement that an EXECUTE names, and its arguments.
func (s *Session) resolveExecute(p *prepared, c *stmt.Execute, outer []types.Value) (*prepared, []types.Value, error) {
	target, err := s.statement(c.Name)
	if err != nil || len(target.params) == 0 {
		return target, nil, err
	}
	if c.Count != len(target.params) {
		return nil, nil, pgerr.New(pgerr.SyntaxError, "wrong number of parameters for prepared statement %q", c.Name).
			WithDetail("Expected %d parameters but got %d.", len(target.params), c.Count)
	}
	if err := s.takeSnapshot(); err != nil {
		return nil, nil, err
	}
	query, err := sqlplan.BindAs(s.bindEnv(), c.Args.(*sqlplan.Statement), p.params, target.params)
	if err != nil {
		return nil, nil, err
	}
	args, err := s.evaluateRow(query, outer)
	return target, args, err
}

func (s *Session) runExecute(p *prepared, c *stmt.Execute, outer []types.Value, out sink) (string, error) {
	target, args, err := s.resolveExecute(p, c, outer)
	if err != nil {
		return "", err
	}
	if _, loops := target.utility.(*stmt.Execute); loops || target.tree == nil {
		return "", pgerr.Unsupported("EXECUTE of an empty statement or of another EXECUTE")
	}
	if err := p.checkShape(target.shape); err != nil {
		return "", err
	}
	tag, err := s.perform(target, args, out)
	if err != nil {
		e := pgerr.From(err)
		e.Position = 0 // It refers to the text of the PREPARE.
		return "", e
	}
	return tag, nil
}

// checkShape refuses to send rows of other types than the client was told.
func (p *prepared) checkShape(now *Shape) error {
	if p.shape == now || p.shape != nil && now != nil &&
		slices.EqualFunc(p.shape.Fields, now.Fields,
			func(a, b plan.Field) bool { return a.Name == b.Name && a.Type == b.Type }) {
		return nil
	}
	return pgerr.New(pgerr.FeatureNotSupported, "cached plan must not change result type")
}
