package db

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/rowset"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// closure is congruence closure done the plain way, over terms numbered in order of creation.
type closure struct {
	terms []application
	label []int
}

// application is a table on two earlier terms, or table 0 on a number.
type application struct{ table, a, b int }

func (c *closure) key(t application) application {
	if t.table == 0 {
		return t
	}
	return application{t.table, c.label[t.a], c.label[t.b]}
}

func (c *closure) union(a, b int) {
	from, to := c.label[a], c.label[b]
	for i := range c.label {
		if c.label[i] == from {
			c.label[i] = to
		}
	}
}

func (c *closure) close() (distinct int) {
	for {
		first, merged := map[application]int{}, false
		for i, t := range c.terms {
			if j, ok := first[c.key(t)]; !ok {
				first[c.key(t)] = i
			} else if c.label[i] != c.label[j] {
				c.union(i, j)
				merged = true
			}
		}
		if !merged {
			return len(first)
		}
	}
}

// world applies the same operations to a database and a closure. Its third table
// takes its two arguments inside a container.
type world struct {
	closure
	db          *DB
	class, pair *value.Sort
	ids         []Value // by term
}

func newWorld() *world {
	d := New(new(budget.Budget))
	class := &value.Sort{ID: len(d.Values.Sorts), Kind: value.KindClass, Merges: true}
	pair := &value.Sort{ID: class.ID + 1, Kind: value.KindVec, Params: []*value.Sort{class}, Merges: true}
	d.Values.Sorts = append(d.Values.Sorts, class, pair)
	for _, columns := range [][]*value.Sort{{value.I64, class}, {class, class, class}, {pair, class}} {
		d.AddTable(&Schema{Columns: columns})
	}
	return &world{db: d, class: class, pair: pair}
}

func (w *world) step(rng *rand.Rand, terms, unions int) {
	w.db.Open()
	for range terms {
		t, key := application{0, rng.IntN(1000), 0}, []Value(nil)
		if n := len(w.terms); n > 0 && rng.IntN(4) > 0 {
			t = application{1 + rng.IntN(2), rng.IntN(min(n, 30)), rng.IntN(n)}
			key = []Value{w.ids[t.a], w.ids[t.b]}
		}
		switch t.table {
		case 0:
			key = []Value{Value(t.a)}
		case 2:
			draft := w.db.Values.Draft(w.pair, 2)
			draft.Add(key...)
			key = []Value{draft.Finish()}
		}
		w.terms, w.label, w.ids = append(w.terms, t), append(w.label, len(w.label)), append(w.ids, w.db.Tables[t.table].Intern(key))
	}
	for range unions {
		a, b := rng.IntN(len(w.terms)), rng.IntN(len(w.terms))
		w.union(a, b)
		w.db.Union(w.class, w.ids[a], w.ids[b])
	}
	w.db.Settle()
	for i, id := range w.ids {
		w.ids[i] = w.db.Canonical(w.class, id)
	}
	w.db.Commit(w.db.Depth() - 1)
}

func (w *world) agree(t *testing.T, seed uint64) {
	rows := w.close()
	labels, ids := map[Value]int{}, map[int]Value{}
	for i, id := range w.ids {
		labels[id], ids[w.label[i]] = w.label[i], id
	}
	for i, id := range w.ids {
		if labels[id] != w.label[i] || ids[w.label[i]] != id || rows != w.db.Rows() {
			t.Fatalf("seed %d: term %d is in another class, or there are %d rows and not %d", seed, i, w.db.Rows(), rows)
		}
	}
	for _, table := range w.db.Tables {
		counts := map[Value]uint32{}
		for row := table.Next(0, table.Len(), 0); row < table.Len(); row = table.Next(row+1, table.Len(), 0) {
			counts[table.Out(row)]++
		}
		for class, want := range counts {
			if got := table.ByOutput(rowset.OnlyDead).Get(uint32(class)).Count; got != want {
				t.Fatalf("seed %d: an index counts %v, not %v", seed, got, want)
			}
		}
	}
}

func TestRebuildingEqualsCongruenceClosure(t *testing.T) {
	followed := false
	for seed := range uint64(40) {
		rng, w := rand.New(rand.NewPCG(seed, 0)), newWorld()
		// The larger ones make rebuilding go through indexes.
		w.step(rng, []int{5, 50, 1500}[seed%3], 0)
		for range 60 {
			if rng.IntN(4) > 0 {
				w.step(rng, rng.IntN(5), 1+rng.IntN(3))
				w.agree(t, seed)
				continue
			}
			saved, ids := closure{slices.Clone(w.terms), slices.Clone(w.label)}, slices.Clone(w.ids)
			w.db.Open()
			for range 3 {
				w.step(rng, rng.IntN(40), rng.IntN(20))
			}
			w.agree(t, seed)
			w.db.Rollback(0)
			w.closure, w.ids = saved, ids
		}
		followed = followed || w.db.Tables[1].entered.Rows > 0
	}
	if !followed {
		t.Error("no rebuild used an index")
	}
}

// Rebuilding counts no steps for the way to a leader, so a long one would hold up its checkpoints.
func TestRebuildingLeavesNoChainOfUnions(t *testing.T) {
	const classes = 1000
	w := newWorld()
	w.db.Open()
	for range classes {
		w.db.NewClass()
	}
	for id := Value(classes - 1); id > 0; id-- {
		w.db.Union(w.class, id, id-1)
	}
	w.db.Settle()
	for id := range Value(classes) {
		if parent := w.db.classes.Parent(id); parent != 0 {
			t.Fatalf("the parent of %d is %d", id, parent)
		}
	}
}
