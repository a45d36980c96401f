package join

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/crew"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/index"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/rowset"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// counter is a sink that counts each tuple of outputs.
type counter struct {
	width int
	cells []value.Value
	seen  map[string]int
}

const lanes = 3

func (c *counter) Room() Room { return Room{Cells: c.cells, Lanes: lanes} }

func (c *counter) Flush(n int) {
	for match := range n {
		tuple := make([]value.Value, c.width)
		for i := range tuple {
			tuple[i] = c.cells[i*lanes+match]
		}
		c.seen[fmt.Sprint(tuple)]++
	}
}

// nestedLoops counts the outputs of every match that has a row at or past its table's split.
func nestedLoops(d *db.DB, q *types.Query, split []uint32) map[string]int {
	seen := map[string]int{}
	var match func(atoms []types.Atom, regs map[types.Reg]value.Value, fresh bool)
	agree := func(regs map[types.Reg]value.Value, r types.Reg, v value.Value) bool {
		if old, ok := regs[r]; ok {
			return old == v
		}
		regs[r] = v
		return true
	}
	match = func(atoms []types.Atom, regs map[types.Reg]value.Value, fresh bool) {
		if len(atoms) == 0 {
			env := prim.NewEnv(d, 0)
			for _, c := range q.Calls {
				out, ok := c.Prim.Apply(&env, c.Prim, []value.Value{regs[c.Args[0]], regs[c.Args[1]]})
				fresh = fresh && ok && agree(regs, c.Out, out)
			}
			tuple := make([]value.Value, len(q.Outputs))
			for i, r := range q.Outputs {
				tuple[i] = regs[r]
			}
			if fresh {
				seen[fmt.Sprint(tuple)]++
			}
			return
		}
		t := d.Tables[atoms[0].Table]
		for row := range t.Len() {
			extended, ok := maps.Clone(regs), !t.Dead(row)
			for col, r := range atoms[0].Args {
				ok = ok && agree(extended, r, t.Row(row)[col])
			}
			if ok {
				match(atoms[1:], extended, fresh || row >= split[t.ID])
			}
		}
	}
	regs := map[types.Reg]value.Value{}
	for _, c := range q.Consts {
		regs[c.Reg] = c.Value
	}
	match(q.Atoms, regs, false)
	return seen
}

func addTable(d *db.DB, width int) *db.Table {
	return d.AddTable(&db.Schema{Columns: slices.Repeat([]*value.Sort{value.I64}, width), Policy: db.KeepNew})
}

func randomQuery(rng *rand.Rand, d *db.DB) *types.Query {
	variables := 2 + rng.IntN(5)
	q := &types.Query{Regs: variables + 4, Distinct: rng.IntN(2) == 0, Consts: []types.Const{{Reg: 0, Value: 1}}}
	bound := []types.Reg{0}
	for range 1 + rng.IntN(5) {
		atom := types.Atom{Table: rng.IntN(len(d.Tables))}
		for range d.Tables[atom.Table].Width() {
			atom.Args = append(atom.Args, types.Reg(rng.IntN(variables+1)))
		}
		q.Atoms, bound = append(q.Atoms, atom), append(bound, atom.Args...)
	}
	pick := func() types.Reg { return bound[rng.IntN(len(bound))] }
	for i := range rng.IntN(3) {
		name := []string{"+", "/", "min", "<="}[rng.IntN(4)]
		call := types.Call{Prim: prim.Instances(name, false, nil, d.Budget.Open())[0], Args: []types.Reg{pick(), pick()}, Out: types.Reg(variables + 1 + i)}
		if rng.IntN(2) == 0 {
			call.Out = pick()
		}
		q.Calls, bound = append(q.Calls, call), append(bound, call.Out)
	}
	for range rng.IntN(4) {
		q.Outputs = append(q.Outputs, pick())
	}
	return q
}

func TestJoinEqualsNestedLoops(t *testing.T) {
	for seed := range uint64(1500) {
		rng := rand.New(rand.NewPCG(seed, 0))
		d := db.New(new(budget.Budget))
		for range 3 {
			addTable(d, 1+rng.IntN(4))
		}
		q, domain := randomQuery(rng, d), 2+rng.IntN(4)
		search, since := New(d, q), db.Epoch(0)
		if seed%2 == 1 {
			hurry(t, d, int(seed%3))
		}
		for range 3 {
			d.Open()
			split := make([]uint32, len(d.Tables))
			for _, table := range d.Tables {
				split[table.ID] = table.Len()
				for range rng.IntN(10) {
					row := make([]value.Value, table.Width())
					for i := range row {
						row[i] = value.Value(rng.IntN(domain))
					}
					if key := row[:len(row)-1]; rng.IntN(5) == 0 {
						table.Delete(key)
					} else {
						table.Set(key, row[len(key)])
					}
				}
			}
			d.Settle()
			d.Open() // the outer mark stays open, so that no row moves
			sink := &counter{len(q.Outputs), make([]value.Value, lanes*len(q.Outputs)), map[string]int{}}
			next := d.NextEpoch()
			run(search, since, sink)
			same := func(got, want int) bool { return got == want || q.Distinct && got < want }
			if want := nestedLoops(d, q, split); !maps.EqualFunc(sink.seen, want, same) {
				t.Fatalf("seed %d: %+v\nmatches %v\nnot %v", seed, q, sink.seen, want)
			}
			since = next
		}
	}
}

// With deltas on both sides of manyRows, any atom may lead a variant.
func TestLargeDeltasGiveEachMatchOnce(t *testing.T) {
	const domain = 3 * manyRows
	rng, d := rand.New(rand.NewPCG(1, 0)), db.New(new(budget.Budget))
	a, b := addTable(d, 3), addTable(d, 3)
	q := &types.Query{Regs: 7, Outputs: []types.Reg{0, 1, 2, 3}, Atoms: []types.Atom{
		{Table: a.ID, Args: []types.Reg{0, 1, 4}}, {Table: b.ID, Args: []types.Reg{1, 2, 5}}, {Table: a.ID, Args: []types.Reg{2, 3, 6}},
	}}
	newSink := func() *counter { return &counter{4, make([]value.Value, 4*lanes), map[string]int{}} }
	search, since, inSteps := New(d, q), db.Epoch(0), newSink()
	for _, rows := range [][2]int{{300, 20}, {manyRows + 99, 500}, {40, 2 * manyRows}, {manyRows + 500, manyRows + 9}, {manyRows - 1, 3}} {
		d.Open()
		for _, table := range d.Tables {
			for range rows[table.ID] {
				table.Set([]value.Value{value.Value(rng.IntN(domain)), value.Value(rng.IntN(domain))}, 0)
			}
		}
		d.Settle()
		d.Open()
		next, atOnce := d.NextEpoch(), newSink()
		run(search, since, inSteps)
		if run(search, 0, atOnce); !maps.Equal(inSteps.seen, atOnce.seen) {
			t.Fatalf("after %v more rows, the steps have not found the %d matches once each", rows, len(atOnce.seen))
		}
		since = next
	}
	if len(inSteps.seen) < manyRows {
		t.Errorf("there are only %d matches", len(inSteps.seen))
	}
}

// recorder is a sink that keeps one output of each match, in order.
type recorder struct {
	cells [lanes]value.Value
	seen  []value.Value
}

func (r *recorder) Room() Room { return Room{Cells: r.cells[:], Lanes: lanes} }

func (r *recorder) Flush(n int) { r.seen = append(r.seen, r.cells[:n]...) }

func TestDeadRowsAndIndexesDoNotChangeTheOrderOfMatches(t *testing.T) {
	const groups = 100
	q := &types.Query{Regs: 5, Outputs: []types.Reg{0}, Atoms: []types.Atom{{Table: 0, Args: []types.Reg{0, 1, 3}}, {Table: 1, Args: []types.Reg{1, 2, 4}}}}
	// Each table is set so many times over, and the open marks keep the rows that this replaces.
	matches := func(fresh, timesFresh, timesOld int, indexed bool) []value.Value {
		d := db.New(new(budget.Budget))
		fill := func(table *db.Table, rows, times int) {
			for ; times > 0; times-- {
				d.Open()
				for i := range value.Value(rows) {
					table.Set([]value.Value{i, i % groups}, value.Value(times))
				}
				d.Settle()
			}
			for col := 0; indexed && col < 2; col++ {
				table.Index(index.Spec{Cols: []int{col}, Skip: rowset.DeadOrHidden}).Extend(table.Len())
			}
		}
		recent, old, sink := addTable(d, 3), addTable(d, 3), new(recorder)
		fill(old, 2000, timesOld)
		since := d.NextEpoch()
		fill(recent, fresh, timesFresh)
		d.Open()
		run(New(d, q), since, sink)
		return sink.seen
	}
	for _, fresh := range []int{manyRows - 1, manyRows} {
		want := matches(fresh, 1, 1, false)
		if len(want) != fresh || slices.IsSorted(want) != (fresh < manyRows) {
			t.Errorf("%d new rows give %d matches, or the wrong atom leads", fresh, len(want))
		}
		if !slices.Equal(matches(fresh, 2, 1, false), want) || !slices.Equal(matches(fresh, 1, 6, false), want) || !slices.Equal(matches(fresh, 2, 6, true), want) {
			t.Errorf("%d new rows match in another order", fresh)
		}
	}
}

// On this graph every join of two atoms has n² rows, and the triangle has about 3n.
func TestSkewedTriangleTakesLinearSteps(t *testing.T) {
	for _, n := range []value.Value{1000, 16_000} {
		d := db.New(new(budget.Budget))
		d.Open()
		edges := addTable(d, 3)
		for i := range n {
			edges.Set([]value.Value{0, i}, 0)
			edges.Set([]value.Value{i, 0}, 0)
		}
		d.Settle()
		d.Commit(0)
		q := &types.Query{Regs: 6, Atoms: []types.Atom{{Args: []types.Reg{0, 1, 3}}, {Args: []types.Reg{1, 2, 4}}, {Args: []types.Reg{2, 0, 5}}}}
		before := d.Budget.Steps()
		matches := run(New(d, q), 0, nil)
		steps := d.Budget.Steps() - before
		if t.Logf("n = %d: %d steps", n, steps); matches != int64(3*n-2) || steps > 25*int64(n) {
			t.Errorf("n = %d: %d matches in %d steps", n, matches, steps)
		}
	}
}

func TestIndependentPartsDoNotMultiply(t *testing.T) {
	const parts = 20
	d := db.New(new(budget.Budget))
	d.Open()
	few, many := addTable(d, 3), addTable(d, 3)
	for i := range value.Value(5) {
		few.Set([]value.Value{0, i % 3}, 0)
		many.Set([]value.Value{0, i}, i+1)
	}
	d.Settle()
	d.Commit(0)
	// Each part has three matches, and the last atom, which is chosen last, has none.
	q := &types.Query{Regs: 2*parts + 2}
	for i := range types.Reg(parts) {
		q.Atoms = append(q.Atoms, types.Atom{Table: few.ID, Args: []types.Reg{0, 2 + 2*i, 3 + 2*i}})
	}
	q.Atoms = append(q.Atoms, types.Atom{Table: many.ID, Args: []types.Reg{0, 1, 1}})
	before := d.Budget.Steps()
	if matches := run(New(d, q), 0, nil); matches != 0 || d.Budget.Steps()-before > 10_000 {
		t.Errorf("%d matches in %d steps", matches, d.Budget.Steps()-before)
	}
}

func run(s *Search, since db.Epoch, sink Sink) int64 { return ask(s, Request{Since: since}, sink) }

func ask(s *Search, request Request, sink Sink) int64 {
	j := Borrow(s.db)
	defer j.Return()
	return j.Run(s, request, sink)
}

// eager is a crew.Eager, under which even small searches are cut into pieces, memoized and reduced.
type eager struct{ idle atomic.Int32 }

func (l *eager) Recalled() bool { return false }
func (l *eager) Return()        { l.idle.Add(1) }
func (l *eager) Eager()         {}

func (l *eager) Borrow() bool {
	if l.idle.Add(-1) < 0 {
		l.Return()
		return false
	}
	return true
}

// hurry gives a database an eager crew of so many helpers.
func hurry(t *testing.T, d *db.DB, helpers int) {
	lender := new(eager)
	lender.idle.Store(int32(helpers))
	d.Budget.Crew = crew.New(lender, 8)
	t.Cleanup(d.Budget.Crew.Dismiss)
}

// ordered is a sink that keeps all matches in order, with the sizes of their batches.
type ordered struct {
	counter
	cellsSeen []value.Value
}

func (o *ordered) Flush(n int) {
	for i := range o.width {
		o.cellsSeen = append(o.cellsSeen, o.cells[i*lanes:][:n]...)
	}
	o.cellsSeen = append(o.cellsSeen, value.Value(n))
}

func TestMatchesComeInOneOrderWhateverTheHelpersAndTheCaches(t *testing.T) {
	for seed := range uint64(400) {
		matches := func(helpers int, warm bool) ([]value.Value, int64) {
			rng, d := rand.New(rand.NewPCG(seed, 7)), db.New(new(budget.Budget))
			tables := []*db.Table{addTable(d, 3), addTable(d, 4), addTable(d, 3)}
			q := graphQuery(rng, d, 0, []string{"min", "<=", "!="})
			hurry(t, d, helpers)
			search, since, sink := New(d, q), db.Epoch(0), &ordered{counter: counter{width: len(q.Outputs), cells: make([]value.Value, lanes*len(q.Outputs))}}
			for range 3 {
				d.Open()
				for _, table := range tables {
					setRandomRows(rng, table, rng.IntN(25), 9)
				}
				d.Settle()
				d.Open()
				if warm {
					run(search, 0, nil)
				} else {
					search.Close()
					d.DropIndexes()
				}
				next := d.NextEpoch()
				run(search, since, sink)
				since = next
			}
			return sink.cellsSeen, d.Budget.Steps()
		}
		want, _ := matches(0, false)
		alone, steps := matches(0, true)
		if helped, helpedSteps := matches(2, true); !slices.Equal(alone, want) || !slices.Equal(helped, want) || steps != helpedSteps {
			t.Fatalf("seed %d: the orders differ, or the steps do: %d and %d", seed, steps, helpedSteps)
		}
	}
}

func setRandomRows(rng *rand.Rand, table *db.Table, rows, domain int) {
	for range rows {
		row := make([]value.Value, table.Width())
		for i := range row {
			row[i] = value.Value(rng.IntN(domain))
		}
		table.Set(row[:len(row)-1], row[len(row)-1])
	}
}
