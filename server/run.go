package server

import (
	"context"
	"time"

	"google.golang.org/grpc"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

func (s *service) Run(ctx context.Context, request *pb.RunRequest) (*pb.RunResponse, error) {
	call, err := newCall(request)
	if err != nil {
		return nil, err
	}
	return call.finish(s.sessions.Do(ctx, request.GetSessionId(), call.request()))
}

// readerPatience is how long a client that does not read may hold its session.
const readerPatience = 30 * time.Second

func (s *service) RunStream(request *pb.RunStreamRequest, stream grpc.ServerStreamingServer[pb.RunStreamResponse]) error {
	call, err := newCall(request)
	if err != nil {
		return err
	}
	// Send cannot be interrupted, so the program runs on a goroutine that can give up on it.
	ctx, cancel := context.WithCancel(stream.Context())
	defer cancel()
	events := make(chan *pb.RunStreamResponse)
	call.watch = request.GetWatch()
	call.send = func(ctx context.Context, event *pb.RunStreamResponse) error {
		select {
		case events <- event:
			return nil
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(readerPatience):
			return errSlowReader
		}
	}
	var replay []byte
	var runErr error
	go func() {
		defer close(events)
		runErr = contained(func() (err error) {
			replay, err = s.sessions.Do(ctx, request.GetSessionId(), call.request())
			return err
		})
	}()
	for event := range events {
		if err := stream.Send(event); err != nil {
			return err
		}
	}
	reply, err := call.finish(replay, runErr)
	if err != nil {
		return err
	}
	var rest []*pb.RunStreamResponse
	if replay != nil {
		rest = eventsOf(reply)
	}
	done := &pb.Done{StopReason: reply.GetStopReason(), Stats: reply.GetStats()}
	for _, event := range append(rest, &pb.RunStreamResponse{Event: &pb.RunStreamResponse_Done{Done: done}}) {
		if err := stream.Send(event); err != nil {
			return err
		}
	}
	return nil
}

// eventsOf gives a remembered answer as a stream.
func eventsOf(reply *pb.RunResponse) (events []*pb.RunStreamResponse) {
	for _, warning := range reply.GetWarnings() {
		events = append(events, &pb.RunStreamResponse{Event: &pb.RunStreamResponse_Warning{Warning: warning}})
	}
	for _, output := range reply.GetOutputs() {
		events = append(events, &pb.RunStreamResponse{Event: &pb.RunStreamResponse_Output{Output: output}})
	}
	for _, write := range reply.GetWrites() {
		events = append(events, &pb.RunStreamResponse{Event: &pb.RunStreamResponse_Write{Write: write}})
	}
	return events
}
