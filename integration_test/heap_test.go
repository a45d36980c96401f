package integration

import (
	"context"
	"fmt"
	"regexp"
	"strconv"
	"testing"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// liveHeap returns the server's heap right after a collection. The metric of the heap will not do,
// because it also counts the garbage of the call that asked for the collection.
func (s *server) liveHeap(t *testing.T) int {
	var profile string
	for range 2 { // pooled buffers outlive one collection
		_, profile = fetch(t, "GET", "http://"+s.Admin+"/debug/pprof/heap?gc=1&debug=1", "")
	}
	return must(strconv.Atoi(regexp.MustCompile(`# HeapAlloc = (\d+)`).FindStringSubmatch(profile)[1]))
}

func TestSessionsThatComeAndGoLeaveNothingOnTheHeap(t *testing.T) {
	if testing.Short() {
		t.Skip("it makes thousands of sessions")
	}
	t.Parallel()
	s := startServer(t)
	visit := func(times int) int {
		for i := range times {
			ctx, hangUp := context.WithCancel(t.Context())
			id := must(s.CreateSession(ctx, &pb.CreateSessionRequest{Program: algebra, Ephemeral: i%4 > 0, RequestId: fmt.Sprint(times, i)})).GetSessionId()
			must(s.Optimize(ctx, &pb.OptimizeRequest{SessionId: id, Terms: []string{"$e"}}))
			must(must(s.RunStream(ctx, &pb.RunStreamRequest{SessionId: id, Program: endless + "(extract 1)" + saturate})).Recv())
			hangUp()
			s.rest(t, "POST", "/v1/sessions/"+id+":run", `{"program": "(panic \"no\")"}`)
			must(s.DeleteSession(t.Context(), &pb.DeleteSessionRequest{SessionId: id}))
		}
		return s.liveHeap(t)
	}
	before, after := visit(200), visit(2000)
	if t.Logf("the heap went from %d to %d bytes", before, after); after > before+512<<10 {
		t.Error("that is more than 256 bytes for each session")
	}
}
