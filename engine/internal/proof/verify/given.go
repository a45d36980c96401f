package verify

import (
	"errors"
	"fmt"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/types"
)

var errMisquoted = errors.New("the command does not say what the step concludes")

// given checks that a step concludes what its command says of its operands.
func (c *checker) given(s *proof.Step) error {
	if s.Command == nil || len(s.Premises) > 0 {
		return errors.New("it has premises, or no command")
	}
	terms, spellings, err := c.operands(s.Command, s.Operands)
	if err != nil {
		return err
	}
	defer budget.Free(c.mem, &terms)
	defer budget.Free(c.mem, &spellings)
	text, follows, said := c.text(s.Command), false, false
	switch last := len(terms) - 1; {
	case s.Func != nil:
		if follows = last >= 0 && c.declared(s.Func) && !s.Func.Constructor && c.statesRow(s, s.Func, terms); follows {
			said = text.sets(s.Func, text.tableCall(s.Func, c.first(terms[:last]), spellings[:last]), spellings[:last], spellings[last])
		}
	case len(terms) == 2:
		follows, said = c.same(s.Left, terms[0]) && c.same(s.Right, terms[1]), text.unites(spellings[0], spellings[1])
	case len(terms) == 1:
		follows = c.same(s.Left, terms[0]) && c.same(s.Right, terms[0]) || c.effects[effect{s.Operands[0], c.meanings[s.Left], c.meanings[s.Right]}]
		said = text.has(spellings[0])
	case len(terms) == 0:
		follows, said = c.same(s.Left, s.Right) && c.ofLiterals(&c.Terms[s.Right]), s.Command.Text == ""
	}
	if !follows {
		return errConclusion
	}
	if !said {
		return errMisquoted
	}
	return nil
}

// ofLiterals reports whether a term is a row such as a fact file holds.
func (c *checker) ofLiterals(t *proof.Term) bool {
	for _, arg := range t.Args {
		if c.mem.Tick(); c.Terms[arg].Kind != proof.Literal {
			return false
		}
	}
	return t.Kind == proof.Apply
}

// statesRow reports whether a step concludes just that a function has a row, whose key and output are the given terms.
func (c *checker) statesRow(s *proof.Step, f *types.Func, row []proof.TermID) bool {
	return c.showsRow(s, f, row[:len(row)-1], row[len(row)-1]) && (proof.Equational(f) || c.same(s.Left, s.Right))
}

func (c *checker) showsRow(s *proof.Step, f *types.Func, key []proof.TermID, out proof.TermID) bool {
	t := &c.Terms[s.Right]
	if t.Kind != proof.Apply || t.Func != f {
		return false
	}
	if proof.Equational(f) {
		return c.sameList(t.Args, key) && c.same(s.Left, out)
	}
	last := len(t.Args) - 1
	return c.sameList(t.Args[:last], key) && c.same(t.Args[last], out)
}

// operands returns the terms and the spellings of some expressions of a command. The caller must free the lists.
func (c *checker) operands(command *proof.Command, ids []proof.ExprID) (terms []proof.TermID, spellings []spelling, err error) {
	for i, id := range ids {
		if c.mem.Tick(); !within(id, c.spellings) || command.Text != "" && c.Exprs[id].Command != command {
			return nil, nil, fmt.Errorf("operand %d is not an earlier expression of the command", i)
		}
	}
	terms, spellings = budget.Make[proof.TermID](c.mem, len(ids)), budget.Make[spelling](c.mem, len(ids))
	for i, id := range ids {
		terms[i], spellings[i] = c.Exprs[id].Term, c.spellings[id]
	}
	return terms, spellings, nil
}

// expressions checks those up to the last of some, whose premises must be among the steps that have been passed.
func (c *checker) expressions(ids []proof.ExprID) error {
	for _, id := range ids {
		if c.mem.Tick(); !within(id, c.Exprs) {
			return errors.New("an operand is not an expression")
		}
		for next := len(c.spellings); next <= int(id); next++ {
			spelt, err := c.expression(proof.ExprID(next))
			if err != nil {
				return fmt.Errorf("expression %d: %w", next, err)
			}
			budget.Push(c.mem, &c.spellings, spelt)
		}
	}
	return nil
}

// expression checks that an expression stands for its term, and finds it in its command's text.
func (c *checker) expression(id proof.ExprID) (spelling, error) {
	e := &c.Exprs[id]
	c.mem.Spend(8 + len(e.Premises))
	if e.Command == nil || !within(e.Term, c.meanings) || c.meanings[e.Term].role != aValue {
		return absent, errors.New("it has no command or no value")
	}
	for i, premise := range e.Premises {
		if !within(premise, c.exists) || !c.exists[premise] {
			return absent, fmt.Errorf("premise %d is not an earlier step that shows existence", i)
		}
	}
	args, spellings, err := c.operands(e.Command, e.Args)
	if err != nil {
		return absent, err
	}
	defer budget.Free(c.mem, &args)
	defer budget.Free(c.mem, &spellings)
	text, t := c.text(e.Command), &c.Terms[e.Term]
	switch {
	case e.Prim != nil:
		if err := c.primitive(id, args); err != nil {
			return absent, err
		}
		return text.primitiveCall(e.Prim, c.first(args), spellings), nil
	case e.Func == nil && len(e.Premises) == 0 && len(args) == 0:
		return text.literal(t), nil
	case e.Func == nil:
		return c.repetition(e)
	case !c.declared(e.Func):
		return absent, errors.New("its table is not declared")
	case proof.Symbolic(e.Func):
		if len(e.Premises) > 0 || t.Kind != proof.Apply || t.Func != e.Func || !c.sameList(t.Args, args) {
			return absent, errors.New("its term is not its call")
		}
	case len(e.Premises) != 1 || !c.showsRow(&c.Steps[e.Premises[0]], e.Func, args, e.Term):
		return absent, fmt.Errorf("it has no premise that gives the row of %s", tableName(e.Func))
	}
	return text.tableCall(e.Func, c.first(args), spellings), nil
}

func (c *checker) repetition(e *proof.Expr) (spelling, error) {
	if len(e.Premises) == 1 && len(e.Args) == 0 {
		if s := &c.Steps[e.Premises[0]]; s.Kind == proof.Given && s.Command == e.Command && len(s.Operands) == 1 && c.same(c.Exprs[s.Operands[0]].Term, e.Term) {
			return c.spellings[s.Operands[0]], nil
		}
	}
	return absent, errors.New("it repeats no expression of its command")
}
