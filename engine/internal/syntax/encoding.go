package syntax

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/lex"
)

// Decode converts a source from the encoding in which it was saved to plain UTF-8. Any copy is charged to mem.
func Decode(saved fault.Source, extended bool, mem *budget.Account) *fault.Source {
	var flaw *lex.Flaw
	saved.Text, flaw = lex.Decode(saved.Text, extended, mem)
	refuseFlaw(&saved, flaw)
	return &saved
}

// CheckUTF8 refuses a source that is not UTF-8.
func CheckUTF8(src *fault.Source) { refuseFlaw(src, lex.CheckUTF8(src.Text)) }

func refuseFlaw(src *fault.Source, flaw *lex.Flaw) {
	if flaw != nil {
		fault.RaiseHint(fault.Syntax, src.At(uint32(flaw.Offset)), flaw.Hint, "%s", flaw.Message)
	}
}
