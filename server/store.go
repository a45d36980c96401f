package server

import (
	"context"
	"errors"
	"fmt"
	"time"

	healthpb "google.golang.org/grpc/health/grpc_health_v1"

	"github.com/egglogd/egglogd/internal/machine"
	"github.com/egglogd/egglogd/internal/store"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

func openStore(config Config) (opened *store.Store, err error) {
	switch {
	case config.DatabaseURL != "" && config.DataDir != "":
		return nil, fmt.Errorf("%w: give a data folder or a database, not both", ErrConfig)
	case config.DatabaseURL != "":
		if opened, err = store.OpenPostgres(context.Background(), config.DatabaseURL); errors.Is(err, store.ErrBadURL) {
			return nil, fmt.Errorf("%w: %w", ErrConfig, err)
		}
		return opened, err
	case config.DataDir == "":
		if config.DataDir, err = machine.StateDir(); err != nil {
			return nil, fmt.Errorf("%w: there is no data folder: %w", ErrConfig, err)
		}
	}
	if opened, err = store.OpenFolder(config.DataDir); errors.Is(err, store.ErrInUse) {
		return nil, fmt.Errorf("%w; give each server a folder of its own, or have them share a database", err)
	}
	return opened, err
}

// attend tells the store of this server and expires its sessions until ctx ends. The server is ready while the store answers.
func (s *Server) attend(ctx context.Context) {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for failing := false; ; {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		err := s.sessions.Expire(ctx)
		if ctx.Err() != nil {
			return
		}
		if err != nil && !failing {
			s.log.Error("store failed", "error", err.Error())
		} else if err == nil && failing {
			s.log.Info("store recovered")
		}
		failing = err != nil
		s.setStoreUp(!errors.Is(err, store.ErrUnavailable))
	}
}

func (s *Server) setStoreUp(up bool) {
	state := healthpb.HealthCheckResponse_NOT_SERVING
	if up {
		state = healthpb.HealthCheckResponse_SERVING
	}
	s.health.SetServingStatus("", state)
	s.health.SetServingStatus(pb.SaturationService_ServiceDesc.ServiceName, state)
	s.storeUp.Store(up)
}

// closeStore follows the last request. All that is acknowledged is stored already.
func (s *Server) closeStore() error {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	if err := s.sessions.Close(ctx); err != nil {
		s.log.Error("store failed", "error", err.Error())
	}
	return s.store.Close()
}
