package session

import (
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/copyio"
	"github.com/probdb/probdb/internal/exec/dml"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/sqlplan"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

func (s *Session) runCopy(p *prepared, c *stmt.Copy) (tag string, err error) {
	var rows int64
	if c.From {
		rows, err = s.copyFrom(c)
	} else {
		rows, err = s.copyTo(p, c)
	}
	return countTag("COPY", rows), err
}

// copyTarget finds a COPY's table and the positions of its columns.
func (s *Session) copyTarget(c *stmt.Copy) (rel *schema.Relation, columns []int, err error) {
	rel, err = s.relation(c.Table)
	if err != nil {
		return nil, nil, err
	}
	if !rel.Writable() && c.From {
		return nil, nil, pgerr.New(pgerr.WrongObjectType, "cannot copy to %s %q", rel.Noun(), rel.Name)
	}
	if !rel.Writable() && rel.Kind != schema.Virtual {
		return nil, nil, pgerr.New(pgerr.WrongObjectType, "cannot copy from %s %q", rel.Noun(), rel.Name).
			WithHint("Try the COPY (SELECT ...) TO variant.")
	}
	columns = []int{}
	for i, column := range rel.Columns {
		if len(c.Columns) == 0 && !column.Generated {
			columns = append(columns, i)
		}
	}
	for _, name := range c.Columns {
		i := rel.Find(name)
		switch {
		case i < 0:
			return nil, nil, pgerr.New(pgerr.UndefinedColumn, "column %q of relation %q does not exist", name, rel.Name)
		case rel.Columns[i].Generated:
			return nil, nil, pgerr.New(pgerr.InvalidColumnReference, "column %q is a generated column", name).
				WithDetail("Generated columns cannot be used in COPY.")
		case slices.Contains(columns, i):
			return nil, nil, pgerr.New(pgerr.DuplicateColumn, "column %q specified more than once", name)
		}
		columns = append(columns, i)
	}
	return rel, columns, nil
}

// copySource returns the query whose rows a COPY TO writes.
func (s *Session) copySource(p *prepared, c *stmt.Copy) (*prepared, error) {
	if c.Query != nil {
		return p.nested(c.Query), nil
	}
	rel, columns, err := s.copyTarget(c)
	if err != nil {
		return nil, err
	}
	cat := s.txn.store.Catalog()
	if err := cat.CheckColumns(s.scope().User, rel, schema.Select, rel.Nums(columns)...); err != nil {
		return nil, err
	}
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = types.QuoteIdent(rel.Columns[column].Name)
	}
	sql := "SELECT " + strings.Join(names, ", ") + " FROM " + types.QuoteIdent(cat.Namespace(rel.Namespace).Name) +
		"." + types.QuoteIdent(rel.Name)
	trees, err := sqlplan.Parse(sql)
	if err != nil {
		return nil, err
	}
	return &prepared{parsed: newParsed(sql, trees[0])}, nil
}

func (s *Session) copyTo(p *prepared, c *stmt.Copy) (rows int64, err error) {
	err = s.attempt(func() error {
		source, err := s.copySource(p, c)
		if err != nil {
			return err
		}
		query, err := s.compile(source)
		switch {
		case err != nil:
			return err
		case query.bound.Query == nil:
			return pgerr.Unsupported("COPY (SELECT INTO)")
		case query.shape == nil:
			return pgerr.New(pgerr.FeatureNotSupported, "COPY query must have a RETURNING clause")
		case len(query.bound.Params) > 0:
			return pgerr.New(pgerr.UndefinedParameter, "COPY takes no parameters")
		}
		rows, err = s.export(query, c)
		return err
	})
	return rows, err
}

// export writes a query's rows. The copy opens only with the first of them, so
// that a write can still run again before that.
func (s *Session) export(query *compiled, c *stmt.Copy) (int64, error) {
	fields := make([]types.Field, len(query.shape.Fields))
	for i, field := range query.shape.Fields {
		fields[i] = types.Field{Name: field.Name, Type: field.Type}
	}
	layout, err := copyio.NewLayout(c, fields, s.Codec())
	if err != nil {
		return 0, err
	}
	var stream io.WriteCloser
	var writer *copyio.Writer
	write := func(b *vec.Batch) (err error) {
		if stream == nil {
			stream, err = s.client.CopyOut(layout.Binary, len(fields))
			if err != nil {
				return err
			}
			writer, err = layout.NewWriter(stream)
			if err != nil {
				return err
			}
		}
		return writer.Write(b)
	}
	rows, err := s.runQuery(query, nil, nil, write)
	if err == nil {
		err = write(&vec.Batch{})
	}
	if err == nil {
		err = writer.Close()
	}
	if err != nil {
		return 0, err
	}
	return rows, stream.Close()
}

// load is one COPY FROM: it takes batches from a copyio.Reader to a dml.Loader.
type load struct {
	copyio.Reader
	loader *dml.Loader
	where  *eval.Expr // Optional.
	rows   int64
}

func (s *Session) copyFrom(c *stmt.Copy) (int64, error) {
	x := s.newExecution(s.ctx, s.txn.store, nil)
	defer x.close()
	var l *load
	var columns int
	if err := s.attempt(func() (err error) {
		l, columns, err = s.prepareLoad(x, c)
		return err
	}); err != nil {
		return 0, err
	}
	in, err := s.client.CopyIn(l.Layout.Binary, columns)
	if err != nil {
		return 0, err
	}
	if err := l.Read(s.ctx, in); err != nil {
		return 0, err
	}
	return l.rows, l.loader.Finish()
}

func (s *Session) prepareLoad(x *execution, c *stmt.Copy) (_ *load, columnCount int, _ error) {
	rel, columns, err := s.copyTarget(c)
	if err != nil {
		return nil, 0, err
	}
	if err := x.Catalog().CheckColumns(s.scope().User, rel, schema.Insert, rel.Nums(columns)...); err != nil {
		return nil, 0, err
	}
	if err := s.checkWritable("COPY FROM"); err != nil && !rel.Temporary {
		return nil, 0, err
	}
	fields := make([]types.Field, len(columns))
	for i, column := range columns {
		fields[i] = types.Field{Name: rel.Columns[column].Name, Type: rel.Columns[column].Type}
	}
	l := &load{Reader: copyio.Reader{Table: rel.Name, Memory: x.fn.Memory}}
	l.Sink = l.add
	// The parsers run beside the loader, so they get a format that nothing rewrites.
	l.Layout, err = copyio.NewLayout(c, fields, x.codec())
	if err != nil {
		return nil, 0, err
	}
	if c.Where != "" {
		l.where, err = s.copyFilter(x, rel, columns, c.Where)
		if err != nil {
			return nil, 0, err
		}
	}
	l.loader, err = dml.NewLoader(x.writeEnv(), rel, columns)
	return l, len(columns), err
}

// copyFilter compiles a WHERE clause over the columns that are copied.
func (s *Session) copyFilter(x *execution, rel *schema.Relation, columns []int, sql string) (*eval.Expr, error) {
	cond, all, err := sqlplan.BindExpr(s.bindEnv(),
		sqlplan.TableExpr{Kind: sqlplan.CopyWhereExpr, Table: rel, SQL: sql})
	if err != nil {
		return nil, err
	}
	copied := make([]*plan.Column, len(columns))
	for i, column := range columns {
		copied[i] = all[column]
	}
	for _, column := range plan.Reads(cond) {
		if !slices.Contains(copied, column) {
			return nil, pgerr.Unsupported("a COPY whose WHERE reads column %q, which is not copied,", column.Name)
		}
	}
	return eval.Compile(x.evalEnv(), cond, copied)
}

// add is the copyio.Sink.
func (l *load) add(b *vec.Batch) (culprit int, err error) {
	var kept []int32
	if l.where != nil {
		kept, err = l.where.Select(b)
		if err != nil || len(kept) == 0 {
			return -1, err
		}
		chosen := &vec.Batch{N: len(kept)}
		for _, col := range b.Cols {
			part := &vec.Vector{Kind: col.Kind}
			part.Gather(col, kept)
			chosen.Cols = append(chosen.Cols, part)
		}
		b = chosen
	}
	l.rows += int64(b.N)
	err = l.loader.Append(b)
	switch bad, ok := errors.AsType[*dml.RowError](err); {
	case !ok:
		return -1, err
	case kept != nil:
		return int(kept[bad.Row]), err
	default:
		return bad.Row, err
	}
}
