package types

import (
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// In egglog 3.0 each relation's rows have a private sort, and a row equals only itself. In earlier releases
// a relation was a function to Unit, so every row equalled (). The extended language accepts both: a command
// is checked as in egglog 3.0, and only if that is a type error is it checked again in the older way.
// A command that egglog 3.0 accepts therefore keeps its meaning.

// check runs the first half of checking a command, in which flatten adds the steps and their sorts are inferred.
func (c *Catalog) check(src *fault.Source, access prim.Access, flatten func(k *checker)) *checker {
	k := &c.checker
	attempt := func(unitRows bool) *fault.Error {
		return fault.Catch(func() {
			c.begin(src, access).unitRows = unitRows
			flatten(k)
			k.solve()
		})
	}
	first := attempt(false)
	if first == nil {
		return k
	}
	if first.Kind != fault.Type || !c.Extended || !k.sawRow {
		panic(first)
	}
	second := attempt(true)
	switch {
	case second == nil:
		c.oldForm(first.At, "a relation's row as the value ()", "the relation's call on its own")
	case second.At == first.At:
		panic(first) // it names the relation, where the second would only say Unit
	default:
		panic(second)
	}
	return k
}

// row returns the register for the value of n, an expression that finds or adds a relation's row in the register r.
func (k *checker) row(n *syntax.Node, r Reg) Reg {
	if k.sawRow = true; k.unitRows {
		return k.constant(n, value.Unit, 0)
	}
	return r
}
