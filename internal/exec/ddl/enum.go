package ddl

import (
	"cmp"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
)

// The codes of an enum's labels leave room between them, since a stored code never changes.
const (
	labelSpacing = 1 << 46
	maxLabels    = 1 << 16
	// labelStep is the most that is taken from a gap, so that many labels can be added at the same place.
	labelStep = 1 << 28
)

func (r *runner) createEnum(s *stmt.CreateEnum) error {
	t, err := r.newType(s.Name, false)
	if err != nil {
		return err
	}
	for _, name := range s.Labels {
		if t.Find(name) >= 0 {
			return pgerr.New(pgerr.UniqueViolation, `enum label "%s" is given twice`, name)
		}
		if err := r.insertLabel(t, len(t.Labels), name, true); err != nil {
			return err
		}
	}
	return r.put(t)
}

func (r *runner) alterEnum(s *stmt.AlterEnum) error {
	t, err := r.editType(stmt.KindType, s.Name)
	if err != nil {
		return err
	}
	if t.IsDomain() {
		return pgerr.New(pgerr.WrongObjectType, "%s is not an enum", t.Name)
	}
	at := len(t.Labels) - 1
	if named := cmp.Or(s.Renames, s.Neighbour); named != nil {
		at = t.Find(*named)
		if at < 0 && (s.Renames != nil || t.Find(s.Label) < 0) {
			return pgerr.New(pgerr.InvalidParameterValue, `"%s" is not an existing enum label`, *named)
		}
	}
	if t.Find(s.Label) >= 0 {
		return r.skipIf(s.IfNotExists, pgerr.New(pgerr.DuplicateObject, `enum label "%s" already exists`, s.Label))
	}
	if s.Renames != nil {
		t.Labels[at].Name = s.Label
		if err := checkLabel(s.Label); err != nil {
			return err
		}
		return r.putRenamed(t)
	}
	if s.After {
		at++
	}
	if err := r.insertLabel(t, at, s.Label, s.After); err != nil {
		return err
	}
	return r.put(t)
}

func checkLabel(name string) error {
	if len(name) > maxNameBytes {
		return pgerr.New(pgerr.InvalidName, `invalid enum label "%s"`, name).
			WithDetail("Labels must be %d bytes or less.", maxNameBytes)
	}
	return nil
}

// insertLabel puts a label at a place. It leaves most of the gap next to the neighbour that was named, where the
// next label is likely to go: the one before it if after is set, else the one that follows.
func (r *runner) insertLabel(t *schema.Type, at int, name string, after bool) error {
	if err := cmp.Or(checkLabel(name), pgerr.Interrupted(r.ctx)); err != nil {
		return err
	}
	if len(t.Labels) >= maxLabels {
		return pgerr.New(pgerr.ProgramLimitExceeded, "an enum can have at most %d labels", maxLabels)
	}
	var code int64
	switch {
	case len(t.Labels) == 0:
	case at == 0:
		code = t.Labels[0].Code - labelSpacing
	case at == len(t.Labels):
		code = t.Labels[at-1].Code + labelSpacing
	default:
		low, high := t.Labels[at-1].Code, t.Labels[at].Code
		if high-low < 2 {
			return pgerr.New(pgerr.ProgramLimitExceeded, `no more labels fit between "%s" and "%s"`,
				t.Labels[at-1].Name, t.Labels[at].Name).
				WithHint("Create a new enum, and change the columns' type to it.")
		}
		step := min((high-low)/2, labelStep)
		code = low + step
		if after {
			code = high - step
		}
	}
	t.Labels = slices.Insert(t.Labels, at, schema.Label{OID: r.Txn.NewOID(), Name: name, Code: code})
	return nil
}
