package engine

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/certificate"
	"github.com/egglogd/egglogd/engine/term"
)

// quoteSchema has a way to wrap each kind of container in a term, and to reach a term through each kind of call.
const quoteSchema = `(sort M) (sort V (Vec M)) (sort S (Set M)) (sort B (MultiSet M)) (sort D (Map M M)) (sort P (Pair M i64))
(sort VS (Vec S)) (sort O (Maybe M)) (sort F (UnstableFn (M) M)) (sort G (UnstableFn (i64) M))
(constructor N (i64) M) (constructor K (i64) M) (constructor W (M) M) (constructor Two (M M) M) (constructor OfV (V) M)
(constructor OfS (S) M) (constructor OfB (B) M) (constructor OfD (D) M) (constructor OfP (P) M) (constructor OfVS (VS) M)
(constructor OfO (O) M) (constructor OfF (F) M)
(function at (i64) M :no-merge) (function row (i64) V :no-merge) (function after (M i64) M :no-merge) (relation marked (i64 M))
(primitive wrap (M) M (W _0)) (primitive number (i64) M (N _0)) (primitive fetch (i64) M (W (at _0)))
(primitive both (M M) V (vec-push (vec-of (wrap _0)) _1))
`

// quoter writes commands, and works out by itself which terms their text stands for.
type quoter struct {
	*rand.Rand
	lines []string
	// inexact says that the last command has a call whose result a proof may only assume.
	inexact bool
}

// line adds a command, and returns its line.
func (q *quoter) line(format string, args ...any) int {
	q.lines = append(q.lines, fmt.Sprintf(format, args...))
	return len(q.lines)
}

func sortedCall(name string, args ...string) string {
	if slices.Sort(args); name == "set-of" {
		args = slices.Compact(args)
	}
	return "(" + name + " " + strings.Join(args, " ") + ")"
}

// expr returns an expression's text and its term. It may first add commands that the expression needs.
func (q *quoter) expr(depth int) (text, meant string) {
	n := q.IntN(6)
	if depth == 0 {
		forms := []string{"(N %d)", "(N (+ %d 0))", "(number %d)", `(unstable-app (unstable-fn "N") %d)`}
		return fmt.Sprintf(forms[q.IntN(len(forms))], n), fmt.Sprintf("(N %d)", n)
	}
	a, x := q.expr(q.IntN(depth))
	b, y := q.expr(q.IntN(depth))
	fresh := len(q.lines)
	forms := []func() (string, string){
		func() (string, string) { return "(Two A B)", "(Two X Y)" },
		func() (string, string) {
			return "(OfB (multiset-of A B A))", "(OfB " + sortedCall("multiset-of", x, y, x) + ")"
		},
		func() (string, string) {
			return "(OfB (multiset-insert (multiset-single A 1) B))", "(OfB " + sortedCall("multiset-of", x, y) + ")"
		},
		func() (string, string) {
			return "(OfS (set-insert (set-of A) B))", "(OfS " + sortedCall("set-of", x, y) + ")"
		},
		func() (string, string) {
			return "(OfS (set-union (set-of A) (set-of B)))", "(OfS " + sortedCall("set-of", x, y) + ")"
		},
		func() (string, string) { return "(OfD (map-of A B))", "(OfD (map-of X Y))" },
		func() (string, string) { return "(OfD (map-insert (map-empty) A B))", "(OfD (map-of X Y))" },
		func() (string, string) { return "(map-get (map-of (K -1) A (K -2) B) (K -2))", "Y" },
		func() (string, string) { return "(OfV (vec-push (vec-of A) B))", "(OfV (vec-of X Y))" },
		func() (string, string) {
			return "(OfV (vec-set (vec-append (vec-of A) (vec-of A)) 0 B))", "(OfV (vec-of Y X))"
		},
		func() (string, string) { return "(vec-get (vec-of A B) 1)", "Y" },
		func() (string, string) {
			return "(OfVS (vec-push (vec-of (set-of A)) (set-of B)))", "(OfVS (vec-of (set-of X) (set-of Y)))"
		},
		func() (string, string) { return "(OfP (pair (pair-first (pair A 1)) 2))", "(OfP (pair X 2))" },
		func() (string, string) {
			return "(OfO (maybe-some (maybe-unwrap (maybe-some A))))", "(OfO (maybe-some X))"
		},
		func() (string, string) { return `(OfF (unstable-fn "Two" A))`, `(OfF (unstable-fn "Two" X))` },
		func() (string, string) { return `(unstable-app (unstable-fn "Two" A) B)`, "(Two X Y)" },
		func() (string, string) {
			return `(OfV (unstable-vec-map (unstable-fn "wrap") (vec-of A B)))`, "(OfV (vec-of (W X) (W Y)))"
		},
		func() (string, string) { return "(OfV (both A B))", "(OfV (vec-of (W X) Y))" },
		func() (string, string) {
			q.line("(set (at %d) %s)", fresh, a)
			if q.IntN(2) == 0 {
				return fmt.Sprintf("(fetch %d)", fresh), "(W X)"
			}
			return fmt.Sprintf("(at %d)", fresh), "X"
		},
		func() (string, string) {
			q.line("(set (after %s %d) %s)", a, fresh, b)
			return fmt.Sprintf("(after A %d)", fresh), "Y"
		},
		func() (string, string) {
			q.line("(set (row %d) (vec-of %s %s))", fresh, a, b)
			return fmt.Sprintf("(OfV (vec-pop (row %d)))", fresh), "(OfV (vec-of X))"
		},
		func() (string, string) {
			q.line("(let $v%d (set-of %s))", fresh, a)
			return fmt.Sprintf("(OfS (set-insert $v%d B))", fresh), "(OfS " + sortedCall("set-of", x, y) + ")"
		},
		func() (string, string) {
			q.line("(let $n%d %d)", fresh, n)
			return fmt.Sprintf("(Two A (N $n%d))", fresh), fmt.Sprintf("(Two X (N %d))", n)
		},
		func() (string, string) {
			q.inexact = true
			return []string{"(set-get (set-of A) 0)", "(ordering-min A A)", "(multiset-union-values (multiset-of A))"}[q.IntN(3)], "X"
		},
	}
	text, meant = forms[q.IntN(len(forms))]()
	return strings.NewReplacer(" A", " "+a, " B", " "+b).Replace(text), strings.NewReplacer("X", x, "Y", y).Replace(meant)
}

// spelt writes a term as a quoter does.
func spelt(dag term.DAG, id term.ID) string {
	n := dag[id]
	if n.Kind != term.Call {
		return termText(dag, id)
	}
	var args []string
	for _, arg := range n.Args {
		args = append(args, spelt(dag, arg))
	}
	if n.Text == "set-of" || n.Text == "multiset-of" {
		return sortedCall(n.Text, args...)
	}
	return "(" + strings.Join(append([]string{n.Text}, args...), " ") + ")"
}

// Rules make numbers equal, and commands then unite (K i) with an expression. A proof must quote each command with the
// terms of its text, and what it proves must still hold without the rules that it does not name.
func TestAProofQuotesEachCommandAsWrittenAndHidesNoRule(t *testing.T) {
	eachSeed(t, 150, func(t *testing.T, rng *rand.Rand) {
		q := &quoter{Rand: rng, lines: strings.Split(quoteSchema, "\n")}
		rules := map[string]int{}
		for _, n := range rng.Perm(6) {
			q.line("(N %d)", n)
		}
		type claim struct {
			line         int
			class, meant string
			exact        bool
		}
		var claims []claim
		for i := range 6 {
			if name := fmt.Sprint("unsound", i); i == 0 || rng.IntN(3) == 0 {
				rules[name] = q.line(`(rewrite (N %d) (N %d) :name %q)`, rng.IntN(6), rng.IntN(6), name)
				q.line("(run 1)")
			}
			q.inexact = false
			text, meant := q.expr(rng.IntN(4))
			class := fmt.Sprintf("(K %d)", i)
			switch rng.IntN(5) {
			case 0:
				q.line("(vec-union (vec-of %s) (vec-of %s))", text, class)
			case 1:
				q.line("(marked %d %s)", i, text)
				q.line("(for ((marked %d x)) ((union x %s)))", i, class)
				q.inexact = true
			case 2:
				q.line("(run-schedule (union %s %s))", text, class)
			default:
				q.line("(union %s %s)", text, class)
			}
			claims = append(claims, claim{len(q.lines), class, meant, !q.inexact})
		}
		e := New(Config{Proofs: true})
		if mustRun(t, e, strings.Join(q.lines, "\n")); rng.IntN(2) == 0 {
			e = reloaded(t, e)
		}
		proveEveryRow(t, e)
		for _, c := range claims {
			// The same with every number replaced by the oldest of its class.
			for _, side := range []string{c.meant, strings.TrimSpace(mustRun(t, e, "(extract "+c.meant+" 2)"))} {
				if side != c.meant {
					side = firstOtherVariant(side)
				}
				query := "(= " + side + " " + c.class + ")"
				x := explained(t, e, query)
				quoted := slices.ContainsFunc(x.Steps, func(s certificate.Step) bool {
					return s.Kind == certificate.Given && s.Place == fmt.Sprint("<program>:", c.line) && spelt(x.Terms, s.Left) == c.meant && spelt(x.Terms, s.Right) == c.class
				})
				if c.exact && side == c.meant && !quoted {
					t.Fatalf("%s is not quoted as %s = %s in\n%s", q.lines[c.line-1], c.meant, c.class, x.Text)
				}
				without := slices.Clone(q.lines)
				for name, line := range rules {
					if !slices.ContainsFunc(x.Rules, func(r certificate.Rule) bool { return r.Name == name }) {
						without[line-1] = ""
					}
				}
				if _, err := New(Config{}).Run(t.Context(), Request{Program: strings.Join(without, "\n") + "(check " + query + ")"}); err != nil {
					t.Fatalf("without the rules that it does not name, this fails: %v\n%s\nThe program is\n%s", err, x.Text, strings.Join(q.lines, "\n"))
				}
			}
		}
	})
}

// firstOtherVariant returns the first term of a list of variants that is not a K, or else the last.
func firstOtherVariant(list string) (variant string) {
	for line := range strings.Lines(list) {
		if line = strings.TrimSpace(line); len(line) > 1 {
			if variant = line; !strings.HasPrefix(line, "(K ") {
				break
			}
		}
	}
	return variant
}

// The language's own tests have every form of command that the checker must be able to read.
func TestEveryRowOfTheLanguageTestsHasAProof(t *testing.T) {
	for _, c := range readChunks(t) {
		for _, dialect := range c.dialects {
			t.Run(fmt.Sprint(c.title, "/", dialect), func(t *testing.T) {
				e := New(Config{Dialect: dialect, Proofs: true})
				_, err := e.Run(t.Context(), Request{Program: c.program, Files: c.files, ProofTesting: true})
				if err != nil && c.errorLine == 0 && !strings.Contains(c.program, "proof") {
					t.Fatal(err)
				}
				proveEveryRow(t, e)
			})
		}
	}
}

func TestAnAlteredRecordOfACommandGivesAnErrorAtWorst(t *testing.T) {
	e := New(Config{Proofs: true})
	mustRun(t, e, unsoundSchema+`(set (at 0) (N 4)) (function old (i64) M :default (N 4)) (let $v (both (fetch 0) (old 1)))
		(vec-union $v (unstable-vec-map (unstable-fn "Two" (K 1)) $v)) (marked (set-length (set-of (N 3) (N 4))) (OfV $v))
		(for ((marked n x) (< n 5)) ((union x (OfF (unstable-fn "Two" x))) (set (at (+ n 1)) (N 4)) (subsume (K n))))`)
	alterEachWord(t, e, "(= (OfF f) (OfV items)) (at 2) (= (W (W (N 3))) (Two (K 1) y))")
}

const unsoundSchema = quoteSchema + `(rewrite (N 3) (N 4) :name "unsound") (N 3) (run 1)` + "\n"

func namesUnsound(x *Explanation) bool {
	return slices.ContainsFunc(x.Rules, func(r certificate.Rule) bool { return r.Name == "unsound" }) && strings.Contains(x.Text, "unsound")
}

func TestWhatACommandComputedFromClassesRestsOnTheUnionsBehindThem(t *testing.T) {
	for _, test := range []struct{ commands, query string }{
		{"(union (K (set-length (set-of (N 3) (N 4)))) (N 0))", "(= (K 1) (N 0))"},
		{"(union (map-get (map-of (N 3) (K 1)) (N 4)) (N 0))", "(= (K 1) (N 0))"},
		{"(union (map-get (map-of (N 3) (K 1) (N 4) (K 2)) (N 3)) (N 0))", "(= (K 2) (N 0))"},
		{"(set (after (N 3) 0) (K 1)) (union (after (N 4) 0) (N 0))", "(= (K 1) (N 0))"},
		{"(function size (M) i64 :no-merge) (set (size (N 3)) 7) (union (K (size (N 4))) (N 0))", "(= (K 7) (N 0))"},
		{"(multiset-union-values (multiset-of (N 4) (N 0)))", "(= (N 3) (N 0))"},
		{"(primitive pick (i64) M (W (set-get (set-of (N _0)) 0))) (union (pick 4) (N 0))", "(= (W (N 3)) (N 0))"},
		{"(function old (i64) M :default (N 4)) (union (W (old 1)) (N 0))", "(= (W (N 3)) (N 0))"},
		{"(function count (M) i64 :merge old :default 1) (K (count (N 4)))", "(= (count (N 3)) 1)"},
		{"(for ((= x (N 4))) ((union (W x) (N 0))))", "(= (W (N 3)) (N 0))"},
		{"(for () ((union (OfB (multiset-of (N 4))) (N 0))))", "(= (OfB (multiset-of (N 3))) (N 0))"},
		{"(for ((= (N a) (N b)) (< a b)) ((union (K a) (K b))))", "(= (K 3) (K 4))"},
		{"(union (OfS (set-insert (set-of (vec-get (vec-union (vec-of (N 4)) (vec-of (N 5))) 0)) (N 5))) (N 0))", "(= (OfS (set-of (N 3))) (N 0))"},
		{"(fail (union (OfB (multiset-of (N 4))) (at 0)))", "(OfB (multiset-of (N 3)))"},
		{"(push) (union (W (N 3)) (N 0)) (explain (W (N 3))) (pop) (union (wrap (N 4)) (N 0))", "(= (W (N 3)) (N 0))"},
	} {
		e := New(Config{Proofs: true})
		mustRun(t, e, unsoundSchema+test.commands)
		fork, _ := e.Fork(t.Context())
		for _, e := range []*Engine{e, fork, reloaded(t, e)} {
			if x := explained(t, e, test.query); !namesUnsound(x) {
				t.Errorf("after %s, the rule is hidden in\n%s", test.commands, x.Text)
			}
			proveEveryRow(t, e)
		}
	}
}

func TestInsertAndOptimizeQuoteTheirTerms(t *testing.T) {
	dag := term.DAG{
		{Kind: term.Int, Int: 4}, {Text: "N", Args: []term.ID{0}}, {Text: "multiset-of", Args: []term.ID{1}}, {Text: "OfB", Args: []term.ID{2}},
		{Text: "wrap", Args: []term.ID{3}},
	}
	const meant, other = "(W (OfB (multiset-of (N 4))))", "(W (OfB (multiset-of (N 3))))"
	e := New(Config{Proofs: true})
	mustRun(t, e, unsoundSchema+"(set (after (N 3) 0) (K 1))")
	terms := Terms{Texts: []string{" ; a comment\n(wrap (OfB (multiset-of (N 4))))", "(after (N 4) 0)"}, DAG: dag, Roots: []term.ID{4}}
	answer, err := e.Optimize(t.Context(), OptimizeRequest{ExtractRequest: ExtractRequest{Terms: terms}})
	if err != nil || slices.Contains(answer.Explanations, nil) {
		t.Fatal(answer, err)
	}
	for i, x := range answer.Explanations {
		if !namesUnsound(x) || i != 1 && chainOf(x) != meant+" → "+other {
			t.Errorf("result %d is explained by\n%s", i, x.Text)
		}
	}
	if _, err := e.Insert(t.Context(), InsertRequest{DAG: dag, Rows: []InsertRow{{Table: "K", Args: []term.ID{0}, HasValue: true, Value: 4}}}); err != nil {
		t.Fatal(err)
	}
	if got := chainOf(explained(t, e, "(= "+other+" (K 4))")); got != other+" → "+meant+" → (K 4)" {
		t.Error(got)
	}
}

func TestACommandIsQuotedAlikeWhateverIsDeclaredLater(t *testing.T) {
	e := New(Config{Proofs: true})
	mustRun(t, e, unsoundSchema+`(let $v (vec-push (vec-of) (N 4))) (union (OfV $v) (K (min 1 2))) (for ((= x (N 4))) ((union (W x) (K (min 5 6)))))`)
	queries := []string{"(= (K 1) (OfV items))", "(= (W (N 3)) (K 5))"}
	before := []string{explained(t, e, queries[0]).Text, explained(t, e, queries[1]).Text}
	mustRun(t, e, "(sort V2 (Vec M)) (let x 1) (primitive min (i64 i64) i64 0)")
	for i, query := range queries {
		if got := explained(t, reloaded(t, e), query).Text; got != before[i] {
			t.Errorf("the explanation\n%shas become\n%s", before[i], got)
		}
	}
}

func TestADeepCommandWithManyLookupsHasAProofOfLinearSize(t *testing.T) {
	const depth = 1000
	var lets, text strings.Builder
	for i := range depth {
		fmt.Fprintf(&lets, "(let $n%d %d)", i, i)
		fmt.Fprintf(&text, "(Two (N $n%d) ", i)
	}
	e := New(Config{Proofs: true})
	mustRun(t, e, quoteSchema+lets.String()+text.String()+"(K 0)"+strings.Repeat(")", depth)+
		fmt.Sprintf("(marked 0 (K 0)) (rule ((marked n x) (= y (Two a x))) ((marked (+ n 1) y))) (run %d)", depth))
	premises := 0
	for _, s := range explained(t, e, fmt.Sprintf("(marked %d x)", depth)).Steps {
		premises += len(s.Premises)
	}
	if premises < depth || premises > 40*depth {
		t.Errorf("the proof has %d premises", premises)
	}
}

// The samples hold what format10/snapshot.egg gives with proofs on. One was saved by the release d7747a3, which
// recorded those commands by their values.
func TestStoredCommandsAreQuotedOrElseAssumed(t *testing.T) {
	for name, quoted := range map[string]bool{"sample.snapshot": true, "format2.snapshot": false} {
		sample, err := os.ReadFile(filepath.Join("testdata", "format10", name))
		if err != nil {
			t.Fatal(err)
		}
		e, err := Load(t.Context(), bytes.NewReader(sample), Config{})
		if err != nil {
			t.Fatal(err)
		}
		mustRun(t, e, "(union (U (multiset-of (N 4) (N 4))) (K 4))")
		e = reloaded(t, e)
		proveEveryRow(t, e)
		for i, side := range []string{"(U (multiset-of (N 3)))", "(W (N 3))", "(W (W (N 3)))", "(L (vec-of (N 3)))", "(U (multiset-of (N 3) (N 3)))"} {
			x, exact := explained(t, e, fmt.Sprintf("(= %s (K %d))", side, i)), quoted || i >= 3
			if namesUnsound(x) != exact || strings.Contains(x.Text, "an earlier release") == exact {
				t.Errorf("%s gives\n%s", name, x.Text)
			}
		}
	}
}
