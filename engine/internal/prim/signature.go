package prim

import (
	"slices"
	"strings"
	"sync"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// pattern is one sort of a signature.
type pattern struct {
	text   string
	kind   value.Kind
	params []pattern // nil unless it is a container's
}

// signature is a parsed Def.Signature: the inputs, of which the last few repeat, and then the output.
type signature struct {
	patterns []pattern
	repeated int
}

// signatures caches signatureOf for all engines.
var signatures sync.Map

func signatureOf(def *Def) signature {
	sig, ok := signatures.Load(def)
	if !ok {
		sig, _ = signatures.LoadOrStore(def, parseSignature(def.Signature))
	}
	return sig.(signature)
}

var signatureSpacer = strings.NewReplacer("(", " ( ", ")", " ) ", "[", " [ ", "]", " ] ", "->", "")

func parseSignature(text string) signature {
	words := strings.Fields(signatureSpacer.Replace(text))
	var sig signature
	for len(words) > 0 {
		switch words[0] {
		case "[":
			sig.repeated, words = -len(sig.patterns), words[1:]
		case "]":
			sig.repeated, words = sig.repeated+len(sig.patterns), words[1:]
		default:
			var p pattern
			p, words = parsePattern(words)
			sig.patterns = append(sig.patterns, p)
		}
	}
	return sig
}

func parsePattern(words []string) (pattern, []string) {
	if words[0] == "R" {
		return pattern{text: words[0], kind: value.KindClass}, words[1:]
	} else if words[0] != "(" {
		return pattern{text: words[0]}, words[1:]
	}
	var p pattern
	p.kind, _, _ = value.ContainerKind(words[1])
	rest, inInputs := words[2:], p.kind == value.KindFn
	if inInputs {
		rest = rest[1:]
	}
	for rest[0] != ")" || inInputs {
		if rest[0] == ")" {
			rest, inInputs = rest[1:], false
			continue
		}
		var param pattern
		param, rest = parsePattern(rest)
		p.params = append(p.params, param)
	}
	p.text = strings.Join(words[:len(words)-len(rest)+1], " ")
	return p, rest[1:]
}

type binding struct {
	text string
	sort *value.Sort
}

func bound(bindings []binding, text string) *value.Sort {
	for _, b := range bindings {
		if b.text == text {
			return b.sort
		}
	}
	return nil
}

// fit matches the pattern against a sort. It returns the bindings extended with what the match implies, or nil
// if the sort does not match.
func (p *pattern) fit(sort *value.Sort, bindings []binding) []binding {
	if known := bound(bindings, p.text); known != nil {
		if known != sort {
			return nil
		}
		return bindings
	}
	if p.text == "C" && sort.Kind != value.KindClass || p.params != nil && (p.kind != sort.Kind || len(p.params) != len(sort.Params)) {
		return nil
	}
	for i := range p.params {
		if bindings = p.params[i].fit(sort.Params[i], bindings); bindings == nil {
			return nil
		}
	}
	return append(bindings, binding{p.text, sort})
}

var builtinBindings = func() (bindings []binding) {
	for _, sort := range value.Builtin() {
		bindings = append(bindings, binding{sort.Name, sort})
	}
	return slices.Clip(bindings)
}()

// instanceBytes is what an instance is charged.
const instanceBytes = 160

// Instances returns the primitives of a name at every choice among the given declared sorts.
func Instances(name string, extended bool, declared []*value.Sort, mem *budget.Account) []*Instance {
	var instances []*Instance
	var containers []*value.Sort
	mem.Spend(len(declared))
	for _, sort := range declared {
		if sort.IsContainer() || name == Substitute && sort.Kind == value.KindClass && !sort.Relation {
			containers = append(containers, sort)
		}
	}
	for i, def := range Defs(name, extended) {
		extension := i >= len(Defs(name, false))
		if name == MakeFunction || name == ApplyFunction {
			return functionInstances(def, containers, mem)
		}
		sig := signatureOf(def)
		sig.choose(0, containers, builtinBindings, mem, func(bindings []binding) {
			mem.Charge(instanceBytes)
			sorts := make([]*value.Sort, len(sig.patterns))
			for i, p := range sig.patterns {
				sorts[i] = bound(bindings, p.text)
			}
			out, fixed := len(sorts)-1, len(sorts)-1-sig.repeated
			instances = append(instances, &Instance{
				Def: def, In: sorts[:fixed], Repeated: sorts[fixed:out], Out: sorts[out], Needs: needs(name), Extension: extension,
			})
		})
	}
	return instances
}

// choose calls found for each consistent way to give declared sorts to R and the container patterns, starting at the
// i'th.
func (s signature) choose(i int, containers []*value.Sort, bindings []binding, mem *budget.Account, found func([]binding)) {
	if i == len(s.patterns) {
		found(bindings)
		return
	}
	p := &s.patterns[i]
	if p.kind < value.KindClass || bound(bindings, p.text) != nil {
		s.choose(i+1, containers, bindings, mem, found)
		return
	}
	mem.Spend(len(containers))
	for _, sort := range containers {
		if sort.Kind != p.kind {
			continue
		}
		if extended := p.fit(sort, slices.Clip(bindings)); extended != nil {
			s.choose(i+1, containers, extended, mem, found)
		}
	}
}
