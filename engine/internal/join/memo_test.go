package join

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/index"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/rowset"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// graphQuery is a random tree of edges, perhaps with a few more that close cycles, guards and costly calls.
// Padding adds atoms of one row each, which propose first and so make the agenda long.
func graphQuery(rng *rand.Rand, d *db.DB, padding int, guards []string) *types.Query {
	q := &types.Query{Regs: 1, Distinct: rng.IntN(4) > 0}
	fresh := func() types.Reg { q.Regs++; return types.Reg(q.Regs - 1) }
	variables := []types.Reg{0}
	pick := func() types.Reg {
		return variables[len(variables)-1-min(rng.IntN(len(variables)), rng.IntN(len(variables)))]
	}
	for range 2 + rng.IntN(4) {
		from, to := pick(), pick()
		if rng.IntN(6) > 0 {
			to = fresh()
			variables = append(variables, to)
		}
		if rng.IntN(2) == 0 {
			from, to = to, from
		}
		args := [][]types.Reg{{from, to, fresh()}, {from, fresh(), to, fresh()}, {from, fresh(), to}}
		table := rng.IntN(len(args))
		q.Atoms, variables = append(q.Atoms, types.Atom{Table: table, Args: args[table]}), append(variables, args[table][1])
	}
	for range rng.IntN(3) {
		p := *prim.Instances(guards[rng.IntN(len(guards))], false, nil, d.Budget.Open())[0]
		if rng.IntN(2) == 0 {
			p.Out = value.String // so that it may be costly
		}
		call := types.Call{Prim: &p, Args: []types.Reg{pick(), pick()}, Out: pick()}
		if rng.IntN(2) == 0 {
			call.Out = fresh()
		}
		q.Calls, variables = append(q.Calls, call), append(variables, call.Out)
	}
	for range rng.IntN(3) {
		q.Outputs = append(q.Outputs, variables[rng.IntN(len(variables))])
	}
	for range padding {
		q.Atoms = slices.Insert(q.Atoms, 0, types.Atom{Table: 3, Args: []types.Reg{fresh(), fresh()}})
	}
	return q
}

func TestRememberingAndWaitingLoseNoMatch(t *testing.T) {
	seeds := []uint64{9126} // it reaches one component both cautiously and not
	for seed := range uint64(1800) {
		seeds = append(seeds, seed)
	}
	for _, seed := range seeds {
		rng := rand.New(rand.NewPCG(seed, 1))
		d := db.New(new(budget.Budget))
		tables := []*db.Table{addTable(d, 3), addTable(d, 4), addTable(d, 3)}
		d.Open()
		addTable(d, 2).Set([]value.Value{0}, 0)
		guards := []string{"min", "/", "<=", "%"}
		if seed%3 == 1 {
			guards = []string{"!="} // a leaf applies these itself
		}
		q, domain := graphQuery(rng, d, []int{0, 0, 0, 61, 70}[rng.IntN(5)], guards), 3+rng.IntN(3)
		search, since := New(d, q), db.Epoch(0)
		search.prepare()
		if rng.IntN(4) > 0 {
			hurry(t, d, 0)
		}
		for i, estimate := range search.plan.Estimates {
			if estimate != nil {
				search.plan.Estimates[i] = func(_ *prim.Env, _ *prim.Instance, args []value.Value) int { return int(args[0]%3) * 250 }
			}
		}
		for range 2 {
			split := make([]uint32, len(d.Tables))
			for _, table := range tables {
				split[table.ID] = table.Len()
				setRandomRows(rng, table, 2+rng.IntN(6), domain)
			}
			d.Settle()
			d.Open()
			split[3] = uint32(min(since, 1))
			next, sink := d.NextEpoch(), &counter{len(q.Outputs), make([]value.Value, lanes*len(q.Outputs)), map[string]int{}}
			run(search, since, sink)
			want, total := nestedLoops(d, q, split), int64(0)
			if !maps.EqualFunc(sink.seen, want, func(got, want int) bool { return got == want || q.Distinct && got < want }) {
				t.Fatalf("seed %d: %+v\nmatches %v\nnot %v", seed, q, sink.seen, want)
			}
			for _, n := range want {
				total += int64(n)
			}
			if got := ask(search, Request{Since: since, Limited: true, Most: total}, nil); got != total {
				t.Fatalf("seed %d: %+v\ncounts %d, not %d", seed, q, got, total)
			}
			none := &counter{len(q.Outputs), sink.cells, map[string]int{}}
			if total > 0 && (ask(search, Request{Since: since, Limited: true, Most: total - 1}, none) < total || len(none.seen) > 0) {
				t.Fatalf("seed %d: %+v\ngives %v beyond its limit", seed, q, none.seen)
			}
			since = next
		}
	}
}

// layered makes a table of edges (from, label, to), in which each layer of nodes is joined fully to the next.
func layered(layers, width, labels int) *db.DB {
	d := db.New(new(budget.Budget))
	d.Open()
	edges := addTable(d, 4)
	for from := range value.Value((layers - 1) * width) {
		for i := range value.Value(width * labels) {
			w := value.Value(width)
			edges.Set([]value.Value{from, i / w, from/w*w + w + i%w}, 0)
		}
	}
	d.Settle()
	d.Commit(0)
	return d
}

// tree is a query with an edge to each node but the first from the node that parent gives. Node i is register i.
func tree(edges int, parent func(node int) int, outputs ...types.Reg) *types.Query {
	q := &types.Query{Regs: 3*edges + 1, Distinct: true, Outputs: outputs}
	for node := 1; node <= edges; node++ {
		q.Atoms = append(q.Atoms, types.Atom{Args: []types.Reg{types.Reg(parent(node)), types.Reg(edges + node), types.Reg(node), types.Reg(2*edges + node)}})
	}
	return q
}

func chain(node int) int { return node - 1 }

func TestAnAcyclicQueryCostsAboutItsInput(t *testing.T) {
	legs := func(node int) int { return max(node-3, 0) }
	heap := func(node int) int { return (node - 1) / 2 }
	counting := tree(6, chain)
	counting.Distinct = false
	for _, test := range []struct {
		name                  string
		query                 *types.Query
		layers, width, labels int
		results               int
	}{
		{"a chain without a match", tree(8, chain, 0, 8), 8, 30, 1, 0},
		{"a narrow chain without a match", tree(40, chain, 0, 40), 40, 2, 1, 0},
		{"a chain deeper than blame can tell", tree(90, chain, 0), 90, 3, 1, 0},
		{"a chain without a match that counts", counting, 6, 30, 1, 0},
		{"a star without a match", tree(13, legs, 11, 12, 13), 5, 30, 1, 0},
		{"a tree without a match", tree(15, heap, 7, 15), 4, 30, 1, 0},
		{"a chain's ends", tree(6, chain, 0, 6), 7, 12, 1, 144},
		{"one end of a chain", tree(6, chain, 6), 7, 40, 1, 40},
		{"a leaf of a tree", tree(14, heap, 14), 4, 40, 1, 40},
		{"a chain with unused columns", tree(3, chain, 0, 3), 6, 3, 200, 27},
	} {
		d := layered(test.layers, test.width, test.labels)
		sink := &counter{len(test.query.Outputs), make([]value.Value, lanes*len(test.query.Outputs)), map[string]int{}}
		before, used := d.Budget.Steps(), d.Budget.Used()
		search := New(d, test.query)
		run(search, 0, sink)
		steps, input := d.Budget.Steps()-before, int64(d.Rows()*len(test.query.Atoms))
		if t.Logf("%s: %d steps for an input of %d", test.name, steps, input); len(sink.seen) != test.results || steps > 100_000+40*input {
			t.Errorf("%s: %d results in %d steps, for an input of %d", test.name, len(sink.seen), steps, input)
		}
		if d.DropIndexes(); d.Budget.Used() > used+int64(search.mem.Held())+8<<10 {
			t.Errorf("%s: the search has kept what it remembered", test.name)
		}
	}
}

func TestASearchShortOfMemoryStillFindsEverything(t *testing.T) {
	for _, room := range []int64{100 << 10, 200 << 10, 400 << 10} {
		d, q := layered(5, 14, 2), tree(4, chain, 0, 4)
		for col := range 3 {
			d.Tables[0].Index(index.Spec{Cols: []int{col}, Skip: rowset.DeadOrHidden}).Extend(d.Tables[0].Len())
		}
		d.Budget.Limit = (d.Budget.Used() + room) * 4 / 3
		sink := &counter{2, make([]value.Value, 2*lanes), map[string]int{}}
		if run(New(d, q), 0, sink); len(sink.seen) != 14*14 {
			t.Errorf("with %d bytes to spare it has %d results", room, len(sink.seen))
		}
	}
}

// Dense graphs have the long chains that batches are for.
func TestBatchesLoseNoMatchOfACyclicQuery(t *testing.T) {
	const nodes = 14
	for seed := range uint64(60) {
		rng := rand.New(rand.NewPCG(seed, 2))
		d, labelled := db.New(new(budget.Budget)), seed%2 == 1
		edges := addTable(d, 3+int(seed%2))
		q := &types.Query{Regs: 4, Distinct: seed%3 > 0, Outputs: []types.Reg{0, types.Reg(rng.IntN(4))}}
		for _, ends := range [][2]types.Reg{{0, 1}, {1, 2}, {0, 2}, {2, 3}, {3, 1}} {
			args := []types.Reg{ends[0], ends[1], types.Reg(q.Regs)}
			if q.Regs += 2; labelled {
				args = append(args, args[2]+1)
			}
			q.Atoms = append(q.Atoms, types.Atom{Args: args})
		}
		var rows [nodes][nodes]int
		for round := range 2 {
			d.Open()
			for range 150 {
				from, to := rng.IntN(nodes), rng.IntN(nodes)
				key := []value.Value{value.Value(from), value.Value(to), 7}[:edges.Width()-1]
				if rows[from][to] = 1 - round; round == 0 {
					edges.Set(key, 0)
				} else if edges.Delete(key); rng.IntN(10) == 0 {
					break
				}
			}
			d.Settle()
		}
		want := map[string]int{}
		for i := range nodes * nodes * nodes * nodes {
			v := [4]int{i % nodes, i / nodes % nodes, i / nodes / nodes % nodes, i / nodes / nodes / nodes}
			if rows[v[0]][v[1]]*rows[v[1]][v[2]]*rows[v[0]][v[2]]*rows[v[2]][v[3]]*rows[v[3]][v[1]] > 0 {
				want[fmt.Sprint([]int{v[0], v[q.Outputs[1]]})]++
			}
		}
		d.Open()
		search, sink := New(d, q), &counter{2, make([]value.Value, 2*lanes), map[string]int{}}
		if seed%4 > 0 {
			hurry(t, d, 1)
		}
		if run(search, 0, sink); !maps.EqualFunc(sink.seen, want, func(got, want int) bool { return got == want || q.Distinct && got < want }) {
			t.Fatalf("seed %d: matches %v\nnot %v", seed, sink.seen, want)
		}
	}
}
