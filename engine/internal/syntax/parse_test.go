package syntax

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/fault/faulttest"
)

// parse returns a source's commands, with those that are deferred expanded as if nothing were declared.
func parse(src *fault.Source, extended bool, warn func(fault.Pos, string)) (commands []Command) {
	b := new(budget.Budget)
	var add func(*Program)
	add = func(program *Program) {
		for _, w := range program.Warnings {
			warn(w.At, w.Message)
		}
		for _, c := range program.Commands {
			if d, ok := c.(*Deferred); ok {
				add(d.Expand(src, false, b.Open()))
				continue
			}
			if a, ok := c.(*Action); ok && a.Misshapen != nil {
				panic(a.Misshapen)
			}
			commands = append(commands, c)
		}
	}
	for part := range Parse(src, extended, b) {
		add(part)
	}
	return commands
}

func desugared(text string) string {
	var lines []string
	for _, c := range parse(&fault.Source{Text: text}, true, func(fault.Pos, string) {}) {
		lines = append(lines, Print(c))
	}
	return strings.Join(lines, " ")
}

func TestErrorsAndWarnings(t *testing.T) {
	faulttest.Run(t, "testdata/errors.egg", func(src *fault.Source, extended bool, warn func(fault.Pos, string)) {
		if failure := fault.Catch(func() { parse(src, extended, warn) }); failure != nil {
			HintAtSlip(failure)
			panic(failure)
		}
	})
}

var sugar = map[string]string{
	"(datatype E (N i64 :cost 2) (U :unextractable))": "(sort E) (constructor N (i64) E :cost 2) (constructor U () E :unextractable)",
	"(datatype* (A (F V)) (sort V (Vec B)) (B))":      "(sort A) (sort B) (sort V (Vec B)) (constructor F (V) A)",
	"(rewrite (F x) x :when ((r x)) :ruleset s)":      "(rule ((= __matched (F x)) (r x)) ((union __matched x)) :ruleset s)",
	"(rewrite (F _) (A) :subsume)":                    "(rule ((= __matched (F __12))) ((union __matched (A)) (subsume (F __12))))",
	`(birewrite (A) (B) :name "n")`: `(rule ((= __matched (A))) ((union __matched (B))) :name "n=>") ` +
		`(rule ((= __matched (B))) ((union __matched (A))) :name "n<=")`,
	"(rule ((= a b c)) ((let d a)) :naive)":       "(rule ((= a b) (= b c)) ((let d a)) :naive)",
	"(fail (datatype E (A)))":                     "(sort E) (fail (constructor A () E))",
	"(define x 1 :cost 2)":                        "(let x 1)",
	"(declare a E)":                               "(constructor a () E :internal-let) (a)",
	"(simplify 3 (A))":                            "(push) (A) (run 3) (extract (A)) (pop)",
	"(with-ruleset s (rule () ()))":               "(rule () () :ruleset s)",
	"(with-dynamic-cost (constructor N (i64) E))": "(constructor N (i64) E) (function cost_table_N (i64) i64 :no-merge)",
}

func TestSugarBecomesCoreCommandsThatParseAsThemselves(t *testing.T) {
	for text, want := range sugar {
		if got := desugared(text); got != want || desugared(got) != got {
			t.Errorf("%s\nbecomes %s\nthen    %s\nwant    %s", text, got, desugared(got), want)
		}
	}
}

func outline(s *Schedule) string {
	text := [...]string{Step: "step", Sequence: "seq", Repeat: fmt.Sprint("repeat ", s.Times), Saturate: "saturate", Bind: fmt.Sprint(s.BackOff)}[s.Kind]
	for _, name := range []*Node{s.Ruleset, s.Scheduler} {
		if name != nil {
			text += " " + name.Text()
		}
	}
	if s.HasUntil {
		text += fmt.Sprint(" until ", len(s.Until))
	}
	for _, step := range s.Steps {
		text += " " + outline(step)
	}
	return "[" + text + "]"
}

func TestSchedules(t *testing.T) {
	for text, want := range map[string]string{
		"a (run 3)":                    "[seq [step a] [repeat 3 [step]]]",
		"(run a 2 :until (r 1) (r 2))": "[seq [repeat 2 [step a until 2]]]",
		"(run-schedule (saturate a (seq (run))) (repeat 2 b))":      "[seq [saturate [step a] [seq [step]]] [repeat 2 [step b]]]",
		"(let-scheduler s (back-off :node-limit 9)) (run-with s a)": "[seq [{1000 5 9 false} s] [step a s]]",
	} {
		if got := outline(ParseSchedule(&fault.Source{Text: text}, true, new(budget.Budget).Open())); got != want {
			t.Errorf("%s is %s, want %s", text, got, want)
		}
	}
}

func TestALargeSourceComesInPartsOnlyOnceAllOfItHasParsed(t *testing.T) {
	const commands = 12_000
	var text strings.Builder
	for i := range commands {
		fmt.Fprintf(&text, "(r %d) ; %100s\n", i, "")
	}
	src, b := &fault.Source{Text: text.String()}, new(budget.Budget)
	next, parts, ended := 0, 0, false
	for part := range Parse(src, false, b) {
		for i, form := range part.Forms {
			if want := fmt.Sprintf("(r %d)", next); ended || src.Text[form.Start:form.End] != want || Print(part.Commands[i]) != want {
				t.Fatalf("command %d is %s", next, Print(part.Commands[i]))
			}
			next++
		}
		parts, ended = parts+1, part.Last
	}
	if next != commands || parts <= keptBytes/partBytes+1 || !ended || b.Used() != 0 {
		t.Errorf("got %d commands in %d parts, and %d bytes are still charged", next, parts, b.Used())
	}
	src.Text += "(run x y)"
	if fault.Catch(func() {
		for range Parse(src, false, b) {
			t.Fatal("a part came before the error")
		}
	}) == nil {
		t.Error("the error at the end was missed")
	}
}

// A command that is added to the language must not be added to this list.
const wordsThatKeepTheirMeaning = "birewrite check constructor datatype datatype* delete extract fail function include input let output panic pop " +
	"print-function print-size print-stats push relation rewrite rule ruleset run run-schedule set sort subsume union unstable-combined-ruleset"

func TestEveryLaterCommandYieldsToADeclaration(t *testing.T) {
	var keeping []string
	for _, word := range Keywords(true) {
		if KeepsItsMeaning(word) {
			keeping = append(keeping, word)
			continue
		}
		src, b := &fault.Source{Text: "(" + word + " x y)"}, new(budget.Budget)
		for part := range Parse(src, true, b) {
			expansion := part.Commands[0].(*Deferred).Expand(src, true, b.Open())
			if a, ok := expansion.Commands[0].(*Action); !ok || a.Kind != Evaluate || a.Left.String() != src.Text {
				t.Errorf("%s is not a call", src.Text)
			}
		}
	}
	if got := strings.Join(keeping, " "); got != wordsThatKeepTheirMeaning {
		t.Errorf("these words cannot be declared freely: %s", got)
	}
}

func TestAnyArrangementOfWordsParsesOrIsRefusedAtAPlace(t *testing.T) {
	words := append(Keywords(true), strings.Fields(`x true 1 -1 "s" () = :cost :merge :until :when :naive :variants :file saturate run-with back-off // 'a'`)...)
	rng := rand.New(rand.NewPCG(3, 0))
	var form func(depth int) string
	form = func(depth int) string {
		text := "(" + words[rng.IntN(len(words))]
		for range rng.IntN(5) {
			if depth > 0 && rng.IntN(2) == 0 {
				text += " " + form(depth-1)
			} else {
				text += " " + words[len(words)-1-rng.IntN(25)]
			}
		}
		return text + ")"
	}
	parsed := 0
	for range 20_000 {
		src := &fault.Source{Text: form(2)}
		failure := fault.Catch(func() { parse(src, rng.IntN(2) == 0, func(fault.Pos, string) {}) })
		if failure == nil {
			parsed++
		} else if HintAtSlip(failure); failure.At.Source != src || int(failure.At.Offset) >= len(src.Text) {
			t.Fatalf("%s: %v has no place", src.Text, failure)
		}
	}
	if parsed < 1000 {
		t.Errorf("only %d forms parsed", parsed)
	}
}
