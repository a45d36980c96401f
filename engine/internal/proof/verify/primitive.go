package verify

import (
	"fmt"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// effect is an equation that a primitive's call in a command brings about. For a new term, both sides are that term.
type effect struct {
	of          proof.ExprID
	left, right meaning
}

// tables stands in for the database while a command's primitive runs on terms.
type tables struct {
	*checker
	expr proof.ExprID
	// outputs has the rows that the expression's premises show, by the name of their call.
	outputs map[value.Value]value.Value
	// stuck says that the primitive has needed a call that cannot be made on terms.
	stuck bool
}

// primitive checks that an expression's term is the result of its primitive at some terms.
func (c *checker) primitive(id proof.ExprID, args []proof.TermID) error {
	e := &c.Exprs[id]
	p := e.Prim
	if len(e.Premises) == 1 {
		premise := &c.Steps[e.Premises[0]]
		if t := &c.Terms[premise.Left]; t.Kind == proof.Call && t.Prim.Def == p.Def && c.sameList(t.Args, args) && c.same(premise.Right, e.Term) {
			return nil
		}
	}
	mem := c.mem.Open()
	defer mem.Close()
	run := &tables{checker: c, expr: id, outputs: map[value.Value]value.Value{}}
	for i, premise := range e.Premises {
		if mem.Charge(32); !run.learn(&c.Steps[premise]) {
			return fmt.Errorf("premise %d is no function's row", i)
		}
	}
	cells, sorts := budget.Make[value.Value](mem, len(args)), budget.Make[*value.Sort](mem, len(args))
	for i, arg := range args {
		cells[i], sorts[i] = c.meanings[arg].cell, c.meanings[arg].sort
	}
	if !p.Fits(sorts, c.meanings[e.Term].sort, cells, c.env.Store) || !proof.Transparent(p, sorts) {
		return fmt.Errorf("%s cannot be computed at these arguments", p.Name)
	}
	env := prim.Env{Store: c.env.Store, Budget: c.env.Budget, Access: prim.Reads | prim.Writes, Proxy: run}
	if result, ok := p.Apply(&env, p, cells); !ok || run.stuck || result != c.meanings[e.Term].cell {
		return fmt.Errorf("%s has another result", p.Name)
	}
	return nil
}

// learn notes the row that a step shows, and reports whether it shows one.
func (t *tables) learn(s *proof.Step) bool {
	row := &t.Terms[s.Right]
	if row.Kind != proof.Apply || proof.Symbolic(row.Func) {
		return false
	}
	key, out := row.Args, s.Left
	if last := len(key) - 1; !proof.Equational(row.Func) {
		key, out = key[:last], key[last]
	}
	t.outputs[t.name(proof.Apply, uint32(row.Func.Table), t.cellsOf(key))] = t.meanings[out].cell
	return t.meanings[out].role == aValue
}

func (t *tables) Call(table int, key []value.Value) (value.Value, bool) {
	f, name := t.catalog.Funcs[table], t.name(proof.Apply, uint32(table), key)
	if !proof.Symbolic(f) {
		out, ok := t.outputs[name]
		t.stuck = t.stuck || !ok
		return out, ok
	}
	t.Union(f.Output, name, name)
	return name, true
}

func (t *tables) Union(sort *value.Sort, a, b value.Value) {
	if e := (effect{t.expr, meaning{sort, a, aValue}, meaning{sort, b, aValue}}); !t.effects[e] {
		t.mem.Charge(128)
		t.effects[e] = true
	}
}

func (t *tables) Allows(p *prim.Instance) bool {
	t.stuck = t.stuck || !proof.Transparent(p, nil)
	return !t.stuck
}
