package integration

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"
	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/stats"
	"google.golang.org/grpc/status"

	"github.com/egglogd/egglogd/internal/testenv"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// resendCounter counts the calls that gRPC repeats unasked, as it does when a proxy refuses a stream.
type resendCounter struct{ atomic.Int64 }

func (*resendCounter) TagRPC(ctx context.Context, _ *stats.RPCTagInfo) context.Context { return ctx }

func (*resendCounter) TagConn(ctx context.Context, _ *stats.ConnTagInfo) context.Context { return ctx }

func (*resendCounter) HandleConn(context.Context, stats.ConnStats) {}

func (r *resendCounter) HandleRPC(_ context.Context, event stats.RPCStats) {
	if begin, ok := event.(*stats.Begin); ok && begin.IsTransparentRetryAttempt {
		r.Add(1)
	}
}

// startHAProxy returns a client whose calls go to each of the replicas in turn.
func startHAProxy(t *testing.T, program string, replicas []*server, resent *resendCounter) *server {
	t.Helper()
	listener := must(net.Listen("tcp", "127.0.0.1:0")).(*net.TCPListener)
	socket := must(listener.File())
	config := `
global
  maxconn 256
  nbthread 1
defaults
  mode http
  timeout connect 5s
  timeout client 60s
  timeout server 60s
  option redispatch 1
listen egglogd
  bind fd@3 proto h2
  balance roundrobin
`
	for i, replica := range replicas {
		config += fmt.Sprintf("  server replica%d %s proto h2\n", i, replica.GRPC)
	}
	var log strings.Builder
	cmd := exec.CommandContext(t.Context(), program, "-db", "-f", filepath.Join(folder(t, "haproxy.cfg", config), "haproxy.cfg"))
	cmd.ExtraFiles, cmd.Stderr = []*os.File{socket}, &log
	must(0, cmd.Start())
	_, _ = socket.Close(), listener.Close() // HAProxy has its own copy
	t.Cleanup(func() {
		if _ = cmd.Wait(); t.Failed() { // the test's end kills it
			t.Log(log.String())
		}
	})
	proxy := &server{GRPC: listener.Addr().String()}
	proxy.SaturationServiceClient = pb.NewSaturationServiceClient(proxy.dial(t, grpc.WithStatsHandler(resent)))
	return proxy
}

// counterCall adds to a session's counter and returns the sum, or only reads it, by the RPC that it names.
type counterCall struct {
	session, rpc string
	amount       int
}

var counterModel = porcupine.Model{
	Init: func() any { return 0 },
	Step: func(state, input, output any) (bool, any) {
		sum := state.(int) + input.(counterCall).amount
		return output == strconv.Itoa(sum), sum
	},
}

func (c counterCall) try(ctx context.Context, s *server) (sum string, err error) {
	var results []*pb.Result
	switch terms := []string{"(sum)"}; c.rpc {
	case "Run":
		reply, err := s.Run(ctx, &pb.RunRequest{
			SessionId: c.session, RequestId: strconv.Itoa(c.amount),
			Program: fmt.Sprintf(`(set (sum) 1) (set (memo) "%d%s") (set (sum) %d) (extract (sum))`, c.amount, strings.Repeat("m", 1<<10), c.amount-1),
		})
		return strings.TrimSpace(textOf(reply.GetOutputs())), err
	case "Extract":
		var messages []*pb.ExtractResponse
		messages, err = drain(s.Extract(ctx, &pb.ExtractRequest{SessionId: c.session, Terms: terms}))
		for _, message := range messages {
			results = append(results, message.GetResult())
		}
	case "BatchOptimize":
		sum, _, err = s.sumInBatch(ctx, c.session)
	default:
		var reply *pb.OptimizeResponse
		reply, err = s.Optimize(ctx, &pb.OptimizeRequest{SessionId: c.session, Terms: terms})
		results = reply.GetResults()
	}
	for _, result := range results {
		sum += result.GetText()
	}
	return sum, err
}

// passingCause names a failure after which a client should try again. One without a reason is not the service's.
func passingCause(err error) (cause string, passes bool) {
	for _, detail := range status.Convert(err).Details() {
		if info, ok := detail.(*errdetails.ErrorInfo); ok {
			return info.GetReason(), info.GetReason() == "STORE_UNAVAILABLE" || info.GetReason() == "SESSION_CONFLICT"
		}
	}
	return "connection", true
}

// counterHistory holds each call from its first try to its answer.
type counterHistory struct {
	start   time.Time
	mu      sync.Mutex
	calls   map[string][]porcupine.Operation
	count   int
	retries map[string]int
}

func (h *counterHistory) answered() int {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.count
}

func (h *counterHistory) call(t *testing.T, s *server, client int, c counterCall) {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	begun := time.Since(h.start)
	sum, err := c.try(ctx, s)
	for ; err != nil; sum, err = c.try(ctx, s) {
		cause, passes := passingCause(err)
		if !passes || ctx.Err() != nil {
			t.Errorf("%+v: %v", c, err)
			return
		}
		h.mu.Lock()
		h.retries[cause]++
		h.mu.Unlock()
		time.Sleep(20 * time.Millisecond)
	}
	op := porcupine.Operation{ClientId: client, Input: c, Output: sum, Call: int64(begun), Return: int64(time.Since(h.start))}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.calls[c.session] = append(h.calls[c.session], op)
	h.count++
}

// TestReplicasAreLinearizableThroughFailures takes the number of failures from ROUNDS, and its seed from SEED.
func TestReplicasAreLinearizableThroughFailures(t *testing.T) {
	// A round has fewer writes than a session remembers answers, so a retry always finds its own.
	const clients, callsEach = 6, 25
	haproxy, database := testenv.Program(t, "haproxy"), testenv.StartPostgres(t)
	replicas := make([]*server, 3)
	for i := range replicas {
		replicas[i] = startServer(t, "--database-url", database.URL)
	}
	var resent resendCounter
	proxy := startHAProxy(t, haproxy, replicas, &resent)
	const counter = `(function sum () i64 :merge (+ old new)) (set (sum) 0) (function memo () String :merge new)`
	sessions := []string{proxy.session(t, counter), proxy.session(t, counter)}
	history := &counterHistory{start: time.Now(), calls: map[string][]porcupine.Operation{}, retries: map[string]int{}}
	rounds, random, amount := numberFromEnv("ROUNDS", 8), rand.New(rand.NewPCG(uint64(numberFromEnv("SEED", 1)), 0)), 0

	var load sync.WaitGroup
	defer load.Wait()
	for round := 0; round < rounds && !t.Failed(); round++ {
		due := history.answered() + random.IntN(clients*callsEach/2)
		for client := range clients {
			calls := make([]counterCall, callsEach)
			for i := range calls {
				calls[i] = counterCall{session: sessions[random.IntN(len(sessions))], rpc: []string{"Run", "Run", "Extract", "Optimize"}[random.IntN(4)]}
				if amount++; calls[i].rpc == "Run" {
					calls[i].amount = amount
				}
			}
			load.Go(func() {
				for ; len(calls) > 0 && !t.Failed(); calls = calls[1:] {
					history.call(t, proxy, client, calls[0])
				}
			})
		}
		eventually(t, "the load is under way", func() bool { return history.answered() >= due || t.Failed() })
		if victim := round % (len(replicas) + 1); victim < len(replicas) {
			replicas[victim].sigkill(t)
			replicas[victim] = startServer(t, "--database-url", database.URL, "--grpc-addr", replicas[victim].GRPC)
		} else {
			database.Stop(t)
			database.Start(t)
			load.Wait()
			for i, replica := range replicas {
				if replica.usage(t).GetProcessorTime().AsDuration() == 0 {
					t.Errorf("replica %d has served nothing since its start", i)
				}
			}
		}
		load.Wait()
	}

	for _, session := range sessions {
		for _, replica := range replicas {
			history.call(t, replica, clients, counterCall{session: session, rpc: "Extract"})
		}
		calls := history.calls[session]
		if !porcupine.CheckOperations(counterModel, calls) {
			t.Fatalf("this history is not linearizable:\n%+v", calls)
		}
		// The model must be able to refuse: here the last read finds every write lost.
		forged := slices.Clone(calls)
		if forged[len(forged)-1].Output = "0"; porcupine.CheckOperations(counterModel, forged) {
			t.Error("the check accepts a history that loses writes")
		}
	}
	t.Logf("%d failures, %d calls, %d resent by gRPC, and these retries: %v", rounds, history.answered(), resent.Load(), history.retries)
}

func TestReplicasShareSessions(t *testing.T) {
	flags := []string{"--database-url=" + testenv.StartPostgres(t).URL, "--config", tenantsFile(t, tenantEntry("acme", "sessions: 2"))}
	a, b, ctx := startServer(t, flags...).as(t, "acme"), startServer(t, flags...).as(t, "acme"), t.Context()
	id := a.session(t, ledger)
	optimized := func() string {
		return must(b.Optimize(ctx, &pb.OptimizeRequest{SessionId: id, Terms: []string{"(balance)"}})).GetResults()[0].GetText() + "\n"
	}
	wantPrinted(t, optimized(), "0")

	// Each request goes to both replicas, in races with the others.
	var clients sync.WaitGroup
	for client := range 4 {
		clients.Go(func() {
			for i := range 80 {
				if _, err := []*server{a, b}[client%2].deposit(t, id, fmt.Sprint(client/2, " ", i)); err != nil && status.Code(err) != codes.Aborted {
					t.Error(err)
				}
			}
		})
	}
	clients.Wait()
	wantPrinted(t, optimized(), "160")
	wantPrinted(t, must(a.deposit(t, id, "")), "161")
	wantPrinted(t, optimized(), "161")

	must(a.DeleteSession(ctx, &pb.DeleteSessionRequest{SessionId: id}))
	must(a.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: id, Program: ledger + endless}))
	wantPrinted(t, optimized(), "0")

	b.session(t, "")
	_, err := a.CreateSession(ctx, &pb.CreateSessionRequest{})
	wantError(t, err, codes.ResourceExhausted, "SESSION_QUOTA")
}

func TestAStreamThatHasSpokenAndLosesARaceIsAborted(t *testing.T) {
	flag := "--database-url=" + testenv.StartPostgres(t).URL
	a, b := startServer(t, flag), startServer(t, flag)
	id := a.session(t, ledger+endless)
	stream := must(a.Interact(t.Context()))
	_ = stream.Send(&pb.InteractRequest{Command: &pb.InteractRequest_Run{Run: &pb.RunStreamRequest{SessionId: id, Program: deposit + saturate}}})
	reply := must(stream.Recv())
	wantPrinted(t, must(b.deposit(t, id, "")), "1")
	_ = stream.Send(&pb.InteractRequest{Command: &pb.InteractRequest_Interrupt{Interrupt: &pb.Interrupt{}}})
	for reply.GetFailure() == nil && reply.GetEvent().GetDone() == nil {
		reply = must(stream.Recv())
	}
	if failure := reply.GetFailure(); codes.Code(failure.GetCode()) != codes.Aborted || failure.GetReason() != "SESSION_CONFLICT" {
		t.Errorf("got %v", reply)
	}
	wantPrinted(t, a.print(t, id, balance), "1")
}
