package probability

import (
	"errors"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/render"
	"github.com/probdb/probdb/internal/infer"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// formulas returns the aggregate that writes each answer's lineage in one notation.
func formulas(
	write func(*render.Rows, infer.Event) ([]byte, error),
) func(*inference, *plan.InferCall) (*vec.Vector, error) {
	return func(in *inference, c *plan.InferCall) (*vec.Vector, error) {
		forms, err := in.formsOf(c.Event)
		if err != nil {
			return nil, err
		}
		rows := in.rows()
		return in.texts(c, func(answer int) ([]byte, error) { return write(rows, forms[answer].Event) })
	}
}

// formsOf returns each answer's lineage in read-once form, as far as it has one.
func (in *inference) formsOf(event int) ([]infer.Form, error) {
	return remember(&in.forms, event, func() ([]infer.Form, error) {
		forms, err := infer.ReadOnceForm(in.roots(event), max(render.MaxParts, 2*in.Graph.Len()), in.options())
		if errors.Is(err, infer.ErrTooLarge) {
			err = render.TooLarge("the lineage of an answer")
		}
		return forms, err
	})
}

func isReadOnce(in *inference, c *plan.InferCall) (*vec.Vector, error) {
	if hard := in.hard[c.Event]; hard != nil {
		return vec.From(types.Bool, vec.AllRows(in.pass.N), func(i int32) types.Value {
			return hard.Get(int(i)) != true
		}), nil
	}
	forms, err := in.formsOf(c.Event)
	if pgerr.Is(err, pgerr.ProgramLimitExceeded) && c.Class == nil {
		forms, err = make([]infer.Form, in.pass.N), nil
	}
	return vec.From(types.Bool, forms, func(f infer.Form) types.Value {
		if !f.ReadOnce && c.Class == nil {
			return nil
		}
		return f.ReadOnce
	}), err
}
