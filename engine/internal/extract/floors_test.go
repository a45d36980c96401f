package extract

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/value"
)

func TestNarrowingChangesNoChoice(t *testing.T) {
	for seed := range uint64(200) {
		const classes = 25
		g := randomGraph(seed, classes)
		vec := g.declareSort(value.KindVec, g.sort)
		list := g.constructor("List", seed%2, vec)
		for class := range value.Value(4) {
			d := g.db.Values.Draft(vec, 2)
			d.Add(class+1, class+7)
			g.add(class*5, list, d.Finish())
		}
		whole, narrow := g.builder(), g.builder()
		if Narrow(narrow.x, []Root{{g.sort, 0}, {g.sort, 3}}); narrow.x.floors == nil {
			t.Fatal("it has given up")
		}
		for _, f := range g.funcs {
			for row := range g.db.Tables[f.Table].Len() {
				if g.db.Tables[f.Table].Dead(row) {
					continue
				}
				cost, top, ok := Through(narrow.x, f, row)
				if wantCost, wantTop, wantOK := Through(whole.x, f, row); cost != wantCost || top != wantTop || ok != wantOK {
					t.Fatalf("seed %d: row %d of %s gives %d %v %v, want %d %v %v", seed, row, f.Name, cost, top, ok, wantCost, wantTop, wantOK)
				}
			}
		}
		for class := range value.Value(classes) {
			if got, want := best(t, narrow, g.sort, class), best(t, whole, g.sort, class); got != want {
				t.Fatalf("seed %d: class %d gives %s, want %s", seed, class, got, want)
			}
			got, want := narrow.Variants(g.sort, class, 9), whole.Variants(g.sort, class, 9)
			if !slices.Equal(got, want) || !reflect.DeepEqual(narrow.DAG, whole.DAG) {
				t.Fatalf("seed %d: class %d has the variants %v, want %v", seed, class, got, want)
			}
		}
	}
}

func TestNarrowingGivesUpOnDeepTermsAndHugeCosts(t *testing.T) {
	for _, c := range []struct {
		depth      value.Value
		cost, want uint64
	}{{500, 1, 500}, {3, math.MaxUint64 / 2, math.MaxUint64}} {
		g := newGraph(int(c.depth) + 1)
		g.add(c.depth, g.constructor("Z", 0))
		successor := g.constructor("S", c.cost, g.sort)
		for class := range c.depth { // each row needs the next
			g.add(class, successor, class+1)
		}
		b := g.builder()
		Narrow(b.x, nil)
		if found, ok := b.Best(g.sort, 0); !ok || found.Cost != c.want || b.x.floors != nil {
			t.Errorf("got %v, %v", found, ok)
		}
	}
}
