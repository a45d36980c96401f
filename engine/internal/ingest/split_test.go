package ingest

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/value"
)

func TestAPlainLineGivesTheRowThatParsingItDoes(t *testing.T) {
	rng, plain := rand.New(rand.NewPCG(1, 0)), 0
	pieces := []string{"0", "7", "7", "007", "999999999", "2147483648", "-3", "+4", "1.5", "a", "a", "a b", " a", "a ", "é", "\u00a0", `"q"`, "", "\r", "\uFEFF1"}
	for range 3000 {
		var columns []*value.Sort
		for range 1 + rng.IntN(3) {
			columns = append(columns, []*value.Sort{value.I64, value.I64, value.String, value.String, value.F64, value.Unit}[rng.IntN(6)])
		}
		var text string
		for range 8 {
			fields := make([]string, len(columns)+rng.IntN(10)/9)
			for i := range fields {
				fields[i] = pieces[rng.IntN(1+rng.IntN(len(pieces)))]
			}
			text += strings.Join(fields, "\t") + []string{"\n", "\n", "\r\n", ""}[rng.IntN(4)]
		}
		d := db.New(new(budget.Budget))
		l := loader{db: d, file: &fault.Source{Text: text}, factReader: factReader{extended: true, store: d.Values, columns: columns}}
		b := newBlock(d.Budget.Open(), 8, len(columns))
		b.split(text, 0, columns)
		if lines := slices.Collect(strings.Lines(text)); len(b.starts) != len(lines)+1 || b.end() != len(text) {
			t.Fatalf("%q is split at %v", text, b.starts)
		}
		for i := range len(b.starts) - 1 {
			quick, slow, warned := make([]value.Value, len(columns)), make([]value.Value, len(columns)), false
			l.onWarning, l.warned = func(fault.Pos, string) { warned = true }, nil
			taken, parsed := l.takeFields(b.fields[i*len(columns):][:len(columns)], quick), false
			failure := fault.Catch(func() { parsed = l.takeLine(b.starts[i], b.starts[i+1], slow) })
			if taken && (!parsed || warned || !slices.Equal(quick, slow)) {
				t.Fatalf("line %d of %q gives %v, and when parsed %v, %v", i+1, text, quick, slow, failure)
			}
			if plain += int(value.FromBool(taken)); failure != nil {
				break
			}
		}
	}
	if plain < 3000 {
		t.Errorf("only %d lines were plain", plain)
	}
}
