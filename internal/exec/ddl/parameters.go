package ddl

import (
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/dml"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
)

const exclusiveOption = "exclusive"

// setParameters applies WITH (...) or SET (...) to a table. PostgreSQL's own
// parameters tune a storage that probdb does not have, and are only recorded.
func (t *tableEdit) setParameters(options []stmt.Option) error {
	defer t.applyViewOptions()
	for i, o := range options {
		if slices.ContainsFunc(options[:i], func(earlier stmt.Option) bool { return earlier.Name == o.Name }) {
			return pgerr.New(pgerr.InvalidParameterValue, `parameter "%s" specified more than once`, o.Name)
		}
		switch name := strings.TrimPrefix(o.Name, "toast."); {
		case t.rel.Kind == schema.View:
			if err := t.setViewOption(o); err != nil {
				return err
			}
		case o.Name == exclusiveOption:
			if err := t.setExclusive(o); err != nil {
				return err
			}
		case t.rel.Kind == schema.Foreign:
			return pgerr.New(pgerr.WrongObjectType, `a foreign table has no parameter "%s"`, o.Name)
		case o.Name == "oids":
			if on, err := boolOption(o); on || err != nil {
				return pgerr.New(pgerr.FeatureNotSupported, "tables declared WITH OIDS are not supported")
			}
		case name == "fillfactor", name == "parallel_workers", name == "toast_tuple_target",
			strings.HasPrefix(name, "autovacuum_"), strings.HasPrefix(name, "vacuum_"):
			if o.Bare {
				o.Value = "true"
			}
			if name == o.Name {
				t.rel.Settings = withSetting(t.rel.Settings, o.Name, o.Value)
			}
		default:
			return pgerr.New(pgerr.InvalidParameterValue, `unrecognized parameter "%s"`, o.Name)
		}
	}
	return nil
}

func (t *tableEdit) resetParameters(options []stmt.Option) error {
	defer t.applyViewOptions()
	for _, o := range options {
		if !o.Bare {
			return pgerr.New(pgerr.SyntaxError, "RESET must not include values for parameters")
		}
		t.rel.Settings = withoutSetting(t.rel.Settings, o.Name)
		if o.Name == exclusiveOption {
			t.rel.Exclusive = nil
		}
	}
	return nil
}

func (t *tableEdit) setExclusive(o stmt.Option) error {
	if t.rel.Kind == schema.Partitioned {
		return pgerr.Unsupported("a partitioned table with exclusive rows").
			WithHint("Set the option on each partition. A block then lies within one partition.")
	}
	if t.rel.Probability() < 0 {
		return pgerr.New(pgerr.InvalidTableDefinition,
			`table "%s" has no probability column, so its rows cannot be exclusive`, t.rel.Name).
			WithHint("Add a column of type probability.")
	}
	names, ok := splitColumnList(o.Value)
	if !ok {
		return pgerr.New(pgerr.InvalidParameterValue, `invalid value for parameter "exclusive": "%s"`, o.Value).
			WithHint("Name the columns that alternatives agree on, as in exclusive = 'day, city'.")
	}
	nums, err := t.columnNums(names, ` named in "exclusive"`)
	if err != nil {
		return err
	}
	for i, num := range nums {
		c := t.rel.Columns[t.rel.Position(num)]
		if slices.Contains(nums[:i], num) {
			return pgerr.New(pgerr.DuplicateColumn, `column "%s" appears twice in "exclusive"`, c.Name)
		}
		if err := checkExclusiveKey(c); err != nil {
			return err
		}
	}
	t.rel.Exclusive = nums
	return t.validate(dml.ValidateExclusive)
}

func checkExclusiveKey(c schema.Column) error {
	if c.Type.OID == types.Probability.OID {
		return pgerr.New(pgerr.InvalidTableDefinition, `probability column "%s" cannot be named in "exclusive"`, c.Name)
	}
	if !c.Type.Comparable() {
		return pgerr.New(pgerr.UndefinedFunction, "could not identify an equality operator for type %s", c.Type)
	}
	return nil
}

// splitColumnList reads names, quoted or not, that commas separate.
func splitColumnList(list string) (names []string, ok bool) {
	quoted, start := false, 0
	for i, c := range list + "," {
		if c == '"' {
			quoted = !quoted
		}
		if c != ',' || quoted {
			continue
		}
		parts, err := types.SplitName(strings.TrimSpace(list[start:i]))
		if err != nil || len(parts) != 1 {
			return nil, false
		}
		names, start = append(names, parts[0]), i+1
	}
	return names, !quoted
}

func boolOption(o stmt.Option) (bool, error) {
	if o.Bare {
		return true, nil
	}
	v, err := types.Parse(types.Bool, o.Value, nil)
	if err != nil {
		return false, pgerr.New(pgerr.InvalidParameterValue, `invalid value for boolean option "%s": %s`, o.Name,
			o.Value)
	}
	return v.(bool), nil
}
