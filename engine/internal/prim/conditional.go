package prim

import (
	"iter"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/value"
)

// If is the name of the primitives that stand for conditionals.
const If = "if"

// Equality is the test that a condition (= A B) makes.
var Equality = &Instance{Def: &general[slices.IndexFunc(general, func(d Def) bool { return d.Name == "value-eq" })], In: []*value.Sort{nil, nil}, Out: value.Unit}

// Conditional returns the primitive that one (if CONDITION THEN ELSE) stands for. Its arguments are the values that
// the three parts take from outside, and each part is a body over all of them. So the core needs no jumps.
func Conditional(in []*value.Sort, parts [3]*Body) *Instance {
	whole := &Body{parts: &parts}
	for _, part := range parts {
		part.inline = true
		whole.Steps = append(whole.Steps, Step{Callee: Callee{Prim: Define(If, in, part.Sort(), part)}})
	}
	return Define(If, in, parts[1].Sort(), whole)
}

// Parts returns the condition and the two branches of a conditional. It returns nil for any other primitive, or for nil.
// A condition gives a bool, or else gives Unit and holds where it is defined.
func (p *Instance) Parts() *[3]*Body {
	if p == nil || p.body == nil {
		return nil
	}
	return p.body.parts
}

// InlineSteps yields the steps in the parts of a conditional, and of those within it. It yields none for any other primitive.
func (p *Instance) InlineSteps() iter.Seq[*Step] {
	return func(yield func(*Step) bool) { p.eachInline(yield) }
}

func (p *Instance) eachInline(yield func(*Step) bool) bool {
	if parts := p.Parts(); parts != nil {
		for _, part := range parts {
			for i := range part.Steps {
				if s := &part.Steps[i]; !yield(s) || !s.Prim.eachInline(yield) {
					return false
				}
			}
		}
	}
	return true
}

// InlineBytes returns about how much memory a conditional takes, and 0 for any other primitive.
func (p *Instance) InlineBytes() (bytes int) {
	if parts := p.Parts(); parts != nil {
		for _, part := range parts {
			bytes += 512 + 24*len(part.Sorts)
			for i := range part.Steps {
				bytes += 64 + 4*len(part.Steps[i].Args) + part.Steps[i].Prim.InlineBytes()
			}
		}
	}
	return bytes
}

func (b *Body) choose(e *Env, _ *Instance, args []Value) (Value, bool) {
	result, holds := b.Steps[0].Prim.Apply(e, nil, args)
	if b.parts[0].Sort() == value.Bool {
		if !holds {
			return 0, false
		}
		holds = result != 0
	}
	if holds {
		return b.Steps[1].Prim.Apply(e, nil, args)
	}
	return b.Steps[2].Prim.Apply(e, nil, args)
}

// Failure is the call that has left a conditional without a value.
type Failure struct {
	Body *Body
	Step *Step
	Args []Value

	// words has the arguments' values if the store was loose, since their cells do not last.
	words []int64
}

func (f *Failure) note(e *Env, b *Body, s *Step, args []Value) {
	f.Body, f.Step, f.Args, f.words = b, s, append(f.Args[:0], args...), f.words[:0]
	for i := 0; i < len(args) && e.Loose(); i++ {
		f.words = append(f.words, e.Int(args[i]))
	}
}

// Failure returns that of the conditional which has just been found undefined.
func (e *Env) Failure() Failure {
	f := e.calls.failure
	for i, word := range f.words {
		f.Args[i] = e.FromInt(word)
	}
	return f
}
