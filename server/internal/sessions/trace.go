package sessions

import (
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/payload"
)

// maxTraced bounds the iterations and turns of a trace together.
const maxTraced = 100_000

// tracer gathers the trace of a run.
type tracer struct {
	room *payload.Room
	// places gives each rule's index in totals. Its keys have no figures.
	places     map[engine.RuleStats]int
	totals     []engine.RuleStats
	iterations []*pb.TracedIteration
	items      int
	omitted    int64
}

func newTracer(r *payload.Room) *tracer { return &tracer{room: r, places: map[engine.RuleStats]int{}} }

// add counts an iteration in the rules' totals, and lists it if there is room. It fails only if there is none for a total.
func (t *tracer) add(it engine.Iteration) error {
	items := 1 + len(it.Rules)
	var traced *pb.TracedIteration
	if t.omitted == 0 && t.items+items <= maxTraced && t.room.TryTake(int64(24*items+len(it.Ruleset)), int64(192*items)) {
		traced = &pb.TracedIteration{Ruleset: it.Ruleset, Changed: it.Changed, HeldBack: it.HeldBack, Rebuild: durationpb.New(it.Rebuild)}
		t.iterations, t.items = append(t.iterations, traced), t.items+items
	} else {
		t.omitted++
	}
	for _, turn := range it.Rules {
		place, err := t.placeOf(turn)
		if err != nil {
			return err
		}
		t.totals[place].Matches += turn.Matches
		t.totals[place].Time += turn.Time
		if traced != nil {
			traced.Turns = append(traced.Turns, &pb.Turn{Rule: uint32(place), Matches: turn.Matches, Time: durationpb.New(turn.Time)})
		}
	}
	return nil
}

func (t *tracer) placeOf(rule engine.RuleStats) (int, error) {
	rule.Matches, rule.Time = 0, 0
	place, ok := t.places[rule]
	if !ok {
		size := int64(32 + len(rule.Name) + len(rule.Place) + len(rule.Ruleset))
		if err := t.room.Take(size, 384+size); err != nil {
			return 0, err
		}
		place = len(t.totals)
		t.totals, t.places[rule] = append(t.totals, rule), place
	}
	return place, nil
}

// trace returns what has been gathered, or nil for a nil tracer.
func (t *tracer) trace() *pb.Trace {
	if t == nil {
		return nil
	}
	return &pb.Trace{Rules: wire.EncodeRuleStats(t.totals), Iterations: t.iterations, Omitted: t.omitted}
}
