package syntax

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
)

func parseFile(text string) *File {
	return ParseFile(&fault.Source{Text: text}, Auto, new(budget.Budget).Open())
}

func TestAFileKeepsSpansAndComments(t *testing.T) {
	const text = "; é\n(check (f \"a\\n;\" 1.5) ; inner\r\n  ()) ;end"
	f := parseFile(text)
	var got []string
	var visit func(n *Node)
	visit = func(n *Node) {
		if got = append(got, text[n.Offset:n.End()]); f.NodeAt(n.Offset) != n {
			t.Errorf("%s is not found at its offset", n)
		}
		for i := range n.Items() {
			visit(&n.Items()[i])
		}
	}
	visit(&f.Forms[0].Node.Items()[1])
	for _, c := range f.Comments {
		got = append(got, text[c.Start:c.End])
	}
	if want := []string{`(f "a\n;" 1.5)`, "f", `"a\n;"`, "1.5", "; é", "; inner", ";end"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestOneMistakeGivesOneErrorAndTheNextCommandIsRead(t *testing.T) {
	for mistake, want := range map[string]string{
		"(rewrite (A x) (B x)":                   "2:1 this ( is never closed",
		"(rule ((A x)\n   (B x)\n  ((C":          "2:1 this ( is never closed",
		"(rule ((A x)))\n  ((B x)) :ruleset r)":  "3:21 this ) closes nothing",
		"(rule\n((A x))\n((B x)))))":             "4:9 this ) closes nothing",
		`(Var "x))`:                              "2:6 this string is never closed",
		`(Var "\q")`:                             `2:7 unknown escape \q`,
		"(rewrite (A x))":                        "2:1 rewrite has too few arguments",
		"// a comment, (of another language) ok": "2:1 expected a command, but found //",
		"(sort S :internal-proof-func f)":        "2:9 :internal-proof-func is not supported",
	} {
		f := parseFile("(sort E)\n" + mistake + " ; note\n(relation r (E))\n(push 1 2)\n")
		var got []string
		for _, failure := range f.Errors {
			place := failure.At.Place()
			got = append(got, fmt.Sprint(place.Line, ":", place.Column, " ", failure.Message))
		}
		if len(got) != 2 || !strings.HasPrefix(got[0], want) || !strings.HasSuffix(got[1], "push has too many arguments") {
			t.Errorf("%s gave %q", mistake, got)
			continue
		}
		first, after := f.Forms[0], f.Forms[len(f.Forms)-2]
		if _, ok := after.Commands[0].(*Table); !ok || after.Broken || first.Broken || !f.Forms[1].Broken {
			t.Errorf("%s gave the forms %v", mistake, f.Forms)
		}
	}
}

func TestRecoveryTakesLinearWork(t *testing.T) {
	for _, line := range []string{"(a (b\n", "a)\n", "(a \"\\q\") ", "(a \"\\q\")\n", " (\n", "1 "} {
		var steps [2]int64
		for i := range steps {
			mem := new(budget.Budget).Open()
			ParseFile(&fault.Source{Text: strings.Repeat(line, 4000<<(2*i))}, Auto, mem)
			steps[i] = mem.Steps()
		}
		if steps[1] > 5*steps[0] {
			t.Errorf("four times as much of %q takes %d steps for %d", line, steps[1], steps[0])
		}
	}
}

func TestAFileHasAnErrorExactlyIfRunningWouldFindOne(t *testing.T) {
	pieces := []string{"(", "(", ")", ")", "\n", " ", "\"", "\\", ";", "(push)", "(sort E)", "\n(check ", "x", "é"}
	rng := rand.New(rand.NewPCG(1, 2))
	for range 20000 {
		text := ""
		for range rng.IntN(10) {
			text += pieces[rng.IntN(len(pieces))]
		}
		failure := fault.Catch(func() {
			for part := range Parse(&fault.Source{Text: text}, true, new(budget.Budget)) {
				_ = part
			}
		})
		if f := parseFile(text); (failure != nil) != (len(f.Errors) > 0) {
			t.Fatalf("%q: running finds %v, and the file has %v", text, failure, f.Errors)
		}
	}
}
