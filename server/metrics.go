package server

import (
	"context"
	"errors"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"google.golang.org/grpc/codes"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/session"
)

// metrics are labelled by tenant and method, and never by session or rule.
type metrics struct {
	registry                *prometheus.Registry
	requests, stops, phases *prometheus.CounterVec
	latency, wait           *prometheus.HistogramVec
	hits, misses            *prometheus.CounterVec
	// tenants has the *tenantMetrics of each name.
	tenants sync.Map
}

func newMetrics(s *Server) *metrics {
	m := &metrics{registry: prometheus.NewRegistry()}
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
	m.registry.MustRegister(usageCollector{s}, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return m
}

func (m *metrics) waited(tenant string, wait time.Duration) {
	m.named(tenant).wait.Observe(wait.Seconds())
}

func stopLabel(reason engine.StopReason) string { return strings.ReplaceAll(reason.String(), " ", "_") }

// tenantMetrics are the series of one tenant, which a small call cannot afford to look up one by one.
type tenantMetrics struct {
	stops                                         [engine.StepLimit + 1]prometheus.Counter
	search, apply, rebuild, extract, hits, misses prometheus.Counter
	wait                                          prometheus.Observer
}

// of returns a tenant's series. The first call starts them at zero, so that their first increase shows as one.
func (m *metrics) of(t *session.Tenant) *tenantMetrics { return m.named(t.Name()) }

func (m *metrics) named(tenant string) *tenantMetrics {
	if known, ok := m.tenants.Load(tenant); ok {
		return known.(*tenantMetrics)
	}
	phase := func(name string) prometheus.Counter { return m.phases.WithLabelValues(tenant, name) }
	series := &tenantMetrics{
		search: phase("search"), apply: phase("apply"), rebuild: phase("rebuild"), extract: phase("extract"),
		hits: m.hits.WithLabelValues(tenant), misses: m.misses.WithLabelValues(tenant), wait: m.wait.WithLabelValues(tenant),
	}
	for reason := range series.stops {
		series.stops[reason] = m.stops.WithLabelValues(tenant, stopLabel(engine.StopReason(reason)))
	}
	m.tenants.Store(tenant, series)
	return series
}

func (m *metrics) introduceMethod(method string) { m.latency.WithLabelValues(method) }

func (m *metrics) observe(method, tenant string, code codes.Code, took time.Duration) {
	m.requests.WithLabelValues(method, tenant, code.String()).Inc()
	m.latency.WithLabelValues(method).Observe(took.Seconds())
}

func (m *tenantMetrics) worked(stats engine.Stats) {
	m.search.Add(max(stats.Search, 0).Seconds())
	m.apply.Add(stats.Apply.Seconds())
	m.rebuild.Add(stats.Rebuild.Seconds())
	m.extract.Add(stats.Extract.Seconds())
}

// ran notes a request that may have run rules.
func (m *tenantMetrics) ran(stop engine.StopReason, stats engine.Stats, err error) {
	if m.worked(stats); err == nil {
		m.stops[stop].Inc()
	}
}

// usageCollector reads the host's and the tenants' counts when it is scraped.
type usageCollector struct{ *Server }

// Describe declares nothing, which leaves the metrics unchecked until they are collected.
func (usageCollector) Describe(chan<- *prometheus.Desc) {}

func (c usageCollector) Collect(out chan<- prometheus.Metric) {
	labels := prometheus.Labels{}
	put := func(name, help string, value float64) {
		kind := prometheus.GaugeValue
		if strings.HasSuffix(name, "_total") {
			kind = prometheus.CounterValue
		}
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc("egglogd_"+name, help, nil, labels), kind, value)
	}
	host := c.host.Status()
	put("server_memory_bytes", "Memory that all tenants hold.", float64(host.Memory))
	put("server_memory_limit_bytes", "The limit on that.", float64(host.MemoryLimit))
	put("processors", "How many requests compute at once.", float64(c.config.Processors))
	flag := map[bool]float64{true: 1}
	put("store_up", "1 while the store answers and has room, and otherwise 0.", flag[host.StoreFailure == nil])
	put("store_full", "1 while the data folder's disk is full, and otherwise 0.", flag[errors.Is(host.StoreFailure, session.ErrFull)])
	put("store_damage_total", "Times that a damaged page or session has been met.", float64(host.Damage))
	if host.FileBytes > 0 {
		put("store_file_bytes", "The size of the data folder's file.", float64(host.FileBytes))
		put("store_free_bytes", "The part of that file that is free for reuse.", float64(host.FreeBytes))
	}
	// If the store does not answer in time, the scrape leaves out only the numbers that come from it.
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	for _, t := range c.host.Tenants() {
		labels["tenant"] = t.Name()
		usage, storeErr := t.Usage(ctx)
		quota := t.Quota()
		put("iterations_total", "Iterations that the tenant has started.", float64(usage.Iterations))
		put("processor_seconds_total", "Time for which the tenant has held a processor.", usage.ProcessorTime.Seconds())
		put("memory_bytes", "Memory that the tenant holds.", float64(usage.Memory))
		put("cache_bytes", "The part of that memory which holds cached answers.", float64(usage.CachedAnswers))
		put("memory_quota_bytes", "The tenant's quota of memory.", float64(quota.Memory))
		if storeErr == nil {
			put("sessions", "The tenant's stored sessions, and its ephemeral ones on this server.", float64(usage.Sessions))
			put("stored_bytes", "What the tenant's sessions take in the store.", float64(usage.Storage))
		}
		put("stored_quota_bytes", "The tenant's quota of storage, or zero for none.", float64(quota.Storage))
		put("resident_sessions", "The tenant's sessions that are in this server's memory.", float64(usage.ResidentSessions))
		put("sessions_quota", "The tenant's quota of sessions.", float64(quota.Sessions))
		put("running_requests", "The tenant's requests in progress.", float64(usage.RunningRequests))
		put("running_requests_quota", "The tenant's concurrent_requests.", float64(quota.ConcurrentRequests))
		put("queued_requests", "The tenant's requests that wait to be admitted.", float64(usage.QueuedRequests))
		put("iterations_per_minute_quota", "The tenant's quota of iterations a minute, or zero for none.", float64(quota.IterationsPerMinute))
		put("weight", "The tenant's share of the processors under contention.", float64(quota.Weight))
	}
}
