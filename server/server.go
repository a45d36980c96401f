// Package server serves egglogd.v1.SaturationService over gRPC and REST.
package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net"
	"net/http"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"go.opentelemetry.io/otel/trace"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/health"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/reflection"
	"google.golang.org/grpc/test/bufconn"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/capture"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/access"
	"github.com/egglogd/egglogd/server/internal/guard"
	"github.com/egglogd/egglogd/server/internal/metrics"
	"github.com/egglogd/egglogd/server/internal/optimize"
	"github.com/egglogd/egglogd/server/internal/queries"
	"github.com/egglogd/egglogd/server/internal/rest"
	"github.com/egglogd/egglogd/server/internal/sessions"
	"github.com/egglogd/egglogd/server/internal/statuses"
	"github.com/egglogd/egglogd/session"
)

// Config holds a server's settings. Only the addresses, or else Socket, are required.
type Config struct {
	GRPCAddr, HTTPAddr, AdminAddr string
	// Socket, if set, is the path of a new Unix socket on which gRPC is served. The addresses are then unused: the
	// server is not on the network, and has no REST or admin listener. The path's permissions decide who may call.
	Socket string
	// TenantsFile names the configuration. Without it there is one anonymous tenant.
	TenantsFile string
	// AllowAnonymousRemote lets the API listen beyond loopback although it asks for no key.
	AllowAnonymousRemote bool
	// NoConsole keeps the REST listener from serving the console, which is a web page.
	NoConsole bool
	// CertFile and KeyFile, in PEM, put both API listeners behind TLS.
	CertFile, KeyFile string
	// DatabaseURL names a PostgreSQL database for the sessions, which other servers may share. Without it they are
	// in the folder DataDir, by default the user's state folder.
	DataDir, DatabaseURL string
	// DatabaseConnections is the most connections to keep to that database. The default is the URL's pool_max_conns, or else 8.
	DatabaseConnections int
	// IdleTime is how long an unused durable session stays in memory, if there is room. The default is 5 minutes.
	IdleTime time.Duration
	// Memory is the most bytes that all tenants together may hold. The default is 4 GiB.
	Memory int64
	// Extensions is as in [session.Config]. It gives the language of every session and call more primitives, sorts or costs.
	Extensions *engine.Extensions
	// Ceiling is as in [session.Config].
	Ceiling session.Ceiling
	// Processors is how many processors compute at once, each for a request or lent to one. The default is GOMAXPROCS,
	// but calls are answered sooner under load if GOMAXPROCS is a little larger.
	Processors int
	// ReaderTimeout is how long a call waits for a client that stops reading, or stops sending a request. The default is 30 s.
	ReaderTimeout time.Duration
	// DrainTime is how long requests may go on once the server is told to stop;
	// halfway through, their saturation is interrupted. The default is 10 s.
	DrainTime time.Duration
	// Log is slog.Default if it is nil.
	Log *slog.Logger
	// TracerProvider, if it is set, gets a span for each call, and others for what the call waits for and does.
	TracerProvider trace.TracerProvider
	// SlowCall, if it is set, is the time from which an Optimize, or an item of a batch, is logged and captured.
	SlowCall time.Duration
	// CaptureDir, if it is set, is the folder that gets a file for each such call, and for each that meets a bug.
	// CaptureLimit is the most bytes that those files take together. The default is 1 GiB.
	CaptureDir   string
	CaptureLimit int64
}

var (
	// ErrExposed is the refusal to let anyone on the network run programs.
	ErrExposed = errors.New("anyone who can reach this address could run programs")
	// ErrConfig is wrapped by the errors of a Config and of the files that it names.
	ErrConfig = errors.New("bad configuration")
)

// Server is a set of listeners with the service behind them.
type Server struct {
	config            Config
	log               *slog.Logger
	grpc, http, admin net.Listener

	host    *session.Host
	metrics *metrics.Metrics
	keys    access.Keys
	guard   *guard.Guard
	service service
	health  *health.Server
	// draining is closed when the server stops taking requests.
	draining chan struct{}
	direct   *guard.Direct
	// captures is nil without a CaptureDir.
	captures *capture.Folder
}

// Listen reads the configuration and opens the listeners and the store; Serve must follow.
func Listen(config Config) (*Server, error) {
	if min(config.Memory, int64(config.Processors), int64(config.IdleTime), int64(config.ReaderTimeout), int64(config.DrainTime),
		int64(config.SlowCall), config.CaptureLimit) < 0 {
		return nil, fmt.Errorf("%w: a size, count or time is negative", ErrConfig)
	}
	config.Memory, config.Processors = cmp.Or(config.Memory, engine.DefaultMemory), cmp.Or(config.Processors, runtime.GOMAXPROCS(0))
	config.ReaderTimeout, config.DrainTime = cmp.Or(config.ReaderTimeout, 30*time.Second), cmp.Or(config.DrainTime, 10*time.Second)
	s := &Server{
		config: config, log: cmp.Or(config.Log, slog.Default()),
		health: health.NewServer(), draining: make(chan struct{}), metrics: metrics.New(),
	}
	files, err := readAccessFiles(config)
	if err != nil {
		return nil, err
	}
	if config.CaptureDir != "" {
		if s.captures, err = capture.OpenFolder(config.CaptureDir, cmp.Or(config.CaptureLimit, 1<<30)); err != nil {
			return nil, fmt.Errorf("%w: the folder for captures: %w", ErrConfig, err)
		}
	}
	s.assemble()
	if config.Socket != "" {
		s.http, s.admin = bufconn.Listen(1), bufconn.Listen(1) // nothing dials these
		s.grpc, err = net.Listen("unix", config.Socket)
	} else if s.grpc, err = s.listen(config.GRPCAddr, true); err == nil {
		if s.http, err = s.listen(config.HTTPAddr, true); err == nil {
			s.admin, err = s.listen(config.AdminAddr, false)
		}
	}
	if err == nil {
		s.host, err = s.openHost()
	}
	if err == nil {
		if err = s.grantAccess(files); err != nil {
			err = errors.Join(err, s.host.Close())
		}
	}
	if err == nil {
		s.metrics.Watch(s.host, config.Processors)
		return s, nil
	}
	for _, l := range []net.Listener{s.grpc, s.http, s.admin} {
		if l != nil {
			err = errors.Join(err, l.Close())
		}
	}
	return nil, err
}

// assemble puts the handlers behind their guard.
func (s *Server) assemble() {
	s.guard = &guard.Guard{
		Keys: &s.keys, Metrics: s.metrics, Statuses: statuses.Translator{Log: s.log, Replicated: s.config.DatabaseURL != ""},
		Log: s.log, Tracer: s.config.TracerProvider, Patience: s.config.ReaderTimeout, Draining: s.draining,
	}
	s.guard.Hurry, s.guard.HurryUp = context.WithCancel(context.Background())
	s.service = service{
		Sessions: sessions.New(s.guard), Queries: queries.New(s.guard),
		Optimizers: optimize.New(s.guard, optimize.Config{Processors: s.config.Processors, SlowCall: s.config.SlowCall, Captures: s.captures}),
	}
	s.direct = guard.NewDirect(s.guard.Wrap(&pb.SaturationService_ServiceDesc), s.service)
}

func (s *Server) listen(address string, api bool) (net.Listener, error) {
	resolved, err := net.ResolveTCPAddr("tcp", address)
	if err != nil {
		return nil, err
	}
	switch exposed := !resolved.IP.IsLoopback(); {
	case exposed && !api:
		s.log.Warn("the admin listener asks for no key, and is not on loopback", "address", address)
	case exposed && s.config.TenantsFile == "" && !s.config.AllowAnonymousRemote:
		return nil, fmt.Errorf("%s: %w", address, ErrExposed)
	case exposed && s.config.TenantsFile != "" && s.config.CertFile == "":
		s.log.Warn("keys cross the network without TLS", "address", address)
	}
	return net.Listen("tcp", resolved.String())
}

// Addrs returns the addresses of the gRPC, REST and admin listeners.
func (s *Server) Addrs() (grpcAddr, httpAddr, adminAddr net.Addr) {
	return s.grpc.Addr(), s.http.Addr(), s.admin.Addr()
}

// service gathers the handlers. Each hides the method of its name in unimplemented, which lies one level deeper.
type service struct {
	*sessions.Sessions
	*queries.Queries
	*optimize.Optimizers
	unimplemented
}

type unimplemented struct {
	pb.UnimplementedSaturationServiceServer
}

// newGRPC returns a server of the API.
func (s *Server) newGRPC(options ...grpc.ServerOption) *grpc.Server {
	g := grpc.NewServer(append(slices.Concat(options, guard.ServerOptions()),
		grpc.MaxHeaderListSize(64<<10),
		grpc.ConnectionTimeout(access.HandshakeTime),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: 5 * time.Second, PermitWithoutStream: true}),
	)...)
	g.RegisterService(s.guard.Wrap(&pb.SaturationService_ServiceDesc), s.service)
	healthpb.RegisterHealthServer(g, s.health)
	reflection.Register(g)
	return g
}

func (s *Server) newHTTP(handler http.Handler) *http.Server {
	// A WriteTimeout would cut long streams; the gateway sets a deadline for each write.
	return &http.Server{
		Handler: handler, ReadHeaderTimeout: access.HandshakeTime, IdleTimeout: access.IdleConnectionTime, MaxHeaderBytes: 48 << 10,
		ErrorLog: slog.NewLogLogger(s.log.Handler(), slog.LevelDebug),
	}
}

// watchClients returns the gRPC listener, and the options with which its server gets rid of strangers and of clients that have vanished.
func (s *Server) watchClients(ctx context.Context) ([]grpc.ServerOption, net.Listener) {
	options, pings := []grpc.ServerOption{grpc.MaxConcurrentStreams(1024)}, keepalive.ServerParameters{Time: time.Minute, MaxConnectionIdle: access.IdleConnectionTime}
	if s.config.Socket == "" {
		return append(options, grpc.KeepaliveParams(pings)), access.NewListener(ctx, s.grpc, true)
	}
	// The system reports the end of a Unix socket's client. One that is silent has only been suspended, as in a debugger.
	const never = math.MaxInt64
	return append(options, grpc.KeepaliveParams(keepalive.ServerParameters{Time: never})), access.NewListener(ctx, s.grpc, false)
}

// Serve serves until ctx ends, and then drains.
func (s *Server) Serve(ctx context.Context) error {
	pipe := bufconn.Listen(256 << 10)
	gateway, conn, err := rest.New(ctx, s.guard, s.http, pipe)
	if err != nil {
		return errors.Join(err, s.host.Close())
	}
	patience, giveUp := context.WithCancel(context.WithoutCancel(ctx))
	defer giveUp()
	options, listener := s.watchClients(patience)
	web, admin := s.newHTTP(s.withConsole(gateway)), s.newHTTP(s.adminHandler())
	serveREST := web.Serve
	if s.config.CertFile != "" {
		options, web.TLSConfig = append(options, grpc.Creds(credentials.NewTLS(s.keys.TLSConfig()))), s.keys.TLSConfig()
		serveREST = func(l net.Listener) error { return web.ServeTLS(l, "", "") }
	}
	outer, inner := s.newGRPC(options...), s.newGRPC()

	failed := make(chan error, 4)
	var serving sync.WaitGroup
	serving.Go(func() { failed <- outer.Serve(listener) })
	serving.Go(func() { failed <- inner.Serve(pipe) })
	serving.Go(func() { failed <- serveREST(access.NewListener(patience, s.http, true)) })
	serving.Go(func() { failed <- admin.Serve(s.admin) })
	serving.Go(s.returnMemory)
	s.log.Info("listening", "grpc", s.grpc.Addr().String(), "http", s.http.Addr().String(), "admin", s.admin.Addr().String(),
		"processors", s.config.Processors, "memory", s.config.Memory, "connections", access.ConnectionLimit(), "console", s.ConsoleURL())
	select {
	case <-ctx.Done():
	case err = <-failed:
	}

	s.log.Info("draining")
	close(s.draining)
	s.health.Shutdown()
	defer time.AfterFunc(s.config.DrainTime/2, s.guard.HurryUp).Stop()
	defer time.AfterFunc(s.config.DrainTime, giveUp).Stop()
	context.AfterFunc(patience, outer.Stop) // GracefulStop waits for ever on an open stream
	// The REST listener stays open for as long as any call is in progress, to tell new calls why they are refused.
	web.SetKeepAlivesEnabled(false)
	outer.GracefulStop()
	s.direct.AwaitCalls(patience)
	gateway.AwaitCalls(patience)
	_ = web.Shutdown(patience) // Close ends what is left
	err = errors.Join(err, web.Close(), conn.Close())
	inner.GracefulStop()
	err = errors.Join(err, admin.Close())
	serving.Wait()
	s.captures.Wait()
	err = errors.Join(err, s.host.Close())
	s.log.Info("stopped")
	return err
}

// returnMemory gives memory back to the system once the tenants have freed much of it.
// An idle process would otherwise not collect garbage for minutes.
func (s *Server) returnMemory() {
	const worthwhile = 64 << 20
	ticker := time.NewTicker(2 * time.Second)
	defer ticker.Stop()
	for peak := int64(0); ; {
		select {
		case <-s.draining:
			return
		case <-ticker.C:
		}
		used := s.host.Status().Memory
		if peak = max(peak, used); peak-used > worthwhile && used < peak/2 {
			debug.FreeOSMemory()
			peak = used
		}
	}
}

// Call calls a method of the service, such as "Run", from within the server's own process. It is for a program that
// receives requests by a transport of its own, and spares it the delays of gRPC. The call is authenticated with key,
// limited and counted like any other.
//
// The request and the replies are encoded protobuf messages, and the error is a gRPC status. Call gives each reply to
// receive, which must not keep it. An error from receive cancels the call.
func (s *Server) Call(ctx context.Context, key, method string, request []byte, receive func(reply []byte) error) error {
	return s.direct.Call(metadata.NewIncomingContext(ctx, metadata.Pairs("authorization", "Bearer "+key)), method, request, receive)
}
