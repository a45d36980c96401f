package integration

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// sigkill ends a server as kill -9 does.
func (s *server) sigkill(t *testing.T) {
	t.Helper()
	if err := s.cmd.Process.Kill(); err != nil {
		t.Errorf("%v\n%s", err, s.logged())
	}
	if err := s.stop(); err == nil || !strings.Contains(err.Error(), "killed") {
		t.Errorf("the server ended with %v\n%s", err, s.logged())
	}
	s.stop = func() error { return nil }
}

func numberFromEnv(name string, otherwise int) int {
	return must(strconv.Atoi(cmp.Or(os.Getenv(name), strconv.Itoa(otherwise))))
}

// journal's sums show a request that is applied twice, and differ after one that is applied by half.
const journal = `
(function debit () i64 :merge (+ old new)) (function credit () i64 :merge (+ old new)) (function depth () i64 :merge (+ old new))
(set (debit) 0) (set (credit) 0) (set (depth) 0)
(relation entry (i64)) (relation booked (i64)) (rule ((entry n)) ((booked n) (set (credit) n)))
(function memo (i64) String :merge new)`

// standing is what a journal holds at one depth of its pushes.
type standing struct{ sum, entries int }

// booking is a request, with the standings that it leaves.
type booking struct {
	request *pb.RunRequest
	after   []standing
}

func (b booking) answer() string {
	top := b.after[len(b.after)-1]
	return fmt.Sprintf("%s%d\n", sumsOf(b.after), top.entries)
}

func sumsOf(stack []standing) string {
	return fmt.Sprintf("%d\n%[1]d\n%d\n", stack[len(stack)-1].sum, len(stack)-1)
}

// bookkeeper is the only client of a journal, and so knows what it must hold.
type bookkeeper struct {
	session string
	random  *rand.Rand
	// acked is the last request that has been answered, and pending one that has not.
	acked   booking
	pending *booking
	// requests counts all, and kept and dropped those that a kill has left in doubt.
	requests, kept, dropped int
}

func (k *bookkeeper) compose(pop bool) *booking {
	k.requests++
	n, stack, program := k.requests, slices.Clone(k.acked.after), ""
	switch choice := k.random.IntN(10); {
	case len(stack) > 1 && (pop || choice == 0):
		stack, program = stack[:len(stack)-1], "(pop)"
	case len(stack) < 5 && choice == 1:
		stack, program = append(stack, stack[len(stack)-1]), "(push) (set (depth) 1)"
	}
	stack[len(stack)-1].sum += n
	stack[len(stack)-1].entries++
	// The memos are the volume that brings folds about.
	program += fmt.Sprintf(`(set (debit) %d) (set (memo %d) "%[1]d%[3]s") (entry %[1]d) (push) (set (debit) 1) (pop) (run 1)
		(extract (debit)) (extract (credit)) (extract (depth)) (print-size booked)`, n, n%8, strings.Repeat("m", k.random.IntN(8<<10)))
	return &booking{&pb.RunRequest{SessionId: k.session, RequestId: strconv.Itoa(n), Program: program}, stack}
}

func (k *bookkeeper) send(ctx context.Context, s *server, b booking) error {
	reply, err := s.Run(ctx, b.request)
	if got := textOf(reply.GetOutputs()); err == nil && got != b.answer() {
		return fmt.Errorf("request %s gave %q, want %q", b.request.GetRequestId(), got, b.answer())
	}
	return err
}

func (k *bookkeeper) book(ctx context.Context, s *server, b *booking) error {
	k.pending = b
	err := k.send(ctx, s, *b)
	if err == nil {
		k.acked, k.pending = *b, nil
	}
	return err
}

// audit checks a journal after a restart, and settles the request in doubt.
func (k *bookkeeper) audit(ctx context.Context, s *server) error {
	results, err := drain(s.Extract(ctx, &pb.ExtractRequest{SessionId: k.session, Terms: []string{"(debit)", "(credit)", "(depth)"}}))
	if err != nil {
		return err
	}
	got := ""
	for _, message := range results {
		got += message.GetResult().GetText() + "\n"
	}
	switch {
	case k.pending != nil && got == sumsOf(k.pending.after):
		k.kept++
	case got != sumsOf(k.acked.after):
		return fmt.Errorf("the journal has %q, but %q is acknowledged", got, sumsOf(k.acked.after))
	case k.pending != nil:
		k.dropped++
	}
	if k.acked.request != nil {
		err = k.send(ctx, s, k.acked)
	}
	if err == nil && k.pending != nil {
		err = k.book(ctx, s, k.pending)
	}
	return err
}

// TestAKillLosesNothingAndRepeatsNothing takes the number of kills from KILLS, and its seed from SEED.
func TestAKillLosesNothingAndRepeatsNothing(t *testing.T) {
	onEachStorage(t, func(t *testing.T, st storage) {
		sessions := killUnderLoad(t, st.flag)
		withRows(t, st.flag, func(r rows) {
			if !slices.ContainsFunc(sessions, r.isFolded) {
				t.Error("the load has not been enough for a fold")
			}
		})
	})
}

func killUnderLoad(t *testing.T, flags ...string) (sessions []string) {
	kills, seed := numberFromEnv("KILLS", 5), uint64(numberFromEnv("SEED", 1))
	s, ctx, random := startServer(t, flags...), t.Context(), rand.New(rand.NewPCG(seed, 0))
	keepers := make([]*bookkeeper, 4)
	for i := range keepers {
		keepers[i] = &bookkeeper{session: s.session(t, journal), random: rand.New(rand.NewPCG(seed, uint64(i+1))), acked: booking{after: []standing{{}}}}
	}
	for kill := range kills {
		var (
			load   sync.WaitGroup
			acks   atomic.Int64
			killed atomic.Bool
		)
		for _, k := range keepers {
			load.Go(func() {
				err := k.audit(ctx, s)
				for ; err == nil; acks.Add(1) {
					err = k.book(ctx, s, k.compose(false))
				}
				if !killed.Load() || status.Code(err) != codes.Unavailable {
					t.Errorf("before kill %d: %v", kill+1, err)
				}
			})
		}
		// Counting answers gives a slow machine the same load. Some kills come while the sessions are being read back.
		due := max(random.Int64N(100)-10, 0)
		eventually(t, "the load is under way", func() bool { return acks.Load() >= due || t.Failed() })
		time.Sleep(time.Duration(random.Int64N(int64(5 * time.Millisecond))))
		killed.Store(true)
		s.sigkill(t)
		if load.Wait(); t.Failed() {
			t.Fatal(s.logged())
		}
		s = startServer(t, flags...)
	}
	var requests, kept, dropped int
	for _, k := range keepers {
		err := k.audit(ctx, s)
		for more := true; err == nil && more; more = len(k.acked.after) > 1 {
			err = k.book(ctx, s, k.compose(true))
		}
		if err != nil {
			t.Errorf("at the end: %v", err)
		}
		sessions = append(sessions, k.session)
		requests, kept, dropped = requests+k.requests, kept+k.kept, dropped+k.dropped
	}
	t.Logf("%d kills, %d requests; of those in doubt, %d were found applied and %d not", kills, requests, kept, dropped)
	must(0, s.stop())
	return sessions
}
