package engine

import (
	"context"
	"time"

	"github.com/egglogd/egglogd/engine/internal/interp"
	"github.com/egglogd/egglogd/engine/internal/saturate"
	"github.com/egglogd/egglogd/engine/term"
)

// Terms lists the expressions whose best terms are wanted, which are called the roots. They can be given
// as egglog text in Texts, or as the nodes of a DAG that Roots lists; [InsertRequest] describes such a
// DAG. If both are given, the results for Texts come first.
type Terms struct {
	Texts []string
	DAG   term.DAG
	Roots []term.ID
}

// ExtractRequest asks for the best terms of many roots in one pass.
type ExtractRequest struct {
	Terms Terms
	// Variants, if it is positive, asks for up to that many different terms for each root instead of only the
	// cheapest.
	Variants int64
	// Costs gives other costs to the constructors that it names, for this request only. They also override the
	// costs that set-cost has given to single rows.
	Costs map[string]uint64
	// CostFunc, if it is set, decides the costs of terms for this request. It cannot be combined with Sharing.
	CostFunc CostFunc
	// Sharing changes what is minimized. By default a subterm is paid for each time it occurs. With Sharing it
	// is paid for once, however many times and in however many roots it occurs. Sharing cannot be combined
	// with Variants.
	Sharing bool
	// SharingEffort is how long the search with Sharing may go on improving its answer, by the clock. Zero means
	// a fixed number of steps that takes about 100 ms, so that the answer does not depend on the machine's speed.
	SharingEffort time.Duration
}

// OptimizeRequest is an ExtractRequest with rules to run first.
type OptimizeRequest struct {
	ExtractRequest
	// Schedule says which rules to run. It holds either the arguments of run-schedule, or commands such as
	// (run 10). The default is (saturate (run)), which runs only the rules that name no ruleset. If all
	// the rules name one, the answer has a warning.
	Schedule string
	// Limits, Interrupt and ReportLevel are as in Request.
	Limits      Limits
	Interrupt   <-chan struct{}
	ReportLevel ReportLevel
}

// Answer is the result of [Engine.Extract] or [Engine.Optimize].
type Answer struct {
	// Extraction holds one term, or one group of variants, for each root. If the request set Sharing, a term's
	// cost counts each of its distinct subterms once.
	Extraction
	// SharedCost and Optimal are set only if the request set Sharing. SharedCost is the cost of all the terms
	// together, and Optimal reports whether the search proved that no cheaper choice exists.
	SharedCost uint64
	Optimal    bool
	// Explanations is filled by Optimize if [Config.Proofs] is set. It says for each of Terms why that term equals
	// the one that was given. An entry is nil, and there is a warning, if the time or the memory ran out before its proof.
	Explanations []*Explanation

	Warnings []Diagnostic
	Stop     StopReason
	Stats    Stats
	Report   Report
}

// Extract finds the best terms, and leaves the engine as it was.
func (e *Engine) Extract(ctx context.Context, request ExtractRequest) (Answer, error) {
	return publicAnswer(e.in.Extract(plainCall(ctx), request.wanted()))
}

// Optimize adds the request's terms, runs the schedule and finds the best terms. It then undoes its
// changes, so the engine is as it was. The rules' query plans are kept, which makes the next call cheaper.
//
// If ctx has a deadline, saturation ends with TimeLimit early enough to return the best terms so far.
//
// In the answer's Stats, Rows and Memory are those at the end of saturation, before the changes were
// undone. Rows includes one extra row for each root.
func (e *Engine) Optimize(ctx context.Context, request OptimizeRequest) (Answer, error) {
	call := interp.Call{Supervisor: supervisor(ctx), Limits: saturate.Limits(request.Limits), Interrupt: request.Interrupt}
	call.Report = saturate.ReportLevel(request.ReportLevel)
	return publicAnswer(e.in.Optimize(call, request.wanted(), request.Schedule))
}
