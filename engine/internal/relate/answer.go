package relate

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/ingest"
	"github.com/egglogd/egglogd/engine/internal/readout"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
	"github.com/egglogd/egglogd/engine/term"
)

// Reported has the fields of engine.ReportedTable.
type Reported struct {
	Table  string
	Nodes  []term.ID
	Values []term.ID
	DAG    term.DAG
}

// Tables looks up the tables to report. Each must have one argument, a class.
func Tables(catalog *types.Catalog, names []string, mem *budget.Account) []*types.Func {
	tables := budget.Make[*types.Func](mem, len(names))
	for i, name := range names {
		mem.Spend(8)
		f := catalog.Func(name, fault.Pos{})
		if f.Slotted || len(f.Inputs) != 1 || f.Inputs[0].Kind != value.KindClass {
			fault.RaiseHint(fault.Invalid, fault.Pos{}, "it is declared as "+types.DescribeFunc(f),
				"%s cannot be reported: a reported table has one argument, which is a class", fault.Clip(name))
		}
		tables[i] = f
	}
	return tables
}

// Relate returns, for each node of an answer, the nodes of the request's DAG that it equals, and also
// what some tables say of the answer's nodes. The origins are nil if the request has no DAG.
func (in *Input) Relate(answer term.DAG, tables []*types.Func, costs readout.Costs) (origins [][]term.ID, reported []Reported) {
	if len(in.dag) == 0 && len(tables) == 0 {
		return nil, nil
	}
	work := in.DB.Budget.Open()
	defer work.Close()
	found := in.locate(answer, work)
	if len(in.dag) > 0 {
		origins = in.origins(len(answer), found, work)
	}
	for _, f := range tables {
		budget.Push(in.mem, &reported, in.report(f, len(answer), found, costs, work))
	}
	return origins, reported
}

func (in *Input) origins(nodes int, found *ingest.Inserter, work *budget.Account) [][]term.ID {
	type key struct {
		sort  int
		value value.Value
	}
	keys, sent := budget.Make[key](work, len(in.dag)), budget.Make[term.ID](in.mem, len(in.dag))
	for id := range keys {
		n := &in.dag[id]
		work.Tick()
		keys[id], sent[id] = key{n.sort.ID, in.now(n.sort, n.value)}, term.ID(id)
	}
	compare := func(id term.ID, k key) int {
		if keys[id].sort != k.sort {
			return keys[id].sort - k.sort
		}
		return int(keys[id].value) - int(k.value)
	}
	budget.SortFunc(work.Budget, sent, func(a, b term.ID) int {
		if c := compare(a, keys[b]); c != 0 {
			return c
		}
		return int(a) - int(b)
	})
	origins := budget.Make[[]term.ID](in.mem, nodes)
	for id := range origins {
		if sort, v := found.Value(id); found.Found(id) {
			work.Spend(8)
			from, _ := slices.BinarySearchFunc(sent, key{sort.ID, v}, compare)
			to, _ := slices.BinarySearchFunc(sent, key{sort.ID, v + 1}, compare)
			origins[id] = sent[from:to:to]
		}
	}
	return origins
}

func (in *Input) report(f *types.Func, nodes int, found *ingest.Inserter, costs readout.Costs, work *budget.Account) Reported {
	out, t := Reported{Table: f.Name}, in.DB.Tables[f.Table]
	var values []readout.Root
	for id := range nodes {
		sort, v := found.Value(id)
		if work.Tick(); sort != f.Inputs[0] || !found.Found(id) {
			continue
		}
		if row := t.Find([]value.Value{v}); row != db.NoRow {
			root := readout.Root{Sort: f.Output, Value: t.Out(row), Optional: true}
			if f.Output.Relation {
				root = readout.Root{Sort: value.Unit}
			}
			budget.Push(in.mem, &out.Nodes, term.ID(id))
			budget.Push(work, &values, root)
		}
	}
	best := in.Reader.Extract(costs, values, 0, in.mem)
	out.DAG, out.Values = best.DAG, budget.Make[term.ID](in.mem, len(values))
	for i, t := range best.Terms {
		out.Values[i] = t.Root
	}
	return out
}
