package engine

import (
	"context"

	"github.com/egglogd/egglogd/engine/internal/interp"
	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/term"
)

// QueryRequest asks for all the values of some variables for which a list of facts holds.
type QueryRequest struct {
	// Facts are written as the arguments of check. As in check, subsumed rows match too.
	Facts string
	// Limit, if positive, is the most bindings to give.
	Limit int64
	// OnBindings receives the answers in batches. It is called at least once, with an empty batch if there is
	// no answer.
	OnBindings func(*Bindings) error
	// OnWarning, if it is set, receives the warnings as they arise, and the result then has none.
	OnWarning func(Diagnostic) error
	// Classes declares globals for this query alone. It maps a name that starts with $ to the handle of its class.
	Classes map[string]string
	// Handles fills the Handles of each batch.
	Handles bool
}

// Bindings is a batch of a query's distinct answers.
type Bindings struct {
	// Variables are the names of the query's variables, in the order in which they first appear.
	Variables []string
	DAG       term.DAG
	// Rows has one entry for each answer. An entry gives, for each variable, the node of DAG that is the
	// cheapest term of its value.
	Rows [][]term.ID
	// Handles, if the request asks for them, lies beside Rows. It has the handle of each value that is a class, and an empty
	// string for any other.
	Handles [][]string
}

// Query finds a query's bindings, and leaves the engine as it was.
func (e *Engine) Query(ctx context.Context, request QueryRequest) (Result, error) {
	question := interp.Question{Facts: request.Facts, Limit: request.Limit, Classes: request.Classes, Handles: request.Handles}
	call := plainCall(ctx)
	if request.OnWarning != nil {
		call.OnWarning = func(d output.Diagnostic) error { return request.OnWarning(Diagnostic(d)) }
	}
	return publicResult(interp.Query(e.in, call, question, func(b *interp.Bindings) error {
		if request.OnBindings == nil {
			return nil
		}
		return request.OnBindings((*Bindings)(b))
	}))
}

// ExplainRequest asks why some facts hold.
type ExplainRequest struct {
	// Query is one or more facts, as check takes them. If they have variables, one match is explained.
	Query string
}

// Explain returns a proof that the facts hold, which a checker has verified. It leaves the engine as it was.
// The engine must have been made with [Config.Proofs]. If the facts do not hold, it fails as a check does.
func (e *Engine) Explain(ctx context.Context, request ExplainRequest) (*Explanation, error) {
	var warnings []Diagnostic
	call := plainCall(ctx)
	call.OnWarning = func(d output.Diagnostic) error {
		warnings = append(warnings, Diagnostic(d))
		return nil
	}
	proved, err := interp.Explain(e.in, call, request.Query)
	explanation := publicExplanation(proved)
	if explanation != nil {
		explanation.Warnings = warnings
	}
	return explanation, publicError(err)
}
