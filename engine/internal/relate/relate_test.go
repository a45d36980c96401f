package relate_test

import (
	"fmt"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/ingest"
	"github.com/egglogd/egglogd/engine/internal/interp/interptest"
	"github.com/egglogd/egglogd/engine/internal/relate"
	"github.com/egglogd/egglogd/engine/term"
)

func call(name, sort string, args ...term.ID) term.Node {
	return term.Node{Text: name, Sort: sort, Args: args}
}

// send adds a DAG, and returns it as an input.
func send(f *interptest.Fixture, dag term.DAG, roots ...term.ID) *relate.Input {
	mem, depth := f.Budget.Open(), f.DB.Open()
	input, added := relate.NewInput(relate.Parts{DB: f.DB, Catalog: f.Catalog, Machine: f.Machine, Reader: f.Reader}, mem), ingest.NewInserter(f.DB, f.Catalog, f.Machine, dag, mem)
	added.Insert(nil, nil)
	input.SetDAG(dag, added, roots)
	f.DB.Settle()
	f.DB.Commit(depth)
	input.Complete(nil, func(work func()) bool {
		work()
		return true
	})
	return input
}

func TestADeepDAGCostsMoreAsATreeThanCanBeTold(t *testing.T) {
	const depth = 100_000
	dag := term.DAG{call("Leaf", "")}
	for id := range term.ID(depth) {
		dag = append(dag, call("Two", "", id, id))
	}
	input := send(interptest.New(t, "(datatype T (Leaf) (Two T T))"), dag, 3, depth)
	trees, _, _ := input.Costs(nil, false)
	dags, total, _ := input.Costs(nil, true)
	if got := fmt.Sprint(trees, dags, total); got != "[15 18446744073709551615] [4 100001] 100001" {
		t.Errorf("got %s", got)
	}
}

func TestANodeOfTheAnswerWhoseRowIsGoneHasNoOrigin(t *testing.T) {
	input := send(interptest.New(t, "(datatype T (Leaf) (Gone) (Two T T))"), term.DAG{call("Leaf", ""), call("Leaf", "")}, 0)
	origins, _ := input.Relate(term.DAG{call("Gone", "T"), call("Leaf", "T"), call("Two", "T", 0, 1), {Kind: term.Missing, Sort: "T"}}, nil, nil)
	if got := fmt.Sprint(origins); got != "[[] [0 1] [] []]" {
		t.Errorf("got %s", got)
	}
}
