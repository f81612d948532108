package foreign

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"math"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// batchBytes is the size at which a batch is passed on, however few rows it has.
const batchBytes = 1 << 20

// Statement runs the remote queries of one statement. It implements exec.Foreign.
type Statement struct {
	ctx       context.Context
	catalog   *schema.Catalog
	memory    *mem.Account
	snapshots *snapshots
	tables    map[types.OID]*table
}

// Begin starts a statement, which the caller closes. It connects to nothing yet.
func (s *Session) Begin(
	ctx context.Context, catalog *schema.Catalog, level storage.Isolation, memory *mem.Account,
) *Statement {
	return &Statement{ctx, catalog, memory, s.share(level), nil}
}

// Close ends the statement's remote transactions, unless a local one keeps them.
func (s *Statement) Close() { s.snapshots.release() }

// Rows implements exec.Foreign.
func (s *Statement) Rows(rel *schema.Relation) storage.Table { return s.table(rel) }

func (s *Statement) table(rel *schema.Relation) *table {
	if s.tables == nil {
		s.tables = map[types.OID]*table{}
	}
	if s.tables[rel.OID] == nil {
		s.tables[rel.OID] = newTable(rel, s.memory)
	}
	return s.tables[rel.OID]
}

func (s *Statement) link(server *schema.Server, user types.OID) (*link, error) {
	t, err := targetOf(s.catalog, server, user)
	if err != nil {
		return nil, err
	}
	return s.snapshots.link(s.ctx, s.catalog, t)
}

// query passes the rows of a query to visit, each valid until it returns.
func (s *Statement) query(server *schema.Server, user types.OID, sql string, params [][]byte, formats []int16,
	describe func([]pgconn.FieldDescription) error, visit func(row [][]byte) error) error {
	l, err := s.link(server, user)
	if err != nil {
		return err
	}
	defer l.watch(s.ctx)()
	rows, err := l.start(s.memory, sql, params, formats)
	if err == nil {
		defer rows.leave()
		if err := describe(rows.reader.FieldDescriptions()); err != nil {
			return err
		}
		for row, ok := rows.next(); ok; row, ok = rows.next() {
			if err := visit(row); err != nil {
				return err
			}
		}
		err = rows.err
	}
	if err == nil || pgerr.Is(err, pgerr.OutOfMemory) {
		return err
	}
	return cmp.Or(pgerr.Interrupted(s.ctx), l.failure(err, s.catalog, sql))
}

// Fetch implements exec.Foreign.
func (s *Statement) Fetch(f *exec.Fetch, emit func(*vec.Batch) error) error {
	n := f.Node
	if f.Blocks != nil {
		if err := s.fetchBlocks(f.Blocks); err != nil {
			return err
		}
	}
	sql, params := request(f)
	r := &receiver{node: n, emit: emit, formats: make([]int16, len(n.Cols))}
	for i, col := range n.Cols {
		if isInteger(col.T) || isFloat(col.T) {
			r.formats[i] = 1
		}
	}
	for _, col := range n.Columns() {
		r.batch.Cols = append(r.batch.Cols, vec.New(col.T))
	}
	if n.Slot != nil {
		r.reading = s.table(n.Tables[0]).read(n.Positions)
	}
	err := s.query(n.Server, n.User, sql, params, r.formats, r.describe, r.add)
	if err == nil {
		err = r.flush()
	}
	f.Note("Received: %d bytes", r.received)
	return err
}

// request returns a query and its parameters, narrowed to the keys that matter.
func request(f *exec.Fetch) (sql string, params [][]byte) {
	n := f.Node
	for i, arg := range f.Args {
		params = append(params, nil)
		if arg != nil {
			params[i] = types.AppendText([]byte{}, n.Args[i].Type(), arg, nil)
		}
	}
	if f.Keys == nil || !n.Comparable[f.Key] {
		return n.SQL, params
	}
	t := n.Cols[f.Key].T.Bare()
	switch { // The keys may be those of a wider column.
	case isInteger(t):
		t = types.Int8
	case isFloat(t):
		t = types.Float8
	}
	keys := make([]types.Value, f.Keys.Len())
	for i := range keys {
		keys[i] = f.Keys.Get(i)
	}
	list := types.AppendText(nil, t.Array(), types.NewArray(t, keys), nil)
	if n.Recoded && !isASCII(string(list)) {
		return n.SQL, params
	}
	params = append(params, list)
	cond := fmt.Sprintf("%s = ANY ($%d::%s)", outputName(f.Key), len(params), typeName(t.Array()))
	f.Note("Remote Semi-Join: %s, with %d keys", cond, len(keys))
	return "SELECT * FROM (" + n.SQL + ") r WHERE " + cond, params
}

// receiver turns the rows of one query into batches.
type receiver struct {
	node     *plan.Remote
	emit     func(*vec.Batch) error
	formats  []int16 // 1 for the columns that come in binary.
	reading  *reading
	batch    vec.Batch
	size     int
	received int64
}

// describe checks that the binary columns can be read.
func (r *receiver) describe(fields []pgconn.FieldDescription) error {
	for i, field := range fields {
		if got := types.Of(types.OID(field.DataTypeOID)); len(fields) != len(r.formats) ||
			r.formats[i] == 1 && (isInteger(got) != isInteger(r.node.Cols[i].T) ||
				isFloat(got) != isFloat(r.node.Cols[i].T)) {
			return r.malformed()
		}
	}
	return nil
}

func (r *receiver) malformed() error {
	return pgerr.New(pgerr.FDWInvalidDataType, `server "%s" sent columns other than those asked for`,
		r.node.Server.Name)
}

func (r *receiver) add(row [][]byte) error {
	if len(row) != len(r.formats) {
		return r.malformed()
	}
	if r.batch.N == 0 {
		for _, v := range r.batch.Cols {
			v.Reset(vec.BatchSize)
		}
	}
	r.size += 7 // The framing of a row, and below that of a value.
	for i, data := range row {
		r.size += 4 + len(data)
		if err := r.set(i, data); err != nil {
			e := pgerr.From(err)
			e.Where = fmt.Sprintf(`column "%s" from server "%s"`, r.node.Cols[i].Name, r.node.Server.Name)
			return e
		}
	}
	if r.reading != nil {
		r.reading.add(row)
	}
	r.batch.N++
	if r.batch.N < vec.BatchSize && r.size < batchBytes {
		return nil
	}
	return r.flush()
}

// set reads one value into the batch's next row.
func (r *receiver) set(col int, data []byte) (err error) {
	v, t, row := r.batch.Cols[col], r.node.Cols[col].T, r.batch.N
	switch {
	case data == nil:
		v.SetNull(row)
	case r.formats[col] == 0:
		text := string(data)
		if err := types.CheckUTF8(text); err != nil {
			return err
		}
		if v.Kind == types.KindString {
			v.Strs[row], err = types.ParseString(t, text)
			return err
		}
		value, err := types.Parse(t, text, nil)
		if err != nil {
			return err
		}
		v.Set(row, value)
	case v.Kind == types.KindFloat && len(data) == 8:
		v.Floats[row] = math.Float64frombits(binary.BigEndian.Uint64(data))
	case v.Kind == types.KindFloat && len(data) == 4:
		v.Floats[row] = float64(math.Float32frombits(binary.BigEndian.Uint32(data)))
	case v.Kind == types.KindInt && len(data) == 8:
		v.Ints[row] = int64(binary.BigEndian.Uint64(data))
	case v.Kind == types.KindInt && len(data) == 4:
		v.Ints[row] = int64(int32(binary.BigEndian.Uint32(data)))
	case v.Kind == types.KindInt && len(data) == 2:
		v.Ints[row] = int64(int16(binary.BigEndian.Uint16(data)))
	default:
		return r.malformed()
	}
	return nil
}

func (r *receiver) flush() error {
	b := &r.batch
	if b.N == 0 {
		return nil
	}
	for _, v := range b.Cols {
		v.Truncate(b.N)
	}
	if r.reading != nil {
		if err := r.reading.assign(b); err != nil {
			return err
		}
	}
	err := r.emit(b)
	b.N, r.size, r.received = 0, 0, r.received+int64(r.size)
	return err
}
