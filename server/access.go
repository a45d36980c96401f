package server

import (
	"crypto/tls"
	"errors"
	"fmt"
	"mime"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"strings"

	"github.com/egglogd/egglogd/internal/tenant"
)

// access is what decides who may call. It is replaced whole.
type access struct {
	anonymous   *tenant.Tenant
	keys        map[tenant.Digest]*tenant.Tenant
	certificate *tls.Certificate
}

// Reload reads the tenants and the certificate again. If either is wrong, nothing
// changes. A tenant that is no longer listed loses its keys; its sessions stay until they expire.
func (s *Server) Reload() error {
	next := &access{keys: map[tenant.Digest]*tenant.Tenant{}}
	if s.config.CertFile != "" || s.config.KeyFile != "" {
		certificate, err := tls.LoadX509KeyPair(s.config.CertFile, s.config.KeyFile)
		if err != nil {
			return fmt.Errorf("%w: the TLS certificate and its key: %w", ErrConfig, err)
		}
		next.certificate = &certificate
	}
	var entries []tenant.Entry
	if name := s.config.TenantsFile; name == "" {
		next.anonymous = s.host.Configure(tenant.Anonymous, tenant.AnonymousQuota)
		s.metrics.introduce(next.anonymous)
	} else if data, err := os.ReadFile(name); err != nil {
		return fmt.Errorf("%w: %w", ErrConfig, err)
	} else if entries, err = tenant.ParseConfig(data); err != nil {
		return fmt.Errorf("%w: %s: %w", ErrConfig, name, err)
	}
	for _, entry := range entries {
		t := s.host.Configure(entry.Name, entry.Quota)
		s.metrics.introduce(t)
		for _, key := range entry.Keys {
			next.keys[key] = t
		}
	}
	s.access.Store(next)
	return nil
}

func (s *Server) tlsConfig() *tls.Config {
	return &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
		return s.access.Load().certificate, nil
	}}
}

var errUnauthenticated = errors.New("send a valid API key, as Authorization: Bearer KEY")

// identify returns the tenant of a call's Authorization headers. Looking up a digest tells a caller nothing about any key.
func (s *Server) identify(authorization []string) (*tenant.Tenant, error) {
	a := s.access.Load()
	if a.anonymous != nil {
		return a.anonymous, nil
	}
	if len(authorization) == 1 {
		scheme, key, _ := strings.Cut(authorization[0], " ")
		if t := a.keys[tenant.DigestOf(strings.TrimSpace(key))]; t != nil && strings.EqualFold(scheme, "Bearer") {
			return t, nil
		}
	}
	return nil, errUnauthenticated
}

var (
	errWebPage     = errors.New("a web page may not call a server that asks for no key")
	errContentType = errors.New("send Content-Type: application/json, or application/octet-stream with a snapshot")
)

func isLoopback(host string) bool {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	address, err := netip.ParseAddr(strings.Trim(host, "[]"))
	return strings.EqualFold(host, "localhost") || err == nil && address.IsLoopback()
}

// refuseWebPages keeps a page in the user's browser from driving a listener that asks
// for no key. The page's own origin shows in the headers, a name that it has pointed
// at loopback shows in Host, and a form cannot send JSON.
func refuseWebPages(r *http.Request, listener net.Listener) error {
	if isLoopback(listener.Addr().String()) && !isLoopback(r.Host) {
		return fmt.Errorf("%w: the Host header does not name this machine", errWebPage)
	}
	if header := r.Header.Get("Origin"); header != "" {
		if origin, err := url.Parse(header); err != nil || origin.Host != r.Host {
			return fmt.Errorf("%w: the Origin header names another site", errWebPage)
		}
	}
	if site := r.Header.Get("Sec-Fetch-Site"); site == "cross-site" || site == "same-site" {
		return errWebPage
	}
	if kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); r.Method == http.MethodPost && kind != "application/json" && kind != "application/octet-stream" {
		return errContentType
	}
	return nil
}
