package db

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// relationOf returns an empty relation of so many integers, with a mark open.
func relationOf(arity int) *Table {
	d := New(new(budget.Budget))
	row := &value.Sort{ID: len(d.Values.Sorts), Kind: value.KindClass, Merges: true, Relation: true}
	d.Values.Sorts = append(d.Values.Sorts, row)
	t := d.AddTable(&Schema{Columns: append(slices.Repeat([]*value.Sort{value.I64}, arity), row)})
	d.Open()
	return t
}

func randomKeys(rng *rand.Rand, cells int, side uint32) []Value {
	keys := make([]Value, cells)
	for i := range keys {
		keys[i] = Value(rng.Uint32N(side))
	}
	return keys
}

// The steps insert, delete, look up, run into the limit on rows and roll back, as iterations do.
func TestInsertingThroughTilesGivesTheRowsThatInterningGives(t *testing.T) {
	for seed, shape := range []struct {
		arity int
		side  uint32
		far   bool // some cells are too large for a cube
	}{{2, 400, false}, {2, 400, true}, {3, 55, false}, {3, 55, true}} {
		rng, tiled, plain := rand.New(rand.NewPCG(uint64(seed), 1)), relationOf(shape.arity), relationOf(shape.arity)
		withoutIndex, hadTiles := false, false
		for step := range 60 {
			keys := randomKeys(rng, 40*MaxBatch*shape.arity, shape.side)
			if shape.far {
				keys[rng.IntN(len(keys))] += cubeCells
			}
			for _, table := range []*Table{tiled, plain} {
				d, classes := table.db, make([]Value, MaxBatch)
				depth := d.Open()
				if d.MaxRows = 1 << 30; step == 50 {
					d.MaxRows = d.Rows() + 100
				}
				failure := fault.Catch(func() {
					for batch := range slices.Chunk(slices.Clone(keys), MaxBatch*shape.arity) {
						if table == tiled {
							table.InsertBatch(batch, classes)
						} else {
							table.InternBatch(batch, classes)
						}
					}
				})
				if failure != nil || step == 11 {
					d.Rollback(depth)
					continue
				}
				if step == 45 {
					table.Delete(table.key(5))
				}
				d.Settle()
				d.Commit(depth)
			}
			hadTiles, withoutIndex = hadTiles || tiled.tiles != nil, withoutIndex || tiled.keys.slots == nil
			if !slices.Equal(tiled.cells, plain.cells) || tiled.live != plain.live {
				t.Fatalf("%+v: the rows differ after step %d", shape, step)
			}
			if key := keys[:shape.arity]; step%20 == 0 && tiled.Find(key) != plain.Find(key) {
				t.Fatalf("%+v: a lookup differs after step %d", shape, step)
			}
		}
		if needsIndex := shape.far && shape.arity == 3; !hadTiles || withoutIndex == needsIndex {
			t.Errorf("%+v: had tiles: %v; went without a key index: %v", shape, hadTiles, withoutIndex)
		}
	}
}

func TestASparseRelationGetsNoTiles(t *testing.T) {
	rng, table := rand.New(rand.NewPCG(1, 1)), relationOf(2)
	for range 4 * leastTiled / MaxBatch {
		if table.InsertBatch(randomKeys(rng, 2*MaxBatch, 100_000), make([]Value, MaxBatch)); table.tiles != nil {
			t.Fatalf("tiles at %d rows", table.n)
		}
	}
}

func TestAScreenPassesTheSameRowsWithAndWithoutItsFilter(t *testing.T) {
	rng, table := rand.New(rand.NewPCG(2, 2)), relationOf(2)
	d := table.db
	for round := range 4 {
		depth := d.Open()
		for range cachedSlots / MaxBatch {
			table.InternBatch(randomKeys(rng, 2*MaxBatch, 1000), make([]Value, MaxBatch))
		}
		d.Commit(depth)
		depth = d.Open()
		view := View{Table: table}
		view.Open()
		for a := range Value(200) {
			screen := Screen{Table: &view, Key: []Value{a, a}, At: int(a % 2)}
			screen.Aim()
			for v := range Value(1000) {
				key := []Value{a, a}
				key[screen.At] = v
				if passes := screen.mayPass(v) && screen.hasPartner(v); passes != (table.Find(key) != NoRow) {
					t.Fatalf("round %d: %v passes: %v", round, key, passes)
				}
				if row := view.FindFiltered(key); row != table.Find(key) {
					t.Fatalf("round %d: %v finds row %d", round, key, row)
				}
			}
		}
		if table.filter == nil || table.filter.covered != table.n {
			t.Fatalf("round %d made no use of a filter", round)
		}
		if d.Commit(depth); round == 1 {
			d.Rollback(0) // other keys now take the same rows
			d.Open()
		}
	}
}

func TestDirectIndexesAgreeWithAMapAsKeysSpreadAndRollBack(t *testing.T) {
	rng, table := rand.New(rand.NewPCG(3, 3)), leastTable(true)
	d, least, index := table.db, map[Value]Value{}, table.Index(0)
	var direct []bool
	for step, side := range []uint32{10, 300, 300, 2000, 1 << 30, 2000, 4000, 1 << 30, 4000} {
		depth, undone := d.Open(), step == 2 || step == 4
		for _, key := range randomKeys(rng, 3000, side) {
			out := Value(rng.Uint32N(1000))
			table.Set([]Value{key}, out)
			if old, ok := least[key]; !undone && (!ok || out < old) {
				least[key] = out
			}
		}
		d.Settle()
		if index.Extend(table.n); undone {
			d.Rollback(depth)
		} else {
			d.Commit(depth)
		}
		index.Extend(table.n)
		for key := range Value(9000) {
			out, ok := least[key]
			if row := table.Find([]Value{key}); ok != (row != NoRow) || ok && table.Out(row) != out || index.Get(uint32(key)).Count != uint32(value.FromBool(ok)) {
				t.Fatalf("after step %d, the key %d is wrong", step, key)
			}
		}
		direct = append(direct, table.keys.direct && index.direct)
	}
	if want := []bool{true, true, true, true, true, true, true, false, false}; !slices.Equal(direct, want) {
		t.Errorf("direct after each step: %v", direct)
	}
}

func TestAScreenSkipsAlongAChainAlikeWithAndWithoutItsFilter(t *testing.T) {
	rng, table := rand.New(rand.NewPCG(5, 5)), relationOf(2)
	for range cachedSlots / MaxBatch {
		keys := randomKeys(rng, 2*MaxBatch, 20_000)
		for i := 0; i < len(keys); i += 2 {
			keys[i] %= 1 + keys[i+1]%12 // a few long chains
		}
		table.InternBatch(keys, make([]Value, MaxBatch))
	}
	for row := uint32(0); row < table.n; row += 7 {
		table.kill(row)
	}
	table.db.Open()
	view, index := View{Table: table}, table.Index(0)
	index.Extend(table.n)
	view.Open()
	view.readyFilter()
	view.filter.probes = int(table.n)
	for range 200 {
		fixed, lo, hi := Value(rng.IntN(14)), rng.Uint32N(table.n/2), table.n-rng.Uint32N(table.n/2)
		filtered, plain := Screen{Table: &view, Key: []Value{fixed, 0}, At: 1, Col: 1}, Screen{Table: &view, Key: []Value{fixed, 0}, At: 1, Col: 1}
		if filtered.Aim(); filtered.filter == nil {
			t.Fatal("there is no filter")
		}
		for link := index.Get(rng.Uint32N(12)).First(); link > lo; link = index.next[link-1] {
			got, _, gotRows := filtered.Skip(&view, index.next, link, lo, hi)
			want, _, wantRows := plain.Skip(&view, index.next, link, lo, hi)
			if link = want; got != want || gotRows != wantRows {
				t.Fatalf("stops at %d after %d rows, not at %d after %d", got, gotRows, want, wantRows)
			} else if link <= lo {
				break
			}
		}
	}
}
