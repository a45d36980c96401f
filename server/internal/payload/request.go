package payload

import (
	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/wire"
	"github.com/egglogd/egglogd/server/internal/statuses"
)

// MaxNameBytes bounds a name or a label in a request.
const MaxNameBytes = 1024

// DecodeTerms converts the terms of a request, which may have to name some.
func DecodeTerms(request wire.TermsRequest, needsRoots bool) (engine.Terms, error) {
	terms, err := wire.DecodeTerms(request, needsRoots)
	if err != nil {
		return terms, statuses.BadRequest("%v", err)
	}
	return terms, nil
}
