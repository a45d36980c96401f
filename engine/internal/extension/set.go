// Package extension lets Go code add primitives, base sorts and a cost function to the language.
//
// A value of such a sort is stored as its text, among the strings. So it is counted, freed, saved and proved about
// as a string is, and the engine keeps no Go value of its caller's. All of the caller's code runs under guard,
// which turns a panic into the failure of the request.
package extension

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"runtime/debug"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Set is the extensions of some engines. It must not be changed once one uses it. A nil Set has none.
type Set struct {
	Cost CostFunc

	sorts      map[string]*kind
	byType     map[reflect.Type]*kind
	primitives map[string][]*primitive
}

// NewSet returns an empty set.
func NewSet() *Set {
	return &Set{sorts: map[string]*kind{}, byType: maps.Clone(builtinKinds), primitives: map[string][]*primitive{}}
}

// AddSort adds a base sort for a Go type, and a primitive of the same name that reads a value from its text.
func (s *Set) AddSort(name string, t reflect.Type, parse func(string) (reflect.Value, error), format func(reflect.Value) string) error {
	if err := checkName(name); err != nil {
		return err
	}
	_, _, container := value.ContainerKind(name)
	switch taken := s.byType[t]; {
	case container || slices.ContainsFunc(value.Builtin(), func(b *value.Sort) bool { return b.Name == name }):
		return errors.New("a built-in sort has that name")
	case s.sorts[name] != nil:
		return errors.New("it is given twice")
	case taken != nil:
		return fmt.Errorf("the Go type %v already stands for the sort %s; declare a new type for this one", t, taken.name)
	}
	k := textKind(name, parse, format)
	s.sorts[name], s.byType[t] = k, k
	return s.add(&primitive{name: name, in: []*kind{builtinKinds[reflect.TypeFor[string]()]}, out: k, call: func(args []reflect.Value) (reflect.Value, bool) {
		v, err := parse(args[0].String())
		return v, err == nil
	}})
}

// HasSort reports whether the set has a sort of a name.
func (s *Set) HasSort(name string) bool { return s != nil && s.sorts[name] != nil }

// Names lists the sorts and the primitives, in order.
func (s *Set) Names() (sorts, primitives []string) {
	if s == nil {
		return nil, nil
	}
	return slices.Sorted(maps.Keys(s.sorts)), slices.Sorted(maps.Keys(s.primitives))
}

func checkName(name string) error {
	var nodes []syntax.Node
	_ = fault.Catch(func() { nodes = syntax.Read(&fault.Source{Text: name}, syntax.Standard, new(budget.Budget).Open()) }) // a failure leaves no nodes
	if len(nodes) != 1 || !nodes[0].Is(name) || name[0] == '@' || name[0] == ':' || name == "_" {
		return errors.New("a program cannot write that as a name")
	}
	return nil
}

// Stack is the Detail of the failure that a panic has caused.
type Stack []byte

// guard runs the caller's code, which role and name describe.
func guard(role, name string, code func()) {
	defer func() {
		if cause := recover(); cause != nil {
			panic(&fault.Error{
				Kind: fault.Extension, Detail: Stack(debug.Stack()),
				Message: fmt.Sprintf("%s %s panicked: %s", role, fault.Clip(name), fault.Clip(fmt.Sprint(cause))),
			})
		}
	}()
	code()
}
