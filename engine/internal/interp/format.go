package interp

import (
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/format"
)

// Format returns a program in the one style. It uses nothing of the interpreter but its budget.
func (in *Interpreter) Format(call Call, source fault.Source) (text string, err error) {
	_, err = in.serve(call, discard, func(r *request) { text = format.Program(source, r.held) })
	return text, err
}
