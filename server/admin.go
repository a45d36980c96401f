package server

import (
	"errors"
	"io"
	"net/http"
	"net/http/pprof"

	"github.com/egglogd/egglogd/server/internal/access"
	"github.com/egglogd/egglogd/server/internal/statuses"
	"github.com/egglogd/egglogd/session"
)

// adminHandler serves operators. It asks for no key.
func (s *Server) adminHandler() http.Handler {
	mux := http.NewServeMux()
	ok := func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "ok\n") }
	mux.HandleFunc("GET /healthz", ok)
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, r *http.Request) {
		switch failure := s.host.Status().StoreFailure; {
		case s.guard.IsDraining():
			http.Error(w, "draining", http.StatusServiceUnavailable)
		case errors.Is(failure, session.ErrFull):
			http.Error(w, "the store's disk is full; free some space, or delete sessions", http.StatusServiceUnavailable)
		case failure != nil:
			http.Error(w, "the store is unavailable", http.StatusServiceUnavailable)
		default:
			ok(w, r)
		}
	})
	mux.Handle("GET /metrics", s.metrics.Handler())
	mux.HandleFunc("/debug/pprof/", pprof.Index)
	mux.HandleFunc("/debug/pprof/profile", pprof.Profile)
	mux.HandleFunc("/debug/pprof/symbol", pprof.Symbol)
	mux.HandleFunc("/debug/pprof/trace", pprof.Trace)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if err := access.RefuseWebPages(r, s.admin); errors.Is(err, statuses.ErrWebPage) {
			http.Error(w, err.Error(), http.StatusForbidden)
			return
		}
		mux.ServeHTTP(w, r)
	})
}
