// Package metrics counts what one server does, for Prometheus.
//
// A Metrics is safe for concurrent use, and has a registry of its own, so any
// number of servers can share a process.
package metrics

import (
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/server/version"
)

// Metrics is a server's counters.
type Metrics struct {
	registry   *prometheus.Registry
	sessions   prometheus.Gauge
	statements prometheus.Histogram
	errors     *prometheus.CounterVec
}

// New returns counters at zero, and gauges that follow the server's memory.
func New(memory *mem.Account) *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	add := promauto.With(registry)
	add.NewGauge(prometheus.GaugeOpts{Name: "probdb_build_info", Help: "Always 1; the label names the release.",
		ConstLabels: prometheus.Labels{"version": version.Number()}}).Set(1)
	add.NewGauge(prometheus.GaugeOpts{Name: "probdb_memory_limit_bytes", Help: "The memory limit."}).
		Set(float64(memory.Limit()))
	add.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "probdb_memory_used_bytes",
		Help: "Memory charged by tables, statements and caches.",
	},
		func() float64 { return float64(memory.Used()) })
	return &Metrics{
		registry: registry,
		sessions: add.NewGauge(prometheus.GaugeOpts{Name: "probdb_sessions", Help: "Open sessions."}),
		statements: add.NewHistogram(prometheus.HistogramOpts{Name: "probdb_statement_duration_seconds",
			Help:    "How long statements took, failed ones included.",
			Buckets: prometheus.ExponentialBuckets(1e-4, 4, 11)}),
		errors: add.NewCounterVec(prometheus.CounterOpts{Name: "probdb_errors_total",
			Help: "Errors sent to clients, by SQLSTATE."}, []string{"code"}),
	}
}

// SetSessions records how many sessions are open.
func (m *Metrics) SetSessions(n int) { m.sessions.Set(float64(n)) }

// Ran counts a statement that has ended.
func (m *Metrics) Ran(elapsed time.Duration) { m.statements.Observe(elapsed.Seconds()) }

// Failed counts an error.
func (m *Metrics) Failed(code string) { m.errors.WithLabelValues(code).Inc() }

// Handler serves the metrics in Prometheus's text format.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{MaxRequestsInFlight: 8})
}
