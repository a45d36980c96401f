package db

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/index"
	"github.com/egglogd/egglogd/engine/internal/rowset"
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
				keys[rng.IntN(len(keys))] += 1 << 23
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
					table.Delete(table.set.Key(5))
				}
				d.Settle()
				d.Commit(depth)
			}
			hadTiles, withoutIndex = hadTiles || tiled.tiles.Built(), withoutIndex || !tiled.keys.Built()
			if !slices.Equal(tiled.set.Cells, plain.set.Cells) || tiled.set.Live != plain.set.Live {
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
	for range 1 << 16 / MaxBatch {
		if table.InsertBatch(randomKeys(rng, 2*MaxBatch, 100_000), make([]Value, MaxBatch)); table.tiles.Built() {
			t.Fatalf("tiles at %d rows", table.set.Len)
		}
	}
}

func TestDirectIndexesAgreeWithAMapAsKeysSpreadAndRollBack(t *testing.T) {
	rng, table := rand.New(rand.NewPCG(3, 3)), leastTable(true)
	d, least, groups := table.db, map[Value]Value{}, table.Index(index.Spec{Cols: []int{0}})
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
		if groups.Extend(table.set.Len); undone {
			d.Rollback(depth)
		} else {
			d.Commit(depth)
		}
		groups.Extend(table.set.Len)
		for key := range Value(9000) {
			out, ok := least[key]
			if row := table.Find([]Value{key}); ok != (row != NoRow) || ok && table.Out(row) != out || groups.Get(uint32(key)).Count != uint32(value.FromBool(ok)) {
				t.Fatalf("after step %d, the key %d is wrong", step, key)
			}
		}
		direct = append(direct, table.keys.Direct())
	}
	if want := []bool{true, true, true, true, true, true, true, false, false}; !slices.Equal(direct, want) {
		t.Errorf("direct after each step: %v", direct)
	}
}

// Rows are added, deleted, subsumed and brought back, and the chains are pruned in between.
func TestGroupsListExactlyTheRowsThatTheirSpecAdmits(t *testing.T) {
	specs := []index.Spec{{Cols: []int{0}}, {Cols: []int{1}, Skip: rowset.DeadOrHidden}, {Equal: [][2]int{{0, 1}}, Skip: rowset.DeadOrHidden}}
	for seed := range uint64(50) {
		rng, table := rand.New(rand.NewPCG(seed, 6)), relationOf(2)
		d := table.db
		for range 60 {
			depth := d.Open()
			for key := range slices.Chunk(randomKeys(rng, 20, 6), 2) {
				[]func([]Value){table.Delete, table.Subsume, func(key []Value) { table.Intern(key) }}[min(rng.IntN(4), 2)](key)
			}
			d.Settle()
			for _, spec := range specs {
				x := table.Index(spec)
				if x.Extend(table.Len()); rng.IntN(4) == 0 {
					x.Prune()
				}
			}
			if rng.IntN(3) == 0 {
				d.Rollback(depth)
			} else {
				d.Commit(depth)
			}
			for _, spec := range specs[:len(specs)*min(table.Live(), 1)] {
				checkGroups(t, table, spec)
			}
		}
	}
}

func checkGroups(t *testing.T, table *Table, spec index.Spec) {
	t.Helper()
	x, want, rows := table.Index(spec), [6][]uint32{}, 0
	x.Extend(table.Len())
	for row := table.Next(0, table.Len(), spec.Skip); row < table.Len(); row = table.Next(row+1, table.Len(), spec.Skip) {
		if cells := table.Row(row); spec.Equal == nil {
			want[cells[spec.Cols[0]]] = append(want[cells[spec.Cols[0]]], row)
		} else if cells[0] == cells[1] {
			want[0] = append(want[0], row)
		}
		rows++
	}
	for key := range uint32(6) {
		var got []uint32
		for link := x.Get(key).First(); link != 0; link = x.Chain()[link-1] {
			if !table.Skipped(link-1, spec.Skip) {
				got = append(got, link-1)
			}
		}
		if slices.Reverse(got); !slices.Equal(got, want[key]) || int(x.Get(key).Count) != len(got) || rows != table.set.Size(spec.Skip) {
			t.Fatalf("%+v has %v for the key %d, counts %d, and should have %v", spec, got, key, x.Get(key).Count, want[key])
		}
	}
}
