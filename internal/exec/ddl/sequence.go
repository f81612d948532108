package ddl

import (
	"math"
	"slices"
	"strconv"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
)

func (r *runner) createSequence(s *stmt.CreateSequence) error {
	seq, err := r.newRelation(s.NewRelation, schema.Sequence)
	if seq == nil {
		return err
	}
	return r.defineSequence(seq, s.SequenceDef, &schema.SequenceOptions{})
}

// defineSequence completes and stores a new sequence. Options holds at most its owner.
func (r *runner) defineSequence(seq *schema.Relation, def stmt.SequenceDef, options *schema.SequenceOptions) error {
	seq.Columns, seq.LastNum = []schema.Column{
		{Num: 1, Name: "last_value", Type: types.Int8, NotNull: true},
		{Num: 2, Name: "log_cnt", Type: types.Int8, NotNull: true},
		{Num: 3, Name: "is_called", Type: types.Bool, NotNull: true},
	}, 3
	options.Type, options.Increment, options.Cache = types.Int8, 1, 1
	seq.Sequence = options
	return r.changeSequence(seq, def, true)
}

func (r *runner) alterSequence(s *stmt.AlterSequence) error {
	c, err := r.ownedClass(s.Object)
	if c.rel == nil {
		return err
	}
	if s.OwnedBy != nil && r.feedsIdentity(c.rel) {
		return pgerr.New(pgerr.FeatureNotSupported, "cannot change ownership of identity sequence")
	}
	return r.changeSequence(c.rel.Clone(), s.SequenceDef, false)
}

// changeSequence applies options to the caller's own copy of a sequence, and stores it.
func (r *runner) changeSequence(seq *schema.Relation, def stmt.SequenceDef, fresh bool) error {
	o := seq.Sequence
	restart, err := applySequenceOptions(o, def, fresh)
	if err != nil {
		return err
	}
	current := o.Start
	if restart != nil {
		current = *restart
	} else if !fresh {
		current, _, err = r.Txn.SequenceState(seq.OID)
		if err != nil {
			return err
		}
	}
	if err := checkSequence(o, current); err != nil {
		return err
	}
	if def.OwnedBy != nil {
		if err := r.linkSequence(seq, def.OwnedBy); err != nil {
			return err
		}
	}
	if err := r.put(seq); err != nil || restart == nil {
		return err
	}
	return r.Txn.RestartSequence(r.ctx, seq.OID, *restart)
}

// applySequenceOptions changes o, and returns the value to restart at, if any.
func applySequenceOptions(o *schema.SequenceOptions, def stmt.SequenceDef, fresh bool) (restart *int64, err error) {
	low, high, _ := integerRange(o.Type)
	defaultMin, defaultMax, defaultStart := fresh, fresh, fresh
	if def.Type != nil {
		// Limits that were the old type's own follow the type.
		followMin, followMax, ok := o.Min == low, o.Max == high, false
		low, high, ok = integerRange(*def.Type)
		if !ok {
			return nil, pgerr.New(pgerr.InvalidParameterValue, "sequence type must be smallint, integer, or bigint")
		}
		o.Type = *def.Type
		if followMin {
			o.Min = low
		}
		if followMax {
			o.Max = high
		}
	}
	for _, option := range def.Options {
		var n int64
		if !option.Bare && option.Name != "cycle" {
			n, err = types.ParseInt(types.Int8, option.Value, nil)
			if err != nil {
				return nil, err
			}
		}
		switch option.Name {
		case "increment":
			o.Increment = n
		case "minvalue":
			o.Min, defaultMin = n, option.Bare
		case "maxvalue":
			o.Max, defaultMax = n, option.Bare
		case "start":
			o.Start, defaultStart = n, false
		case "cache":
			o.Cache = n
		case "cycle":
			o.Cycle = option.Value == "true"
		case "restart":
			restart = &n
			if option.Bare {
				restart = &o.Start
			}
		default:
			return nil, pgerr.Unsupported("sequence option %s", option.Name)
		}
	}
	first := &o.Min
	if o.Increment > 0 {
		low = 1
	} else {
		high, first = -1, &o.Max
	}
	if defaultMin {
		o.Min = low
	}
	if defaultMax {
		o.Max = high
	}
	if defaultStart {
		o.Start = *first
	}
	return restart, nil
}

func checkSequence(o *schema.SequenceOptions, current int64) error {
	invalid := func(format string, args ...any) error { return pgerr.New(pgerr.InvalidParameterValue, format, args...) }
	low, high, _ := integerRange(o.Type)
	switch {
	case o.Increment == 0:
		return invalid("INCREMENT must not be zero")
	case o.Max < low || o.Max > high:
		return invalid("MAXVALUE (%d) is out of range for sequence data type %s", o.Max, o.Type)
	case o.Min < low || o.Min > high:
		return invalid("MINVALUE (%d) is out of range for sequence data type %s", o.Min, o.Type)
	case o.Min >= o.Max:
		return invalid("MINVALUE (%d) must be less than MAXVALUE (%d)", o.Min, o.Max)
	case o.Start < o.Min:
		return invalid("START value (%d) cannot be less than MINVALUE (%d)", o.Start, o.Min)
	case o.Start > o.Max:
		return invalid("START value (%d) cannot be greater than MAXVALUE (%d)", o.Start, o.Max)
	case current < o.Min:
		return invalid("RESTART value (%d) cannot be less than MINVALUE (%d)", current, o.Min)
	case current > o.Max:
		return invalid("RESTART value (%d) cannot be greater than MAXVALUE (%d)", current, o.Max)
	case o.Cache <= 0:
		return invalid("CACHE (%d) must be greater than zero", o.Cache)
	}
	return nil
}

func integerRange(t types.Type) (low, high int64, ok bool) {
	switch t.OID {
	case types.Int2.OID:
		return math.MinInt16, math.MaxInt16, true
	case types.Int4.OID:
		return math.MinInt32, math.MaxInt32, true
	case types.Int8.OID:
		return math.MinInt64, math.MaxInt64, true
	}
	return 0, 0, false
}

// optionsOf returns the options that would define a sequence like this one.
func optionsOf(o *schema.SequenceOptions) []stmt.Option {
	number := func(name string, n int64) stmt.Option {
		return stmt.Option{Name: name, Value: strconv.FormatInt(n, 10)}
	}
	return []stmt.Option{number("increment", o.Increment), number("minvalue", o.Min), number("maxvalue", o.Max),
		number("start", o.Start), number("cache", o.Cache), {Name: "cycle", Value: strconv.FormatBool(o.Cycle)}}
}

// linkSequence is OWNED BY.
func (r *runner) linkSequence(seq *schema.Relation, column []string) error {
	last := len(column) - 1
	if last == 0 {
		if column[0] != "none" {
			return pgerr.New(pgerr.SyntaxError, "invalid OWNED BY option").
				WithHint("Specify OWNED BY table.column or OWNED BY NONE.")
		}
		seq.Sequence.OwnedBy, seq.Sequence.OwnedByColumn = 0, 0
		return nil
	}
	name, err := schema.NameOf(column[:last])
	if err != nil {
		return err
	}
	table, err := r.relation(name)
	switch {
	case err != nil:
		return err
	case table.Kind == schema.Sequence:
		return pgerr.New(pgerr.WrongObjectType, `sequence cannot be owned by relation "%s"`, table.Name)
	case table.Owner != seq.Owner:
		return pgerr.New(pgerr.ObjectNotInPrerequisiteState, "sequence must have same owner as table it is linked to")
	case table.Namespace != seq.Namespace:
		return sequenceElsewhere()
	}
	c, err := r.edit(table).column(column[last])
	if err != nil {
		return err
	}
	seq.Sequence.OwnedBy, seq.Sequence.OwnedByColumn = table.OID, c.Num
	return nil
}

func sequenceElsewhere() error {
	return pgerr.New(pgerr.ObjectNotInPrerequisiteState, "sequence must be in same schema as table it is linked to")
}

func ownedSequences(cat *schema.Catalog, table types.OID) []*schema.Relation {
	return slices.DeleteFunc(schema.All[*schema.Relation](cat), func(rel *schema.Relation) bool {
		return rel.Sequence == nil || rel.Sequence.OwnedBy != table
	})
}

// feedsIdentity reports whether a relation is the sequence of an identity column.
func (r *runner) feedsIdentity(rel *schema.Relation) bool {
	if rel.Sequence == nil || rel.Sequence.OwnedBy == 0 {
		return false
	}
	return slices.ContainsFunc(r.catalog().Relation(rel.Sequence.OwnedBy).Columns, func(c schema.Column) bool {
		return c.Sequence == rel.OID
	})
}
