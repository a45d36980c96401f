package types

import (
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// In the extended language, a function named cost_table_C gives costs to the rows of the constructor C, if it
// takes the same arguments and holds an i64. Whichever of the two is declared later points to the other.

// linkPrices links a new table to its cost table or its constructor, if that exists.
func (c *Catalog) linkPrices(f *Func) {
	switch name, named := strings.CutPrefix(f.Name, syntax.CostTable); {
	case !c.Extended:
	case f.Constructor:
		if table := c.lookup(syntax.CostTable + f.Name).fn; canPrice(table, f) {
			f.PricedBy = table
		}
	case named:
		if constructor := c.lookup(name).fn; canPrice(f, constructor) {
			f.Prices = constructor
		}
	}
}

func canPrice(table, constructor *Func) bool {
	return table != nil && constructor != nil && constructor.Constructor && !table.Slotted &&
		table.Output == value.I64 && slices.Equal(table.Inputs, constructor.Inputs)
}
