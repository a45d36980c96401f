package engine

import (
	"context"
	"time"

	"github.com/egglogd/egglogd/engine/internal/interp"
	"github.com/egglogd/egglogd/engine/internal/saturate"
	"github.com/egglogd/egglogd/engine/term"
)

// Terms are expressions given as text, or as roots in a DAG as in InsertRequest, or both: then Texts come first.
type Terms struct {
	Texts []string
	DAG   term.DAG
	Roots []term.ID
}

// ExtractRequest asks for the best terms of many roots in one pass.
type ExtractRequest struct {
	Terms Terms
	// Variants, if positive, asks for up to so many terms of each root.
	Variants int64
	// Costs replaces the costs of the constructors that it names, dynamic ones included.
	Costs map[string]uint64
	// Sharing minimizes the cost of all the roots' DAG together, in which each
	// node counts once. It cannot be combined with Variants.
	Sharing bool
	// SharingEffort is about how long that search may go on improving its answer, or zero for
	// 100 ms. It is measured in steps, so that the answer is the same every time.
	SharingEffort time.Duration
}

// OptimizeRequest is an ExtractRequest with rules to run first.
type OptimizeRequest struct {
	ExtractRequest
	// Schedule is what run-schedule takes, or commands (run …). The default is (saturate (run)).
	Schedule string
	// Limits and Interrupt are as in Request.
	Limits    Limits
	Interrupt <-chan struct{}
}

// Answer is the best terms of some roots.
type Answer struct {
	// Extraction has a term or a group of variants for each root. With Sharing, a
	// term's cost is that of its own DAG.
	Extraction
	// SharedCost and Optimal, with Sharing, are the cost of the whole DAG and whether none is cheaper.
	SharedCost uint64
	Optimal    bool

	Warnings []Diagnostic
	Stop     StopReason
	Stats    Stats
}

// Extract finds the best terms, and leaves the engine as it was.
func (e *Engine) Extract(ctx context.Context, request ExtractRequest) (Answer, error) {
	return publicAnswer(e.in.Extract(plainCall(ctx), request.wanted()))
}

// Optimize adds terms, runs rules, finds the best terms, and leaves the engine as
// it was. The rules stay compiled and planned, so the next call is cheaper.
//
// The answer's Stats have the rows and memory that saturation ended with; each root is a row.
func (e *Engine) Optimize(ctx context.Context, request OptimizeRequest) (Answer, error) {
	call := interp.Call{Supervisor: supervisor(ctx), Limits: saturate.Limits(request.Limits), Interrupt: request.Interrupt}
	return publicAnswer(e.in.Optimize(call, request.wanted(), request.Schedule))
}
