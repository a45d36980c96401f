package types

import (
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// oldForm warns of an old form, or refuses it if the language is not extended.
func (c *Catalog) oldForm(at fault.Pos, form, today string) {
	message := syntax.OldForm(form, today)
	if !c.Extended {
		fault.RaiseHint(fault.Type, at, syntax.AutoHint, "%s", message)
	}
	c.Warn(fault.Style(at, fault.OldForm, message))
}

func (c *Catalog) experimental(at fault.Pos, name string) {
	if !c.Extended {
		fault.RaiseHint(fault.Type, at, syntax.AutoHint, "%s is not in egglog 3.0", name)
	}
}

// HasOldFunctions reports whether a function is declared with no merge option.
func (c *Catalog) HasOldFunctions() bool { return c.old > 0 }
