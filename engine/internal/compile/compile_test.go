package compile_test

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/check"
	"github.com/egglogd/egglogd/engine/internal/compile/compiletest"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/fault/faulttest"
	"github.com/egglogd/egglogd/engine/internal/resolve"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
)

func TestErrorsAndWarnings(t *testing.T) {
	for _, file := range []string{"testdata/errors.egg", "testdata/advice.egg", "testdata/names.egg"} {
		faulttest.Run(t, file, func(src *fault.Source, extended bool, warn func(fault.Pos, string)) {
			p := compiletest.New(types.Options{Extended: extended})
			p.OnWarning = warn
			p.Source(src)
		})
	}
}

func TestAMergeExpressionChoosesHowCollisionsAreSettled(t *testing.T) {
	for option, want := range map[string]types.Collision{":no-merge": types.Refuse, ":merge old": types.KeepOld, ":merge new": types.KeepNew, ":merge (+ old new)": types.Compute} {
		if got := compiletest.New(types.Options{}).Must(t, "(function f () i64 "+option+")").Lookup("f").Collision; got != want {
			t.Errorf("%s gives %d, want %d", option, got, want)
		}
	}
}

// passive is an observer, whose presence sends every command through the passes.
type passive struct{}

func (passive) Use(*fault.Source, *syntax.Node, resolve.Target) {}
func (passive) Checked(*check.Unit)                             {}

// outcome compiles an action, and describes its warnings, and its error or its operations.
func outcome(p compiletest.Program, text string) string {
	var out strings.Builder
	p.OnWarning = func(_ fault.Pos, message string) { fmt.Fprintln(&out, message) }
	src, mark := &fault.Source{Text: text}, p.Mark()
	failure := fault.Catch(func() {
		for part := range syntax.Parse(src, true, p.Budget) {
			program := p.Action(src, part.Commands[0].(*syntax.Action))
			regs := make([]string, program.Regs)
			for _, c := range program.Consts {
				regs[c.Reg] = fmt.Sprint(program.Sorts[c.Reg].Name, c.Value)
			}
			for i, op := range program.Ops {
				if op.Kind <= types.Apply {
					regs[op.Out] = fmt.Sprint(program.Sorts[op.Out].Name, "#", i)
				}
				if fmt.Fprint(&out, op.Kind, " ", op.Offset, " ", regs[op.Out]); op.Func != nil {
					fmt.Fprint(&out, " ", op.Func.Name)
				} else if op.Prim != nil {
					fmt.Fprint(&out, " ", op.Prim.Name, types.DescribeInstance(op.Prim))
				}
				for _, r := range op.Args {
					fmt.Fprint(&out, " ", regs[r])
				}
				out.WriteByte('\n')
			}
		}
	})
	if failure != nil {
		p.RollbackAlone(mark)
		return out.String() + "error: " + failure.Message
	}
	return out.String()
}

func TestTheShortCutForGroundTermsAgreesWithThePasses(t *testing.T) {
	forms := map[byte][]string{
		'E': {"(N %i)", "(F %E)", "(G %E %E)", "$g", "($g)", "(ordering-min %E %E)", "(pair-first (pair %E %i))", "(N %i)"},
		'i': {"1", "-7", "0xFF", "(+ %i %i)", "(- %i)", "(low %E)", "(vec-get %V %i)", "(vec-length %V)", "(count-matches %s %s)", "2"},
		'V': {"(vec-of %i %i)", "(vec-of)", "(vec-empty)", "(vec-push %V %i)"},
		's': {`"a"`, "(to-string %i)", "(to-string 1.5)", "(to-string true)"},
		'C': {"(let $%n %E)", "(let %n %i)", "(let $%n %V)", "(r %i)", "(ints %V)", "(set (low %E) %i)", "(set (F %E) %E)", "(+ %i %i)", "(let $g %E)", "(let $%n (r %i))"},
		'?': {"x", "_", "()", "(F)", "(nope 1)", "((F) 1)", "%E", "%i", "%V", "%s", "(r 1)"},
	}
	rng, names := rand.New(rand.NewPCG(1, 2)), 0
	var generate func(kind byte, depth int) string
	generate = func(kind byte, depth int) string {
		if names++; kind == 'n' {
			return fmt.Sprint("g", names)
		} else if kind != 'C' && rng.IntN(30) == 0 {
			kind = '?'
		}
		form := forms[kind][rng.IntN(len(forms[kind]))]
		if depth > 4 {
			form = forms[kind][0]
		}
		return regexp.MustCompile("%.").ReplaceAllStringFunc(form, func(hole string) string { return generate(hole[1], depth+1) })
	}
	var both [2]compiletest.Program
	for i := range both {
		both[i] = compiletest.New(types.Options{Extended: true}).Must(t, compiletest.Declarations+"(sort P (Pair E i64))")
	}
	both[1].Observer = passive{}
	accepted := 0
	for range 3000 {
		text := generate('C', 0)
		short, long := outcome(both[0], text), outcome(both[1], text)
		if short != long {
			t.Fatalf("%s gives\n%s\nand through the passes\n%s", text, short, long)
		}
		if !strings.Contains(short, "error: ") {
			accepted++
		}
	}
	if accepted < 1500 {
		t.Errorf("only %d commands were right", accepted)
	}
}

func TestAGroundTermIsCompiledWithoutAllocating(t *testing.T) {
	p := compiletest.New(types.Options{}).Must(t, compiletest.Declarations)
	src := &fault.Source{Text: strings.Repeat("(G (N (+ 1 2)) ", 100) + "$g" + strings.Repeat(")", 100)}
	for part := range syntax.Parse(src, false, p.Budget) {
		if n := testing.AllocsPerRun(10, func() { p.Action(src, part.Commands[0].(*syntax.Action)) }); n > 0 {
			t.Errorf("it allocates %v times", n)
		}
	}
}
