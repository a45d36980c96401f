package sessions

import (
	"context"
	"slices"
	"sync"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/guard"
	"github.com/egglogd/egglogd/session"
)

// unfinished holds the runs that have been admitted and have not ended, so that another call can interrupt them.
type unfinished struct {
	mu   sync.Mutex
	runs map[sessionKey][]*unfinishedRun
}

type sessionKey struct {
	tenant *session.Tenant
	id     string
}

type unfinishedRun struct {
	requestID string
	interrupt context.CancelFunc
}

// begin lists a run until end is called. Its channel is closed when it is interrupted, or when stop ends.
func (u *unfinished) begin(stop context.Context, key sessionKey, requestID string) (interrupted <-chan struct{}, end func()) {
	stop, interrupt := context.WithCancel(stop)
	run := &unfinishedRun{requestID, interrupt}
	u.mu.Lock()
	defer u.mu.Unlock()
	u.runs[key] = append(u.runs[key], run)
	return stop.Done(), func() {
		interrupt()
		u.mu.Lock()
		defer u.mu.Unlock()
		if u.runs[key] = slices.DeleteFunc(u.runs[key], func(other *unfinishedRun) bool { return other == run }); len(u.runs[key]) == 0 {
			delete(u.runs, key)
		}
	}
}

// interrupt reaches a session's runs or, given a request id, those that have it. It returns their number.
func (u *unfinished) interrupt(key sessionKey, requestID string) (reached int32) {
	u.mu.Lock()
	defer u.mu.Unlock()
	for _, run := range u.runs[key] {
		if requestID == "" || requestID == run.requestID {
			run.interrupt()
			reached++
		}
	}
	return reached
}

// expose lets InterruptSession reach a call until end is called. The call is also interrupted when stop ends.
func (s *Sessions) expose(ctx, stop context.Context, c *call) (end func()) {
	c.interrupt, end = s.unfinished.begin(stop, sessionKey{guard.TenantOf(ctx), c.GetSessionId()}, c.GetRequestId())
	return end
}

// InterruptSession reaches only the runs on this server.
func (s *Sessions) InterruptSession(ctx context.Context, request *pb.InterruptSessionRequest) (*pb.InterruptSessionResponse, error) {
	t, id := guard.TenantOf(ctx), request.GetSessionId()
	if id != "" { // a CreateSession that names no id is listed under the empty one
		if runs := s.unfinished.interrupt(sessionKey{t, id}, request.GetRunRequestId()); runs > 0 {
			return &pb.InterruptSessionResponse{Runs: runs}, nil
		}
	}
	_, err := t.Get(ctx, id)
	return &pb.InterruptSessionResponse{}, err
}
