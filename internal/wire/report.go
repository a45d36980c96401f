package wire

import (
	"strings"

	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/egglogd/egglogd/engine"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// ReportOptions is what the requests that can ask for rules' figures have in common.
type ReportOptions interface {
	GetRuleStats() bool
	GetJoinStats() bool
}

// DecodeReportLevel says how much a request wants to know of what its rules did.
func DecodeReportLevel(o ReportOptions) engine.ReportLevel {
	switch {
	case o.GetJoinStats():
		return engine.ReportJoins
	case o.GetRuleStats():
		return engine.ReportRules
	}
	return engine.ReportSummary
}

// EncodeReport converts the measures of a request that has ended, with what its rules did.
func EncodeReport(stats engine.Stats, r engine.Report) *pb.Stats {
	s := EncodeStats(stats)
	s.Changed, s.Saturated, s.Rules, s.Growth = r.Changed, r.Saturated, each(r.Rules, encodeRuleFigures), each(r.Growth, encodeRuleFigures)
	s.ByIteration = each(r.Iterations, func(i engine.IterationFigures) *pb.IterationFigures {
		return &pb.IterationFigures{Number: i.Number, Rows: i.Rows, Classes: i.Classes, Stopped: i.Stopped}
	})
	return s
}

func encodeRuleFigures(f engine.RuleFigures) *pb.RuleFigures {
	return &pb.RuleFigures{
		Name: f.Name, Named: f.Named, Place: validText(f.Place), Ruleset: f.Ruleset, Matches: f.Matches, Time: durationpb.New(f.Time),
		Rows: f.Rows, Unions: f.Unions, Searches: f.Searches, Stopped: f.Stopped, EmptyTable: f.EmptyTable,
		Join: each(f.Join, func(s engine.JoinStage) *pb.JoinStage {
			return &pb.JoinStage{Atom: validText(s.Atom), Depth: int32Of(s.Depth), Visits: s.Visits, Steps: s.Steps, Matches: s.Matches}
		}),
	}
}

// validText makes a string fit for a message. A file's name, for one, need not be UTF-8.
func validText(s string) string { return strings.ToValidUTF8(s, "\uFFFD") }

// DecodeDone converts the end of a run.
func DecodeDone(done *pb.Done) engine.Result {
	s := done.GetStats()
	return engine.Result{Stop: DecodeStop(done.GetStopReason()), Stats: DecodeStats(s), Report: engine.Report{
		Changed: s.GetChanged(), Saturated: s.GetSaturated(), Rules: each(s.GetRules(), decodeRuleFigures), Growth: each(s.GetGrowth(), decodeRuleFigures),
		Iterations: each(s.GetByIteration(), func(i *pb.IterationFigures) engine.IterationFigures {
			return engine.IterationFigures{Number: i.GetNumber(), Rows: i.GetRows(), Classes: i.GetClasses(), Stopped: i.GetStopped()}
		}),
	}}
}

func decodeRuleFigures(f *pb.RuleFigures) engine.RuleFigures {
	return engine.RuleFigures{
		RuleStats: engine.RuleStats{
			Name: f.GetName(), Named: f.GetNamed(), Place: f.GetPlace(), Ruleset: f.GetRuleset(), Matches: f.GetMatches(), Time: f.GetTime().AsDuration(),
		},
		Rows: f.GetRows(), Unions: f.GetUnions(), Searches: f.GetSearches(), Stopped: f.GetStopped(), EmptyTable: f.GetEmptyTable(),
		Join: each(f.GetJoin(), func(s *pb.JoinStage) engine.JoinStage {
			return engine.JoinStage{Atom: s.GetAtom(), Depth: int(s.GetDepth()), Visits: s.GetVisits(), Steps: s.GetSteps(), Matches: s.GetMatches()}
		}),
	}
}
