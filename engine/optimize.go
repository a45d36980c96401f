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

	// FinalSchedule runs after Schedule, even if a limit or an interrupt has stopped that. It is for the rules that
	// set costs or lower terms. Schedule leaves it time and memory, and it has limits of its own on steps and rows,
	// which grow with the database. [Answer.FinalStop] says whether it finished.
	FinalSchedule string
	// Rows are facts for this request alone, as in [InsertRequest]. They refer to the nodes of Terms.DAG.
	Rows []InsertRow
	// Report names tables that have one argument, a class. [Answer.Reported] has their values for the answer's nodes.
	Report []string
	// Deadline is as in Request. The context's deadline takes its place if that is earlier.
	Deadline time.Time
	// OnSaturated, if it is set, is called once the schedules have ended, before the terms are extracted.
	OnSaturated func()
}

// ReportedTable is what a table says of an answer's nodes.
type ReportedTable struct {
	Table string
	// Nodes lists, in order, the nodes of the answer for which the table has a row.
	Nodes []term.ID
	// Values has the value of each, as a node of DAG. A relation's value is (). A class comes as
	// its cheapest term, or as a missing node if it has none.
	Values []term.ID
	DAG    term.DAG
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

	// Only Optimize fills the remaining fields.

	// InputCosts says what each root costs as it was sent. It is measured as the terms' costs are, with the costs that
	// rows have after the schedules. A global or a handle counts as the cheapest term that it had before them.
	InputCosts []uint64
	// SharedInputCost is to InputCosts as SharedCost is to the terms' costs.
	SharedInputCost uint64
	// Origins lists, for each node of DAG, the nodes of the request's DAG that it equals. It is nil if the request has no DAG.
	Origins [][]term.ID
	// Reported has one entry for each name in the request's Report.
	Reported []ReportedTable
	// FinalStop says why the final schedule ended. Unless it is Completed, the terms and their costs lack some
	// of that schedule's work. There is then a warning, and Stop is not Completed either.
	FinalStop StopReason
	// RulesDigest is as in [Info].
	RulesDigest string
	// Reproducible says that no clock, interrupt, governor or lack of memory has cut any of the work short. The same
	// request then gives the same answer again, apart from its measures of time and memory, unless one of those does.
	Reproducible bool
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
	call.Report, call.Deadline = saturate.ReportLevel(request.ReportLevel), request.Deadline
	return publicAnswer(e.in.Optimize(call, request.wanted(), interp.Optimization{
		Schedule: request.Schedule, FinalSchedule: request.FinalSchedule, Rows: internalRows(request.Rows), Report: request.Report,
		OnSaturated: request.OnSaturated,
	}))
}
