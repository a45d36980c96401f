package proof

import (
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Command is an input or a rule's declaration. Several proofs may share one.
type Command struct {
	// Place is its file and line, as far as they are known.
	Place string
	// Text is the command as it was written. It is empty for a rule, for the data of a fact file or of Insert, and
	// for the commands that an earlier release recorded.
	Text string

	// Spellings is where the checker keeps what it has read from Text, at the expense of Mem.
	Spellings map[string]int32
	Mem       *budget.Account
}

// ExprID is an expression's place in its proof.
type ExprID int32

// Expr is an expression of a command, with the term that it stands for. It is one of these:
//
//   - A call of Func that is Symbolic. Its term is that call, and it has no premises.
//   - A lookup in any other Func. Its one premise shows the row, as for an atom, and its term is the row's output.
//   - A call of Prim that is Transparent. Its term is what the primitive gives when it runs on the terms of the
//     arguments. Its premises show the rows that the primitive looks up, in any order.
//   - Any call of Prim whose one premise is the Assumed step "call = term".
//   - A literal or, in a command without text, the term of a class that the input named by its handle.
//   - An earlier expression once more, whose Given step is the one premise. That keeps the lists short of
//     what the expressions around it rest on.
type Expr struct {
	Command  *Command
	Term     TermID
	Func     *types.Func
	Prim     *prim.Instance
	Args     []ExprID
	Premises []StepID
}

// Symbolic reports whether a table's call is itself a value, as those of constructors and of globals that hold classes are.
func Symbolic(f *types.Func) bool { return Equational(f) && f.Output.Kind == value.KindClass }

// Transparent reports whether a primitive can run on terms in place of classes: it does not depend on the order of
// classes, and it reaches tables only through a prim.Proxy. The sorts are those of the arguments, or nil if they are unknown.
func Transparent(p *prim.Instance, sorts []*value.Sort) bool {
	if p.Builtin() == "" && !p.Foreign || slices.Contains(transparent, p.Builtin()) {
		return true
	}
	if sorts == nil {
		if sorts = slices.Concat(p.In, p.Repeated); slices.Contains(sorts, nil) {
			return slices.Contains(structural, p.Builtin())
		}
	}
	return !Momentary(p, sorts)
}

// transparent lists the built-in primitives that are Transparent although they may be Momentary.
var transparent = strings.Fields(`
	map-of map-insert map-get map-contains multiset-sum-multisets vec-union
	unstable-app unstable-maybe-match unstable-vec-map unstable-multiset-map unstable-multiset-flat-map`)
