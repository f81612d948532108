package explorer

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/importer"
	"github.com/probdb/probdb/internal/importer/cell"
	"github.com/probdb/probdb/internal/importer/ingest"
	"github.com/probdb/probdb/internal/importer/tabular"
	"github.com/probdb/probdb/internal/session"
	"github.com/probdb/probdb/internal/types"
)

// The largest file that the page can import, and how long it may take to arrive.
const (
	maxUpload     = 256 << 20
	maxUploadTime = 10 * time.Minute
)

// importRequest comes as JSON in the URL's parameter "request", since the body is the file.
type importRequest struct {
	Name      string // The file's.
	Load      bool   // Without it, the file is only surveyed.
	Table     string
	Mode      string
	Prob      string // Empty if the rows are certain.
	Scale     float64
	Missing   string
	Exclusive []string

	file io.Reader
}

type importResponse struct {
	Table   string   `json:"table"`
	Columns []column `json:"columns"`
	Rows    int64    `json:"rows"`
	Notes   []string `json:"notes"`
}

func (q *importRequest) read(out http.ResponseWriter, r *http.Request) error {
	// Where the deadline cannot be moved, the usual one holds.
	_ = http.NewResponseController(out).SetReadDeadline(time.Now().Add(maxUploadTime))
	q.file = http.MaxBytesReader(out, r.Body, maxUpload)
	return decodeFrom(strings.NewReader(r.URL.Query().Get("request")), q)
}

func (v *visit) importFile(ctx context.Context, request *importRequest) (_ *importResponse, err error) {
	defer func() { err = importFailure(err) }()
	defer pgerr.Recover(&err)
	dir, err := os.MkdirTemp("", "probdb-upload-")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(dir) }()                          // The system clears what is left.
	path := filepath.Join(dir, "upload-"+filepath.Base(request.Name)) // The name's ending tells the format.
	if err := save(path, request.file); err != nil {
		return nil, err
	}
	file, err := ingest.Open(ctx, path, ingest.Source{})
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if !request.Load {
		return survey(file, request.Name)
	}
	job, err := request.job()
	if err != nil {
		return nil, err
	}
	report, err := importer.Load(ctx, database{v.conn}, file, job)
	if err != nil {
		return nil, err
	}
	return &importResponse{report.Table, importedColumns(report.Columns), report.Rows, report.Notes}, nil
}

func save(path string, from io.Reader) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, from)
	return errors.Join(err, file.Close())
}

// survey returns the table that the importer would make unasked or, if it would ask, the file's plain columns.
func survey(file *ingest.Survey, name string) (*importResponse, error) {
	response := &importResponse{Table: types.QuoteIdent(cmp.Or(ingest.Name(tabular.Stem(name)), "data"))}
	table, err := file.Table(ingest.Choices{}, nil)
	if err != nil {
		response.Notes = []string{err.Error()}
		table, err = file.Table(ingest.Choices{Certain: true}, nil)
	}
	if err != nil {
		return nil, err
	}
	response.Columns = importedColumns(table.Columns)
	return response, nil
}

func importedColumns(columns []ingest.Column) []column {
	out := make([]column, len(columns))
	for i, c := range columns {
		out[i] = column{Name: c.Name, Type: c.Type, Probability: c.Type == ingest.Probability}
	}
	return out
}

func (q *importRequest) job() (importer.Job, error) {
	name, err := types.SplitName(q.Table)
	if err != nil || len(name) == 0 {
		return importer.Job{}, pgerr.New(pgerr.InvalidName, "%s is not an SQL name", q.Table).
			WithHint("Put a name with spaces in double quotes.")
	}
	job := importer.Job{
		Table:   pgx.Identifier(name),
		Mode:    map[string]importer.Mode{"replace": importer.Replace, "append": importer.Append}[q.Mode],
		Choices: ingest.Choices{Prob: q.Prob, Certain: q.Prob == "", Scale: q.Scale, Exclusive: q.Exclusive},
	}
	if q.Missing != "" {
		err = job.Choices.Missing.Set(q.Missing)
	}
	return job, err
}

// importFailure gives the importer's own errors a code, and keeps the line that they name.
func importFailure(err error) error {
	if _, large := errors.AsType[*http.MaxBytesError](err); large {
		return pgerr.New(pgerr.ProgramLimitExceeded, "the page imports files of up to %d MB", maxUpload>>20).
			WithHint("Compress the file, or use probdb import.")
	}
	if e, ok := errors.AsType[*cell.Error](err); ok {
		cause, _, _ := strings.Cut(e.Error(), "\n")
		return pgerr.New(pgerr.BadCopyFileFormat, "%s", cause).WithHint("%s", e.Remedy)
	}
	if e, ok := errors.AsType[*pgerr.Error](err); ok {
		located := *e
		located.Message = strings.TrimSuffix(err.Error(), e.Error()) + e.Message
		return &located
	}
	if err != nil {
		return pgerr.New(pgerr.BadCopyFileFormat, "%v", err)
	}
	return nil
}

// database lets the importer load through a page's session.
type database struct{ conn *session.Conn }

func (d database) Query(ctx context.Context, sql string, args ...string) ([][]string, error) {
	return d.conn.Texts(ctx, sql, args...)
}

func (d database) Copy(ctx context.Context, sql string, rows io.Reader) error {
	_, err := d.conn.Copy(ctx, sql, fileRows{rows}, nil)
	return err
}

// fileRows gives a fault in the file a code, lest the session log it as one of the server.
type fileRows struct{ io.Reader }

func (f fileRows) Read(p []byte) (int, error) {
	n, err := f.Reader.Read(p)
	if errors.Is(err, io.EOF) {
		return n, err
	}
	return n, importFailure(err)
}
