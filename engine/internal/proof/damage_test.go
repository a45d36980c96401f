package proof_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/interp/interptest"
	"github.com/egglogd/egglogd/engine/internal/join"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/proof/derive"
	"github.com/egglogd/egglogd/engine/internal/proof/present"
	"github.com/egglogd/egglogd/engine/internal/proof/prooftest"
	"github.com/egglogd/egglogd/engine/internal/state"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// sketch is a proof to damage.
type sketch struct{ prooftest.Sketch }

// eachDerived visits a valid proof of each query that a program in testdata explains. Each explain is one line.
func eachDerived(t *testing.T, visit func(query string, k *sketch)) {
	t.Helper()
	for _, program := range programs(t) {
		s := state.New(new(budget.Budget), types.Options{Extended: true, Proofs: true})
		interptest.On(t, s, program)
		for line := range strings.Lines(program) {
			query, ok := strings.CutPrefix(strings.TrimSuffix(line, ")\n"), "(explain ")
			if !ok {
				continue
			}
			src, mem, depth := &fault.Source{Text: query}, s.Budget.Open(), s.DB.Open()
			q := s.Compiler.Facts(src, syntax.ParseFacts(src, true, mem), false)
			witness, _ := join.FindWitness(s.DB, q)
			k := &sketch{prooftest.Sketch{Proof: *derive.NewIndex(s.DB, s.Catalog, mem).Match(q, witness, mem), Catalog: s.Catalog, DB: s.DB}}
			if err := k.Check(); err != nil {
				t.Fatalf("%s: %v", query, err)
			}
			visit(query, k)
			s.DB.Rollback(depth)
		}
	}
}

// with returns a copy of a list with one element replaced.
func with[T any](list []T, i int, element T) []T {
	list = slices.Clone(list)
	list[i] = element
	return list
}

// others lists the terms that have the kind of place that a term has, so that putting one there is not a mere error of sorts.
func (k *sketch) others(id proof.TermID) (list []proof.TermID) {
	if id == proof.NoTerm {
		return nil
	}
	for other := range proof.TermID(len(k.Terms)) {
		if k.Terms[other].Sort == k.Terms[id].Sort && k.spelling(other) != k.spelling(id) {
			list = append(list, other)
		}
	}
	return list
}

// spelling is the same for two terms that differ only in the order and repetition of a set's or a multiset's elements.
func (k *sketch) spelling(id proof.TermID) string {
	t := &k.Terms[id]
	var args []string
	for i, arg := range t.Args {
		if t.Kind == proof.Container && t.Sort.Kind == value.KindMultiSet && i%2 == 1 {
			args = append(args, slices.Repeat(args[len(args)-1:], int(k.Terms[arg].Value)-1)...)
		} else {
			args = append(args, k.spelling(arg))
		}
	}
	if t.Kind == proof.Container && (t.Sort.Kind == value.KindSet || t.Sort.Kind == value.KindMultiSet) {
		if slices.Sort(args); t.Sort.Kind == value.KindSet {
			args = slices.Compact(args)
		}
	}
	return fmt.Sprintf("(%d %p %p %p %d %s)", t.Kind, t.Sort, t.Func, t.Prim, t.Value, args)
}

// differ reports whether two steps end in different terms.
func (k *sketch) differ(a, b proof.StepID) bool {
	return k.spelling(k.Steps[a].Right) != k.spelling(k.Steps[b].Right)
}

// damages yields copies of a step that are wrong in one way each, with the name of that way.
func (k *sketch) damages(id proof.StepID, yield func(way string, s proof.Step)) {
	s := k.Steps[id]
	try := func(way string, change func(*proof.Step)) {
		damaged := s
		change(&damaged)
		yield(way, damaged)
	}
	// Any container's equality with itself does follow from its elements.
	for _, other := range k.others(s.Left) {
		if s.Kind != proof.Elements || other != s.Right {
			try("conclusion", func(d *proof.Step) { d.Left = other })
		}
	}
	for _, other := range k.others(s.Right) {
		if s.Kind != proof.Elements || other != s.Left {
			try("conclusion", func(d *proof.Step) { d.Right = other })
		}
	}
	for kind := proof.Sym; kind <= proof.Match; kind++ {
		if kind != s.Kind && (kind != proof.Elements || s.Left != s.Right) {
			try("kind", func(d *proof.Step) { d.Kind = kind })
		}
	}
	for r, term := range s.Bindings {
		for _, other := range k.others(term) {
			try("binding", func(d *proof.Step) { d.Bindings = with(s.Bindings, r, other) })
		}
	}
	for r, term := range s.Locals {
		for _, other := range k.others(term) {
			try("local", func(d *proof.Step) { d.Locals = with(s.Locals, r, other) })
		}
	}
	for _, rule := range k.Catalog.Rules {
		if s.Kind == proof.Rule && rule != s.Rule {
			try("rule", func(d *proof.Step) { d.Rule = rule })
		}
	}
	for _, f := range k.Catalog.Funcs {
		if s.Kind == proof.Merge && f != s.Func {
			try("function", func(d *proof.Step) { d.Func = f })
		}
	}
	for index := -2; index < 8; index++ {
		if index != s.Index && (s.Kind == proof.Rule || s.Kind == proof.Merge || s.Kind == proof.Congr) {
			try("index", func(d *proof.Step) { d.Index = index })
		}
	}
	k.damagePremises(id, try)
}

func (k *sketch) damagePremises(id proof.StepID, try func(way string, change func(*proof.Step))) {
	s := k.Steps[id]
	// The premises of an Elements step are a set of equations, which may have spare ones and either direction.
	ordered := s.Kind != proof.Elements
	if s.Kind == proof.Assumed {
		return // its premises only inform
	}
	if ordered && id > 0 {
		try("extra premise", func(d *proof.Step) { d.Premises = append(slices.Clone(s.Premises), 0) })
	} else if !ordered {
		try("dropped premise", func(d *proof.Step) { d.Premises = nil })
	}
	for i, premise := range s.Premises {
		try("circular premise", func(d *proof.Step) { d.Premises = with(s.Premises, i, id) })
		if !ordered {
			continue
		}
		try("dropped premise", func(d *proof.Step) { d.Premises = slices.Delete(slices.Clone(s.Premises), i, i+1) })
		for other := range id {
			if k.differ(premise, other) {
				try("premise", func(d *proof.Step) { d.Premises = with(s.Premises, i, other) })
			}
		}
		for j, other := range s.Premises[:i] {
			if k.differ(premise, other) {
				try("order", func(d *proof.Step) { d.Premises = with(with(s.Premises, i, other), j, premise) })
			}
		}
	}
}

func TestEveryDamageToAStepIsRefused(t *testing.T) {
	ways, kinds := map[string]int{}, map[proof.Kind]bool{}
	eachDerived(t, func(query string, k *sketch) {
		for id, whole := range k.Steps {
			kinds[whole.Kind] = true
			k.damages(proof.StepID(id), func(way string, damaged proof.Step) {
				ways[way]++
				if k.Steps[id] = damaged; k.Check() == nil {
					t.Errorf("%s: a wrong %s is accepted in step %d:\n%+v instead of\n%+v", query, way, id, damaged, whole)
				}
				k.Steps[id] = whole
			})
		}
	})
	if t.Log(ways); len(ways) != 12 || len(kinds) != int(proof.Match)+1 {
		t.Errorf("the proofs have steps of the kinds %v, and were damaged in the ways %v", kinds, ways)
	}
}

func TestEveryMisquotedExpressionIsRefused(t *testing.T) {
	tried := 0
	eachDerived(t, func(query string, k *sketch) {
		for id, whole := range k.Exprs {
			if slices.ContainsFunc(k.Steps, func(s proof.Step) bool {
				return s.Kind == proof.Assumed && slices.Contains(s.Operands, proof.ExprID(id))
			}) {
				continue // nothing follows from it
			}
			for _, other := range k.others(whole.Term) {
				tried++
				if k.Exprs[id].Term = other; k.Check() == nil {
					t.Errorf("%s: %s is quoted as %s", query, k.spelling(whole.Term), k.spelling(other))
				}
			}
			k.Exprs[id] = whole
		}
	})
	if tried < 1000 {
		t.Errorf("only %d misquotations were tried", tried)
	}
}

// A proof with garbage in it may happen to be valid. Then it must be fit to present.
func TestGarbageInAProofCausesNoPanic(t *testing.T) {
	refused, tried := 0, 0
	eachDerived(t, func(_ string, k *sketch) {
		random, whole := rand.New(rand.NewPCG(1, 2)), k.Proof
		for range 1000 {
			k.Terms, k.Steps, k.Exprs = slices.Clone(whole.Terms), slices.Clone(whole.Steps), slices.Clone(whole.Exprs)
			for range 1 + random.IntN(2) {
				k.garble(random)
			}
			if tried++; k.Check() != nil {
				refused++
				continue
			}
			mem := k.DB.Budget.Open()
			present.Explain(&k.Proof, k.DB, k.Catalog, mem)
			present.Egglog(&k.Proof, k.DB, k.Catalog, mem)
			mem.Close()
		}
	})
	if t.Logf("%d of %d were refused", refused, tried); refused < tried/3 {
		t.Error("the garbage is too mild")
	}
}

func (k *sketch) garble(random *rand.Rand) {
	number := func() int { return []int{-1, -2, 1 << 30, random.IntN(4), random.IntN(len(k.Terms))}[random.IntN(5)] }
	garbled := func(list []proof.TermID) []proof.TermID {
		if i := random.IntN(len(list) + 1); i < len(list) {
			return with(list, i, proof.TermID(number()))
		}
		return append(slices.Clone(list[:random.IntN(len(list)+1)]), make([]proof.TermID, random.IntN(2))...)
	}
	t, u, s := &k.Terms[random.IntN(len(k.Terms))], &k.Terms[random.IntN(len(k.Terms))], &k.Steps[random.IntN(len(k.Steps))]
	changes := []func(){
		func() { t.Kind = proof.TermKind(random.IntN(6)) },
		func() { t.Sort = u.Sort },
		func() { t.Sort = nil },
		func() { t.Func, t.Prim = u.Func, u.Prim },
		func() { t.Value = value.Value(number()) },
		func() { t.Args = garbled(t.Args) },
		func() { s.Kind = proof.Kind(random.IntN(11)) },
		func() { s.Left = proof.TermID(number()) },
		func() { s.Right = proof.TermID(number()) },
		func() { s.Index = number() },
		func() { s.Premises = append(slices.Clone(s.Premises[:len(s.Premises)/2]), proof.StepID(number())) },
		func() { s.Bindings = garbled(s.Bindings) },
		func() { s.Locals = garbled(s.Locals) },
		func() { s.Rule, s.Query, s.Func = nil, nil, u.Func },
	}
	if len(k.Exprs) > 0 {
		e, other := &k.Exprs[random.IntN(len(k.Exprs))], k.Exprs[random.IntN(len(k.Exprs))]
		changes = append(changes,
			func() { e.Term = proof.TermID(number()) },
			func() { e.Func, e.Prim = other.Func, other.Prim },
			func() { e.Args, e.Premises = other.Args, other.Premises },
			func() {
				s.Command, s.Operands = other.Command, append(slices.Clone(other.Args), proof.ExprID(number()))
			},
		)
	}
	changes[random.IntN(len(changes))]()
}
