// Package explorer serves a page on which a person runs SQL and looks into the
// answers. The page is the files under page/, as they are. Only the editor's
// library, in page/codemirror, is built: by scripts/bundle-editor.
//
// Each open page has a session of the engine, with the passwords, roles and limits
// of one on the wire. It names the session by a token in a header, never by a
// cookie, and requests from other sites or for other host names are refused.
package explorer

import (
	"cmp"
	"embed"
	"encoding/json"
	"io"
	"io/fs"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/session"
)

//go:embed page/*.html page/*.css page/*.js page/*.svg page/codemirror/bundle.js page/codemirror/LICENSE
var files embed.FS

// The most bytes in a request, before and after a login.
const (
	maxLogin   = 4 << 10
	maxRequest = 4 << 20
)

// Config is what an Explorer offers. The zero value works.
type Config struct {
	// Hosts are the names that browsers may use, besides localhost and addresses. A
	// name that its owner can point at this machine would make their site this one.
	Hosts    []string
	Examples []Example
	// MaxIdle is how long a page keeps its session without a request. 0 means 30 minutes.
	MaxIdle time.Duration
}

// Example is a query to try.
type Example struct {
	Title string `json:"title"`
	SQL   string `json:"sql"`
}

// Explorer is the page's http.Handler.
type Explorer struct {
	config Config
	engine *session.Engine
	routes http.Handler

	mu     sync.Mutex
	visits map[string]*visit // By token; nil once it is closed.
}

// New returns an explorer, which the caller closes before the engine.
func New(engine *session.Engine, config Config) *Explorer {
	config.MaxIdle = cmp.Or(config.MaxIdle, 30*time.Minute)
	x := &Explorer{config: config, engine: engine, visits: map[string]*visit{}}
	page, _ := fs.Sub(files, "page") // The name is valid.
	mux := http.NewServeMux()
	mux.Handle("GET /", http.FileServerFS(page))
	mux.HandleFunc("POST /api/login", x.login)
	mux.HandleFunc("POST /api/logout", x.logout)
	mux.HandleFunc("POST /api/cancel", x.cancel)
	mux.Handle("POST /api/identity", inVisit(x, (*visit).identity))
	mux.Handle("POST /api/functions", inVisit(x, (*visit).functions))
	mux.Handle("POST /api/tables", inVisit(x, (*visit).tables))
	mux.Handle("POST /api/query", inVisit(x, (*visit).query))
	mux.Handle("POST /api/rows", inVisit(x, (*visit).rows))
	mux.Handle("POST /api/export", inVisit(x, (*visit).export))
	mux.Handle("POST /api/import", inVisit(x, (*visit).importFile))
	mux.Handle("POST /api/open", inVisit(x, (*visit).open))
	mux.Handle("POST /api/view", inVisit(x, (*visit).view))
	x.routes = http.NewCrossOriginProtection().Handler(mux)
	return x
}

func (x *Explorer) ServeHTTP(out http.ResponseWriter, r *http.Request) {
	host := r.Host
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	known := func(name string) bool { return strings.EqualFold(name, host) }
	if net.ParseIP(strings.Trim(host, "[]")) == nil && !known("localhost") &&
		!slices.ContainsFunc(x.config.Hosts, known) {
		http.Error(out, "The explorer does not answer to this host name. Start the server with --http-host NAME.",
			http.StatusForbidden)
		return
	}
	header := out.Header()
	header.Set("Content-Security-Policy",
		"default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'")
	header.Set("Cross-Origin-Resource-Policy", "same-origin")
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Cache-Control", "no-store")
	x.routes.ServeHTTP(out, r)
}

// failure is an error as the page shows it.
type failure struct {
	Code     string `json:"code"`
	Message  string `json:"message"`
	Detail   string `json:"detail,omitempty"`
	Hint     string `json:"hint,omitempty"`
	Position int    `json:"position,omitempty"` // In characters, from 1.
}

func failureOf(err error) *failure {
	if err == nil {
		return nil
	}
	e := pgerr.From(err)
	return &failure{e.Code, e.Message, e.Detail, e.Hint, e.Position}
}

func decode(out http.ResponseWriter, r *http.Request, limit int64, request any) error {
	if upload, ok := request.(*importRequest); ok {
		return upload.read(out, r)
	}
	return decodeFrom(http.MaxBytesReader(out, r.Body, limit), request)
}

func decodeFrom(in io.Reader, request any) error {
	if err := json.NewDecoder(in).Decode(request); err != nil {
		return pgerr.New(pgerr.ProtocolViolation, "cannot read the request: %v", err)
	}
	return nil
}

// reply sends a response or else an error, with status 401 if a login would help.
func reply(out http.ResponseWriter, response any, err error) {
	out.Header().Set("Content-Type", "application/json")
	if f := failureOf(err); f != nil {
		status := http.StatusBadRequest
		if strings.HasPrefix(f.Code, "28") {
			status = http.StatusUnauthorized
		}
		out.WriteHeader(status)
		response = f
	}
	_ = json.NewEncoder(out).Encode(response) // It fails only if the page has gone.
}
