package extension

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// primitive is one overload of a name.
type primitive struct {
	def  prim.Def
	name string
	in   []*kind
	out  *kind
	call func(args []reflect.Value) (result reflect.Value, defined bool)
}

// callSteps is what a call of the caller's code counts as. Its length is unknown, so checkpoints must not be many calls apart.
const callSteps = 256

// AddPrimitive adds an overload that calls a Go function. The sorts that it mentions must have been added.
func (s *Set) AddPrimitive(name string, function any) error {
	if err := checkName(name); err != nil {
		return err
	}
	fn := reflect.ValueOf(function)
	if fn.Kind() != reflect.Func || fn.IsNil() {
		return fmt.Errorf("it needs a function, but has %#v", function)
	}
	t := fn.Type()
	partial := t.NumOut() == 2 && t.Out(1) == reflect.TypeFor[bool]()
	if t.IsVariadic() || t.NumOut() != 1 && !partial {
		return fmt.Errorf("its function must take a fixed number of arguments and return a value, or a value and a bool, but is a %v", t)
	}
	var kinds []*kind
	for _, part := range append(slices.Collect(t.Ins()), t.Out(0)) {
		if kinds = append(kinds, s.byType[part]); s.byType[part] == nil {
			return fmt.Errorf("no sort stands for the Go type %v; use int64, float64, string, bool, struct{}, *big.Int or *big.Rat, or add a Sort for it", part)
		}
	}
	return s.add(&primitive{name: name, in: kinds[:t.NumIn()], out: kinds[t.NumIn()], call: func(args []reflect.Value) (reflect.Value, bool) {
		results := fn.Call(args)
		return results[0], !partial || results[1].Bool()
	}})
}

func (s *Set) add(p *primitive) error {
	if !prim.Overloadable(p.name) {
		return errors.New("that name has a special meaning, and cannot have more overloads")
	}
	if slices.ContainsFunc(s.primitives[p.name], func(other *primitive) bool { return slices.Equal(other.in, p.in) }) {
		return errors.New("it is given twice with the same arguments")
	}
	own := p.instance(func(name string) *value.Sort { return &value.Sort{Name: name} })
	for _, builtin := range prim.Instances(p.name, false, nil, new(budget.Budget).Open()) {
		if takesTheSame(builtin, own) {
			return errors.New("egglog 3.0 has a primitive of that name which takes the same arguments")
		}
	}
	var words []string
	for _, k := range p.in {
		words = append(words, k.name)
	}
	p.def = prim.Def{Name: p.name, Signature: strings.Join(append(words, "->", p.out.name), " "), Apply: p.apply}
	s.primitives[p.name] = append(s.primitives[p.name], p)
	return nil
}

// takesTheSame reports whether a built-in overload accepts the arguments of one of ours.
func takesTheSame(builtin, own *prim.Instance) bool {
	if !builtin.Takes(len(own.In)) {
		return false
	}
	for i, sort := range own.In {
		if want := builtin.Input(i); want != sort && (want != nil || sort.Name != own.In[0].Name) {
			return false
		}
	}
	return true
}

func (p *primitive) instance(sortOf func(name string) *value.Sort) *prim.Instance {
	resolve := func(k *kind) *value.Sort {
		if k.builtin != nil {
			return k.builtin
		}
		return sortOf(k.name)
	}
	instance := &prim.Instance{Def: &p.def, Out: resolve(p.out), Extension: true, Foreign: true}
	for _, k := range p.in {
		instance.In = append(instance.In, resolve(k))
	}
	return instance
}

func (p *primitive) apply(e *prim.Env, instance *prim.Instance, cells []value.Value) (value.Value, bool) {
	e.Budget.Count(callSteps)
	args := make([]reflect.Value, len(cells))
	for i, v := range cells {
		e.Budget.Count(e.Words(instance.In[i], v))
		args[i] = p.in[i].get(e.Store, v)
	}
	var result reflect.Value
	defined := false
	if guard("the primitive", p.name, func() { result, defined = p.call(args) }); !defined {
		return 0, false
	}
	return p.out.put(e, result)
}

// Overloads reports whether the set has a primitive of a name.
func (s *Set) Overloads(name string) bool { return s != nil && s.primitives[name] != nil }

// Extend adds the set's overloads of a name to the built-in ones. Each takes the place of any that accepts the
// same arguments, so a later release's primitives change nothing. SortOf gives the engine's sort for one of the set's.
func (s *Set) Extend(builtin []*prim.Instance, name string, sortOf func(name string) *value.Sort) []*prim.Instance {
	if s == nil {
		return builtin
	}
	for _, p := range s.primitives[name] {
		own := p.instance(sortOf)
		builtin = append(slices.DeleteFunc(builtin, func(b *prim.Instance) bool { return b.Extension && takesTheSame(b, own) }), own)
	}
	return builtin
}

// Need is a sort or a primitive that some declarations use. A sort has no Signature.
type Need struct{ Name, Signature string }

func (n Need) String() string {
	if n.Signature == "" {
		return "the sort " + n.Name
	}
	return "the primitive " + n.Name + " (" + n.Signature + ")"
}

// Meets reports whether the set has what is needed.
func (s *Set) Meets(n Need) bool {
	if n.Signature == "" || s == nil {
		return s.HasSort(n.Name)
	}
	return slices.ContainsFunc(s.primitives[n.Name], func(p *primitive) bool { return p.def.Signature == n.Signature })
}
