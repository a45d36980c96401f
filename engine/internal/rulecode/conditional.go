package rulecode

import (
	"github.com/egglogd/egglogd/engine/internal/lower"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// A conditional has no name to go by, so each of its parts is written as a program, and then its result.

func (w writer) part(b *prim.Body, store *value.Store) {
	consts := make([]types.Const, len(b.Literals))
	for i, l := range b.Literals {
		consts[i] = types.Const{Reg: types.Reg(l.Reg), Value: l.Value, Pin: l.Pin}
	}
	w.frame(b.Sorts, consts, store)
	w.int(len(b.Steps))
	for i := range b.Steps {
		s, kind := &b.Steps[i], types.Lookup
		if s.Prim != nil {
			kind = types.Apply
		} else if s.Constructor {
			kind = types.Intern
		}
		w.int(int(kind))
		w.int(len(s.Args))
		for _, r := range s.Args {
			w.int(int(r))
		}
		if w.int(int(s.Out)); s.Prim != nil {
			w.primitive(s.Prim, store)
		} else {
			w.int(s.Table)
		}
	}
	w.int(int(b.Result))
}

func (r *Reader) conditional(in []*value.Sort, out *value.Sort) *prim.Instance {
	require(r.depth < prim.MaxCallDepth)
	inner := *r
	inner.depth++
	var parts [3]*prim.Body
	for i := range parts {
		p := inner.program(in)
		for j := range p.Ops {
			require(p.Ops[j].Kind <= types.Apply)
		}
		p.Results = []types.Result{{Reg: inner.read()}}
		parts[i] = lower.Body(p)
	}
	r.At = inner.At
	require((parts[0].Sort() == value.Bool || parts[0].Sort() == value.Unit) && parts[1].Sort() == out && parts[2].Sort() == out)
	return prim.Conditional(in, parts)
}
