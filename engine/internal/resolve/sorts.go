package resolve

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

var builtinSorts = value.Builtin()

// builtinSort returns the sort of egglog 3.0 that has a name, or nil.
func builtinSort(name string) *value.Sort {
	for _, sort := range builtinSorts {
		if sort.Name == name && sort != value.Rational {
			return sort
		}
	}
	return nil
}

// experimental refuses a name unless the language is extended.
func (r *Resolver) experimental(n *syntax.Node, name string) (accepted bool) {
	if !r.catalog.Extended {
		r.refuse(n, syntax.AutoHint, "%s is not in egglog 3.0", name)
	}
	return r.catalog.Extended
}

// Sort resolves a sort's name, or a container sort that is written in place. It returns nil after an error.
func (r *Resolver) Sort(name *syntax.Node) *value.Sort {
	if name.Head() != "" {
		return r.sortInPlace(name)
	}
	if !name.IsName() {
		r.refuse(name, "", "expected a sort's name, but found %s", name.Brief())
		return nil
	}
	c, text := r.catalog, name.Text()
	d := c.Find(text)
	if d.Sort != nil {
		r.use(name, d, types.SortDecl)
		return d.Sort
	}
	sort := builtinSort(text)
	switch {
	case c.Extensions.HasSort(text):
		sort = c.Adopt(c.ForeignSort(text))
	case text == value.Rational.Name:
		r.experimental(name, text)
		sort = value.Rational
	case sort == nil:
		r.use(name, d, types.SortDecl)
		r.unknownSort(name)
		return nil
	}
	if r.OnUse != nil {
		r.OnUse(name, Target{Sort: sort})
	}
	return sort
}

// Sorts resolves a list of sorts. After an error, some are nil.
func (r *Resolver) Sorts(names []syntax.Node) []*value.Sort {
	if len(names) >= types.MaxColumns {
		fault.Raise(fault.TooLarge, r.at(&names[0]), "a function takes fewer than %d arguments", types.MaxColumns)
	}
	r.catalog.Charge(8 * len(names))
	sorts := make([]*value.Sort, len(names))
	for i := range names {
		sorts[i] = r.Sort(&names[i])
	}
	return sorts
}

// Container makes a sort the container that n describes, and reports whether it could.
func (r *Resolver) Container(n *syntax.Node, sort *value.Sort) bool {
	kind, params, ok := value.ContainerKind(n.Head())
	args := n.Args()
	switch {
	case !ok:
		hint := "the containers are Vec, Set, Map, MultiSet, Pair, Maybe and UnstableFn"
		if ours, container := foreignSort(n.Head()); container {
			hint = "write " + containerExample(ours)
		}
		r.refuse(n, hint, "unknown container %s", n.Items()[0].Brief())
		return false
	case kind == value.KindMaybe && !r.experimental(n, n.Head()):
		return false
	case kind == value.KindFn && (len(args) != params || args[0].Kind != syntax.List):
		r.refuse(n, "write (UnstableFn (SORT…) SORT)", "UnstableFn takes a list of sorts and a sort")
		return false
	case kind == value.KindFn:
		args = slices.Concat(args[0].Items(), args[1:])
	case len(args) != params:
		r.refuse(n, "", "%s takes %s, but has %d", n.Head(), types.Plural(params, "sort"), len(args))
		return false
	}
	if sort.Kind, sort.Params = kind, r.Sorts(args); slices.Contains(sort.Params, nil) {
		return false
	}
	// A function value may capture arguments of any sort.
	sort.Merges = kind == value.KindFn || slices.ContainsFunc(sort.Params, func(s *value.Sort) bool { return s.Merges })
	return true
}

// sortInPlace returns the first sort of the shape that n describes, and declares one if there is none.
func (r *Resolver) sortInPlace(n *syntax.Node) *value.Sort {
	const longest = 1000
	r.report(r.catalog.OldForm(r.at(n), syntax.InPlaceForm, syntax.InPlaceToday))
	name := n.Append(nil, longest)
	if len(name) > longest {
		fault.Raise(fault.TooLarge, r.at(n), "a sort written in place has at most %d bytes", longest)
	}
	if sort := (&value.Sort{Name: string(name)}); r.Container(n, sort) {
		return r.catalog.AddNameless(sort)
	}
	return nil
}
