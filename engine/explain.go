package engine

import (
	"context"

	"github.com/egglogd/egglogd/engine/internal/interp"
	"github.com/egglogd/egglogd/engine/internal/output"
)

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
