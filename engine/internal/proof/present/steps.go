package present

import (
	"cmp"
	"slices"

	"github.com/egglogd/egglogd/engine/certificate"
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/term"
)

var kinds = [...]certificate.Kind{
	proof.Given: certificate.Given, proof.Assumed: certificate.Assumed, proof.Refl: certificate.Refl,
	proof.Sym: certificate.Sym, proof.Trans: certificate.Trans, proof.Congr: certificate.Congr,
	proof.Elements: certificate.Elements, proof.Rule: certificate.Fire, proof.Merge: certificate.Merge,
}

// newDocument converts the steps that the goals rest on. A Match gives way to those of its premises that matter.
func newDocument(p *proof.Proof, ts *terms) *document {
	doc := &document{terms: ts}
	var goals []proof.StepID
	for _, id := range p.Goals {
		s := &p.Steps[id]
		if s.Kind != proof.Match {
			budget.Push(ts.scratch, &goals, id)
			continue
		}
		doc.Bindings = append(doc.Bindings, doc.bindings(s.Query, s.Bindings)...)
		for _, i := range ts.telling(len(s.Premises), func(i int) equation {
			premise := &p.Steps[s.Premises[i]]
			return equation{ts.nodes[premise.Left], ts.nodes[premise.Right]}
		}) {
			goal := s.Premises[i]
			if i < len(s.Query.Atoms) && s.Query.Atoms[i].Left && p.Steps[goal].Kind == proof.Sym {
				goal = p.Steps[goal].Premises[0]
			}
			budget.Push(ts.scratch, &goals, goal)
		}
	}
	premises, used := allPremises(p, ts.scratch), budget.Make[bool](ts.scratch, len(p.Steps))
	for _, id := range goals {
		used[id] = true
	}
	for id := len(p.Steps) - 1; id >= 0; id-- {
		if ts.mem.Tick(); used[id] {
			for _, premise := range premises[id] {
				used[premise] = true
			}
		}
	}
	numbers, rules := budget.Make[int](ts.scratch, len(p.Steps)), map[*types.Rule]int{}
	for id := range p.Steps {
		if used[id] {
			numbers[id] = len(doc.Steps)
			doc.addStep(&p.Steps[id], premises[id], numbers, rules)
		}
	}
	for _, id := range goals {
		budget.Push(ts.mem, &doc.Goals, certificate.Goal{Step: numbers[id]})
	}
	return doc
}

// allPremises returns each step's premises, with those of the expressions that it has as operands.
func allPremises(p *proof.Proof, mem *budget.Account) [][]proof.StepID {
	ofExprs, ofSteps := budget.Make[[]proof.StepID](mem, len(p.Exprs)), budget.Make[[]proof.StepID](mem, len(p.Steps))
	gather := func(exprs []proof.ExprID, own []proof.StepID) (all []proof.StepID) {
		if mem.Spend(1 + len(exprs)); len(exprs) == 0 {
			return own
		}
		for _, id := range exprs {
			budget.Reserve(mem, &all, len(ofExprs[id]))
			all = append(all, ofExprs[id]...)
		}
		budget.Reserve(mem, &all, len(own))
		all = append(all, own...)
		budget.SortFunc(mem.Budget, all, cmp.Compare)
		return slices.Compact(all)
	}
	// The checker has seen the expressions up to the last that a step has.
	done := 0
	for id := range p.Steps {
		s := &p.Steps[id]
		for _, operand := range s.Operands {
			for ; done <= int(operand); done++ {
				ofExprs[done] = gather(p.Exprs[done].Args, p.Exprs[done].Premises)
			}
		}
		if ofSteps[id] = s.Premises; s.Kind == proof.Given || s.Kind == proof.Assumed {
			ofSteps[id] = gather(s.Operands, s.Premises)
		}
	}
	return ofSteps
}

func (doc *document) addStep(s *proof.Step, premises []proof.StepID, numbers []int, rules map[*types.Rule]int) {
	doc.mem.Spend(8 + len(premises))
	step := certificate.Step{Kind: kinds[s.Kind], Left: doc.nodes[s.Left], Right: doc.nodes[s.Right], Rule: -1, Note: s.Note, Outdated: s.Outdated}
	if s.Command != nil && s.Kind != proof.Rule {
		step.Place = s.Command.Place
	}
	doc.mem.Charge(len(step.Place) + len(step.Note))
	step.Premises = budget.Make[int](doc.mem, len(premises))[:0]
	for _, premise := range premises {
		step.Premises = append(step.Premises, numbers[premise])
	}
	about := aboutStep{source: s, exists: true}
	switch s.Kind {
	case proof.Rule:
		step.Rule, step.Bindings = doc.rule(s, rules), doc.bindings(s.Rule.Query, s.Bindings)
	case proof.Merge:
		step.Function = s.Func.Name
	case proof.Refl, proof.Elements:
		about.exists = false
	case proof.Congr:
		step.Argument = s.Index
		fallthrough
	case proof.Sym:
		first := doc.about[step.Premises[0]]
		about.exists, about.inside, about.shallow = first.exists, first.inside, first.shallow
	case proof.Trans:
		first, second := doc.about[step.Premises[0]], doc.about[step.Premises[1]]
		about.exists, about.inside = first.exists || second.exists, first.inside && second.inside
		about.shallow = first.shallow && second.shallow
	default:
	}
	about.inside = about.inside || step.Left == step.Right
	about.shallow = about.shallow || about.inside || doc.definesGlobal(&step)
	budget.Push(doc.mem, &doc.Steps, step)
	budget.Push(doc.scratch, &doc.about, about)
}

func (doc *document) bindings(q *types.Query, registers []proof.TermID) (list []certificate.Binding) {
	doc.mem.Spend(len(q.Variables))
	budget.Reserve(doc.mem, &list, len(q.Variables))
	for _, v := range q.Variables {
		list = append(list, certificate.Binding{Name: v.Name, Term: doc.nodes[registers[v.Reg]]})
	}
	return list
}

type equation struct{ left, right term.ID }

// telling returns the positions of those among n premises that tell a reader something. It leaves out repeats,
// and the mere existence of a term that is evident or that another premise mentions.
func (ts *terms) telling(n int, premise func(int) equation, evident ...term.ID) []int {
	mem := ts.scratch.Open()
	defer mem.Close()
	mentioned, seen := map[term.ID]bool{}, map[equation]bool{}
	var pending []term.ID
	mention := func(ids ...term.ID) {
		for _, id := range ids {
			if mem.Tick(); !mentioned[id] {
				mem.Charge(entryBytes)
				if mentioned[id] = true; ts.shapes[id] == container {
					pending = append(pending, id)
				}
			}
		}
	}
	mention(evident...)
	for i := range n {
		e := premise(i)
		if mention(ts.dag[e.right].Args...); e.left != e.right && !ts.isRow(e.right) {
			mention(e.left, e.right)
		}
	}
	for i := 0; i < len(pending); i++ {
		mention(ts.dag[pending[i]].Args...)
	}
	var kept []int
	for i := range n {
		e := premise(i)
		if mem.Charge(entryBytes); !seen[e] && (e.left != e.right || !mentioned[e.right]) {
			seen[e], kept = true, append(kept, i)
		}
	}
	return kept
}

// rule returns the number of a step's rule, in order of first use.
func (doc *document) rule(s *proof.Step, numbers map[*types.Rule]int) int {
	n, ok := numbers[s.Rule]
	if !ok {
		doc.scratch.Charge(entryBytes)
		doc.mem.Charge(len(s.Rule.Name) + len(s.Command.Place))
		n = len(doc.Rules)
		budget.Push(doc.mem, &doc.Rules, certificate.Rule{Name: s.Rule.Name, Named: s.Rule.Named, Place: s.Command.Place, Ruleset: s.Rule.Ruleset.Name})
		numbers[s.Rule] = n
	}
	return n
}
