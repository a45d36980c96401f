package main

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/egglogd/egglogd/engine/lexicon"
)

// tree is an atom, or else a list.
type tree struct {
	atom  string
	items []*tree
}

// parse reads the forms of a program that is well formed.
func parse(text string) []*tree {
	open := []*tree{{}}
	for token := range lexicon.Tokens(text) {
		switch top := open[len(open)-1]; token.Kind {
		case lexicon.Open:
			top.items = append(top.items, &tree{})
			open = append(open, top.items[len(top.items)-1])
		case lexicon.Close:
			open = open[:len(open)-1]
		case lexicon.Atom, lexicon.String:
			top.items = append(top.items, &tree{atom: text[token.Start:token.End]})
		case lexicon.Comment:
		}
	}
	return open[0].items
}

func (t *tree) String() string {
	if t.atom != "" {
		return t.atom
	}
	words := make([]string, len(t.items))
	for i, item := range t.items {
		words[i] = item.String()
	}
	return "(" + strings.Join(words, " ") + ")"
}

func (t *tree) isRule() bool {
	return len(t.items) > 0 && slices.Contains([]string{"rule", "rewrite", "birewrite"}, t.items[0].atom)
}

// withoutMerge drops a function's merge expression, which would be verified again with each mutant.
func (t *tree) withoutMerge() *tree {
	if i := slices.IndexFunc(t.items, func(item *tree) bool { return item.atom == ":merge" }); i >= 0 {
		t.items = slices.Replace(t.items, i, i+2, &tree{atom: ":no-merge"})
	}
	return t
}

// families has the operators that can stand in for one another.
var families = [][]string{
	{"Add", "Sub", "Mul", "And", "Or", "Xor"}, {"Neg", "Not"}, {"Shl", "LShr", "AShr", "Rotl"}, {"Eq", "Ne", "Ult", "Ule", "Slt", "Sle"},
	{"ZExt", "SExt", "Trunc"}, {"zeros", "ones"},
	{"bvadd", "bvsub", "bvmul"}, {"bvshl", "bvlshr", "bvashr", "bvrotl", "bvrotr"}, {"bvneg", "bvnot", "bvtrunc", "bvsigned"},
	{"bvpopcount", "bvclz", "bvctz"}, {"bvult", "bvule", "bvslt", "bvsle"},
	{"+", "-", "*", "%"}, {"&", "|", "^"}, {"min", "max"}, {"<", "<=", ">", ">="}, {"mask", "sign-bit", "low-bits"}, {"below", "at-most"},
}

// The kinds of mutation.
const (
	operator = "an operator"
	constant = "a constant"
	guard    = "a dropped guard"
)

type mutant struct{ kind, text string }

// mutate makes each change to a rule in turn: each operator becomes up to so many others of its family, each
// constant becomes its neighbours, and each fact is dropped. Some of the results are not well typed.
func mutate(rule *tree, others int, random *rand.Rand) (mutants []mutant) {
	var visit func(t *tree, isFacts bool)
	visit = func(t *tree, isFacts bool) {
		become := func(kind string, atoms ...string) {
			own := t.atom
			for _, t.atom = range atoms {
				mutants = append(mutants, mutant{kind, rule.String()})
			}
			t.atom = own
		}
		if n, err := strconv.Atoi(t.atom); err == nil {
			become(constant, strconv.Itoa(n-1), strconv.Itoa(n+1))
		}
		for _, family := range families {
			if i := slices.Index(family, t.atom); i >= 0 {
				rest := slices.Delete(slices.Clone(family), i, i+1)
				random.Shuffle(len(rest), func(i, j int) { rest[i], rest[j] = rest[j], rest[i] })
				become(operator, rest[:min(others, len(rest))]...)
			}
		}
		all := t.items
		for i, item := range all {
			if isFacts {
				t.items = slices.Delete(slices.Clone(all), i, i+1)
				mutants, t.items = append(mutants, mutant{guard, rule.String()}), all
			}
			visit(item, i > 0 && (all[i-1].atom == ":when" || t == rule && all[i-1].atom == "rule"))
		}
	}
	visit(rule, false)
	return mutants
}
