// Package session keeps egglog engines alive between requests, durably and under quotas.
// It is what the egglogd server is built on, and it needs no network.
//
// A [Host] owns the store, the processors and the memory. It shares them among its
// tenants, each of which has a [Quota] and its own session ids. A [Tenant] creates
// sessions and runs work on their engines.
//
// The requests of one session run one at a time, in the order in which they arrive. A request that
// changes a durable session succeeds only after the store has the change, and otherwise leaves the
// session as it was. The engine in memory is only a copy of what is stored: it is brought up to date
// before each request, and may be dropped between any two. Hosts that share a PostgreSQL database
// can therefore all serve the same sessions.
//
// A session ends when it is deleted, or when it has been idle for its lifetime. Time during which
// no host can reach the store does not count as idle time.
//
// All methods may be called concurrently. New fields may be added to the structs of this
// package, so give their fields by name.
package session
