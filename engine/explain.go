package engine

import "context"

// ExplainRequest asks why some facts hold.
type ExplainRequest struct {
	// Query is one or more facts, as check takes them. If they have variables, one match is explained.
	Query string
}

// Explain returns a proof that the facts hold, which a checker has verified. It leaves the engine as it was.
// The engine must have been made with [Config.Proofs]. If the facts do not hold, it fails as a check does.
func (e *Engine) Explain(ctx context.Context, request ExplainRequest) (*Explanation, error) {
	explanation, err := e.in.Explain(plainCall(ctx), request.Query)
	return publicExplanation(explanation), publicError(err)
}
