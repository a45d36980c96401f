// Package rulecode writes parts of the typed core as words of the history, and reads them back.
//
// The history names declared rules by number. The rule of a for command and the primitives that a command
// calls have no number, and checking their text again could give another result after later declarations.
package rulecode

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// provenance tells primitives of one name and signature apart.
type provenance int

const (
	builtin provenance = iota
	foreign
	declared
	// subquery is a negation or an aggregate. Its text follows its name, and that is all that a proof needs of it.
	subquery
	conditional
)

func provenanceOf(p *prim.Instance) provenance {
	switch {
	case p.Operator != nil:
		return subquery
	case p.Builtin() != "":
		return builtin
	case p.Foreign:
		return foreign
	case p.Parts() != nil:
		return conditional
	}
	return declared
}

// writer hands words to a function. A list or a string is its length and then its content.
type writer func(history.Word)

func (w writer) int(n int) { w(history.Word(n)) }

func (w writer) string(s string) {
	w.int(len(s))
	for _, word := range history.AppendBytes(make([]history.Word, 0, 8), s) {
		w(word)
	}
}

func (w writer) regs(regs ...types.Reg) {
	w.int(len(regs))
	for _, r := range regs {
		w.int(int(r))
	}
}

// primitive leaves out the sorts, which are those of its arguments and its result.
func (w writer) primitive(p *prim.Instance, store *value.Store) {
	w.int(int(provenanceOf(p)))
	if w.string(p.Name); p.Operator != nil {
		w.string(p.Signature)
	} else if p.Parts() != nil {
		for _, part := range p.Parts() {
			w.part(part, store)
		}
	}
}

// frame writes each register's sort, counted from 1, and then the constants among them.
func (w writer) frame(sorts []*value.Sort, consts []types.Const, store *value.Store) {
	w.int(len(sorts))
	for _, sort := range sorts {
		if sort == nil {
			w.int(0)
		} else {
			w.int(sort.ID + 1)
		}
	}
	w.int(len(consts))
	for _, c := range consts {
		w.int(int(c.Reg))
		w(c.In(store))
	}
}

// AppendPrimitive appends the list of words that name a primitive.
func AppendPrimitive(log *history.Log, p *prim.Instance, store *value.Store) {
	words := 0
	writer(func(history.Word) { words++ }).primitive(p, store)
	w := writer(func(word history.Word) { log.Append(word) })
	w.int(words)
	w.primitive(p, store)
}

// Rule returns the words that describe a rule, charged to mem.
func Rule(rule *types.Rule, store *value.Store, mem *budget.Account) (words []history.Word) {
	w := writer(func(word history.Word) {
		mem.Tick()
		budget.Push(mem, &words, word)
	})
	w.query(rule.Query, store)
	w.actions(rule.Actions, store)
	return words
}

func (w writer) query(q *types.Query, store *value.Store) {
	w.frame(q.Sorts, q.Consts, store)
	w.int(len(q.Atoms))
	for _, a := range q.Atoms {
		w.int(a.Table)
		w.regs(a.Args...)
	}
	w.int(len(q.Calls))
	for _, c := range q.Calls {
		w.regs(c.Args...)
		w.int(int(c.Out))
		w.primitive(c.Prim, store)
	}
	w.int(len(q.Variables))
	for _, v := range q.Variables {
		w.string(v.Name)
		w.int(int(v.Reg))
	}
	w.regs(q.Outputs...)
}

func (w writer) actions(p *types.Program, store *value.Store) {
	w.frame(p.Sorts, p.Consts, store)
	w.int(len(p.Ops))
	for i := range p.Ops {
		op := &p.Ops[i]
		w.int(int(op.Kind))
		if w.regs(op.Args...); op.Kind <= types.Set {
			w.int(int(op.Out))
		}
		switch op.Kind {
		case types.Apply:
			w.primitive(op.Prim, store)
		case types.Union, types.Panic:
		default:
			w.int(op.Func.Table)
		}
	}
}
