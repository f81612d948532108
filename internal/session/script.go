package session

import (
	"strings"
	"time"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/sqlplan"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// A session remembers the parse trees of this many short texts.
const (
	maxScripts      = 32
	maxScriptLength = 2048
)

// parsed is one statement of a text.
type parsed struct {
	source  string             // The whole text, to which positions refer.
	tree    *sqlplan.Statement // Nil for a text without a statement.
	utility stmt.Utility       // Nil for a query, a write or DDL.
	refusal error              // Why it cannot run, which is said only once it is reached.
	// latest is the statement's last binding. It is kept only for a text without
	// string constants, whose meaning can depend on the moment and the settings.
	latest   *compiled
	timeless bool
	// template is set if the text stands for others, which have integers in place of its parameters.
	template bool
}

func newParsed(source string, tree *sqlplan.Statement) *parsed {
	p := &parsed{source: source, tree: tree}
	p.utility, p.refusal = sqlplan.Utility(tree)
	return p
}

// parse splits a text into statements. The trees of a long one are charged to memory.
func (s *Session) parse(sql string, memory *mem.Account) ([]*parsed, error) {
	if len(sql) > maxScriptLength {
		if err := memory.Grow(treeSize(sql)); err != nil {
			return nil, pgerr.From(err).
				WithHint("The statement is too long to parse. Load rows with COPY, or pass values as parameters.")
		}
	} else if script, ok := s.scripts[sql]; ok {
		return script, nil
	}
	trees, err := s.parseTrees(sql, memory)
	if err != nil {
		return nil, err
	}
	script := make([]*parsed, len(trees))
	for i, tree := range trees {
		script[i] = newParsed(sql, tree)
	}
	if len(sql) <= maxScriptLength {
		s.remember(sql, script)
	}
	return script, nil
}

// parseTrees gives a long text to a goroutine, since the parser cannot be
// interrupted. A cancelled statement leaves that to finish, with its memory.
func (s *Session) parseTrees(sql string, memory *mem.Account) ([]*sqlplan.Statement, error) {
	const quick = 16 << 10
	if len(sql) <= quick {
		return sqlplan.Parse(sql)
	}
	var trees []*sqlplan.Statement
	var err error
	done, e := make(chan struct{}), s.engine
	e.parsers.Go(func() {
		defer close(done)
		defer pgerr.Recover(&err)
		trees, err = sqlplan.Parse(sql)
	})
	select {
	case <-done:
		return trees, err
	case <-s.ctx.Done():
	}
	size := memory.Used()
	e.Memory.Force(size)
	e.parsers.Go(func() {
		<-done
		e.Memory.Shrink(size)
	})
	return nil, s.Interrupted()
}

func (s *Session) remember(sql string, script []*parsed) {
	if s.scripts == nil {
		s.scripts = map[string][]*parsed{}
	}
	for other := range s.scripts {
		if len(s.scripts) < maxScripts {
			break
		}
		delete(s.scripts, other)
	}
	s.scripts[sql] = script
	for _, p := range script {
		p.timeless = !mayHoldString(sql)
	}
}

// mayHoldString reports whether sql has a quote, or a dollar that starts no parameter.
func mayHoldString(sql string) bool {
	for _, after := range strings.Split(sql, "$")[1:] {
		if after == "" || after[0] < '0' || after[0] > '9' {
			return true
		}
	}
	return strings.Contains(sql, "'")
}

// treeSize estimates the memory that parsing and binding take, from the
// characters that can end a token.
func treeSize(sql string) int64 {
	const perByte, perToken = 8, 300
	size, previous := perByte*int64(len(sql)), byte(' ')
	for i := range len(sql) {
		b := sql[i]
		if lower := b | 0x20; b < 0x80 && (lower < 'a' || lower > 'z') && (b < '0' || b > '9') &&
			(b > ' ' || previous >= '0') {
			size += perToken
		}
		previous = b
	}
	return size
}

// Query runs the statements of a simple query, as one transaction unless they
// say otherwise, and stops at the first error.
func (s *Session) Query(sql string) (err error) {
	s.enter(sql)
	defer s.leave(&err)
	defer pgerr.Recover(&err)
	s.CloseStatement("")
	s.ClosePortal("")
	if statement, args := s.fromTemplate(sql); statement != nil {
		return s.runTemplate(statement, args, sql)
	}
	memory := s.memory.Child()
	defer memory.Close()
	script, err := s.parse(sql, memory)
	if err != nil {
		return err
	}
	if len(script) == 0 {
		s.complete("")
		return s.commitImplicit()
	}
	for i, p := range script {
		if i > 0 {
			s.enterNext()
		}
		s.txn.several = len(script) > 1
		if err := s.runSimple(p, i == len(script)-1); err != nil {
			return err
		}
	}
	s.txn.several = false
	return nil
}

// enterNext moves on to the next statement of a simple query.
func (s *Session) enterNext() {
	s.beginTransaction(time.Now())
	s.mu.Lock()
	defer s.mu.Unlock()
	s.startTimeout()
}

func (s *Session) commitImplicit() error {
	if s.txn.store == nil || s.txn.explicit {
		return nil
	}
	return s.commit()
}

// runSimple runs one statement. The last one's tag is sent only after the
// commit, so that a client never sees both a tag and an error.
func (s *Session) runSimple(p *parsed, last bool) error {
	if s.exploration != nil {
		p = s.exploration.note(p)
	}
	return s.runWithArgs(&prepared{parsed: p}, nil, last)
}

// runWithArgs is runSimple for a statement that may have parameters.
func (s *Session) runWithArgs(statement *prepared, args []types.Value, last bool) (err error) {
	p, start := statement.parsed, time.Now()
	defer func() { s.record(p, start, err) }()
	if err := s.Interrupted(); err != nil {
		return err
	}
	var shape *Shape
	announce := func() {
		if shape == nil && statement.shape != nil {
			shape = statement.shape
			s.client.Describe(shape)
		}
	}
	if err := s.admitted(p); err != nil {
		return err
	}
	if p.utility != nil {
		if err := s.describeUtility(statement); err != nil {
			return err
		}
	}
	tag, err := s.perform(statement, args, func(b *vec.Batch) error {
		announce()
		return s.client.Rows(shape, b)
	})
	if err != nil {
		return err
	}
	announce()
	if last {
		if err := s.commitImplicit(); err != nil {
			return err
		}
	}
	s.complete(tag)
	return nil
}
