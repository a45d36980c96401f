// Package remote makes a session on a server act as an embedded engine does.
package remote

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// Target says where programs run.
type Target struct {
	Address string
	// Session names one to use and keep. Without it a new one lasts until Close.
	Session string
}

// Session is a session on a server.
type Session struct {
	target  Target
	id      string
	service pb.SaturationServiceClient
	close   func() error
}

// callTimeout bounds the calls that run no program.
const callTimeout = 30 * time.Second

// Open connects to a server, and creates the session unless it exists.
func Open(ctx context.Context, target Target, config engine.Config) (*Session, error) {
	conn, err := grpc.NewClient(target.Address, grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)))
	if err != nil {
		return nil, err
	}
	s := &Session{target: target, service: pb.NewSaturationServiceClient(conn)}
	if err := s.attach(ctx, wire.EncodeLanguage(config)); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	s.close = sync.OnceValue(func() error { return errors.Join(s.detach(), conn.Close()) })
	return s, nil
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
		return fmt.Errorf("session %s was created with another --dialect, --naive or --strict-mode", s.id)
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
	var failure engine.Error
	for _, detail := range status.Convert(err).Details() {
		switch d := detail.(type) {
		case *errdetails.ErrorInfo:
			failure.Kind = engine.Kind(d.GetReason())
		case *pb.Diagnostic:
			failure.Diagnostic = wire.DecodeDiagnostic(d)
		}
	}
	if failure.Message != "" {
		return &failure
	}
	return fmt.Errorf("server %s: %s", s.target.Address, status.Convert(err).Message())
}

// Run sends a program with the files that it reads. The request must have its
// Files and its callbacks for outputs, warnings and progress.
func (s *Session) Run(ctx context.Context, request engine.Request) (engine.Result, error) {
	if !utf8.ValidString(request.Program) {
		// It cannot be sent, and any engine says the same about it.
		return engine.New(engine.Config{}).Run(ctx, request)
	}
	files, writable, err := gather(request)
	if err != nil {
		return engine.Result{}, err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := s.service.RunStream(ctx, &pb.RunStreamRequest{
		SessionId: s.id, Program: request.Program, Limits: wire.EncodeLimits(request.Limits),
		Options: &pb.RunOptions{
			Name: strings.ToValidUTF8(request.Name, "\uFFFD"), LinesBefore: int32(min(request.LinesBefore, math.MaxInt32)),
			FactDirectory: request.FactDirectory, RawFiles: files, OmitText: true,
		},
	})
	if err != nil {
		return engine.Result{}, s.explain(err)
	}
	for {
		message, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			return engine.Result{}, fmt.Errorf("server %s: the reply ended early", s.target.Address)
		} else if err != nil {
			return engine.Result{}, s.explain(err)
		}
		if done := message.GetDone(); done != nil {
			return engine.Result{Stop: wire.DecodeStop(done.GetStopReason()), Stats: wire.DecodeStats(done.GetStats())}, nil
		}
		if err := deliver(message, &request, writable); err != nil {
			return engine.Result{}, err
		}
	}
}

func deliver(message *pb.RunStreamResponse, request *engine.Request, writable []string) error {
	switch event := message.GetEvent().(type) {
	case *pb.RunStreamResponse_Output:
		out, err := wire.DecodeOutput(event.Output)
		if err != nil {
			return err
		}
		return request.OnOutput(out)
	case *pb.RunStreamResponse_Warning:
		return request.OnWarning(wire.DecodeDiagnostic(event.Warning))
	case *pb.RunStreamResponse_Progress:
		return request.OnProgress(wire.DecodeStats(event.Progress))
	case *pb.RunStreamResponse_Write:
		w := event.Write
		if !slices.Contains(writable, w.GetPath()) {
			return fmt.Errorf("the server asked to write %q, which the program does not name", w.GetPath())
		}
		return request.Files.Write(w.GetPath(), []byte(w.GetText()), w.GetAppend())
	}
	return nil
}
