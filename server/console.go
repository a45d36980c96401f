package server

import (
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/egglogd/egglogd/server/console"
	"github.com/egglogd/egglogd/server/internal/access"
	"github.com/egglogd/egglogd/server/internal/statuses"
)

// ConsoleURL returns the address of the console for a browser on this machine, or "" if the console is off.
func (s *Server) ConsoleURL() string {
	if s.config.NoConsole {
		return ""
	}
	link := url.URL{Scheme: "http", Host: s.http.Addr().String(), Path: console.Path}
	if address, ok := s.http.Addr().(*net.TCPAddr); ok && address.IP.IsUnspecified() {
		link.Host = net.JoinHostPort("localhost", strconv.Itoa(address.Port))
	}
	if s.config.CertFile != "" {
		link.Scheme = "https"
	}
	return link.String()
}

// withConsole serves the console beside the REST API, unless it is off.
func (s *Server) withConsole(api http.Handler) http.Handler {
	if s.config.NoConsole {
		return api
	}
	page := console.Handler()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case !strings.HasPrefix(r.URL.Path+"/", console.Path):
			api.ServeHTTP(w, r)
		// A link on another site may lead here, since opening the page changes nothing. But under
		// a name that another site controls, the page would share its origin with that site's scripts.
		case s.config.TenantsFile == "" && access.IsRebound(r, s.http):
			http.Error(w, statuses.ErrRebound.Error(), http.StatusForbidden)
		default:
			page.ServeHTTP(w, r)
		}
	})
}
