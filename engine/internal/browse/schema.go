package browse

import (
	"github.com/egglogd/egglogd/engine/inspect"
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// containerNames lists the words that declare a sort of containers.
var containerNames = []string{"Vec", "Set", "MultiSet", "Map", "Pair", "Maybe", "UnstableFn"}

func containerName(sort *value.Sort) string {
	for _, name := range containerNames {
		if kind, _, ok := value.ContainerKind(name); ok && kind == sort.Kind {
			return name
		}
	}
	return ""
}

// listed reports whether a table is one of the schema's. The others hold what the engine keeps for itself, such as the globals.
func listed(fn *types.Func) bool { return !fn.Slotted && !fn.OfMatches }

func sortNames(sorts []*value.Sort, mem *budget.Account) []string {
	mem.Spend(4 + len(sorts))
	names := budget.Make[string](mem, len(sorts))
	for i, sort := range sorts {
		names[i] = sortName(sort)
	}
	return names
}

// Schema lists the sorts, tables and globals, charging mem.
func Schema(d *db.DB, catalog *types.Catalog, mem *budget.Account) *inspect.Schema {
	out := &inspect.Schema{}
	for _, sort := range d.Values.Sorts {
		if mem.Tick(); isClass(sort) || sort.IsContainer() {
			budget.Push(mem, &out.Sorts, inspect.Sort{Name: sort.Name, Container: containerName(sort), Params: sortNames(sort.Params, mem)})
		}
	}
	costTables := budget.Make[string](mem, len(catalog.Funcs))
	for _, fn := range catalog.Funcs {
		if mem.Tick(); fn.Prices != nil {
			costTables[fn.Prices.Table] = fn.Name
		} else if fn.PricedBy != nil {
			costTables[fn.Table] = fn.PricedBy.Name
		}
	}
	for _, fn := range catalog.Funcs {
		if !listed(fn) {
			continue
		}
		table := inspect.Table{
			Name: fn.Name, Kind: inspect.Function, Inputs: sortNames(fn.Inputs, mem), Output: sortName(fn.Output),
			Rows: int64(d.Tables[fn.Table].Live()), Hidden: fn.Hidden,
		}
		if makesClasses(fn) {
			table.Kind, table.Cost, table.CostTable, table.Unextractable = inspect.Constructor, fn.Cost, costTables[fn.Table], fn.Unextractable
		} else if fn.Constructor {
			table.Kind = inspect.Relation
		}
		budget.Push(mem, &out.Tables, table)
	}
	for global := range catalog.Globals() {
		mem.Tick()
		budget.Push(mem, &out.Globals, inspect.Global{Name: global.Name, Sort: sortName(global.Output)})
	}
	return out
}
