package wire

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/term"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// DecodeLanguage gives the engine's settings for a language.
func DecodeLanguage(l *pb.Language) (engine.Config, error) {
	config := engine.Config{Naive: l.GetNaive(), Strict: l.GetStrict(), Proofs: l.GetProofs()}
	switch l.GetDialect() {
	case pb.Dialect_DIALECT_UNSPECIFIED, pb.Dialect_DIALECT_AUTO:
	case pb.Dialect_DIALECT_3:
		config.Dialect = engine.Dialect3
	default:
		return config, fmt.Errorf("unknown dialect %d", l.GetDialect())
	}
	return config, nil
}

// DecodeLimits converts limits.
func DecodeLimits(l *pb.Limits) (engine.Limits, error) {
	limits := engine.Limits{Iterations: l.GetIterations(), Rows: l.GetRows(), Time: l.GetTime().AsDuration(), Processors: int(l.GetProcessors()), Steps: l.GetSteps()}
	if limits.Processors < 0 || limits.Iterations < 0 || limits.Rows < 0 || limits.Time < 0 || limits.Steps < 0 {
		return limits, errors.New("a limit cannot be negative")
	}
	return limits, nil
}

// DecodeStop converts a stop reason.
func DecodeStop(r pb.StopReason) engine.StopReason {
	return engine.StopReason(r - pb.StopReason_STOP_REASON_COMPLETED)
}

// DecodeStats converts a request's measures.
func DecodeStats(s *pb.Stats) engine.Stats {
	return engine.Stats{
		Iterations: s.GetIterations(), Matches: s.GetMatches(), Steps: s.GetSteps(), Rows: s.GetRows(), Memory: s.GetMemoryBytes(),
		Elapsed: s.GetElapsed().AsDuration(), Search: s.GetSearch().AsDuration(), Apply: s.GetApply().AsDuration(),
		Rebuild: s.GetRebuild().AsDuration(), Extract: s.GetExtract().AsDuration(),
	}
}

// DecodeDiagnostic converts a diagnostic.
func DecodeDiagnostic(d *pb.Diagnostic) engine.Diagnostic {
	return engine.Diagnostic{
		File: d.GetFile(), Line: int(d.GetLine()), Column: int(d.GetColumn()),
		Message: d.GetMessage(), Hint: d.GetHint(), Excerpt: d.GetExcerpt(), Caret: int(d.GetCaret()),
	}
}

// DecodeIDs converts places in a list of nodes.
func DecodeIDs(ids []uint32) []term.ID {
	return each(ids, func(id uint32) term.ID { return term.ID(id) })
}

// DecodeDAG converts terms, and checks that the nodes refer only to earlier ones and that the roots exist.
func DecodeDAG(nodes []*pb.Node, roots ...uint32) (term.DAG, error) {
	dag := make(term.DAG, len(nodes))
	for i, node := range nodes {
		n := &dag[i]
		n.Sort, n.Args = node.GetSort(), DecodeIDs(node.GetArgs())
		switch kind := node.GetKind().(type) {
		case *pb.Node_Call:
			n.Kind, n.Text = term.Call, kind.Call
		case *pb.Node_Unit:
			n.Kind = term.Unit
		case *pb.Node_Boolean:
			if n.Kind = term.Bool; kind.Boolean {
				n.Int = 1
			}
		case *pb.Node_I64:
			n.Kind, n.Int = term.Int, kind.I64
		case *pb.Node_F64:
			n.Kind, n.Float = term.Float, kind.F64
		case *pb.Node_Str:
			n.Kind, n.Text = term.String, kind.Str
		case *pb.Node_Missing:
			n.Kind = term.Missing
		case *pb.Node_Handle:
			n.Kind, n.Text = term.Handle, kind.Handle
		default:
			return nil, fmt.Errorf("node %d is neither a call nor a literal", i)
		}
		if n.Kind != term.Call && len(n.Args) > 0 {
			return nil, fmt.Errorf("node %d is a literal, but has arguments", i)
		}
	}
	for _, root := range roots {
		if int(root) >= len(dag) {
			return nil, fmt.Errorf("root %d is not among the %d nodes", root, len(dag))
		}
	}
	return dag, dag.Validate()
}

// DecodeOutput converts an output from its structured form.
func DecodeOutput(message *pb.Output) (engine.Output, error) {
	switch s := message.GetStructure().(type) {
	case *pb.Output_Extraction:
		terms := s.Extraction.GetTerms()
		dag, err := DecodeDAG(s.Extraction.GetNodes(), each(terms, (*pb.Term).GetRoot)...)
		groups := each(s.Extraction.GetGroups(), func(n int32) int { return int(n) })
		return &engine.Extraction{DAG: dag, Variants: s.Extraction.GetVariants(), Groups: groups, Terms: each(terms, func(t *pb.Term) engine.Term {
			return engine.Term{Root: term.ID(t.GetRoot()), Cost: t.GetCost()}
		})}, err
	case *pb.Output_Listing:
		l := s.Listing
		dag, err := DecodeDAG(l.GetNodes(), each(l.GetRows(), func(r *pb.Row) uint32 { return max(r.GetCall(), r.GetValue()) })...)
		rows := each(l.GetRows(), func(r *pb.Row) engine.Row {
			return engine.Row{Call: term.ID(r.GetCall()), Value: term.ID(r.GetValue()), Subsumed: r.GetSubsumed()}
		})
		return &engine.Listing{Table: l.GetTable(), DAG: dag, Rows: rows, Unit: l.GetUnit(), CSV: l.GetCsv(), Continued: l.GetContinued(), More: l.GetMore()}, err
	case *pb.Output_Explanation:
		return DecodeExplanation(cmp.Or(s.Explanation, &pb.Explanation{}))
	case *pb.Output_Code:
		return &engine.Code{Text: s.Code}, nil
	case *pb.Output_Sizes:
		return &engine.Sizes{Single: s.Sizes.GetSingle(), Tables: each(s.Sizes.GetTables(), func(t *pb.TableSize) engine.TableSize {
			return engine.TableSize{Name: t.GetName(), Rows: t.GetRows()}
		})}, nil
	case *pb.Output_Statistics:
		return &engine.Statistics{Rules: each(s.Statistics.GetRules(), func(r *pb.RuleStats) engine.RuleStats {
			return engine.RuleStats{
				Name: r.GetName(), Named: r.GetNamed(), Place: r.GetPlace(), Ruleset: r.GetRuleset(),
				Matches: r.GetMatches(), Time: r.GetTime().AsDuration(),
			}
		})}, nil
	}
	return nil, errors.New("the output has no structure that this version knows")
}
