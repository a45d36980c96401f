package interp

import (
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/state"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// warnOfZeros warns, once in a request, if a zero has been taken for the one of the other sign.
func warnOfZeros(s *state.State, at fault.Pos) {
	if store := s.DB.Values; store.Zeros == value.ZerosMixed {
		store.Zeros = value.ZerosReported
		s.Catalog.OnWarning(at, "both 0.0 and -0.0 have occurred; they are one value, which keeps the sign that came first, "+
			"so a result that depends on the sign of a zero may be wrong")
	}
}
