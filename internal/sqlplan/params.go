package sqlplan

import (
	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// maxParams is the most that the protocol's Bind message can carry.
const maxParams = 65535

// params infers the types of a statement's parameters.
type params struct {
	types []types.Type
	// early holds the uses that were bound before their type was known.
	early map[*plan.Param]int32
}

func newParams(declared []types.Type) *params {
	p := &params{types: make([]types.Type, len(declared))}
	for i, t := range declared {
		p.types[i] = t
		if t.OID == 0 {
			p.types[i] = types.Unknown
		}
	}
	return p
}

// use binds one mention of a parameter. A nil p allows none.
func (p *params) use(ref *pg.ParamRef) (plan.Expr, error) {
	if p == nil || ref.Number < 1 || ref.Number > maxParams {
		return nil, errorAt(ref.Location, pgerr.UndefinedParameter, "there is no parameter $%d", ref.Number)
	}
	for len(p.types) < int(ref.Number) {
		p.types = append(p.types, types.Unknown)
	}
	param := &plan.Param{Index: int(ref.Number) - 1, T: p.types[ref.Number-1]}
	if isUnknown(param) {
		if p.early == nil {
			p.early = map[*plan.Param]int32{}
		}
		p.early[param] = ref.Location
	}
	return param, nil
}

// infer gives a type to a use that has none.
func (p *params) infer(param *plan.Param, t types.Type) (plan.Expr, error) {
	t = t.Wire().Bare()
	if known := p.types[param.Index]; known != types.Unknown && known.OID != t.OID {
		return nil, pgerr.New(pgerr.AmbiguousParameter, "inconsistent types deduced for parameter $%d", param.Index+1).
			WithDetail("%s versus %s", known, t)
	}
	delete(p.early, param)
	p.types[param.Index] = t
	return &plan.Param{Index: param.Index, T: t}, nil
}

// resolved returns the types, or an error if some use has none.
func (p *params) resolved() ([]types.Type, error) {
	if p == nil {
		return nil, nil
	}
	var first *pgerr.Error
	for param, at := range p.early {
		if p.types[param.Index] != types.Unknown && (first == nil || int(at) < first.Position) {
			first = errorAt(at, pgerr.AmbiguousParameter, "could not determine data type of parameter $%d",
				param.Index+1)
		}
	}
	if first != nil {
		return nil, first
	}
	for i, t := range p.types {
		if t == types.Unknown {
			return nil, pgerr.New(pgerr.IndeterminateDatatype, "could not determine data type of parameter $%d", i+1)
		}
	}
	return p.types, nil
}

func isUnknown(e plan.Expr) bool { return e.Type().OID == types.Unknown.OID }
