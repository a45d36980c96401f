// Package wire converts between the engine's values and the API's messages.
package wire

import (
	"time"

	"math"

	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/term"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// ErrorDomain is the domain of the service's ErrorInfo.
const ErrorDomain = "egglogd"

// each converts the elements of a list.
func each[From, To any](list []From, convert func(From) To) []To {
	converted := make([]To, len(list))
	for i, item := range list {
		converted[i] = convert(item)
	}
	return converted
}

func int32Of(n int) int32 { return int32(min(n, math.MaxInt32)) }

// EncodeLanguage gives the settings of an engine that decide what programs mean.
func EncodeLanguage(c engine.Config) *pb.Language {
	return &pb.Language{Dialect: pb.Dialect(c.Dialect) + pb.Dialect_DIALECT_AUTO, Naive: c.Naive, Strict: c.Strict, Proofs: c.Proofs}
}

// EncodeLimits converts limits.
func EncodeLimits(l engine.Limits) *pb.Limits {
	return &pb.Limits{Iterations: l.Iterations, Rows: l.Rows, Steps: l.Steps, Time: durationpb.New(l.Time), Processors: int32(min(l.Processors, math.MaxInt32))}
}

// EncodeStop converts a stop reason.
func EncodeStop(r engine.StopReason) pb.StopReason {
	return pb.StopReason(r) + pb.StopReason_STOP_REASON_COMPLETED
}

// EncodeStats converts a request's measures.
func EncodeStats(s engine.Stats) *pb.Stats {
	times := new([5]durationpb.Duration) // in one allocation, since every item of a batch has them
	for i, d := range [...]time.Duration{s.Elapsed, s.Search, s.Apply, s.Rebuild, s.Extract} {
		times[i].Seconds, times[i].Nanos = int64(d/time.Second), int32(d%time.Second)
	}
	return &pb.Stats{
		Iterations: s.Iterations, Matches: s.Matches, Steps: s.Steps, Rows: s.Rows, MemoryBytes: s.Memory,
		Elapsed: &times[0], Search: &times[1], Apply: &times[2], Rebuild: &times[3], Extract: &times[4],
	}
}

// EncodeDiagnostic converts a diagnostic.
func EncodeDiagnostic(d engine.Diagnostic) *pb.Diagnostic {
	return &pb.Diagnostic{
		File: d.File, Line: int32Of(d.Line), Column: int32Of(d.Column),
		Message: d.Message, Hint: d.Hint, Excerpt: d.Excerpt, Caret: int32Of(d.Caret),
	}
}

// EncodeFault gives the diagnostic of an error, with its code.
func EncodeFault(failure *engine.Error) *pb.Diagnostic {
	d := EncodeDiagnostic(failure.Diagnostic)
	d.Code, d.Subject = failure.Code, failure.Subject
	return d
}

// EncodeDiagnostics converts a list of diagnostics.
func EncodeDiagnostics(list []engine.Diagnostic) []*pb.Diagnostic {
	return each(list, EncodeDiagnostic)
}

// EncodeTables converts tables' sizes.
func EncodeTables(tables []engine.TableSize) []*pb.TableSize {
	return each(tables, func(t engine.TableSize) *pb.TableSize { return &pb.TableSize{Name: t.Name, Rows: t.Rows} })
}

// EncodeRulesets converts rulesets' sizes.
func EncodeRulesets(rulesets []engine.RulesetSize) []*pb.Ruleset {
	return each(rulesets, func(r engine.RulesetSize) *pb.Ruleset {
		return &pb.Ruleset{Name: r.Name, Rules: int32Of(r.Rules), Parts: r.Parts}
	})
}

// EncodeDAG converts terms.
func EncodeDAG(dag term.DAG) []*pb.Node { return each(dag, encodeNode) }

func encodeNode(n term.Node) *pb.Node {
	node := &pb.Node{Sort: n.Sort}
	switch n.Kind {
	case term.Call:
		node.Kind, node.Args = &pb.Node_Call{Call: n.Text}, EncodeIDs(n.Args)
	case term.Unit:
		node.Kind = &pb.Node_Unit{Unit: true}
	case term.Bool:
		node.Kind = &pb.Node_Boolean{Boolean: n.Int != 0}
	case term.Int:
		node.Kind = &pb.Node_I64{I64: n.Int}
	case term.Float:
		node.Kind = &pb.Node_F64{F64: n.Float}
	case term.String:
		node.Kind = &pb.Node_Str{Str: n.Text}
	case term.Missing:
		node.Kind = &pb.Node_Missing{Missing: true}
	case term.Handle:
		node.Kind = &pb.Node_Handle{Handle: n.Text}
	}
	return node
}

// EncodeRuleStats converts rules' totals.
func EncodeRuleStats(rules []engine.RuleStats) []*pb.RuleStats {
	return each(rules, func(r engine.RuleStats) *pb.RuleStats {
		return &pb.RuleStats{Name: r.Name, Named: r.Named, Place: validText(r.Place), Ruleset: r.Ruleset, Matches: r.Matches, Time: durationpb.New(r.Time)}
	})
}

// EncodeStructure gives an output's structured form, without its text.
func EncodeStructure(out engine.Output) *pb.Output {
	message := &pb.Output{}
	switch o := out.(type) {
	case *engine.Extraction:
		message.Structure = &pb.Output_Extraction{Extraction: &pb.Extraction{
			Nodes: EncodeDAG(o.DAG), Variants: o.Variants, Groups: each(o.Groups, int32Of),
			Terms: each(o.Terms, func(t engine.Term) *pb.Term {
				return &pb.Term{Root: uint32(t.Root), Cost: t.Cost, CostOverflow: t.Cost == engine.CostOverflow}
			}),
		}}
	case *engine.Listing:
		message.Structure = &pb.Output_Listing{Listing: &pb.Listing{
			Table: o.Table, Nodes: EncodeDAG(o.DAG), Unit: o.Unit, Csv: o.CSV, Continued: o.Continued, More: o.More,
			Rows: each(o.Rows, func(r engine.Row) *pb.Row {
				return &pb.Row{Call: uint32(r.Call), Value: uint32(r.Value), Subsumed: r.Subsumed}
			}),
		}}
	case *engine.Explanation:
		message.Structure = &pb.Output_Explanation{Explanation: EncodeExplanation(o, true)}
	case *engine.Code:
		message.Structure = &pb.Output_Code{Code: o.Text}
	case *engine.Sizes:
		message.Structure = &pb.Output_Sizes{Sizes: &pb.Sizes{Tables: EncodeTables(o.Tables), Single: o.Single}}
	case *engine.Statistics:
		message.Structure = &pb.Output_Statistics{Statistics: &pb.Statistics{Rules: EncodeRuleStats(o.Rules)}}
	}
	return message
}
