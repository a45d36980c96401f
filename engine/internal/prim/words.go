package prim

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/value"
)

// Arithmetic on machine words runs while the store is loose, so that only its results are interned.

// mostLooseWork bounds the steps of a body that runs loosely, and with that the integers that it leaves until its end.
const mostLooseWork = 4096

func isWord(sort *value.Sort) bool {
	return sort == value.I64 || sort == value.Bool || sort == value.Unit
}

// onWords reports whether a primitive, given that it takes and gives only words, may run while the store is loose.
func (p *Instance) onWords() bool {
	if p.body != nil {
		return p.body.onWords
	}
	name := p.Builtin()
	return name != "" && p.Needs == 0 && name != "ordering-min" && name != "ordering-max"
}

// loosen has the primitive of a body run loosely, if it can. A body that the releases had keeps interning all that it
// computes, because a program can see the order in which values were interned.
func (b *Body) loosen(p *Instance) {
	b.onWords, b.recent = b.work <= mostLooseWork && !slices.ContainsFunc(b.Sorts, func(sort *value.Sort) bool { return !isWord(sort) }), b.inline
	for i := range b.Steps {
		callee := b.Steps[i].Prim
		b.onWords = b.onWords && callee != nil && callee.onWords()
		b.recent = b.recent || callee != nil && (callee.Recent() || callee.body != nil && callee.body.recent)
	}
	if !b.onWords || !b.recent {
		return
	}
	apply := p.Apply
	p.Apply = func(e *Env, p *Instance, args []Value) (Value, bool) {
		if e.Loose() {
			return apply(e, p, args)
		}
		e.Loosen()
		defer e.Tighten()
		result, ok := apply(e, p, args)
		word := e.Int(result)
		e.Tighten()
		return e.FromInt(word), ok
	}
}

// ApplyEach computes a primitive for len(outs) lists of arguments, which lie one after the other. It returns the
// first list at which the primitive is undefined, if there is one.
func ApplyEach(e *Env, p *Instance, args, outs []Value) (undefinedAt []Value, ok bool) {
	loosely := len(outs) > 1 && len(outs) <= value.MaxKept && p.Out == value.I64 && p.onWords() &&
		(p.body == nil || p.body.recent) && !slices.ContainsFunc(p.In, func(sort *value.Sort) bool { return !isWord(sort) })
	if loosely {
		e.Loosen()
		defer e.Tighten()
	}
	for i, width := 0, len(args)/len(outs); i < len(outs); i++ {
		if outs[i], ok = p.Apply(e, p, args[i*width:][:width]); !ok {
			return args[i*width:][:width], false
		}
	}
	if loosely {
		e.Keep(outs)
	}
	return nil, true
}
