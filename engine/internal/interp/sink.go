package interp

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/output"
)

// sink hands a request's outputs and warnings to its callbacks, or collects those that have none.
type sink struct {
	held      *budget.Account
	onOutput  func(output.Output) error
	onWarning func(output.Diagnostic) error

	outputs  []output.Output
	warnings []output.Diagnostic
}

func (s *sink) warn(at fault.Pos, message string) {
	s.held.Spend(int(at.Offset) / 64)
	if warning := output.Diagnose(at, message, ""); s.onWarning != nil {
		fault.Abort(s.onWarning(warning))
	} else {
		s.held.Charge(512)
		s.warnings = append(s.warnings, warning)
	}
}

// emit hands over an output. What it holds has been charged to mem, unless that is nil.
func (s *sink) emit(out output.Output, mem *budget.Account) {
	if s.onOutput != nil {
		fault.Abort(s.onOutput(out))
		s.held.Poll() // the callback may have taken long
		return
	}
	size := 64
	if mem != nil {
		size += mem.Held()
		mem.Close()
	}
	s.held.Charge(size)
	s.outputs = append(s.outputs, out)
}
