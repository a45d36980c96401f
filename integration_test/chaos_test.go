package integration

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/egglogd/egglogd/internal/testenv"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// chaos is clients that call through HAProxy to two replicas, on a primary with a synchronous standby.
type chaos struct {
	t        *testing.T
	db       *testenv.Pair
	replicas []*server
	proxy    *server
	sessions []string
	random   *rand.Rand
	amount   int

	load     sync.WaitGroup
	answered atomic.Int64
	// hasty has the clients give up on each try after a few milliseconds.
	hasty atomic.Bool

	// digests are those of the rule sets. The counts are of the replacements that have been sent, and acknowledged.
	digests                [ruleSets]string
	rollsBegun, rollsEnded atomic.Int64

	start   time.Time
	mu      sync.Mutex
	calls   map[string][]porcupine.Operation
	sums    map[string]int
	retries map[string]int
}

// A round has fewer writes than a session remembers answers, so a retry always finds its own.
const chaosClients, chaosCallsEach = 4, 6

// call makes a call on a counter, and adds it to the history.
func (c *chaos) call(s *server, client int, call counterCall) {
	begun, sum := time.Since(c.start), ""
	c.persist(call, func(ctx context.Context) (err error) {
		sum, err = call.try(ctx, s)
		return err
	})
	op := porcupine.Operation{ClientId: client, Input: call, Output: sum, Call: int64(begun), Return: int64(time.Since(c.start))}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.calls[call.session], c.sums[call.session] = append(c.calls[call.session], op), c.sums[call.session]+call.amount
}

// persist repeats a call, with the same request id, until it has its answer.
func (c *chaos) persist(call any, try func(context.Context) error) {
	for deadline := time.Now().Add(3 * patience); ; time.Sleep(10 * time.Millisecond) {
		limit := patience
		if c.hasty.Load() {
			limit = rand.N(8 * time.Millisecond)
		}
		ctx, cancel := context.WithCancel(c.t.Context())
		timer := time.AfterFunc(limit, cancel)
		err := try(ctx)
		cause, passes := passingCause(err)
		if !timer.Stop() && (passes || cause == "CANCELLED") {
			cause, passes = "cancelled", true
		}
		cancel()
		c.mu.Lock()
		if err == nil {
			c.answered.Add(1)
		} else {
			c.retries[cause]++
		}
		c.mu.Unlock()
		if err != nil && (!passes || time.Now().After(deadline)) {
			c.t.Errorf("%+v: %v", call, err)
		}
		if err == nil || c.t.Failed() {
			return
		}
	}
}

// sumInBatch returns the (sum) on which all the items of a batch agree, and the digest of their rules.
func (s *server) sumInBatch(ctx context.Context, session string) (sum, digest string, err error) {
	items := slices.Repeat([]*pb.BatchItem{{Terms: []string{"(sum)"}}}, 3)
	messages, err := drain(s.BatchOptimize(ctx, &pb.BatchOptimizeRequest{Common: &pb.OptimizeRequest{SessionId: session}, Items: items}))
	var sums, digests []string
	for _, message := range messages {
		for _, item := range message.GetItems() {
			for _, result := range item.GetResponse().GetResults() {
				sums, digests = append(sums, result.GetText()), append(digests, item.GetResponse().GetRulesDigest())
			}
		}
	}
	if len(sums) != len(items) {
		return fmt.Sprint(messages), "", err
	}
	return strings.Join(slices.Compact(sums), " and "), strings.Join(slices.Compact(digests), " and "), err
}

// The session liveRules is frozen, and is replaced in turn by copies of three others, whose (sum) is their number.
const liveRules, ruleSets = "live", 3

// replaceRules is the request that makes the nth replacement.
func (c *chaos) replaceRules(n int64) {
	request := &pb.ForkSessionRequest{SessionId: fmt.Sprint("rules", n%ruleSets), NewSessionId: liveRules, Frozen: true, Replace: true, RequestId: fmt.Sprint(n)}
	c.persist(request, func(ctx context.Context) error { return second(c.proxy.ForkSession(ctx, request)) })
}

// rollOut replaces the rules, and then repeats the replacement before that, which must change nothing.
func (c *chaos) rollOut() {
	n := c.rollsBegun.Add(1)
	c.replaceRules(n)
	c.rollsEnded.Store(n)
	c.replaceRules(n - 1)
}

// useRules checks that a batch sees wholly one rule set: the last that was acknowledged, or one on its way.
func (c *chaos) useRules(s *server) {
	var sum, digest string
	oldest := c.rollsEnded.Load()
	c.persist("a batch on the live rules", func(ctx context.Context) (err error) {
		sum, digest, err = s.sumInBatch(ctx, liveRules)
		return err
	})
	for n := oldest; n <= c.rollsBegun.Load(); n++ {
		if sum == fmt.Sprint(n%ruleSets) && digest == c.digests[n%ruleSets] {
			return
		}
	}
	c.t.Errorf("after replacement %d, a batch got %s from the rules %s", oldest, sum, digest)
}

// startLoad starts a round of calls, and returns once so many of them are answered.
func (c *chaos) startLoad(answers int) {
	due := c.answered.Load() + int64(answers)
	c.load.Go(c.rollOut)
	c.load.Go(func() {
		for range chaosCallsEach {
			c.useRules(c.proxy)
		}
	})
	for client := range chaosClients {
		calls := make([]counterCall, chaosCallsEach)
		for i := range calls {
			calls[i] = counterCall{session: c.sessions[c.random.IntN(len(c.sessions))], rpc: []string{"Run", "Run", "Run", "Run", "Extract", "Optimize", "BatchOptimize"}[c.random.IntN(7)]}
			if c.amount++; calls[i].rpc == "Run" {
				calls[i].amount = c.amount
			}
		}
		c.load.Go(func() {
			for _, call := range calls {
				c.call(c.proxy, client, call)
			}
		})
	}
	eventually(c.t, "the load is under way", func() bool { return c.answered.Load() >= due || c.t.Failed() })
}

func (c *chaos) startSomeLoad() { c.startLoad(c.random.IntN(chaosClients * chaosCallsEach / 2)) }

func (c *chaos) pause(most time.Duration) { time.Sleep(time.Duration(c.random.Int64N(int64(most)))) }

// cancelWaits cancels the commits that wait for the standby, a few times over, so that the clients' retries meet them.
func (c *chaos) cancelWaits() {
	for range 1 + c.random.IntN(4) {
		c.pause(30 * time.Millisecond)
		c.db.Primary.SQL(c.t, "SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE wait_event = 'SyncRep'")
	}
}

// chaosFaults each start a round of calls, and strike it. Of every 20 faults, so many are of each kind.
var chaosFaults = []struct {
	name   string
	share  int
	strike func(*chaos)
}{
	{"a replica is killed", 6, func(c *chaos) {
		c.startSomeLoad()
		victim := &c.replicas[c.random.IntN(len(c.replicas))]
		(*victim).sigkill(c.t)
		_ = (*victim).conn.Close()
		*victim = startServer(c.t, "--database-url", c.db.URL, "--grpc-addr", (*victim).GRPC)
	}},
	{"calls are cancelled", 6, func(c *chaos) {
		c.hasty.Store(true)
		c.startLoad(0)
		c.pause(100 * time.Millisecond)
		c.hasty.Store(false)
	}},
	{"the standby stalls", 6, func(c *chaos) {
		resume := c.db.StallStandby(c.t)
		defer resume()
		c.hasty.Store(c.random.IntN(2) == 0)
		c.startLoad(0)
		c.cancelWaits()
		c.hasty.Store(false)
	}},
	{"a switchover", 1, func(c *chaos) {
		c.startSomeLoad()
		c.db.Switchover(c.t)
	}},
	{"a failover that loses the primary's last commits", 1, func(c *chaos) {
		c.db.Standby.Stop(c.t)
		c.startLoad(0)
		c.db.CancelCommit(c.t)
		c.cancelWaits()
		c.db.Failover(c.t)
	}},
}

// TestNoAcknowledgedRequestIsLostOrRepeatedInChaos takes the number of faults from FAULTS, and its seed from SEED.
func TestNoAcknowledgedRequestIsLostOrRepeatedInChaos(t *testing.T) {
	t.Parallel()
	haproxy := testenv.Program(t, "haproxy")
	c := &chaos{
		t: t, db: testenv.StartPair(t, true), random: rand.New(rand.NewPCG(uint64(numberFromEnv("SEED", 1)), 0)),
		start: time.Now(), calls: map[string][]porcupine.Operation{}, sums: map[string]int{}, retries: map[string]int{},
	}
	c.replicas = []*server{startServer(t, "--database-url", c.db.URL), startServer(t, "--database-url", c.db.URL)}
	c.proxy = startHAProxy(t, haproxy, c.replicas, new(resendCounter))
	const counter = `(function sum () i64 :merge (+ old new)) (set (sum) 0) (function memo () String :merge new)`
	c.sessions = []string{c.proxy.session(t, counter), c.proxy.session(t, counter), c.proxy.session(t, counter)}
	for i := range c.digests {
		id, program := fmt.Sprint("rules", i), fmt.Sprintf("%s (set (sum) %d) %s", counter, i, version(i))
		must(c.proxy.CreateSession(t.Context(), &pb.CreateSessionRequest{SessionId: id, Program: program, Frozen: true}))
		c.digests[i] = c.proxy.describe(t, id).GetRulesDigest()
	}
	c.replaceRules(0)
	defer c.load.Wait()

	var deck []int
	struck := map[string]int{}
	for fault := range numberFromEnv("FAULTS", 20) {
		if len(deck) == 0 {
			for kind := range chaosFaults {
				for range chaosFaults[kind].share {
					deck = append(deck, kind)
				}
			}
			c.random.Shuffle(len(deck), func(i, j int) { deck[i], deck[j] = deck[j], deck[i] })
		}
		kind := chaosFaults[deck[0]]
		deck = deck[1:]
		struck[kind.name]++
		kind.strike(c)
		c.load.Wait()
		c.audit(fmt.Sprintf("after fault %d (%s)", fault+1, kind.name))
	}
	t.Logf("faults: %v\n%d calls were answered, after these failed tries: %v", struck, c.answered.Load(), c.retries)
}

// audit checks a round. Each replica must have the sum of all the acknowledged amounts, and the round's answers must
// be those of some order of its calls that agrees with their times. The next round's history starts from that sum.
func (c *chaos) audit(when string) {
	for _, replica := range c.replicas {
		c.useRules(replica)
	}
	for _, session := range c.sessions {
		for _, replica := range c.replicas {
			c.call(replica, chaosClients, counterCall{session: session, rpc: "Extract"})
		}
		calls, sum := c.calls[session], fmt.Sprint(c.sums[session])
		if c.t.Failed() || calls[len(calls)-1].Output != sum || !porcupine.CheckOperations(counterModel, calls) {
			c.t.Fatalf("%s, the acknowledged sum is %s, and this is the history:\n%+v", when, sum, calls)
		}
		c.calls[session] = []porcupine.Operation{{Input: counterCall{amount: c.sums[session]}, Output: sum, Call: -2, Return: -1}}
	}
}
