package session

import (
	"cmp"
	"crypto/rand"
	"crypto/subtle"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/tuning"
	"github.com/probdb/probdb/internal/catalog/pgcatalog"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/probability"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/server/metrics"
	"github.com/probdb/probdb/internal/session/settings"
	"github.com/probdb/probdb/internal/storage"
)

// Config is what an Engine is made of. Only Dir, Settings and Facts may be left out.
type Config struct {
	Dir            string // The data directory; empty keeps everything in memory.
	Memory         *mem.Account
	CacheSize      int64 // Bytes of lineage to keep between statements.
	MaxConnections int
	Settings       map[string]string // The operator's defaults for every session.
	Facts          map[string]string // Read-only settings that describe the server.
	Tuning         *tuning.Values    // Nil means tuning.Default.
	Log            *zap.Logger
	Metrics        *metrics.Metrics
}

// Engine is a cluster's data and the sessions that use it. It is safe for
// concurrent use.
type Engine struct {
	Config
	store        *storage.Store
	registry     *fn.Registry
	cache        *probability.Cache
	defaults     *settings.Values
	parsers      sync.WaitGroup // The goroutines that parse long texts.
	started      time.Time
	decoySecret  []byte
	transactions atomic.Int64 // The last number given to txid_current.
	snapshots    sync.Map     // Each exportedSnapshot, by its name.

	mu       sync.Mutex
	sessions map[uint32]*Session
	lastPID  uint32
}

// NewEngine opens the store.
func NewEngine(config Config) (*Engine, error) {
	e := &Engine{Config: config, defaults: settings.Defaults(), started: time.Now(), decoySecret: []byte(rand.Text()),
		cache:    probability.NewCache(config.Memory.Lasting(), config.CacheSize),
		registry: fn.NewRegistry(slices.Concat(probability.Functions(), pgcatalog.Functions(), functions())...),
		sessions: map[uint32]*Session{}}
	e.transactions.Store(e.started.UnixMicro()) // So that the numbers rise across restarts.
	for name, value := range config.Settings {
		if err := cmp.Or(settings.CheckDefault(name), e.defaults.Set(name, value)); err != nil {
			return nil, err
		}
	}
	for name, value := range config.Facts {
		if err := e.defaults.Set(name, value); err != nil {
			return nil, err
		}
	}
	var err error
	e.store, err = storage.Open(storage.Options{Dir: config.Dir, System: schema.New(pgcatalog.Relations()...),
		Bootstrap: schema.Bootstrap(FirstName, FirstName), Memory: config.Memory, Logger: config.Log})
	return e, err
}

// Close closes the store. Every session must have closed.
func (e *Engine) Close() error {
	e.parsers.Wait()
	return e.store.Close()
}

// Health returns why the engine cannot write, or nil.
func (e *Engine) Health() error { return e.store.Health() }

// Cancel serves a cancel request. One with the wrong key does nothing.
func (e *Engine) Cancel(pid, secret uint32) {
	if s := e.session(pid); s != nil && subtle.ConstantTimeEq(int32(s.secret), int32(secret)) == 1 {
		s.Cancel()
	}
}

func (e *Engine) session(pid uint32) *Session {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.sessions[pid]
}

// Sessions returns the open sessions, oldest first.
func (e *Engine) Sessions() []*Session {
	e.mu.Lock()
	defer e.mu.Unlock()
	return slices.SortedFunc(maps.Values(e.sessions), func(a, b *Session) int { return cmp.Compare(a.pid, b.pid) })
}

func (e *Engine) leave(s *Session) {
	e.mu.Lock()
	defer e.mu.Unlock()
	delete(e.sessions, s.pid)
	e.Metrics.SetSessions(len(e.sessions))
}
