package verify

import (
	"errors"
	"fmt"

	"github.com/egglogd/egglogd/engine/internal/proof"
)

var errConclusion = errors.New("the conclusion does not follow from the premises")

// step checks a step, and reports whether it shows that its terms exist.
func (c *checker) step(s *proof.Step) (exists bool, err error) {
	c.mem.Spend(8 + len(s.Premises) + len(s.Bindings) + len(s.Locals))
	cites := s.Kind == proof.Rule || s.Kind == proof.Merge || s.Kind == proof.Match || s.Kind == proof.Assumed
	for i, id := range s.Premises {
		switch {
		case !within(id, c.exists):
			return false, fmt.Errorf("premise %d is not an earlier step", i)
		case c.Steps[id].Kind == proof.Match:
			return false, fmt.Errorf("premise %d has no conclusion", i)
		case !cites && c.meanings[c.Steps[id].Left].role == aCall:
			return false, fmt.Errorf("premise %d assumes a call, which only a rule may use", i)
		}
	}
	if err := c.expressions(s.Operands); err != nil {
		return false, err
	}
	if s.Kind == proof.Match {
		return false, c.match(s)
	}
	if err := c.equation(s); err != nil {
		return false, err
	}
	switch s.Kind {
	case proof.Given:
		return true, c.given(s)
	case proof.Assumed:
		return true, nil
	case proof.Rule:
		return true, c.rule(s)
	case proof.Merge:
		return true, c.merge(s)
	case proof.Elements:
		return false, c.elements(s)
	default:
		return c.equality(s)
	}
}

// equation checks that a step's conclusion is one that could hold at all.
func (c *checker) equation(s *proof.Step) error {
	if !within(s.Left, c.meanings) || !within(s.Right, c.meanings) {
		return errors.New("a side of its conclusion is not a term")
	}
	left, right := c.meanings[s.Left], c.meanings[s.Right]
	switch {
	case right.role == aCall || left.role == aCall && (s.Kind != proof.Assumed || right.role != aValue):
		return errors.New("a call may only be assumed to have a value")
	case left.role == aCall:
	case left.sort != right.sort:
		return errors.New("its sides have different sorts")
	case left.role == aRow:
		// Rows are equal only by congruence, so the values in their last columns are equal too.
		if c.Terms[s.Left].Func != c.Terms[s.Right].Func || left != right && (s.Kind == proof.Given || s.Kind == proof.Assumed) {
			return errors.New("it equates different rows")
		}
	case left.role == aValue && right.role == aValue && !left.sort.Merges && left != right:
		return errors.New("it equates different literals")
	}
	return nil
}

// premiseCounts gives the number of premises of the kinds of step that equality checks.
var premiseCounts = [...]int{proof.Refl: 0, proof.Sym: 1, proof.Trans: 2, proof.Congr: 2}

// equality checks the steps that need nothing but the laws of equality.
func (c *checker) equality(s *proof.Step) (exists bool, err error) {
	if int(s.Kind) >= len(premiseCounts) {
		return false, errors.New("no such step can be checked")
	}
	if want := premiseCounts[s.Kind]; len(s.Premises) != want {
		return false, fmt.Errorf("it has %d premises instead of %d", len(s.Premises), want)
	}
	var follows bool
	switch s.Kind {
	case proof.Refl:
		follows = c.same(s.Left, s.Right)
	case proof.Sym:
		p := &c.Steps[s.Premises[0]]
		follows, exists = c.same(s.Left, p.Right) && c.same(s.Right, p.Left), c.exists[s.Premises[0]]
	case proof.Trans:
		p, q := &c.Steps[s.Premises[0]], &c.Steps[s.Premises[1]]
		follows = c.same(s.Left, p.Left) && c.same(p.Right, q.Left) && c.same(q.Right, s.Right)
		exists = c.exists[s.Premises[0]] || c.exists[s.Premises[1]]
	default:
		p := &c.Steps[s.Premises[0]]
		follows = c.same(s.Left, p.Left) && c.replaces(&c.Terms[p.Right], &c.Terms[s.Right], s.Index, &c.Steps[s.Premises[1]])
		exists = c.exists[s.Premises[0]]
	}
	if !follows {
		return false, errConclusion
	}
	return exists, nil
}

// replaces reports whether after is before with one argument rewritten by an equation.
func (c *checker) replaces(before, after *proof.Term, index int, by *proof.Step) bool {
	if before.Kind != proof.Apply || after.Kind != proof.Apply || before.Func != after.Func || !within(index, before.Args) {
		return false
	}
	c.mem.Spend(len(before.Args))
	for i, arg := range before.Args {
		if i != index && !c.same(arg, after.Args[i]) {
			return false
		}
	}
	return c.same(before.Args[index], by.Left) && c.same(after.Args[index], by.Right)
}
