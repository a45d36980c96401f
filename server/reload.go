package server

import (
	"fmt"

	"github.com/egglogd/egglogd/server/internal/access"
	"github.com/egglogd/egglogd/session"
)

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
func (s *Server) grantAccess(files access.Files) error {
	return s.keys.Grant(files, func(name string, quota session.Quota) (*session.Tenant, error) {
		t, err := s.host.Tenant(name, quota)
		if err == nil {
			s.metrics.Of(t)
		}
		return t, err
	})
}

func readAccessFiles(config Config) (access.Files, error) {
	files, err := access.ReadFiles(config.TenantsFile, config.CertFile, config.KeyFile)
	if err != nil {
		return files, fmt.Errorf("%w: %w", ErrConfig, err)
	}
	return files, nil
}
