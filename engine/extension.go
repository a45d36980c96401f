package engine

import (
	"errors"
	"fmt"
	"reflect"

	"github.com/egglogd/egglogd/engine/internal/extension"
)

// Extensions adds primitives, base sorts and a cost function, all written in Go, to the language of the engines
// whose [Config] has it. It never changes, so any number of engines can share it. They may call its functions concurrently.
//
// The functions must be pure: the engine may call one any number of times, in any order. They must also be quick,
// because a request can be stopped only between calls. A panic in one fails the request with [KindExtension],
// unless it arises in a query whose other facts reject the values that caused it.
type Extensions struct{ set *extension.Set }

// Extension is one part of an [Extensions]. [Primitive], [Sort] and [Cost] make one.
type Extension struct {
	what   string
	isSort bool
	add    func(*extension.Set) error
}

// NewExtensions checks some extensions, which may come in any order, and combines them.
func NewExtensions(parts ...Extension) (*Extensions, error) {
	set := extension.NewSet()
	for _, sorts := range []bool{true, false} {
		for i, part := range parts {
			if part.add == nil {
				return nil, fmt.Errorf("extension %d was not made by Primitive, Sort or Cost", i)
			}
			if part.isSort != sorts {
				continue
			}
			if err := part.add(set); err != nil {
				return nil, fmt.Errorf("%s: %w", part.what, err)
			}
		}
	}
	return &Extensions{set}, nil
}

// Primitive adds a primitive that calls a Go function. The function's types give its sorts:
//
//	int64     i64         *big.Int  BigInt
//	float64   f64         *big.Rat  BigRat
//	string    String      struct{}  Unit
//	bool      bool        T         the sort that [Sort] adds for T
//
// The function returns one value. If it is partial, it returns a bool too, which is false where it is undefined.
//
// A name may have several primitives that take different arguments, and may be that of a built-in one such as +.
// A program's own declaration of the name hides them all.
func Primitive(name string, function any) Extension {
	return Extension{what: fmt.Sprintf("primitive %q", name), add: func(s *extension.Set) error { return s.AddPrimitive(name, function) }}
}

// Sort adds a base sort whose values are those of the Go type T. A program writes one as (NAME "TEXT"), which is
// undefined if parse refuses the text. Extraction writes it in the same way.
//
// The engine stores the text that format gives, and two values are equal exactly if those texts are. Parse must
// accept every such text, including those in old snapshots.
func Sort[T any](name string, parse func(text string) (T, error), format func(T) string) Extension {
	return Extension{what: fmt.Sprintf("sort %q", name), isSort: true, add: func(s *extension.Set) error {
		if parse == nil || format == nil {
			return errors.New("it needs both a parse and a format function")
		}
		return s.AddSort(name, reflect.TypeFor[T](), func(text string) (reflect.Value, error) {
			v, err := parse(text)
			return reflect.ValueOf(&v).Elem(), err
		}, func(v reflect.Value) string {
			typed, _ := reflect.TypeAssert[T](v) // it fails only for a nil interface, which is the zero T
			return format(typed)
		})
	}}
}

// Cost makes f decide the costs of terms wherever the engine extracts them, except when it counts shared subterms
// once. A snapshot does not record it. [ExtractRequest.CostFunc] takes its place for one request.
func Cost(f CostFunc) Extension {
	return Extension{what: "cost function", add: func(s *extension.Set) error {
		if f == nil || s.Cost != nil {
			return errors.New("there must be only one, and it must not be nil")
		}
		s.Cost = f.internal()
		return nil
	}}
}

// CostFunc returns the cost of a whole term, from its top node and the costs of that node's arguments.
//
// Extraction finds the cheapest term if a costlier argument never makes the result smaller. With any other function it
// still finds some term. A result below the cost of an argument that is a class or a container counts as that cost.
type CostFunc func(node CostNode) uint64

// CostNode is a constructor applied to its arguments.
type CostNode struct {
	// Name is the constructor's name, and Sort that of its output.
	Name, Sort string
	// Cost is what the node itself costs without a CostFunc. By default, a term costs that plus the Cost of each of Args.
	Cost uint64
	// Args is valid only until the function returns.
	Args []CostArg
}

// CostArg is an argument of a [CostNode].
type CostArg struct {
	// Cost is that of the argument's cheapest term. A base value costs 1, and a container the sum of its elements.
	Cost uint64
	// Value is nil for a class or a container. A base value has the Go type that [Primitive] lists, and a Rational is a *big.Rat.
	Value any
}

func (f CostFunc) internal() extension.CostFunc {
	if f == nil {
		return nil
	}
	return func(n extension.Node) uint64 {
		return f(CostNode{n.Name, n.Sort, n.Cost, viewAll(n.Args, func(a *extension.Arg) *CostArg { return (*CostArg)(a) })})
	}
}

func (x *Extensions) internal() *extension.Set {
	if x == nil {
		return nil
	}
	return x.set
}
