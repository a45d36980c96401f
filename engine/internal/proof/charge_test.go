package proof_test

import (
	"fmt"
	"runtime"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/interp/interptest"
	"github.com/egglogd/egglogd/engine/internal/join"
	"github.com/egglogd/egglogd/engine/internal/proof/derive"
	"github.com/egglogd/egglogd/engine/internal/proof/present"
	"github.com/egglogd/egglogd/engine/internal/proof/verify"
	"github.com/egglogd/egglogd/engine/internal/state"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
)

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// At checkpoints all through building, checking and presenting, the heap holds little more than has been charged.
func TestAProofIsChargedForWhatItHolds(t *testing.T) {
	const n = 3000
	schema := fmt.Sprintf(`(sort M) (sort V (Vec M)) (sort Ints (Vec i64)) (sort F (UnstableFn (i64) M)) (constructor N (i64) M) (constructor S (M) M)
		(constructor L (V) M) (relation p (i64)) (function total () i64 :merge (+ old new)) (N 0) (rewrite (N i) (N (+ i 1)) :when ((< i %d))) (run %[1]d)`, n)
	for query, program := range map[string]string{
		fmt.Sprintf("(= (N 0) (N %d))", n): "",
		fmt.Sprintf("(p %d)", n):           fmt.Sprintf("(S (N 0)) (p 0) (rule ((p i) (S (N i))) ((p (+ i 1)))) (run %d)", n),
		"(total)":                          "(for ((N i)) ((set (total) i)))",
		"(= (L v) (N -1))":                 fmt.Sprintf(`(union (L (unstable-vec-map (unstable-fn "N") (vec-range %d))) (N -1))`, n),
	} {
		s := state.New(new(budget.Budget), types.Options{Extended: true, Proofs: true})
		interptest.On(t, s, schema+program)
		src, mem := &fault.Source{Text: query}, s.Budget.Open()
		s.DB.Open()
		q := s.Compiler.Facts(src, syntax.ParseFacts(src, true, mem), false)
		witness, _ := join.FindWitness(s.DB, q)
		heap, used, checkpoints := liveHeap(), s.Budget.Used(), 0
		compare := func() {
			held, charged := liveHeap()-heap, s.Budget.Used()-used
			if held > charged+charged/16+128<<10 {
				t.Errorf("%s holds %d bytes at checkpoint %d, and is charged %d", query, held, checkpoints, charged)
			}
		}
		s.Budget.Checkpoint = func() {
			if checkpoints++; checkpoints%32 == 0 {
				compare()
			}
		}
		built := derive.NewIndex(s.DB, s.Catalog, mem).Match(q, witness, mem)
		if err := verify.Check(built, s.Catalog, s.DB.Values, s.Budget); err != nil {
			t.Fatal(err)
		}
		result := s.Budget.Open()
		explanation := present.Explain(built, s.DB, s.Catalog, result)
		mem.Close()
		if compare(); checkpoints < 64 {
			t.Errorf("%s has only %d checkpoints", query, checkpoints)
		}
		runtime.KeepAlive(explanation)
	}
}
