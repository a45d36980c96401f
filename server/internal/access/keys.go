// Package access decides who may call: by a key, by the signs of a web page, and by how long a stranger has held a connection.
package access

import (
	"crypto/tls"
	"fmt"
	"os"
	"strings"
	"sync/atomic"

	"github.com/egglogd/egglogd/internal/apikey"
	"github.com/egglogd/egglogd/server/internal/statuses"
	"github.com/egglogd/egglogd/server/internal/tenantfile"
	"github.com/egglogd/egglogd/session"
)

// anonymous is the one tenant of a server without a tenants file. Its user is the operator, so its work has no limits.
var anonymous = tenantfile.Entry{Name: "anonymous", Quota: session.Quota{Weight: 1, Sessions: 100_000, ConcurrentRequests: 256, QueuedRequests: 4096}}

// Keys knows the tenants by their keys, and has the certificate. It is ready after the first Grant.
type Keys struct{ current atomic.Pointer[grant] }

// grant is what a reload replaces as a whole.
type grant struct {
	anonymous   *session.Tenant
	keys        map[apikey.Digest]*session.Tenant
	certificate *tls.Certificate
}

// Files is the content of the tenants file and of the TLS files.
type Files struct {
	keyless     bool
	tenants     []tenantfile.Entry
	certificate *tls.Certificate
}

// ReadFiles reads those of the files that have a name.
func ReadFiles(tenantsFile, certFile, keyFile string) (files Files, err error) {
	if certFile != "" || keyFile != "" {
		certificate, err := tls.LoadX509KeyPair(certFile, keyFile)
		if err != nil {
			return files, fmt.Errorf("the TLS certificate and its key: %w", err)
		}
		files.certificate = &certificate
	}
	if files.keyless = tenantsFile == ""; files.keyless {
		files.tenants = []tenantfile.Entry{anonymous}
	} else if data, err := os.ReadFile(tenantsFile); err != nil {
		return files, err
	} else if files.tenants, err = tenantfile.Parse(data); err != nil {
		return files, fmt.Errorf("%s: %w", tenantsFile, err)
	}
	return files, nil
}

// Grant puts the files into force. It calls enrol for each tenant that they list.
func (k *Keys) Grant(files Files, enrol func(name string, quota session.Quota) (*session.Tenant, error)) error {
	next := &grant{keys: map[apikey.Digest]*session.Tenant{}, certificate: files.certificate}
	for _, entry := range files.tenants {
		t, err := enrol(entry.Name, entry.Quota)
		if err != nil {
			return err
		}
		for _, key := range entry.Keys {
			next.keys[key] = t
		}
		if files.keyless {
			next.anonymous = t
		}
	}
	k.current.Store(next)
	return nil
}

// Keyless reports whether everyone may call, as the anonymous tenant.
func (k *Keys) Keyless() bool { return k.current.Load().anonymous != nil }

// TLSConfig returns a configuration that always has the latest certificate.
func (k *Keys) TLSConfig() *tls.Config {
	return &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
		return k.current.Load().certificate, nil
	}}
}

// Identify returns the tenant of a call's Authorization headers. Looking up a digest tells a caller nothing about any key.
func (k *Keys) Identify(authorization []string) (*session.Tenant, error) {
	a := k.current.Load()
	if a.anonymous != nil {
		return a.anonymous, nil
	}
	if len(authorization) == 1 {
		scheme, key, _ := strings.Cut(authorization[0], " ")
		if t := a.keys[apikey.DigestOf(strings.TrimSpace(key))]; t != nil && strings.EqualFold(scheme, "Bearer") {
			return t, nil
		}
	}
	return nil, statuses.ErrUnauthenticated
}
