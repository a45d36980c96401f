package engine

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/value"
	"github.com/egglogd/egglogd/internal/testenv"
)

const differentialSorts = `
(datatype E (N i64) (Add E E))
(sort Ints (Vec i64)) (sort Es (Vec E)) (sort IntSet (Set i64)) (sort Ages (Map String i64))
(sort Bag (MultiSet i64)) (sort Bags (MultiSet Bag)) (sort EBag (MultiSet E)) (sort Both (Pair i64 String))
(sort Unary (UnstableFn (i64) i64)) (sort Binary (UnstableFn (i64 i64) i64)) (sort Test (UnstableFn (i64) Unit))
(sort Spread (UnstableFn (i64) Bag)) (sort Index (UnstableFn (Bag i64) i64)) (sort Make (UnstableFn (i64) E))
(function index (Bag i64) i64 :merge (+ old new))
`

func bigInts(texts ...string) []string {
	for i, text := range texts {
		texts[i] = fmt.Sprintf("(from-string %q)", text)
	}
	return texts
}

// edgeValues gives expressions by sort, with zero standing for both zeros: an engine keeps the first that it sees.
func edgeValues(zero string) map[string][]string {
	values := map[string][]string{
		"Unit": {"()"},
		"bool": {"false", "true"},
		"i64": strings.Fields(`0 1 2 3 -1 -7 63 64 2147483647 2147483648 -2147483649 3037000500 4294967296
			9007199254740993 9223372036854775807 -9223372036854775807 -9223372036854775808`),
		"f64": strings.Fields(zero + ` 1.0 -1.0 0.5 2.0 -2.5 3.0 0.1 1e-4 9.9e-5 1e15 1e16 1.5e300 5e-324 2.2250738585072014e-308
			1.7976931348623157e308 9223372036854775808.0 -9223372036854775808.0 709.0 -746.0 inf -inf NaN`),
		"String": {`""`, `"a"`, `"aa"`, `"aaa"`, `"é→𝄞"`, `"q\"b\\s"`, `"l\nt\t"`, `"12"`, `"-0"`, `"+7"`, `"-+7"`, `"1_000"`, `"_1"`, `"-"`, `" 1"`, `"1.5"`, `"0x1"`},
		"BigInt": bigInts("0", "1", "-1", "2", "-7", "255", "-256", "9223372036854775808", "-18446744073709551616", "340282366920938463463374607431768211455"),
		"Ints":   {"(vec-range 0)", "(vec-of 1)", "(vec-of 3 -1 3 64)"},
		"Es":     {"(vec-of (N 1))", "(vec-of (N 2))", "(vec-of (N 3) (N 4))"},
		"IntSet": {"(set-empty)", "(set-of 1)", "(set-of 3 -1 64 1)", "(set-of -7 2 3)"},
		"Ages":   {"(map-empty)", `(map-of "a" 1)`, `(map-of "aa" 2 "" -1 "aa" 3)`},
		"Bag":    {"(multiset-single 1 0)", "(multiset-of 1)", "(multiset-of 2 1 2 -1 1)", "(multiset-of 3 2 0)"},
		"Bags":   {"(multiset-of (multiset-of 1))", "(multiset-of (multiset-of 1) (multiset-of 1) (multiset-of 3 2 0))"},
		"EBag":   {"(multiset-single (N 5) 0)", "(multiset-of (N 5) (N 6) (N 5))"},
		"Both":   {`(pair -1 "a")`},
		"E":      {"(N 7)", "(Add (N 7) (N 8))"},
		"Unary":  {`(unstable-fn "log2")`, `(unstable-fn "/" 2)`},
		"Binary": {`(unstable-fn "-")`, `(unstable-fn "/")`},
		"Test":   {`(unstable-fn "<" 1)`, `(unstable-fn "!=" 2)`},
		"Spread": {`(unstable-fn "multiset-single" 3)`},
		"Index":  {`(unstable-fn "index")`, `(unstable-fn "multiset-count")`},
		"Make":   {`(unstable-fn "N")`},
	}
	for _, fraction := range strings.Fields("0/1 1/1 -1/1 2/1 -3/1 1/2 -1/2 5/2 -5/2 4/9 -7/3 9223372036854775808/1 1/18446744073709551616") {
		values["BigRat"] = append(values["BigRat"], "(bigrat "+strings.Join(bigInts(strings.Split(fraction, "/")...), " ")+")")
	}
	return values
}

// tooMuch matches the calls on which the reference aborts or runs out of memory.
var tooMuch = regexp.MustCompile(`^\(vec-range \d{4}|^\((unstable-app \(unstable-fn ")?multiset-single.* \d{4,}\)$|^\(<< \(from-string .* \d{4,}\)$|` +
	`^\((log|cbrt) \(bigrat \(from-string "([^1]|1[^"]|1"\) \(from-string "([^1]|1[^"]))`)

func callsOf(p *prim.Instance, values map[string][]string) (calls []string) {
	var extend func(call string, sorts []*value.Sort, anySort string)
	extend = func(call string, sorts []*value.Sort, anySort string) {
		if len(sorts) == 0 {
			if !tooMuch.MatchString(call + ")") {
				calls = append(calls, call+")")
			}
			return
		}
		name := anySort
		if sorts[0] != nil {
			name = sorts[0].Name
		}
		for _, v := range values[name] {
			extend(call+" "+v, sorts[1:], anySort)
		}
	}
	switch {
	case p.Name == prim.MakeFunction:
		return values[p.Out.Name]
	case len(p.Repeated) > 0:
		for times := range 4 - len(p.Repeated) {
			extend("("+p.Name, slices.Repeat(p.Repeated, times), "")
		}
	case slices.Contains(p.In, nil):
		for _, name := range []string{"Unit", "bool", "i64", "E"} {
			extend("("+p.Name, p.In, name)
		}
	default:
		extend("("+p.Name, p.In, "")
	}
	return calls
}

// compareLines runs each line as a request of both engines, and passes on the answers that differ.
func compareLines(t *testing.T, preamble string, lines []string, differ func(line, ours, theirs string)) {
	t.Helper()
	lines = slices.Concat([]string{strings.ReplaceAll(preamble, "\n", " ")}, lines)
	cmd := exec.CommandContext(t.Context(), testenv.Reference(t), "--mode", "interactive")
	cmd.Stdin = strings.NewReader(strings.Join(lines, "\n") + "\n")
	out, err := cmd.Output()
	answers := regexp.MustCompile(`(?s).*?\((done|error)\)\n`).FindAllString(string(out), -1)
	if err != nil || len(answers) != len(lines) || answers[0] != "(done)\n" {
		t.Fatalf("the reference answered %d of %d lines, up to %s: %v", len(answers), len(lines), lines[min(len(answers), len(lines)-1)], err)
	}
	e := New(Config{Dialect: Dialect3})
	for i, line := range lines {
		ours := "(error)\n"
		if result, err := e.Run(t.Context(), Request{Program: line}); err == nil {
			ours = textOf(t, result.Outputs) + "(done)\n"
		}
		if ours != answers[i] {
			differ(line, ours, answers[i])
		}
	}
}

func TestEveryPrimitiveAgreesWithTheReference(t *testing.T) {
	testenv.Reference(t)
	e := New(Config{Dialect: Dialect3})
	mustRun(t, e, differentialSorts)
	containers := slices.DeleteFunc(slices.Clone(e.in.State.DB.Values.Sorts), func(s *value.Sort) bool { return !s.IsContainer() })
	for _, zero := range []string{"0.0", "-0.0"} {
		values := edgeValues(zero)
		// Sets order their elements by when each was first seen, so both engines see all first.
		preamble := differentialSorts + "(let $zero " + zero + ")"
		for i, v := range slices.Concat(values["i64"], values["E"], values["Es"], values["EBag"]) {
			preamble += fmt.Sprintf("(let $v%d %s)", i, v)
		}
		for _, def := range prim.All(false) {
			var lines []string
			for _, p := range prim.Instances(def.Name, false, containers, new(budget.Budget).Open()) {
				for _, call := range callsOf(p, values) {
					if p.Def == def {
						lines = append(lines, "(extract "+call+")")
					}
				}
			}
			if len(lines) == 0 {
				t.Errorf("nothing tries %s %s", def.Name, def.Signature)
			}
			if zero == "0.0" || strings.Contains(def.Signature, "f64") {
				compareLines(t, preamble, append(lines, "(print-size)"), func(line, ours, theirs string) {
					t.Errorf("%s\ngives %q\nnot   %q", line, ours, theirs)
				})
			}
		}
	}
}

func TestLiteralsReadAndPrintAsInTheReference(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	literals := strings.Fields(`+5 -0 007 9223372036854775808 -9223372036854775809 1. .5 -.5e1 1e3 1E+3 1e400 1e-400
		0x10 1_0 0x1p3 infinity nan +inf - + . e5 1e 1.2.3 True "" "a;b" "(" "\\" "\"" "\n\t" "é𝄞"`)
	for range 2000 {
		f := math.Float64frombits(rng.Uint64())
		if rng.IntN(2) == 0 {
			f = math.Round(rng.NormFloat64()*1000) * math.Pow10(rng.IntN(40)-20)
		}
		literals = append(literals, strconv.FormatFloat(f, 'e', -1, 64))
	}
	var lines []string
	for _, literal := range literals {
		lines = append(lines, "(extract "+literal+")", "(extract (to-string "+literal+"))")
	}
	compareLines(t, "(let $zero 0.0)", lines, func(line, ours, theirs string) { t.Errorf("%s gives %q, not %q", line, ours, theirs) })
}

// The reference calls its C library, which misrounds a few results in a thousand.
func TestElementaryFunctionsAreWithinOneStepOfTheReference(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	var lines []string
	for range 2000 {
		x, y := math.Exp(rng.NormFloat64()*5), rng.NormFloat64()*10
		lines = append(lines, fmt.Sprintf("(extract (exp %e))", y), fmt.Sprintf("(extract (log %e))", x), fmt.Sprintf("(extract (^ %e %e))", x, y))
	}
	differences := 0
	compareLines(t, "(check)", lines, func(line, ours, theirs string) {
		a, errA := strconv.ParseFloat(strings.Fields(ours)[0], 64)
		b, errB := strconv.ParseFloat(strings.Fields(theirs)[0], 64)
		if differences++; errA != nil || errB != nil || math.Nextafter(a, b) != b {
			t.Errorf("%s gives %q, not %q", line, ours, theirs)
		}
	})
	if t.Logf("%d of %d differ in the last place", differences, len(lines)); differences > len(lines)/200 {
		t.Error("too many results differ")
	}
}
