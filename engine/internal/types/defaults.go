package types

import (
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// maxDefaults bounds how deep defaults depend on one another, since evaluating them recurses.
const maxDefaults = 1000

func (c *Catalog) declareDefault(src *fault.Source, cmd *syntax.Table, f *Func) {
	expr := cmd.Default
	if expr == nil && cmd.Old && f.Output == value.Unit {
		expr = &syntax.Node{Offset: cmd.Name.Offset} // such a function was a relation
	}
	if expr == nil {
		return
	}
	f.Default = c.valueOf(src, expr, f.Output)
	for i := range f.Default.Ops {
		if used := f.Default.Ops[i].Func; used != nil {
			f.defaults = max(f.defaults, used.defaults+1)
		}
	}
	if f.defaults > maxDefaults {
		fault.Raise(fault.TooLarge, src.At(expr.Offset), "defaults depend on one another more than %d deep", maxDefaults)
	}
	c.keep(f.Default)
}
