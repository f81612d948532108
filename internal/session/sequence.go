package session

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/types"
)

// drawn is what a session has taken from sequences, for currval and lastval.
type drawn struct {
	values map[types.OID]int64
	last   types.OID
}

func (d *drawn) remember(sequence types.OID, value int64) {
	if d.values == nil {
		d.values = map[types.OID]int64{}
	}
	d.values[sequence] = value
}

func sequenceFunctions() []*fn.Function {
	return []*fn.Function{
		volatile("nextval", types.Int8, nextval, types.RegClass),
		volatile("currval", types.Int8, currval, types.RegClass),
		volatile("lastval", types.Int8, lastval),
		volatile("setval", types.Int8, setval, types.RegClass, types.Int8),
		volatile("setval", types.Int8, setval, types.RegClass, types.Int8, types.Bool),
	}
}

// sequence finds a sequence on which the user has at least one of some privileges.
func (s *Session) sequence(oid types.OID, enough schema.Privilege) (*schema.Relation, error) {
	cat := s.txn.store.Catalog()
	rel := cat.Relation(oid)
	switch {
	case rel == nil:
		return nil, pgerr.New(pgerr.UndefinedTable, "relation with OID %d does not exist", oid)
	case rel.Kind != schema.Sequence:
		return nil, pgerr.New(pgerr.WrongObjectType, "%q is not a sequence", rel.Name)
	}
	if held, _ := cat.Privileges(s.settings.Current.CurrentUser, rel); held&enough == 0 &&
		(enough&schema.Usage == 0 || !s.feedsIdentity(rel)) {
		return nil, schema.Denied(rel)
	}
	return rel, nil
}

// feedsIdentity reports whether a sequence numbers a table that the user may
// write, which gives the user the use of it.
func (s *Session) feedsIdentity(sequence *schema.Relation) bool {
	cat := s.txn.store.Catalog()
	table := cat.Relation(sequence.Sequence.OwnedBy)
	if table == nil ||
		!slices.ContainsFunc(table.Columns, func(c schema.Column) bool { return c.Sequence == sequence.OID }) {
		return false
	}
	held, _ := cat.ColumnPrivileges(s.settings.Current.CurrentUser, table, sequence.Sequence.OwnedByColumn)
	return held&(schema.Insert|schema.Update) != 0
}

// writableSequence is sequence for a function that will change it.
func (s *Session) writableSequence(function string, oid types.OID, enough schema.Privilege) error {
	rel, err := s.sequence(oid, enough)
	if err != nil || rel.Temporary {
		return err
	}
	return s.checkWritable(function)
}

func nextval(x *execution, args []types.Value) (types.Value, error) {
	s, oid := x.session, types.OID(args[0].(int64))
	if err := s.writableSequence("nextval()", oid, schema.Usage|schema.Update); err != nil {
		return nil, err
	}
	value, err := s.txn.store.NextVal(oid)
	if err != nil {
		return nil, err
	}
	s.drawn.remember(oid, value)
	s.drawn.last = oid
	return value, nil
}

func currval(x *execution, args []types.Value) (types.Value, error) {
	rel, err := x.session.sequence(types.OID(args[0].(int64)), schema.Usage|schema.Select)
	if err != nil {
		return nil, err
	}
	if value, ok := x.session.drawn.values[rel.OID]; ok {
		return value, nil
	}
	return nil, pgerr.New(pgerr.ObjectNotInPrerequisiteState,
		"currval of sequence %q is not yet defined in this session", rel.Name)
}

func lastval(x *execution, _ []types.Value) (types.Value, error) {
	last := x.session.drawn.last
	if x.session.txn.store.Catalog().Relation(last) == nil {
		return nil, pgerr.New(pgerr.ObjectNotInPrerequisiteState, "lastval is not yet defined in this session")
	}
	return currval(x, []types.Value{int64(last)})
}

func setval(x *execution, args []types.Value) (types.Value, error) {
	s, oid, value, called := x.session, types.OID(args[0].(int64)), args[1].(int64), len(args) == 2 || args[2].(bool)
	if err := s.writableSequence("setval()", oid, schema.Update); err != nil {
		return nil, err
	}
	if err := s.txn.store.SetVal(oid, value, called); err != nil {
		return nil, err
	}
	if called {
		s.drawn.remember(oid, value)
	}
	return value, nil
}
