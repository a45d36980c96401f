package types

import (
	"strconv"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// DeclarePrimitive carries out a primitive command. The body is checked before the name is declared, so it cannot call itself.
func (c *Catalog) DeclarePrimitive(src *fault.Source, cmd *syntax.Primitive) {
	checkReserved(src, cmd.Name)
	if name := cmd.Name.Text(); name == "=" || name == prim.MakeFunction || name == freshWord {
		fault.Raise(fault.Type, src.At(cmd.Name.Offset), "%s has a syntax of its own, so a primitive cannot have that name", name)
	}
	c.hideBuiltin(src, cmd.Name)
	name, in, out := c.fresh(src, cmd.Name, asSortOrTable|asPrimitive), c.sorts(src, cmd.Inputs), c.sort(src, cmd.Output)
	params := make([]Reg, len(in))
	var result Reg
	k := c.check(src, allAccess, func(k *checker) {
		k.lasting, k.declaring = true, cmd
		for i, sort := range in {
			params[i] = k.newReg(&cmd.Inputs[i], sort)
			k.vars["_"+strconv.Itoa(i)] = params[i]
		}
		if result = k.expr(cmd.Body); !k.assign(result, out) {
			k.mismatch(cmd.Body, result, out, cmd.Name.Brief()+" gives "+article(out))
		}
	})
	p, _ := k.program(params, []Reg{result})
	c.keep(p)
	c.add(decl{name: name, prim: prim.Define(name, in, out, bodyOf(p))})
}

// argumentsHint says how a primitive's body names its arguments.
func argumentsHint(cmd *syntax.Primitive) string {
	switch n := len(cmd.Inputs); n {
	case 0:
		return cmd.Name.Brief() + " has no arguments"
	case 1:
		return "the argument of " + cmd.Name.Brief() + " is called _0"
	default:
		return "the arguments of " + cmd.Name.Brief() + " are called _0 to _" + strconv.Itoa(n-1)
	}
}

// bodyOf converts a program that only computes one result.
func bodyOf(p *Program) *prim.Body {
	b := &prim.Body{Regs: p.Regs, Result: int32(p.Results[0].Reg), Steps: make([]prim.Step, len(p.Ops))}
	for _, c := range p.Consts {
		b.Literals = append(b.Literals, prim.Literal{Reg: int32(c.Reg), Pin: c.Pin, Value: c.Value})
	}
	for i := range p.Ops {
		op, s := &p.Ops[i], &b.Steps[i]
		s.Prim, s.Constructor, s.Out, s.Args = op.Prim, op.Kind == Intern, int32(op.Out), make([]int32, len(op.Args))
		if op.Func != nil {
			if s.Table = op.Func.Table; op.Func.Default != nil && op.Kind == Lookup {
				fault.RaiseHint(fault.Type, p.Source.At(op.Offset), "pass its value as an argument",
					"a primitive cannot look up %s, which has a default", fault.Clip(op.Func.Name))
			}
		}
		for j, r := range op.Args {
			s.Args[j] = int32(r)
		}
	}
	return b
}

// Callable reports whether the program has declared a table, a global or a primitive of a name.
func (c *Catalog) Callable(name string) bool {
	d := c.lookup(name)
	return d.fn != nil || d.prim != nil
}
