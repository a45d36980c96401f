package engine

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/big"
	"math/rand/v2"
	"os"
	"reflect"
	"strconv"
	"strings"
	"testing"
	"time"
)

type bitVector uint8

func parseBits(text string) (bitVector, error) {
	n, err := strconv.ParseUint(text, 2, 8)
	return bitVector(n), err
}

func (b bitVector) String() string { return fmt.Sprintf("%08b", uint8(b)) }

var (
	bitsSort   = Sort("Bits", parseBits, bitVector.String)
	bitsOr     = Primitive("|", func(a, b bitVector) bitVector { return a | b })
	bitsOfInt  = Primitive("to-bits", func(n int64) (bitVector, bool) { return bitVector(n), uint64(n) < 256 })
	goQuotient = Primitive("quotient", func(a, b int64) int64 { return a / b })
)

func extended(t testing.TB, parts ...Extension) Config {
	t.Helper()
	x, err := NewExtensions(parts...)
	if err != nil {
		t.Fatal(err)
	}
	return Config{Extensions: x}
}

func requireFailure(t *testing.T, err error, kind Kind, text string) {
	t.Helper()
	if errorKind(err) != kind || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want %s with %q", err, kind, text)
	}
}

const bitsProgram = `(relation n (i64))
	(sort Masks (Set Bits))
	(sort Step (UnstableFn (Bits) Bits))
	(datatype E (Lit Bits) (Or E E))
	(function all () Bits :merge (| old new))
	(primitive low (i64) Bits (to-bits (& _0 15)))
	(rule ((n x) (= b (to-bits x))) ((set (all) b)))
	(rewrite (Or (Lit a) (Lit b)) (Lit (| a b)))
	(n 1) (n 6) (n 300)
	(let $e (Or (Lit (Bits "1")) (Lit (low 20))))
	(let $f (unstable-fn "|" (Bits "10")))
	(run 2)
	(check (= (all) (Bits "111")) (= $e (Lit (to-bits 5))) (= (| 1 2) 3))
	(extract $e)
	(extract (set-of (unstable-app $f (all)) (Bits "0111")))
	(fail (extract (Bits "2")))
`

func TestGoSortsAndPrimitivesSurviveRollbacksForksSnapshotsAndProofs(t *testing.T) {
	config := extended(t, bitsOr, bitsOfInt, bitsSort)
	for _, config.Proofs = range []bool{false, true} {
		if got := inEveryWay(t, config, commandsOf(bitsProgram)); got != "(Lit (Bits \"00000101\"))\n(set-of (Bits \"00000111\"))\n" {
			t.Errorf("got %s", got)
		}
	}
}

func TestAnExtractedGoValueCanBeInsertedAgain(t *testing.T) {
	config := extended(t, bitsSort)
	config.Dialect = Dialect3
	best, err := New(config).Extract(t.Context(), ExtractRequest{Terms: Terms{Texts: []string{`(Bits "11")`}}})
	if err != nil {
		t.Fatal(err)
	}
	e := New(config)
	if _, err := e.Insert(t.Context(), InsertRequest{DAG: best.DAG, Globals: []Global{{"$b", best.Terms[0].Root}}}); err != nil {
		t.Fatal(err)
	}
	mustRun(t, e, `(check (= $b (Bits "011")))`)
}

func TestEachGoTypeStandsForItsSort(t *testing.T) {
	e := New(extended(t,
		Primitive("describe", func(i int64, f float64, s string, b bool, _ struct{}) string {
			return fmt.Sprint(i, " ", f, " ", s, " ", b)
		}),
		Primitive("square", func(z *big.Int) *big.Int { return z.Mul(z, z) }), // it may change its argument
		Primitive("square", func(q *big.Rat) *big.Rat { return q.Mul(q, q) }),
		Primitive("nothing", func() *big.Int { return nil }),
		Primitive("even", func(n int64) bool { return n%2 == 0 }),
		Primitive("f64-is-finite", func(float64) float64 { return 7 }),
	))
	mustRun(t, e, `(let $z (bigint -3)) (let $q (bigrat $z (bigint 2)))
		(check (= (describe 5000000000 1.5 "a" true ()) "5000000000 1.5 a true") (= (even 3) false) (= (f64-is-finite inf) 7.0))
		(check (= (square $z) (bigint 9)) (= (square $q) (bigrat (bigint 9) (bigint 4))) (= (to-string $z) "-3") (= (to-f64 $q) -1.5))
		(fail (check (nothing)))
		(relation even (String)) (even "the program's own table wins")`)
}

func TestMistakesInExtensionsAreNamed(t *testing.T) {
	identity := func(n int64) int64 { return n }
	text := func(s string) (string, error) { return s, nil }
	for want, parts := range map[string][]Extension{
		"not made by":                  {{}},
		`"a b": a program cannot`:      {Primitive("a b", identity)},
		`"": a program cannot`:         {Primitive("", identity)},
		`"1": a program cannot`:        {Primitive("1", identity)},
		"needs a function":             {Primitive("f", nil)},
		"a value and a bool":           {Primitive("f", strconv.Atoi)},
		"a fixed number":               {Primitive("f", func(...int64) int64 { return 0 })},
		"the Go type int;":             {Primitive("f", func(int) int64 { return 0 })},
		"the Go type engine.bitVector": {bitsOr},
		"twice with the same":          {goQuotient, goQuotient},
		"egglog 3.0 has":               {Primitive("abs", identity)},
		`"!=": egglog 3.0 has`:         {bitsSort, Primitive("!=", func(_, _ bitVector) bool { return true })},
		"a special meaning":            {Primitive("unstable-fn", identity)},
		"it is given twice":            {bitsSort, bitsSort},
		"a built-in sort has":          {Sort("Vec", parseBits, bitVector.String)},
		"stands for the sort String":   {Sort("Text", text, strings.ToLower)},
		"both a parse and a format":    {Sort("Bits", parseBits, nil)},
		"must not be nil":              {Cost(nil)},
	} {
		if _, err := NewExtensions(parts...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestAFaultyExtensionFailsOnlyItsRequest(t *testing.T) {
	type broken string
	config := extended(t, goQuotient,
		Sort("Broken", func(text string) (broken, error) {
			if text == "unreadable" {
				return "", errors.New("no")
			}
			return broken(text), nil
		}, func(b broken) string {
			if b == "" {
				panic("empty")
			}
			return string(b)
		}),
		Primitive("rename", func(_ broken, text string) broken { return broken(text) }),
		Primitive("bytes", func() string { return "\xff" }),
	)
	e := New(config)
	mustRun(t, e, "(relation r (i64)) (function f () i64 :merge (quotient old new)) (r 0) (set (f) 1)")
	before := snapshotOf(t, e)
	for program, want := range map[string]string{
		"(r 1) (r (quotient 1 0))":                             "the primitive quotient panicked: runtime error: integer divide by zero",
		"(fail (r (quotient 1 0)))":                            "quotient panicked",
		"(rule ((r x) (= y (quotient 1 x))) ((r y)))\n(run 1)": "<program>:1:1: the primitive quotient panicked",
		"(set (f) 0)":           "quotient panicked",
		`(extract (Broken ""))`: "the format function of Broken panicked: empty",
		`(extract (rename (rename (Broken "a") "unreadable") ""))`: `the sort Broken cannot read its own value "unreadable": no`,
		"(extract (bytes))": "not UTF-8",
	} {
		_, err := e.Run(t.Context(), Request{Program: program})
		if requireFailure(t, err, KindExtension, want); !bytes.Equal(before, snapshotOf(t, e)) {
			t.Errorf("%s has left a trace", program)
		}
		if failure, _ := errors.AsType[*Error](err); strings.Contains(want, "panicked") && !bytes.Contains(failure.Stack(), []byte("extension_test.go")) {
			t.Errorf("%s has the stack %s", program, failure.Stack())
		}
	}
	// A panic on a binding that another fact rejects is no failure, wherever that fact stands.
	mustRun(t, e, `(relation divisor (i64)) (divisor 2) (divisor 3) (divisor 4) (r 2)
		(rule ((r x) (= y (quotient 10 x)) (divisor x)) ((r y))) (rule ((r x) (= y (quotient 14 x)) (!= x 0)) ((r y)))
		(run 1) (check (r 5) (r 7))`)
}

func TestASnapshotNeedsExactlyTheExtensionsThatItUses(t *testing.T) {
	type other struct{}
	unused := Sort("Aardvark", func(string) (other, error) { return other{}, nil }, func(other) string { return "" })
	saving := extended(t, bitsSort, bitsOr, bitsOfInt, goQuotient)
	const quotient = "the primitive quotient (i64 i64 -> i64)"
	for program, needs := range map[string]string{
		"(let $n (| (quotient 4 2) 1)) (push) (relation r (Bits)) (pop)": "",
		`(let $b (| (Bits "1") (to-bits 2)))`:                            "the sort Bits",
		"(relation r (i64)) (rule ((r x) (quotient x x)) ())":            quotient,
		"(relation r (i64)) (push) (rule ((r x)) ((quotient x x)))":      quotient,
		"(function f () i64 :merge (quotient old new))":                  quotient,
		"(primitive half (i64) i64 (quotient _0 2))":                     quotient,
		`(sort F (UnstableFn (i64) i64)) (unstable-fn "quotient" 1)`:     quotient,
		"(function f () Bits :merge (| old new))":                        "the sort Bits, the primitive | (Bits Bits -> Bits)",
	} {
		e := New(saving)
		_, delta, err := transact(t, e, Request{Program: program})
		if err != nil {
			t.Fatal(err)
		}
		saved := snapshotOf(t, e)
		_, err = Load(t.Context(), bytes.NewReader(saved), extended(t, Primitive("quotient", func(a, b float64) float64 { return a / b })))
		for _, err := range []error{err, New(Config{}).Apply(t.Context(), bytes.NewReader(delta))} {
			if needs == "" && err != nil || needs != "" && (errorKind(err) != KindUnsupported || !strings.HasSuffix(err.Error(), "lacks: "+needs)) {
				t.Errorf("%s: got %v, want %s", program, err, needs)
			}
		}
		more, err := Load(t.Context(), bytes.NewReader(saved), extended(t, unused, Primitive("|", func(a, _ other) other { return a }), goQuotient, bitsOfInt, bitsOr, bitsSort))
		if err != nil || !bytes.Equal(saved, snapshotOf(t, more)) {
			t.Errorf("%s: with more extensions, got %v", program, err)
		}
	}
}

func TestAForkAndItsOriginalNumberAGoSortApart(t *testing.T) {
	e := New(extended(t, bitsSort))
	mustRun(t, e, `(push) (relation r (Bits)) (r (Bits "1"))`)
	fork, err := e.Fork(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	before := snapshotOf(t, fork)
	mustRun(t, e, `(pop) (sort A) (sort B) (let $b (Bits "1"))`)
	if mustRun(t, fork, `(check (r (Bits "1")))`); !bytes.Equal(before, snapshotOf(t, fork)) || fork.Config().Extensions != e.Config().Extensions {
		t.Error("the fork has changed")
	}
}

func TestGoValuesAreCountedAndFreed(t *testing.T) {
	type blob string
	config := extended(t, Sort("Blob", func(text string) (blob, error) { return blob(text), nil }, func(b blob) string { return string(b) }),
		Primitive("blob", func(n int64) blob { return blob(strings.Repeat(fmt.Sprint(n, " "), 1000)) }))
	config.Memory = 8 << 20
	const counting = "(relation n (i64)) (function f (i64) Blob :merge new) (n 0) (rule ((n i) (< i 4000)) ((n (+ i 1)) (set (f %s) (blob i)))) (run 5000)"
	for key, want := range map[string]StopReason{"0": Completed, "i": MemoryLimit} {
		e := New(config)
		if result, err := e.Run(t.Context(), Request{Program: fmt.Sprintf(counting, key)}); err != nil || result.Stop != want {
			t.Errorf("with the key %s, got %v and %v", key, result.Stop, err)
		} else if want == Completed {
			mustRun(t, e, "(check (= (f 0) (blob 3999)))")
		}
	}
}

func TestARequestIsStoppedBetweenCallsOfAGoPrimitive(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	calls := 0
	e := New(extended(t, Primitive("slow", func(n int64) int64 {
		if calls++; calls == 10 {
			cancel()
		}
		return n
	})))
	_, err := e.Run(ctx, Request{Program: `(sort Ints (Vec i64)) (sort F (UnstableFn (i64) i64)) (unstable-vec-map (unstable-fn "slow") (vec-range 1000))`})
	if !errors.Is(err, context.Canceled) || calls > 10+16 {
		t.Errorf("got %v after %d calls", err, calls)
	}
}

// The samples of formats 3 and 4 hold what bitsProgram and additionsProgram give, without proofs and with them.
const additionsProgram = `(sort M (Maybe E)) (let $m (maybe-some $e)) (relation grown (i64)) (ruleset up) (rule ((n x)) ((grown x)) :ruleset up)
	(let-scheduler h (back-off :hold-matches)) (run-schedule (let-scheduler b (back-off :match-limit 1)) (run-with b up) (delete (n 6)))`

// eachLaterSample runs a test on each of those samples. They are never written again: every release must open them.
func eachLaterSample(t *testing.T, test func(t *testing.T, format byte, sample []byte)) {
	for _, format := range []byte{3, 4} {
		folder := fmt.Sprint("format", format)
		t.Run(folder, func(t *testing.T) {
			sample, err := os.ReadFile("testdata/" + folder + "/sample.snapshot")
			if err != nil || sample[len(snapshotMagic)] != format {
				t.Fatal("there is no sample of that format: ", err)
			}
			test(t, format, sample)
		})
	}
}

func TestFormats3And4Open(t *testing.T) {
	eachLaterSample(t, func(t *testing.T, format byte, sample []byte) {
		config := extended(t, bitsSort, bitsOr, bitsOfInt)
		loaded, err := Load(t.Context(), bytes.NewReader(sample), config)
		if config.Proofs = format == 4; err != nil || loaded.Config().Proofs != config.Proofs {
			t.Fatal(err)
		}
		after := "(run up 1) (print-function grown) (extract $m) (extract (unstable-app $f (low 1)))"
		if config.Proofs { // one proof is from the stored history, and one from a match that was held
			after += "(prove (= $e (Lit (to-bits 5)))) (prove (grown 6))"
		}
		fresh := New(config)
		mustRun(t, fresh, bitsProgram+additionsProgram)
		got, want := mustRun(t, loaded, after), mustRun(t, fresh, after)
		if got != want || !strings.Contains(got, "(grown 6)") || strings.Count(got, "(Rule ") != 2*int(format-3) {
			t.Errorf("got %s, want %s", got, want)
		}
	})
}

func TestAForgedSnapshotOfFormat3Or4IsRefusedOrWorks(t *testing.T) { eachLaterSample(t, forgeEachByte) }

func forgeEachByte(t *testing.T, format byte, sample []byte) {
	const header, trailer = len(snapshotMagic) + 12, 8
	config := extended(t, bitsSort, bitsOr, bitsOfInt)
	config.Memory = 8 << 20
	body, opened := sample[header:len(sample)-trailer], 0
	for at := range body {
		for _, change := range []byte{1, 2, 0x10} {
			body[at] ^= change
			forged := sealed(body)
			body[at] ^= change
			forged[len(snapshotMagic)] = format
			e, err := Load(t.Context(), bytes.NewReader(forged), config)
			if err == nil {
				opened++
				_, err = e.Run(t.Context(), Request{Program: "(run-schedule (run-with h up) (run)) (print-function Lit) (extract (unstable-app $f (all)))"})
			}
			if errorKind(err) == KindInternal {
				t.Fatalf("with byte %d changed by %d: %v", at, change, err)
			}
		}
	}
	if opened == 0 {
		t.Error("every change was refused, even one within a string")
	}
}

const sums = `(datatype E (Num i64) (Var String) (Add E E) (Shl E i64) (Id E))
	(birewrite (Add (Add a b) c) (Add a (Add b c))) (rewrite (Add a a) (Shl a 1)) (rule ((= e (Var v))) ((union e (Id e))))
	(let $sum (Add (Add (Add (Var "a") (Var "b")) (Var "c")) (Var "d"))) (let $twice (Add (Var "a") (Var "a"))) (run 5)`

func depthOf(node CostNode) (depth uint64) {
	for _, arg := range node.Args {
		depth = max(depth, arg.Cost)
	}
	return depth + node.Cost
}

func TestACostFunctionDecidesWhatIsExtracted(t *testing.T) {
	const balanced = "(Add (Add (Var \"a\") (Var \"b\")) (Add (Var \"c\") (Var \"d\")))\n"
	e := New(extended(t, Cost(depthOf)))
	if got := mustRun(t, e, sums+"(extract $sum)"); got != balanced {
		t.Errorf("got %s", got)
	}
	extract := func(request ExtractRequest, root string) (string, uint64) {
		request.Terms.Texts = []string{root}
		answer, err := e.Extract(t.Context(), request)
		if err != nil {
			t.Fatal(err)
		}
		return answer.String(), answer.Terms[0].Cost
	}
	dearShifts := func(node CostNode) uint64 {
		if node.Name == "Shl" && node.Sort == "E" && node.Args[0].Value == nil && node.Args[1].Value == int64(1) {
			return 100
		}
		return depthOf(node)
	}
	if got, cost := extract(ExtractRequest{CostFunc: dearShifts, Costs: map[string]uint64{"Add": 9}}, "$twice"); got != "(Add (Var \"a\") (Var \"a\"))\n" || cost != 11 {
		t.Errorf("got %s at %d", got, cost)
	}
	if _, cost := extract(ExtractRequest{Sharing: true}, "$sum"); cost != 11 {
		t.Errorf("with sharing, the cost is %d", cost)
	}
	if got, cost := extract(ExtractRequest{}, "$sum"); got != balanced || cost != 4 {
		t.Errorf("afterwards, got %s at %d", got, cost)
	}
	_, err := e.Extract(t.Context(), ExtractRequest{CostFunc: depthOf, Sharing: true})
	requireFailure(t, err, KindInvalid, "cannot be combined with sharing")
}

func TestAnyCostFunctionGivesATermOfTheClassOrAnError(t *testing.T) {
	e, r, falling := New(Config{}), rand.New(rand.NewPCG(1, 2)), uint64(1<<60)
	mustRun(t, e, sums)
	functions := []CostFunc{
		func(CostNode) uint64 { return 0 },
		func(CostNode) uint64 { return ^uint64(0) },
		func(node CostNode) uint64 { return 1000 - node.Args[0].Cost },
		func(CostNode) uint64 { falling--; return falling },
	}
	for range 50 {
		functions = append(functions, func(CostNode) uint64 { return r.Uint64N(4) })
	}
	for _, f := range functions {
		for variants := range int64(2) {
			answer, err := e.Extract(t.Context(), ExtractRequest{Terms: Terms{Texts: []string{"$sum"}}, CostFunc: f, Variants: variants})
			if err != nil {
				t.Fatal(err)
			}
			answer.Variants = false
			mustRun(t, e, "(check (= $sum "+answer.String()+"))")
		}
	}
	_, err := e.Extract(t.Context(), ExtractRequest{Terms: Terms{Texts: []string{"$sum"}}, CostFunc: func(node CostNode) uint64 { return node.Args[1].Cost }})
	requireFailure(t, err, KindExtension, "the cost function for Var panicked")
	if got := mustRun(t, e, "(extract $twice)"); got != "(Shl (Var \"a\") 1)\n" {
		t.Errorf("afterwards, got %s", got)
	}
}

func TestTheZeroEngineRefusesEveryRequest(t *testing.T) {
	e := reflect.ValueOf(&Engine{})
	for i := range e.NumMethod() {
		method, name := e.Method(i), e.Type().Method(i).Name
		var args []reflect.Value
		for in := range method.Type().Ins() {
			if in == reflect.TypeFor[context.Context]() {
				args = append(args, reflect.ValueOf(t.Context()))
			} else {
				args = append(args, reflect.Zero(in))
			}
		}
		for _, result := range method.Call(args) {
			if err, _ := result.Interface().(error); result.Type() == reflect.TypeFor[error]() && (err == nil || !strings.Contains(err.Error(), "New or Load")) {
				t.Errorf("%s gave %v", name, err)
			}
		}
	}
	if err := (Delta{}).Save(t.Context(), &bytes.Buffer{}); err == nil {
		t.Error("the zero Delta was saved")
	}
}
