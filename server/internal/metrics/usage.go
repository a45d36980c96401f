package metrics

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/egglogd/egglogd/session"
)

// usageCollector reads the host's and the tenants' counts when it is scraped.
type usageCollector struct {
	host       *session.Host
	processors int
}

// Watch adds the counts of a host that has so many processors.
func (m *Metrics) Watch(host *session.Host, processors int) {
	m.registry.MustRegister(usageCollector{host, processors})
}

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
	put("processors", "How many requests compute at once.", float64(c.processors))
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
