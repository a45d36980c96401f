package integration

import (
	"fmt"
	"testing"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

func TestATraceListsEveryIterationAndImprovementsNameTheirs(t *testing.T) {
	s := startServer(t)
	request := &pb.RunStreamRequest{SessionId: s.session(t, algebra), Program: "(run 9)", Watch: []string{"$e"}, Options: &pb.RunOptions{Trace: true}}
	events := must(drain(s.RunStream(t.Context(), request)))
	best, stats := events[len(events)-2].GetImprovement(), events[len(events)-1].GetDone().GetStats()
	var changed []bool
	matches := make([]int64, len(stats.GetTrace().GetRules()))
	for _, it := range stats.GetTrace().GetIterations() {
		changed = append(changed, it.GetChanged())
		for _, turn := range it.GetTurns() {
			matches[turn.GetRule()] += turn.GetMatches()
		}
	}
	total := int64(0)
	for i, rule := range stats.GetTrace().GetRules() {
		if total += rule.GetMatches(); rule.GetMatches() != matches[i] || rule.GetPlace() != fmt.Sprint("<program>:", 3+i) {
			t.Errorf("%v has %d matches in the iterations", rule, matches[i])
		}
	}
	if fmt.Sprint(changed) != "[true true true false]" || total != stats.GetMatches() || best.GetCost() != 2 || best.GetIteration() != 3 {
		t.Errorf("got %v and %v", best, stats)
	}
}

func TestALongTraceIsCutButItsTotalsAreWhole(t *testing.T) {
	s := startServer(t)
	stats := must(s.CreateSession(t.Context(), &pb.CreateSessionRequest{Program: growing + "(run 50010)", Options: &pb.RunOptions{Trace: true}})).GetStats()
	if trace := stats.GetTrace(); len(trace.GetIterations()) != 50_000 || trace.GetOmitted() != 10 || trace.GetRules()[0].GetMatches() != 50_010 {
		t.Errorf("got %d iterations without %d, and %v", len(trace.GetIterations()), trace.GetOmitted(), trace.GetRules())
	}
}

func TestProgressHasTheFiguresSoFar(t *testing.T) {
	s := startServer(t)
	stream := must(s.RunStream(t.Context(), &pb.RunStreamRequest{SessionId: s.session(t, endless), Program: saturate, Options: &pb.RunOptions{RuleStats: true}}))
	var progress *pb.Stats
	for progress.GetIterations() == 0 {
		progress = must(stream.Recv()).GetProgress()
	}
	if len(progress.GetByIteration()) == 0 || progress.GetRules()[0].GetMatches() != progress.GetMatches() || progress.GetTrace() != nil {
		t.Errorf("got %v", progress)
	}
}
