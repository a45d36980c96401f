package types

import (
	"fmt"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Held returns the hidden table in which a scheduler holds back matches of a rule, or nil if there is none.
// Its key has the registers of the query's Witness, and its output says whether the rule's watermark has passed the match.
func (c *Catalog) Held(rule *Rule) *Func { return c.held[rule] }

// DeclareHeld is like Held, but makes the table if need be. It returns nil if that would be too wide.
func (c *Catalog) DeclareHeld(rule *Rule) *Func {
	if f := c.held[rule]; f != nil {
		return f
	}
	witness := rule.Query.Witness()
	if c.mem.Spend(rule.Query.Regs); len(witness) >= maxColumns {
		return nil
	}
	f := &Func{Name: fmt.Sprint("@held", len(c.Funcs)), Output: value.Bool, Hidden: true, Holds: rule}
	for _, r := range witness {
		f.Inputs = append(f.Inputs, rule.Query.Sorts[r])
	}
	c.mem.Charge(declBytes + 8*len(witness))
	c.addTable(f, slices.Concat(f.Inputs, []*value.Sort{f.Output}), db.KeepNew)
	if c.held == nil {
		c.held = map[*Rule]*Func{}
	}
	c.held[rule] = f
	return f
}

// HoldsMatches reports whether any rule has such a table.
func (c *Catalog) HoldsMatches() bool { return len(c.held) > 0 }
