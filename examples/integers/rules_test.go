// Package integers_test runs the library of integer rules on random code, and evaluates what comes back in Go.
package integers_test

import (
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/term"
)

type folder struct{}

func (folder) Open(name string) (io.ReadCloser, error) { return os.Open(name) }
func (folder) Write(string, []byte, bool) error        { return os.ErrPermission }

func run(t *testing.T, e *engine.Engine, program string) engine.Result {
	t.Helper()
	result, err := e.Run(t.Context(), engine.Request{Program: program, Files: folder{}, Limits: engine.Limits{Rows: 20_000, Iterations: 50}})
	if err != nil || len(result.Warnings) > 0 || result.Stop != engine.Completed {
		t.Fatalf("%v, %v, stopped by %v in\n%s", err, result.Warnings, result.Stop, program)
	}
	return result
}

func TestTheExamplePrintsWhatItSays(t *testing.T) {
	program, err := os.ReadFile("simplify.egg")
	if err != nil {
		t.Fatal(err)
	}
	var got, want strings.Builder
	for line := range strings.Lines(string(program)) {
		if text, ok := strings.CutPrefix(line, ";> "); ok {
			want.WriteString(text)
		}
	}
	for _, out := range run(t, engine.New(engine.Config{}), string(program)).Outputs {
		if _, err := out.WriteTo(&got); err != nil {
			t.Fatal(err)
		}
	}
	if got.String() != want.String() {
		t.Errorf("printed\n%swant\n%s", &got, &want)
	}
}

// evaluate returns the value of each node of a DAG. It shares nothing with the engine's primitives.
func evaluate(dag term.DAG, argument func(name string) uint64) []uint64 {
	values := make([]uint64, len(dag))
	for id, n := range dag {
		if n.Kind != term.Call {
			values[id] = uint64(n.Int)
			continue
		}
		var operands [4]uint64
		for i, arg := range n.Args {
			operands[i] = values[arg]
		}
		w, a, b, c := operands[0], operands[1], operands[2], operands[3]
		signed := func(v, width uint64) int64 { return int64(v<<(64-width)) >> (64 - width) }
		bit := map[bool]uint64{true: 1}
		result, known := map[string]uint64{
			"Const": a, "Add": a + b, "Sub": a - b, "Mul": a * b, "Neg": -a, "And": a & b, "Or": a | b, "Xor": a ^ b, "Not": ^a,
			"Shl": a << b, "LShr": a >> b, "AShr": uint64(signed(a, w) >> b), "Rotl": a<<b | a>>(w-b),
			"Eq": bit[a == b], "Ne": bit[a != b], "Ult": bit[a < b], "Ule": bit[a <= b],
			"Slt": bit[signed(a, w) < signed(b, w)], "Sle": bit[signed(a, w) <= signed(b, w)],
			"Select": a*b + (1-a)*c, "ZExt": b, "SExt": uint64(signed(b, a)), "Trunc": b,
		}[n.Text]
		if !known {
			result = argument(dag[n.Args[1]].Text)
		}
		values[id] = result << (64 - w) >> (64 - w)
	}
	return values
}

// coder writes straight-line code, as a global for each instruction.
type coder struct {
	*rand.Rand
	widths []int
	text   strings.Builder
	// values has the globals of each width, and all has them in order.
	values map[int][]string
	all    []string
}

func (c *coder) word() uint64 {
	return []uint64{0, 1, 2, 3, 1<<64 - 1, 0xFF, 1 << c.IntN(64), 1<<c.IntN(64) - 1, 1 << 31, 1 << 63, c.Uint64(), c.Uint64()}[c.IntN(12)]
}

func (c *coder) operand(w int) string {
	switch recent := c.values[w]; {
	case c.IntN(6) == 0:
		return fmt.Sprintf("(Const %d %d)", w, int64(c.word()<<(64-w)>>(64-w)))
	case len(recent) == 0 || c.IntN(3) == 0:
		return fmt.Sprintf(`(Arg %d "%d")`, w, c.IntN(2))
	default:
		return recent[len(recent)-1-c.IntN(min(len(recent), 4))]
	}
}

func (c *coder) instruction() {
	pick := func(names string) string { return strings.Fields(names)[c.IntN(len(strings.Fields(names)))] }
	w, other := c.widths[c.IntN(len(c.widths))], append(c.widths, 1)[c.IntN(len(c.widths)+1)]
	var text string
	switch kind := c.IntN(16); {
	case kind < 2:
		text = fmt.Sprint(pick("Neg Not"), " ", w, " ", c.operand(w))
	case kind < 4:
		text = fmt.Sprint(pick("Shl LShr AShr Rotl"), " ", w, " ", c.operand(w), " ", []int{1, w - 1, c.IntN(w)}[c.IntN(3)]%w)
	case kind == 4:
		text, w = fmt.Sprint(pick("Eq Ne Ult Ule Slt Sle"), " ", w, " ", c.operand(w), " ", c.operand(w)), 1
	case kind == 5:
		text = fmt.Sprint("Select ", w, " ", c.operand(1), " ", c.operand(w), " ", c.operand(w))
	case kind < 8 && other < w:
		text = fmt.Sprint(pick("ZExt SExt"), " ", w, " ", other, " ", c.operand(other))
	case kind < 8 && other > w:
		text = fmt.Sprint("Trunc ", w, " ", other, " ", c.operand(other))
	default:
		text = fmt.Sprint(pick("Add Sub Mul And Or Xor"), " ", w, " ", c.operand(w), " ", c.operand(w))
	}
	name := fmt.Sprint("$v", len(c.all))
	fmt.Fprintf(&c.text, "(let %s (%s))\n", name, text)
	c.values[w], c.all = append(c.values[w], name), append(c.all, name)
}

func TestRandomCodeSaturatesAndKeepsItsValues(t *testing.T) {
	e := engine.New(engine.Config{})
	run(t, e, `(import "rules.egg")`)
	before, after := uint64(0), uint64(0)
	for seed := range uint64(300) {
		c := &coder{Rand: rand.New(rand.NewPCG(seed, 0)), widths: [][]int{{32}, {64}, {32, 64}, {3, 8}, {1}}[seed%5], values: map[int][]string{}}
		for range 24 {
			c.instruction()
		}
		roots := strings.Join(c.all, " ")
		program := fmt.Sprintf("(push)\n%s(multi-extract 1 %s)\n(run-schedule (saturate (run)))\n(multi-extract 20 %[2]s) (pop)", &c.text, roots)
		outputs := run(t, e, program).Outputs
		given, found := outputs[0].(*engine.Extraction), outputs[1].(*engine.Extraction)
		for try := range 6 {
			inputs := map[string]uint64{"0": c.word(), "1": c.word()}
			argument := func(name string) uint64 { return inputs[name] }
			want, got, variants := evaluate(given.DAG, argument), evaluate(found.DAG, argument), found.Terms
			for i, count := range found.Groups {
				if count == 0 || slices.ContainsFunc(variants[:count], func(v engine.Term) bool { return got[v.Root] != want[given.Terms[i].Root] }) {
					t.Fatalf("$v%d has lost its value at %v in\n%s", i, inputs, program)
				}
				if try == 0 {
					before, after = before+given.Terms[i].Cost, after+variants[0].Cost
				}
				variants = variants[count:]
			}
		}
	}
	if after >= before {
		t.Errorf("the costs went from %d to %d", before, after)
	}
}
