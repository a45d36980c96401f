package engine

import (
	"context"
	"unsafe"

	"github.com/egglogd/egglogd/engine/internal/interp"
	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/relate"
	"github.com/egglogd/egglogd/engine/internal/saturate"
)

// The public types are declared in this package, not aliased, so that go doc shows their
// fields and the interpreter's own types are free to change. This file converts between the two.

func convertAll[From, To any](list []From, convert func(From) To) []To {
	if list == nil {
		return nil
	}
	converted := make([]To, len(list))
	for i := range list {
		converted[i] = convert(list[i])
	}
	return converted
}

// viewAll returns the same elements as another type, without the copy that no budget would count.
// View must be a conversion between pointers, which compiles only while the two types have the same fields.
func viewAll[From, To any](list []From, view func(*From) *To) []To {
	return unsafe.Slice(view(unsafe.SliceData(list)), len(list))
}

// convertCallback adapts a callback that may be nil.
func convertCallback[From, To any](callback func(To) error, convert func(From) To) func(From) error {
	if callback == nil {
		return nil
	}
	return func(v From) error { return callback(convert(v)) }
}

func plainCall(ctx context.Context) interp.Call { return interp.Call{Supervisor: supervisor(ctx)} }

func (r *Request) call(ctx context.Context) interp.Call {
	call := interp.Call{
		Supervisor: supervisor(ctx), Limits: saturate.Limits(r.Limits), Interrupt: r.Interrupt, Report: saturate.ReportLevel(r.ReportLevel),
		Deadline:   r.Deadline,
		OnOutput:   convertCallback(r.OnOutput, publicOutput),
		OnWarning:  convertCallback(r.OnWarning, publicDiagnostic),
		OnProgress: convertCallback(r.OnProgress, func(s interp.Stats) Stats { return Stats(s) }),

		OnIteration: convertCallback(r.OnIteration, publicIteration),
	}
	if report := r.OnReport; report != nil {
		call.OnReport = func(s interp.Stats, sofar output.Report) error { return report(Stats(s), publicReport(sofar)) }
	}
	return call
}

func (r *Request) program() interp.Program {
	p := interp.Program{
		Name: r.Name, Text: r.Program, LinesBefore: r.LinesBefore, Files: r.Files, FactDirectory: r.FactDirectory,
		Desugar: r.Desugar, ProofTesting: r.ProofTesting, SplitListing: r.SplitListing, Watch: r.Watch,
	}
	if report := r.OnImprovement; report != nil {
		p.OnImprovement = func(index int, best *output.Extraction) error { return report(index, publicExtraction(best)) }
	}
	return p
}

func (r *ExtractRequest) wanted() interp.Wanted {
	return interp.Wanted{
		Terms: interp.Terms(r.Terms), Variants: r.Variants, Costs: r.Costs, CostFunc: r.CostFunc.internal(),
		Sharing: r.Sharing, SharingEffort: r.SharingEffort,
	}
}

func publicResult(r interp.Result, err error) (Result, error) {
	return Result{
		Outputs: convertAll(r.Outputs, publicOutput), Warnings: convertAll(r.Warnings, publicDiagnostic),
		Stop: StopReason(r.Stop), Stats: Stats(r.Stats), Report: publicReport(r.Report),
	}, publicError(err)
}

func publicAnswer(a interp.Answer, err error) (Answer, error) {
	r, err := publicResult(a.Result, err)
	return Answer{
		Extraction: *publicExtraction(&a.Extraction), SharedCost: a.Extraction.SharedCost, Optimal: a.Extraction.Optimal,
		Explanations: convertAll(a.Explanations, publicExplanation),
		Warnings:     r.Warnings, Stop: r.Stop, Stats: r.Stats, Report: r.Report,

		InputCosts: a.InputCosts, SharedInputCost: a.SharedInputCost, Origins: a.Origins,
		Reported:  viewAll(a.Reported, func(t *relate.Reported) *ReportedTable { return (*ReportedTable)(t) }),
		FinalStop: StopReason(a.FinalStop), RulesDigest: a.RulesDigest, Reproducible: a.Reproducible,
	}, err
}

func publicReport(r output.Report) Report {
	return Report{
		Changed: r.Changed, Saturated: r.Saturated, Rules: convertAll(r.Rules, publicRuleFigures), Growth: convertAll(r.Growth, publicRuleFigures),
		Iterations: viewAll(r.Iterations, func(i *output.IterationFigures) *IterationFigures { return (*IterationFigures)(i) }),
	}
}

func publicRuleFigures(f output.RuleFigures) RuleFigures {
	return RuleFigures{
		RuleStats: RuleStats(f.RuleStats), Rows: f.Rows, Unions: f.Unions, Searches: f.Searches, Stopped: f.Stopped, EmptyTable: f.EmptyTable,
		Join: viewAll(f.Join, func(s *output.JoinStage) *JoinStage { return (*JoinStage)(s) }),
	}
}

func publicIteration(i interp.Iteration) Iteration {
	rules := viewAll(i.Rules, func(r *output.RuleStats) *RuleStats { return (*RuleStats)(r) })
	return Iteration{Number: i.Number, Ruleset: i.Ruleset, Changed: i.Changed, HeldBack: i.HeldBack, Rules: rules, Rebuild: i.Rebuild}
}

func publicDiagnostic(d output.Diagnostic) Diagnostic { return Diagnostic(d) }

func publicTableSize(t output.TableSize) TableSize { return TableSize(t) }

func publicExtraction(e *output.Extraction) *Extraction {
	return &Extraction{e.DAG, viewAll(e.Terms, func(t *output.Term) *Term { return (*Term)(t) }), e.Variants, e.Groups}
}

func publicExplanation(e *output.Explanation) *Explanation {
	if e == nil {
		return nil
	}
	return &Explanation{Text: e.Text, Truncated: e.Truncated, Certificate: e.Certificate}
}

func publicOutput(out output.Output) Output {
	switch o := out.(type) {
	case *output.Extraction:
		return publicExtraction(o)
	case *output.Listing:
		return &Listing{o.Table, o.DAG, viewAll(o.Rows, func(r *output.Row) *Row { return (*Row)(r) }), o.Unit, o.CSV, o.Continued, o.More}
	case *output.Sizes:
		return &Sizes{convertAll(o.Tables, publicTableSize), o.Single}
	case *output.Statistics:
		return &Statistics{viewAll(o.Rules, func(r *output.RuleStats) *RuleStats { return (*RuleStats)(r) })}
	case *output.Explanation:
		return publicExplanation(o)
	case *output.Code:
		return (*Code)(o)
	}
	return out
}

func internalOutput(out Output) output.Output {
	switch o := out.(type) {
	case *Extraction:
		terms := viewAll(o.Terms, func(t *Term) *output.Term { return (*output.Term)(t) })
		return &output.Extraction{DAG: o.DAG, Terms: terms, Variants: o.Variants, Groups: o.Groups}
	case *Listing:
		rows := viewAll(o.Rows, func(r *Row) *output.Row { return (*output.Row)(r) })
		return &output.Listing{Table: o.Table, DAG: o.DAG, Rows: rows, Unit: o.Unit, CSV: o.CSV, Continued: o.Continued, More: o.More}
	case *Sizes:
		return &output.Sizes{Tables: viewAll(o.Tables, func(t *TableSize) *output.TableSize { return (*output.TableSize)(t) }), Single: o.Single}
	case *Statistics:
		return &output.Statistics{Rules: viewAll(o.Rules, func(r *RuleStats) *output.RuleStats { return (*output.RuleStats)(r) })}
	case *Explanation:
		return &output.Explanation{Text: o.Text, Truncated: o.Truncated, Certificate: o.Certificate}
	case *Code:
		return (*output.Code)(o)
	}
	return out
}
