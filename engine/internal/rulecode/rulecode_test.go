package rulecode_test

import (
	"slices"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/compile/compiletest"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/rulecode"
	"github.com/egglogd/egglogd/engine/internal/types"
)

func TestARuleIsReadAsItWasWrittenAndAnAlteredOneNeverPanics(t *testing.T) {
	p := compiletest.New(types.Options{Extended: true})
	p.Source(&fault.Source{Text: `(datatype T (N i64) (A T T)) (function size (T) i64 :merge (min old new))
		(rule ((= e (A (N m) (N n))) (< m 7)) ((union e (if (= m 0) (N n) (N (if (< n 0) m (+ m n))))) (set (size e) 1) (delete (N m))))`})
	mem := p.Budget.Open()
	reread := func(words []history.Word) []history.Word {
		log := history.New(p.Budget)
		log.Append(words...)
		return rulecode.Rule((&rulecode.Reader{Log: log, Catalog: p.Catalog, Store: p.Values, Mem: mem}).Rule(), p.Values, mem)
	}
	words := rulecode.Rule(p.Rules[0], p.Values, mem)
	if again := reread(words); !slices.Equal(again, words) {
		t.Fatalf("%v\nis written again as\n%v", words, again)
	}
	refused := 0
	for i := range words {
		for _, word := range []history.Word{words[i] + 1, 1 << 30} {
			if fault.Catch(func() { reread(slices.Replace(slices.Clone(words), i, i+1, word)) }) != nil {
				refused++
			}
		}
	}
	if refused < len(words) {
		t.Errorf("only %d of %d alterations were refused", refused, 2*len(words))
	}
}
