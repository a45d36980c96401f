// Package metrics holds what Prometheus scrapes.
package metrics

import (
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"google.golang.org/grpc/codes"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/session"
)

// Metrics are labelled by tenant and method, and never by session or rule.
type Metrics struct {
	registry                *prometheus.Registry
	requests, stops, phases *prometheus.CounterVec
	latency, wait           *prometheus.HistogramVec
	hits, misses            *prometheus.CounterVec
	// tenants has the *Tenant of each name.
	tenants sync.Map
}

// New returns metrics in a registry of their own.
func New() *Metrics {
	m := &Metrics{registry: prometheus.NewRegistry()}
	with, buckets := promauto.With(m.registry), prometheus.ExponentialBuckets(0.0001, 2.5, 16)
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return with.NewCounterVec(prometheus.CounterOpts{Name: "egglogd_" + name, Help: help}, labels)
	}
	histogram := func(name, help, label string) *prometheus.HistogramVec {
		return with.NewHistogramVec(prometheus.HistogramOpts{Name: "egglogd_" + name, Help: help, Buckets: buckets}, []string{label})
	}
	m.requests = counter("requests_total", "Calls that have ended. The tenant is empty if the call had none.", "method", "tenant", "code")
	m.stops = counter("stops_total", "Requests that ran a program or a schedule, by why saturation ended.", "tenant", "reason")
	m.phases = counter("phase_seconds_total", "Time in search, apply, rebuild and extract, waits for a processor included.", "tenant", "phase")
	m.hits = counter("cache_hits_total", "Optimize calls and items of batches that were answered from the cache.", "tenant")
	m.misses = counter("cache_misses_total", "Those that were looked for in the cache, and then computed.", "tenant")
	m.latency = histogram("request_duration_seconds", "The time from a call's start to its end.", "method")
	m.wait = histogram("queue_wait_seconds", "Waits for admission and for a first processor.", "tenant")
	m.registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return m
}

// Handler serves a scrape.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{})
}

// Waited notes a wait for admission or for a first processor.
func (m *Metrics) Waited(tenant string, wait time.Duration) {
	m.named(tenant).wait.Observe(wait.Seconds())
}

// StopLabel spells a reason as metrics, logs and traces have it.
func StopLabel(reason engine.StopReason) string { return strings.ReplaceAll(reason.String(), " ", "_") }

// Tenant are the series of one tenant, which a small call cannot afford to look up one by one.
type Tenant struct {
	stops                                         [engine.StepLimit + 1]prometheus.Counter
	search, apply, rebuild, extract, hits, misses prometheus.Counter
	wait                                          prometheus.Observer
}

// Of returns a tenant's series. The first call starts them at zero, so that their first increase shows as one.
func (m *Metrics) Of(t *session.Tenant) *Tenant { return m.named(t.Name()) }

func (m *Metrics) named(tenant string) *Tenant {
	if known, ok := m.tenants.Load(tenant); ok {
		return known.(*Tenant)
	}
	phase := func(name string) prometheus.Counter { return m.phases.WithLabelValues(tenant, name) }
	series := &Tenant{
		search: phase("search"), apply: phase("apply"), rebuild: phase("rebuild"), extract: phase("extract"),
		hits: m.hits.WithLabelValues(tenant), misses: m.misses.WithLabelValues(tenant), wait: m.wait.WithLabelValues(tenant),
	}
	for reason := range series.stops {
		series.stops[reason] = m.stops.WithLabelValues(tenant, StopLabel(engine.StopReason(reason)))
	}
	m.tenants.Store(tenant, series)
	return series
}

// Introduce starts a method's series at zero.
func (m *Metrics) Introduce(method string) { m.latency.WithLabelValues(method) }

// Observe notes a call that has ended.
func (m *Metrics) Observe(method, tenant string, code codes.Code, took time.Duration) {
	m.requests.WithLabelValues(method, tenant, code.String()).Inc()
	m.latency.WithLabelValues(method).Observe(took.Seconds())
}

// Hit notes an answer from the cache.
func (m *Tenant) Hit() { m.hits.Inc() }

// Missed notes an answer that was looked for there in vain.
func (m *Tenant) Missed() { m.misses.Inc() }

// Worked adds the times of a request's phases.
func (m *Tenant) Worked(stats engine.Stats) {
	m.search.Add(max(stats.Search, 0).Seconds())
	m.apply.Add(stats.Apply.Seconds())
	m.rebuild.Add(stats.Rebuild.Seconds())
	m.extract.Add(stats.Extract.Seconds())
}

// Ran notes a request that may have run rules.
func (m *Tenant) Ran(stop engine.StopReason, stats engine.Stats, err error) {
	if m.Worked(stats); err == nil {
		m.stops[stop].Inc()
	}
}
