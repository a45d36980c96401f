package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"slices"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/durationpb"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// soakServer mixes every kind of call for a long time, and compares the server before and after.
func soakServer(ctx context.Context, b *bench) error {
	_, err := b.serve(1024*mebibyte, slices.Repeat([]string{"memory: 128MiB, sessions: 1000"}, 3), func(s *server) error {
		for _, stage := range []struct {
			name string
			time time.Duration
		}{{"after a warm-up", 2 * time.Second}, {"after the soak", b.soak}} {
			all := newCrowd(ctx)
			for _, c := range s.tenants {
				all.add(2, func(ctx context.Context) error { return s.visit(ctx, c) })
			}
			time.Sleep(stage.time)
			outcome := all.stop()
			time.Sleep(5 * time.Second) // for abandoned sessions to expire
			now, err := s.gauges(ctx)
			if err != nil {
				return err
			}
			fmt.Printf("  %s: %.0f goroutines, %.0f descriptors, %.2f MB of live heap, %.2f MB counted; visits: %s\n", stage.name, now["go_goroutines"],
				now["process_open_fds"], now[heapGauge]/1e6, now["egglogd_server_memory_bytes"]/1e6, outcome)
		}
		return nil
	})
	return err
}

// visit makes a session, does one thing in it, and deletes it or leaves it to expire.
func (s *server) visit(ctx context.Context, c *client) error {
	created, err := c.CreateSession(ctx, &pb.CreateSessionRequest{Program: algebra, Lifetime: durationpb.New(2 * time.Second), Ephemeral: rand.N(2) == 0})
	if err != nil {
		return err
	}
	id := created.GetSessionId()
	errands := s.errands(c, id)
	if err := errands[rand.N(len(errands))](ctx); err != nil || rand.N(10) == 0 {
		return err
	}
	time.Sleep(10 * time.Millisecond)
	return c.drop(ctx, id)
}

func (s *server) errands(c *client, id string) []func(context.Context) error {
	run := func(program string, limits *pb.Limits, want codes.Code) func(context.Context) error {
		return func(ctx context.Context) error {
			_, err := c.Run(ctx, &pb.RunRequest{SessionId: id, Program: program, Limits: limits})
			if status.Code(err) != want {
				return fmt.Errorf("wanted %v, got %v: %s", want, status.Code(err), status.Convert(err).Message())
			}
			return nil
		}
	}
	return []func(context.Context) error{
		func(ctx context.Context) error { return c.optimize(ctx, id) },
		func(ctx context.Context) error { return c.optimize(ctx, "") },
		run(runaway+saturate+"(extract $e)", &pb.Limits{Rows: 20_000}, codes.OK),
		run("(Num", nil, codes.InvalidArgument),
		run(smallTerm+`(run 3) (panic "no")`, nil, codes.FailedPrecondition),
		func(ctx context.Context) error { // a deadline
			ctx, cancel := context.WithTimeout(ctx, 20*time.Millisecond)
			defer cancel()
			if _, err := c.Run(ctx, &pb.RunRequest{SessionId: id, Program: runaway + saturate}); status.Code(err) != codes.DeadlineExceeded {
				return err
			}
			return nil
		},
		func(ctx context.Context) error { // a stream that is abandoned
			ctx, cancel := context.WithCancel(ctx)
			defer cancel()
			stream, err := c.RunStream(ctx, &pb.RunStreamRequest{SessionId: id, Program: runaway + "(print-size)" + saturate})
			if err == nil {
				_, err = stream.Recv()
			}
			return err
		},
		func(ctx context.Context) error {
			stream, err := c.Interact(ctx)
			if err == nil {
				command := &pb.InteractRequest_Run{Run: &pb.RunStreamRequest{SessionId: id, Program: "(print-size)"}}
				err = errors.Join(stream.Send(&pb.InteractRequest{Command: command}), stream.CloseSend())
			}
			return drain[pb.InteractResponse](stream, err)
		},
		func(ctx context.Context) error {
			return drain(c.Extract(ctx, &pb.ExtractRequest{SessionId: id, Terms: []string{smallTerm}, Extractor: pb.Extractor_EXTRACTOR_SHARING}))
		},
		func(ctx context.Context) error {
			_, err := c.Insert(ctx, &pb.InsertRequest{SessionId: id, Nodes: []*pb.Node{
				{Kind: &pb.Node_I64{I64: 1}}, {Kind: &pb.Node_Call{Call: "Num"}, Args: []uint32{0}},
			}})
			return errors.Join(err, drain(c.Query(ctx, &pb.QueryRequest{SessionId: id, Query: "(Num n)"})), drain(c.Export(ctx, &pb.ExportRequest{SessionId: id})))
		},
		func(ctx context.Context) error {
			_, err := c.ForkSession(ctx, &pb.ForkSessionRequest{SessionId: id, Lifetime: durationpb.New(time.Second), Ephemeral: true})
			return err
		},
		func(ctx context.Context) error {
			_, err := fetch(ctx, c, http.MethodGet, s.HTTP+"/v1/sessions/"+id, "")
			return err
		},
	}
}

// drain reads a stream to its end.
func drain[T any](stream grpc.ServerStreamingClient[T], err error) error {
	for err == nil {
		_, err = stream.Recv()
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}
