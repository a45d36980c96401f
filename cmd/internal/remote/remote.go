// Package remote makes a session on a server act as an embedded engine does.
package remote

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// Target says where programs run.
type Target struct {
	Address string
	Key     string
	// TLS is implied by CAFile, which names the PEM certificates to trust in place of the system's.
	TLS    bool
	CAFile string
	// Session names one to use and keep. Without it a new one lasts until Close.
	Session string
}

// Session is a session on a server.
type Session struct {
	target  Target
	secure  *tls.Config // nil without TLS
	id      string
	service pb.SaturationServiceClient
	close   func() error
}

// callTimeout bounds the calls that run no program.
const callTimeout = 30 * time.Second

// Open connects to a server, and creates the session unless it exists.
func Open(ctx context.Context, target Target, config engine.Config) (*Session, error) {
	return connect(target, func(s *Session) error { return s.attach(ctx, wire.EncodeLanguage(config)) })
}

// connect returns a session that begin has made or found.
func connect(target Target, begin func(*Session) error) (*Session, error) {
	if strings.HasPrefix(target.Address, "http://") || strings.HasPrefix(target.Address, "https://") {
		return nil, fmt.Errorf("server %s: that is a URL, as for the REST API\n  %s", target.Address, grpcAdvice)
	}
	secure, err := tlsConfig(target)
	if err != nil {
		return nil, err
	}
	// Only one replica has the ephemeral session of a command without --session.
	conn, err := wire.Dial(target.Address, target.Key, secure, wire.WithAffinity(rand.Text()))
	if err != nil {
		return nil, err
	}
	s := &Session{target: target, secure: secure, id: target.Session, service: pb.NewSaturationServiceClient(conn)}
	if err := begin(s); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	s.close = sync.OnceValue(func() error { return errors.Join(s.detach(), conn.Close()) })
	return s, nil
}

// tlsConfig returns nil for a target without TLS.
func tlsConfig(target Target) (*tls.Config, error) {
	var secure *tls.Config
	if target.TLS || target.CAFile != "" {
		secure = &tls.Config{MinVersion: tls.VersionTLS12}
	}
	if target.CAFile != "" {
		certificates, err := os.ReadFile(target.CAFile)
		if err != nil {
			return nil, err
		}
		if secure.RootCAs = x509.NewCertPool(); !secure.RootCAs.AppendCertsFromPEM(certificates) {
			return nil, fmt.Errorf("%s holds no PEM certificate", target.CAFile)
		}
	}
	return secure, nil
}

func (s *Session) attach(ctx context.Context, language *pb.Language) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	created, err := s.service.CreateSession(ctx, &pb.CreateSessionRequest{
		SessionId: s.target.Session, Language: language, Ephemeral: s.target.Session == "",
	})
	if s.id = created.GetSessionId(); status.Code(err) != codes.AlreadyExists {
		return s.explain(err)
	}
	s.id = s.target.Session
	existing, err := s.service.GetSession(ctx, &pb.GetSessionRequest{SessionId: s.id})
	if err != nil {
		return s.explain(err)
	}
	if asked := !proto.Equal(language, wire.EncodeLanguage(engine.Config{})); asked && !proto.Equal(language, existing.GetSession().GetLanguage()) {
		return fmt.Errorf("session %s was created with another --dialect, --naive, --strict-mode or --proofs", s.id)
	}
	return nil
}

func (s *Session) detach() error {
	if s.target.Session != "" {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), callTimeout)
	defer cancel()
	_, err := s.service.DeleteSession(ctx, &pb.DeleteSessionRequest{SessionId: s.id})
	if code := status.Code(err); code == codes.NotFound || code == codes.Unavailable {
		return nil // it is gone, or will expire
	}
	return s.explain(err)
}

// Close deletes the session unless it was named, and disconnects.
func (s *Session) Close() error { return s.close() }

// explain turns a status into the error that an embedded engine would have given, if there is one.
func (s *Session) explain(err error) error {
	if err == nil {
		return nil
	}
	failure := wire.FailureOf(status.Convert(err))
	// Every error of an egglogd server has a reason. One without it came from the transport.
	if code := status.Code(err); failure.GetReason() == "" && code != codes.Canceled && code != codes.DeadlineExceeded && answersHTTP(s.target.Address, s.secure) {
		return fmt.Errorf("server %s: this port speaks HTTP, as the REST and admin ports do, and not gRPC\n  %s\n  gRPC reported: %s",
			s.target.Address, grpcAdvice, failure.GetMessage())
	}
	return s.explainFailure(failure)
}

func (s *Session) explainFailure(failure *pb.Failure) error {
	if d := failure.GetDiagnostic(); d != nil {
		explanation, _ := wire.DecodeExplanation(failure.GetExplanation()) // the error matters more than a damaged explanation of it
		return &engine.Error{
			Kind: engine.Kind(failure.GetReason()), Code: d.GetCode(), Subject: d.GetSubject(), Diagnostic: wire.DecodeDiagnostic(d), Explanation: explanation,
		}
	}
	return fmt.Errorf("server %s: %s", s.target.Address, failure.GetMessage())
}
