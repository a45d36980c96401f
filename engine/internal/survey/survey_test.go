package survey_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"regexp"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/analysis"
	"github.com/egglogd/egglogd/engine/internal/survey"
	"github.com/egglogd/egglogd/engine/internal/survey/surveytest"
)

func TestFindings(t *testing.T) { surveytest.Run(t, "testdata/errors.egg") }

func TestMistakesInMeanings(t *testing.T) { surveytest.Run(t, "testdata/meanings.egg") }

// uses prints each use as NAME:KIND:SIGNATURE@FILE:LINE, where the place is that of its declaration.
func uses(report *analysis.Report) (lines []string) {
	texts := map[string]string{}
	for _, file := range report.Files {
		texts[file.Name] = file.Text
	}
	for _, use := range report.Uses {
		s := report.Symbols[use.Symbol]
		line := fmt.Sprint(texts[use.File][use.Start:use.End], ":", s.Kind, ":", s.Signature)
		if s.At.File != "" {
			line += fmt.Sprint("@", s.At.File, ":", 1+strings.Count(texts[s.At.File][:s.At.Start], "\n"))
		}
		lines = append(lines, line)
	}
	return lines
}

func TestEachNameIsTiedToItsDeclaration(t *testing.T) {
	const lib = "(datatype E (Num i64) (Add E E))\n(ruleset fold)"
	for program, want := range map[string]string{
		"(birewrite (Add a (Num n)) (Add (Num n) a) :ruleset fold :name \"swap\")": "Add:constructor:(E E) E@lib:1 a:variable:E@main:2 Num:constructor:(i64) E@lib:1 n:variable:i64@main:2 " +
			"Add:constructor:(E E) E@lib:1 Num:constructor:(i64) E@lib:1 n:variable:i64@main:2 a:variable:E@main:2 fold:ruleset:@lib:2 swap:rule:@main:2",
		"(function f (E) f64 :merge (min old 1.0))":                      "f:function:(E) f64@main:2 E:sort:@lib:1 f64:sort: min:primitive:(f64 f64) f64 old:variable:f64",
		"(push) (let $x 1) (pop)\n(let $x \"a\") (extract $x)":           "$x:global:i64@main:2 $x:global:String@main:3 $x:global:String@main:3",
		"(sort F (UnstableFn (i64) E)) (unstable-fn \"Num\")":            "F:sort:(UnstableFn (i64) E)@main:2 i64:sort: E:sort:@lib:1 unstable-fn:primitive:(String) F Num:constructor:(i64) E@lib:1",
		"(unstable-combined-ruleset all later)\n(ruleset later)":         "all:ruleset:@main:2 later:ruleset:@main:3 later:ruleset:@main:3",
		"(let-scheduler s (back-off))\n(run-schedule (run-with s fold))": "s:scheduler:@main:2 s:scheduler:@main:2 fold:ruleset:@lib:2",
		"(relation r (Nope))\n(r 1) (print-size r)":                      "r:relation:@main:2 r:relation:@main:2 r:relation:@main:2",
		"(rewrite (Add a (Nun n)) (Add a":                                "Add:constructor:(E E) E@lib:1 a:variable:E@main:2 n:variable:@main:2 Add:constructor:(E E) E@lib:1 a:variable:E@main:2",
		"(rewrite (Add a (Num":                                           "Add:constructor:(E E) E@lib:1 Num:constructor:(i64) E@lib:1",
	} {
		all := uses(surveytest.Check(map[string]string{"main": "(include \"lib\")\n" + program, "lib": lib}, true, true))
		if got := strings.Join(all[:len(all)-7], " "); got != want {
			t.Errorf("%s\ngot  %s\nwant %s", program, got, want)
		}
	}
}

func TestAFindingHasARange(t *testing.T) {
	const program = "(relation é (i64))\r\n(é \"à\") (rule ((é 1))\r\n ())"
	var got []string
	for _, f := range surveytest.Check(map[string]string{"main": program}, true, false).Findings {
		got = append(got, fmt.Sprintf("%d:%d-%d:%d %s", f.Line, f.Column, f.EndLine, f.EndColumn, program[f.Start:f.End]))
	}
	if want := []string{`2:4-2:7 "à"`, "2:9-2:22 (rule ((é 1))"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAReportIsBounded(t *testing.T) {
	findings := surveytest.Check(map[string]string{"main": strings.Repeat("(nothing)\n", 3000)}, true, false).Findings
	if len(findings) != 1001 || findings[1000].Code != survey.TooMany {
		t.Errorf("there are %d findings, and the last is %+v", len(findings), findings[len(findings)-1])
	}
}

// A program is checked at every keystroke, so every prefix and every small edit of one must give a sound report.
func TestAHalfTypedProgramGivesASoundReport(t *testing.T) {
	var programs []string
	for _, name := range []string{"testdata/errors.egg", "../lint/testdata/warnings.egg", "../../testdata/auto_experimental.egg", "../../testdata/auto_old.egg", "../../testdata/containers.egg", "../../testdata/auto_primitives.egg", "../../testdata/auto_names.egg"} {
		data, err := os.ReadFile(name)
		if err != nil {
			t.Fatal(err)
		}
		programs = append(programs, strings.Split(string(data), "; --- ")...)
	}
	rng, runs := rand.New(rand.NewPCG(1, 2)), 3000
	if n, err := strconv.Atoi(os.Getenv("PROPERTY_RUNS")); err == nil {
		runs = n
	}
	for range runs {
		tokens := regexp.MustCompile(`[()"]|[^()"\s]+|\s+`).FindAllString(programs[rng.IntN(len(programs))]+" ", -1)
		for range 1 + rng.IntN(3) {
			switch i := rng.IntN(len(tokens)); rng.IntN(4) {
			case 0:
				tokens = tokens[:i+1]
			case 1:
				tokens[i] = ""
			default:
				tokens[i] = tokens[rng.IntN(len(tokens))]
			}
		}
		text := strings.Join(tokens, "")
		func() {
			defer func() {
				if bug := recover(); bug != nil {
					t.Fatalf("%v\nin %s\n%s", bug, text, debug.Stack())
				}
			}()
			report, end := surveytest.Check(map[string]string{"main": text}, rng.IntN(4) > 0, true), 0
			for _, use := range report.Uses {
				if use.Start < end || text[use.Start:use.End] != report.Symbols[use.Symbol].Name || report.Symbols[use.Symbol].Kind == "" {
					t.Fatalf("%+v is no use of %+v in %s", use, report.Symbols[use.Symbol], text)
				}
				end = use.End
			}
			for _, f := range report.Findings {
				if f.Line == 0 || f.Start > f.End || f.End > len(text) || f.Code == "" || f.Message == "" {
					t.Fatalf("%+v in %s", f, text)
				}
			}
		}()
	}
}
