package server

import (
	"context"
	"errors"
	"fmt"

	healthpb "google.golang.org/grpc/health/grpc_health_v1"

	"github.com/egglogd/egglogd/internal/machine"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/session"
)

// openHost opens the store of sessions. The server is ready for as long as that store works.
func (s *Server) openHost() (host *session.Host, err error) {
	config := session.Config{
		DataDir: s.config.DataDir, DatabaseURL: s.config.DatabaseURL, DatabaseConnections: s.config.DatabaseConnections,
		Memory: s.config.Memory, Processors: s.config.Processors, IdleTime: s.config.IdleTime, Log: s.log,
		Ceiling: s.config.Ceiling, Extensions: s.config.Extensions,
		OnWait:   s.metrics.Waited,
		OnStatus: func(status session.Status) { s.setServing(status.StoreFailure == nil) },
	}
	if config.DataDir == "" && config.DatabaseURL == "" {
		if config.DataDir, err = machine.StateDir(); err != nil {
			return nil, fmt.Errorf("%w: there is no data folder: %w", ErrConfig, err)
		}
	}
	switch host, err = session.Open(context.Background(), config); {
	case errors.Is(err, session.ErrInvalid):
		return nil, fmt.Errorf("%w: %w", ErrConfig, err)
	case errors.Is(err, session.ErrInUse):
		return nil, fmt.Errorf("%w; give each server a folder of its own, or have them share a database", err)
	}
	return host, err
}

func (s *Server) setServing(up bool) {
	state := healthpb.HealthCheckResponse_NOT_SERVING
	if up {
		state = healthpb.HealthCheckResponse_SERVING
	}
	s.health.SetServingStatus("", state)
	s.health.SetServingStatus(pb.SaturationService_ServiceDesc.ServiceName, state)
}
