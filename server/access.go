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

	"github.com/egglogd/egglogd/internal/apikey"
	"github.com/egglogd/egglogd/server/internal/tenantfile"
	"github.com/egglogd/egglogd/session"
)

// anonymous is the one tenant of a server without a tenants file. Its user is the operator, so its work has no limits.
var anonymous = tenantfile.Entry{Name: "anonymous", Quota: session.Quota{Weight: 1, Sessions: 100_000, ConcurrentRequests: 256, QueuedRequests: 4096}}

// access decides who may call. A reload replaces it as a whole.
type access struct {
	anonymous   *session.Tenant
	keys        map[apikey.Digest]*session.Tenant
	certificate *tls.Certificate
}

// accessFiles is the content of the tenants file and of the TLS files.
type accessFiles struct {
	tenants     []tenantfile.Entry
	certificate *tls.Certificate
}

func readAccessFiles(config Config) (files accessFiles, err error) {
	if config.CertFile != "" || config.KeyFile != "" {
		certificate, err := tls.LoadX509KeyPair(config.CertFile, config.KeyFile)
		if err != nil {
			return files, fmt.Errorf("%w: the TLS certificate and its key: %w", ErrConfig, err)
		}
		files.certificate = &certificate
	}
	if name := config.TenantsFile; name == "" {
		files.tenants = []tenantfile.Entry{anonymous}
	} else if data, err := os.ReadFile(name); err != nil {
		return files, fmt.Errorf("%w: %w", ErrConfig, err)
	} else if files.tenants, err = tenantfile.Parse(data); err != nil {
		return files, fmt.Errorf("%w: %s: %w", ErrConfig, name, err)
	}
	return files, nil
}

// Reload reads the tenants and the certificate again. If either is wrong, nothing
// changes. A tenant that is no longer listed loses its keys; its sessions stay until they expire.
func (s *Server) Reload() error {
	files, err := readAccessFiles(s.config)
	if err != nil {
		return err
	}
	return s.grantAccess(files)
}

// grantAccess puts the files' quotas, keys and certificate into force.
func (s *Server) grantAccess(files accessFiles) error {
	next := &access{keys: map[apikey.Digest]*session.Tenant{}, certificate: files.certificate}
	for _, entry := range files.tenants {
		t, err := s.host.Tenant(entry.Name, entry.Quota)
		if err != nil {
			return err
		}
		s.metrics.of(t)
		for _, key := range entry.Keys {
			next.keys[key] = t
		}
		if s.config.TenantsFile == "" {
			next.anonymous = t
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
func (s *Server) identify(authorization []string) (*session.Tenant, error) {
	a := s.access.Load()
	if a.anonymous != nil {
		return a.anonymous, nil
	}
	if len(authorization) == 1 {
		scheme, key, _ := strings.Cut(authorization[0], " ")
		if t := a.keys[apikey.DigestOf(strings.TrimSpace(key))]; t != nil && strings.EqualFold(scheme, "Bearer") {
			return t, nil
		}
	}
	return nil, errUnauthenticated
}

var (
	errWebPage     = errors.New("a web page may not call a server that asks for no key")
	errRebound     = fmt.Errorf("%w: the Host header does not name this machine", errWebPage)
	errContentType = errors.New("send Content-Type: application/json, or application/octet-stream with a snapshot")
)

func isLoopback(host string) bool {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	address, err := netip.ParseAddr(strings.Trim(host, "[]"))
	return strings.EqualFold(host, "localhost") || err == nil && address.IsLoopback()
}

// isRebound says that a request has reached a listener on loopback under a name that is not this machine's.
func isRebound(r *http.Request, listener net.Listener) bool {
	return isLoopback(listener.Addr().String()) && !isLoopback(r.Host)
}

// refuseWebPages keeps another site's page in the user's browser from calling a listener that asks
// for no key. Three signs give such a page away: the Origin and Sec-Fetch-Site headers name another site,
// the Host header has a name that the site has pointed at loopback, or the body is a form's and not JSON.
func refuseWebPages(r *http.Request, listener net.Listener) error {
	if isRebound(r, listener) {
		return errRebound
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
