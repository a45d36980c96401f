package term

import (
	"bufio"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func text(t *testing.T, write func(w *bufio.Writer) error) string {
	t.Helper()
	var out strings.Builder
	w := bufio.NewWriter(&out)
	if err := errors.Join(write(w), w.Flush()); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func printed(t *testing.T, p *Printer, root ID) string {
	t.Helper()
	return text(t, func(w *bufio.Writer) error { return p.Print(w, root) })
}

func TestEveryKindOfNodePrintsAsEgglog(t *testing.T) {
	dag := DAG{
		{Kind: Unit}, {Kind: Bool, Int: 1}, {Kind: Int, Int: -3}, {Kind: Float, Float: 2}, {Kind: Float, Float: math.Inf(-1)},
		{Kind: String, Text: `a"\`}, {Kind: Missing}, {Text: "Nil"}, {Text: "F", Args: []ID{0, 1, 2, 3, 4, 5, 6, 7}},
	}
	const want = `(F () true -3 2.0 -inf "a\"\\" Unextractable (Nil))`
	if p := NewPrinter(dag); printed(t, p, 8) != want || p.Size(8) != int64(len(want)) {
		t.Errorf("got %s of size %d", printed(t, p, 8), p.Size(8))
	}
}

func TestValidateRefusesAReferenceThatDoesNotPointBack(t *testing.T) {
	for arg, valid := range []bool{true, false, false} {
		if err := (DAG{{Kind: Int}, {Text: "F", Args: []ID{ID(arg)}}}).Validate(); (err == nil) != valid {
			t.Errorf("argument %d gave %v", arg, err)
		}
	}
}

func TestADeepTermPrintsAndAnEnormousOneIsRefused(t *testing.T) {
	const depth = 100_000
	chain, doubling := DAG{{Text: "Z"}}, DAG{{Text: "Z"}}
	for i := range ID(depth) {
		chain, doubling = append(chain, Node{Text: "S", Args: []ID{i}}), append(doubling, Node{Text: "D", Args: []ID{i, i}})
	}
	if printed(t, NewPrinter(chain), depth) != strings.Repeat("(S ", depth)+"(Z)"+strings.Repeat(")", depth) {
		t.Error("the chain is misprinted")
	}
	p := NewPrinter(doubling)
	if err := p.Print(bufio.NewWriter(io.Discard), depth); !errors.Is(err, ErrTooLong) {
		t.Errorf("got %v", err)
	}
	if lets := text(t, func(w *bufio.Writer) error { return p.Share(w, depth) }); len(lets) > 60*depth || p.Size(depth) > 60 {
		t.Errorf("with sharing it still takes %d and %d bytes", len(lets), p.Size(depth))
	}
}

func TestSubstitutingTheSharedNamesGivesThePlainText(t *testing.T) {
	shared := 0
	for seed := range uint64(100) {
		rng := rand.New(rand.NewPCG(seed, 0))
		dag := DAG{{Kind: Int, Int: 7}}
		for len(dag) < 12 {
			n := Node{Text: "Call"}
			for range rng.IntN(4) {
				n.Args = append(n.Args, ID(rng.IntN(len(dag))))
			}
			dag = append(dag, n)
		}
		root, p := ID(len(dag)-1), NewPrinter(dag)
		want := printed(t, p, root)
		lets := slices.Collect(strings.Lines(text(t, func(w *bufio.Writer) error { return p.Share(w, root) })))
		got := printed(t, p, root)
		for _, let := range slices.Backward(lets) {
			name, body, _ := strings.Cut(strings.TrimPrefix(let, "(let "), " ")
			got = strings.ReplaceAll(got, name, strings.TrimSuffix(body, ")\n"))
		}
		if shared += len(lets); got != want {
			t.Fatalf("seed %d: got %s\nwant %s", seed, got, want)
		}
	}
	if shared == 0 {
		t.Error("no term was shared")
	}
}
