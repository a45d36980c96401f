// Package server serves egglogd.v1.SaturationService over gRPC and REST.
package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/health"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/reflection"
	"google.golang.org/grpc/test/bufconn"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/session"
)

// Config holds a server's settings.
type Config struct {
	GRPCAddr, HTTPAddr, AdminAddr string
	// AllowAnonymousRemote lets the API listen beyond loopback although it asks for no key.
	AllowAnonymousRemote bool
	// Memory is the most bytes that a session may hold; zero gives the engine's default.
	Memory int64
	// Log is slog.Default if it is nil.
	Log *slog.Logger
}

// ErrExposed is the refusal to let anyone on the network run programs.
var ErrExposed = errors.New("anyone who can reach this address could run programs")

const (
	maxRequestBytes = 128 << 20
	// drainTime is how long running requests may go on after the server is told to stop.
	drainTime = 10 * time.Second
)

// Server is a set of listeners with the service behind them.
type Server struct {
	log               *slog.Logger
	grpc, http, admin net.Listener
	service           *service
	health            *health.Server
}

// Listen opens the listeners; Serve must follow.
func Listen(config Config) (_ *Server, err error) {
	s := &Server{log: cmp.Or(config.Log, slog.Default()), health: health.NewServer()}
	s.service = &service{sessions: session.NewManager(config.Memory)}
	var opened []net.Listener
	listen := func(address string, api bool) net.Listener {
		if err != nil {
			return nil
		}
		var resolved *net.TCPAddr
		if resolved, err = net.ResolveTCPAddr("tcp", address); err != nil {
			return nil
		}
		if api && !resolved.IP.IsLoopback() && !config.AllowAnonymousRemote {
			err = fmt.Errorf("%s: %w", address, ErrExposed)
			return nil
		}
		var l net.Listener
		if l, err = net.Listen("tcp", resolved.String()); err == nil {
			opened = append(opened, l)
		}
		return l
	}
	s.grpc, s.http, s.admin = listen(config.GRPCAddr, true), listen(config.HTTPAddr, true), listen(config.AdminAddr, false)
	if err != nil {
		for _, l := range opened {
			err = errors.Join(err, l.Close())
		}
		return nil, err
	}
	return s, nil
}

// Addrs returns the addresses of the gRPC, REST and admin listeners.
func (s *Server) Addrs() (grpcAddr, httpAddr, adminAddr net.Addr) {
	return s.grpc.Addr(), s.http.Addr(), s.admin.Addr()
}

func (s *Server) newGRPC() *grpc.Server {
	g := grpc.NewServer(
		grpc.MaxRecvMsgSize(maxRequestBytes),
		grpc.MaxConcurrentStreams(1024),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: 5 * time.Second, PermitWithoutStream: true}),
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: time.Minute}),
		grpc.UnaryInterceptor(func(ctx context.Context, request any, info *grpc.UnaryServerInfo, handle grpc.UnaryHandler) (response any, err error) {
			err = s.guard(info.FullMethod, func() (err error) {
				response, err = handle(ctx, request)
				return err
			})
			return response, err
		}),
		grpc.StreamInterceptor(func(server any, stream grpc.ServerStream, info *grpc.StreamServerInfo, handle grpc.StreamHandler) error {
			return s.guard(info.FullMethod, func() error { return handle(server, stream) })
		}),
	)
	pb.RegisterSaturationServiceServer(g, s.service)
	healthpb.RegisterHealthServer(g, s.health)
	reflection.Register(g)
	return g
}

func (s *Server) newHTTP(handler http.Handler) *http.Server {
	// A WriteTimeout would cut long streams.
	return &http.Server{
		Handler: handler, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute,
		ErrorLog: slog.NewLogLogger(s.log.Handler(), slog.LevelWarn),
	}
}

// Serve serves until ctx ends, and then gives running requests ten seconds to finish.
func (s *Server) Serve(ctx context.Context) error {
	// The gateway is a client like any other, so that it streams and passes the interceptors.
	inside := bufconn.Listen(256 << 10)
	gateway, conn, err := newGateway(ctx, inside)
	if err != nil {
		return err
	}
	rpc, rest, admin := s.newGRPC(), s.newHTTP(gateway), s.newHTTP(adminHandler(ctx))
	s.health.SetServingStatus(pb.SaturationService_ServiceDesc.ServiceName, healthpb.HealthCheckResponse_SERVING)

	failed := make(chan error, 4)
	var serving sync.WaitGroup
	serving.Go(func() { failed <- rpc.Serve(s.grpc) })
	serving.Go(func() { failed <- rpc.Serve(inside) })
	serving.Go(func() { failed <- rest.Serve(s.http) })
	serving.Go(func() { failed <- admin.Serve(s.admin) })
	s.log.Info("listening", "grpc", s.grpc.Addr().String(), "http", s.http.Addr().String(), "admin", s.admin.Addr().String())
	select {
	case <-ctx.Done():
	case err = <-failed:
	}

	s.log.Info("draining")
	s.health.Shutdown()
	patience, cancel := context.WithTimeout(context.WithoutCancel(ctx), drainTime)
	defer cancel()
	context.AfterFunc(patience, rpc.Stop) // GracefulStop waits for ever on an open stream
	_ = rest.Shutdown(patience)           // Close ends what is left
	rpc.GracefulStop()
	err = errors.Join(err, rest.Close(), admin.Close(), conn.Close())
	serving.Wait()
	return err
}
