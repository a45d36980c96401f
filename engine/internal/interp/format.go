package interp

import (
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/format"
)

// Format returns a program in the one style. It uses nothing of the interpreter but its budget.
func Format(in *Interpreter, call Call, source fault.Source) (text string, err error) {
	_, err = in.serve(call, discard, func(r *request) { text = format.Program(source, r.held) })
	return text, err
}
