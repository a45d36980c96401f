package syntax

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
)

func readText(text string) []Node {
	return Read(&fault.Source{Text: text}, Standard, new(budget.Budget).Open())
}

func TestAtomsAreClassifiedAsEgglogDoes(t *testing.T) {
	for kind, atoms := range map[Kind]string{
		Int:    "0 -7 +7 007 9223372036854775807 -9223372036854775808",
		Float:  "1.5 -.5 2. 1e3 2E-3 inf -inf NaN 9223372036854775808",
		Bool:   "true false",
		Symbol: `x - + . -> 1x 1e 0x10 1_000 1.2.3 --1 Inf nan True $g :cost a"b π`,
	} {
		for _, n := range readText(atoms) {
			if n.Kind != kind {
				t.Errorf("%s is of kind %d, want %d", n.Text(), n.Kind, kind)
			}
		}
	}
}

func TestNodesKnowTheirOffsetsAndStringsTheirContent(t *testing.T) {
	const text = "; (\n(f\u00a0x;\"\n\"a;\\n\\t\\\\\\\"\")"
	list := readText(text)[0]
	offsets := []uint32{list.Offset, list.Items()[0].Offset, list.Items()[1].Offset, list.Items()[2].Offset}
	if len(list.Items()) != 3 || !slices.Equal(offsets, []uint32{4, 5, 8, 12}) || list.Items()[2].Text() != "a;\n\t\\\"" {
		t.Errorf("got %+v", list)
	}
}

func randomNode(rng *rand.Rand, depth int) Node {
	switch rng.IntN(4 + min(depth, 3)) {
	case 0:
		return Atom(Symbol, 0, []string{"x", "-", "$é", ":a"}[rng.IntN(4)])
	case 1:
		return Atom(Int, 0, strconv.FormatInt(int64(rng.Uint64())>>rng.IntN(64), 10))
	case 2:
		return Atom(Float, 0, string(AppendFloat(nil, rng.NormFloat64())))
	case 3:
		text := ""
		for range rng.IntN(6) {
			text += []string{`"`, `\`, "\n", "n", ";", "(", ")", " ", "€"}[rng.IntN(9)]
		}
		return Atom(String, 0, text)
	}
	var items []Node
	for range rng.IntN(5) {
		items = append(items, randomNode(rng, depth-1))
	}
	return ListOf(0, items)
}

func sameNode(a, b Node) bool {
	return a.Kind == b.Kind && a.Text() == b.Text() && slices.EqualFunc(a.Items(), b.Items(), sameNode)
}

func TestAPrintedNodeReadsBackTheSame(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	for range 2000 {
		want := randomNode(rng, 5)
		if got := readText(want.String()); len(got) != 1 || !sameNode(got[0], want) {
			t.Fatalf("%s reads as %+v", &want, got)
		}
	}
}

func TestAPrintedFloatReadsBackWithTheSameBits(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 0))
	floats := []float64{0, math.Copysign(0, -1), 1, 1 << 62, 1 << 63, math.Inf(1), math.Inf(-1), math.MaxFloat64, math.SmallestNonzeroFloat64}
	for range 1000 {
		floats = append(floats, math.Ldexp(rng.NormFloat64(), rng.IntN(200)-100))
	}
	for _, f := range floats {
		if n := readText(string(AppendFloat(nil, f)))[0]; n.Kind != Float || math.Float64bits(n.Float()) != math.Float64bits(f) {
			t.Errorf("%v reads as %+v", f, n)
		}
	}
}

func TestNestingAndMemoryAreBounded(t *testing.T) {
	nested := func(depth int) string { return strings.Repeat("(", depth) + strings.Repeat(")", depth) }
	if brief := readText(nested(MaxDepth))[0].Brief(); brief != strings.Repeat("(", 100)+"…" {
		t.Errorf("the deepest list is described as %s", brief)
	}
	if err := fault.Catch(func() { readText(nested(MaxDepth + 1)) }); err == nil || err.Kind != fault.TooLarge {
		t.Errorf("a list that is too deep gave %v", err)
	}
	small := &budget.Budget{Limit: 1 << 20}
	if err := fault.Catch(func() { Read(&fault.Source{Text: strings.Repeat("x ", 1<<20)}, Standard, small.Open()) }); err == nil || err.Kind != fault.Memory {
		t.Errorf("a text that is too large gave %v", err)
	}
}
