package compile

import (
	"slices"
	"strconv"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

func (c *Compiler) declareTable(src *fault.Source, cmd *syntax.Table) {
	r := c.Begin(src)
	f := &types.Func{
		Name: r.NewTable(cmd), Inputs: r.Sorts(cmd.Inputs), Cost: cmd.Cost,
		Constructor: cmd.Kind != syntax.Function, Unextractable: cmd.Unextractable || cmd.Hidden,
		Hidden: cmd.Hidden || cmd.Global && !cmd.Listed, Global: cmd.Global, Idempotent: true,
		Old: cmd.Old, Collision: types.Refuse,
	}
	if cmd.Kind == syntax.Relation {
		f.Output = c.Catalog.AddSort(&value.Sort{Name: types.RowSort + f.Name, Kind: value.KindClass, Merges: true, Relation: true})
	} else {
		f.Output = r.Sort(cmd.Output)
	}
	if cmd.Default != nil || cmd.Old && f.Output == value.Unit {
		c.declareDefault(cmd, f)
	}
	if cmd.Merge != nil {
		if c.declareMerge(cmd.Merge, f); cmd.Form().Head() != "function" {
			c.Catalog.UseRecent() // it is the option of with-dynamic-cost
		}
	}
	if cmd.CostBy != nil {
		c.declareCost(src, cmd, f)
	}
	r.Errors.Raise()
	if cmd.Old && f.Output.Kind == value.KindClass {
		f.Collision, f.Constructor = types.Unite, cmd.Default == nil
	}
	if f.Constructor {
		if f.Collision = types.Unite; f.Output.Kind != value.KindClass {
			fault.RaiseHint(fault.Type, src.At(cmd.Output.Offset), "declare it with function",
				"a constructor makes values of a sort declared with sort or datatype, and %s is not one", f.Output.Name)
		}
	}
	linkPrices(c.Catalog, f)
	c.Catalog.AddTable(f)
	c.Catalog.Add(&types.Decl{Name: f.Name, Kind: types.TableDecl, Func: f})
}

// valueOf compiles a :merge or :default expression, whose result and parameters all have the function's output sort.
func (c *Compiler) valueOf(expr *syntax.Node, f *types.Func, params ...string) *types.Program {
	for _, name := range params {
		c.resolver.Param(new(syntax.Atom(syntax.Symbol, expr.Offset, name)))
	}
	c.resolver.Expr(expr)
	return c.function(expr, prim.Writes, slices.Repeat([]*value.Sort{f.Output}, len(params)), f.Output, "the function holds ")
}

func (c *Compiler) declareMerge(expr *syntax.Node, f *types.Func) {
	merge := c.valueOf(expr, f, "old", "new")
	switch merge.Results[0].Reg {
	case 0:
		f.Collision = types.KeepOld
		return
	case 1:
		f.Collision = types.KeepNew
		return
	}
	c.Catalog.Keep(merge)
	f.Collision, f.Merge, f.MergeTrace, f.Idempotent = types.Compute, merge, types.NewTrace(nil, merge), false
	if len(merge.Ops) == 1 && merge.Ops[0].Kind == types.Apply {
		switch merge.Ops[0].Prim.Builtin() {
		case "min", "max", "and", "or", "&", "|", "set-union", "set-intersect", "ordering-min", "ordering-max":
			f.Idempotent = true
		}
	}
}

func (c *Compiler) declareCost(src *fault.Source, cmd *syntax.Table, f *types.Func) {
	expr, in := cmd.CostBy, slices.Clone(f.Inputs)
	for i, sort := range in {
		if sort != nil && sort.Kind >= value.KindClass {
			in[i] = value.I64
		}
		c.resolver.Param(new(syntax.Atom(syntax.Symbol, expr.Offset, "_"+strconv.Itoa(i))))
	}
	c.Catalog.UseRecent()
	c.resolver.Body(&syntax.Primitive{Name: cmd.Name, Inputs: cmd.Inputs, Body: expr})
	if f.CostBy, f.CostByAt = c.define(f.Name, expr, in, value.I64, "a cost is "), src.At(expr.Offset); f.CostBy.Needs&prim.Writes != 0 {
		fault.Raise(fault.Type, f.CostByAt, ":cost-by cannot build a term, or change the database in another way")
	}
}

// maxDefaults bounds how deep defaults depend on one another, since evaluating them recurses.
const maxDefaults = 1000

func (c *Compiler) declareDefault(cmd *syntax.Table, f *types.Func) {
	expr := cmd.Default
	if expr == nil {
		expr = &syntax.Node{Offset: cmd.Name.Offset} // an old function to Unit was a relation
	}
	f.Default = c.valueOf(expr, f)
	for i := range f.Default.Ops {
		if used := f.Default.Ops[i].Func; used != nil {
			f.Defaults = max(f.Defaults, used.Defaults+1)
		}
	}
	if f.Defaults > maxDefaults {
		fault.Raise(fault.TooLarge, f.Default.Source.At(expr.Offset), "defaults depend on one another more than %d deep", maxDefaults)
	}
	c.Catalog.Keep(f.Default)
}

// linkPrices links a new table to its cost table or its constructor, if that exists.
//
// In the extended language, a function named cost_table_C gives costs to the rows of the constructor C, if it
// takes the same arguments and holds an i64. Whichever of the two is declared later points to the other.
func linkPrices(c *types.Catalog, f *types.Func) {
	switch name, named := strings.CutPrefix(f.Name, syntax.CostTable); {
	case !c.Extended:
	case f.Constructor:
		if table := c.Lookup(syntax.CostTable + f.Name); canPrice(table, f) {
			f.PricedBy = table
		}
	case named:
		if constructor := c.Lookup(name); canPrice(f, constructor) {
			f.Prices = constructor
		}
	}
}

func canPrice(table, constructor *types.Func) bool {
	return table != nil && constructor != nil && constructor.Constructor && !table.Slotted &&
		table.Output == value.I64 && slices.Equal(table.Inputs, constructor.Inputs)
}
