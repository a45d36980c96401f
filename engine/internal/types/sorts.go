package types

import (
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
)

func builtinSort(name string) *value.Sort {
	for _, sort := range value.Builtin() {
		if sort.Name == name && sort != value.Rational {
			return sort
		}
	}
	return nil
}

func (c *Catalog) sort(src *fault.Source, name *syntax.Node) *value.Sort {
	if name.Head() != "" {
		return c.sortInPlace(src, name)
	}
	if !name.IsName() {
		fault.Raise(fault.Type, src.At(name.Offset), "expected a sort's name, but found %s", name.Brief())
	}
	if sort := c.lookup(name.Text()).sort; sort != nil {
		return sort
	}
	if c.Extensions.HasSort(name.Text()) {
		return c.adopt(c.foreignSort(name.Text()))
	}
	sort := builtinSort(name.Text())
	if name.Text() == value.Rational.Name {
		c.experimental(src.At(name.Offset), name.Text())
		return value.Rational
	}
	if sort == nil {
		builtin, _ := c.Extensions.Names()
		for _, sort := range value.Builtin() {
			builtin = append(builtin, sort.Name)
		}
		c.unknown(fault.Type, src.At(name.Offset), "sort", name.Text(), func(d decl) bool { return d.sort != nil }, builtin...)
	}
	return sort
}

func (c *Catalog) sorts(src *fault.Source, names []syntax.Node) []*value.Sort {
	if len(names) >= maxColumns {
		fault.Raise(fault.TooLarge, src.At(names[0].Offset), "a function takes fewer than %d arguments", maxColumns)
	}
	c.mem.Charge(8 * len(names))
	sorts := make([]*value.Sort, len(names))
	for i := range names {
		sorts[i] = c.sort(src, &names[i])
	}
	return sorts
}

func (c *Catalog) addSort(sort *value.Sort) *value.Sort {
	store := c.db.Values
	sort.ID = len(store.Sorts)
	store.Sorts = append(store.Sorts, sort)
	if sort.IsContainer() {
		c.forgetInstances()
	}
	return sort
}

// DeclareSort carries out a sort command.
func (c *Catalog) DeclareSort(src *fault.Source, cmd *syntax.Sort) {
	c.hideSort(src, cmd.Name)
	sort := &value.Sort{Name: c.fresh(src, cmd.Name, asSortOrTable), Kind: value.KindClass, Merges: true}
	if cmd.Container != nil {
		c.describeContainer(src, cmd.Container, sort)
	}
	c.add(decl{name: sort.Name, sort: c.addSort(sort), leaders: strings.Clone(cmd.Leaders)})
}

func (c *Catalog) describeContainer(src *fault.Source, n *syntax.Node, sort *value.Sort) {
	kind, params, ok := value.ContainerKind(n.Head())
	args := n.Args()
	if kind == value.KindMaybe {
		c.experimental(src.At(n.Offset), n.Head())
	}
	switch {
	case !ok:
		hint := "the containers are Vec, Set, Map, MultiSet, Pair, Maybe and UnstableFn"
		if ours, container := foreignSort(n.Head()); container {
			hint = "write " + containerExample(ours)
		}
		fault.RaiseHint(fault.Type, src.At(n.Offset), hint, "unknown container %s", n.Items()[0].Brief())
	case kind == value.KindFn && (len(args) != params || args[0].Kind != syntax.List):
		fault.RaiseHint(fault.Type, src.At(n.Offset), "write (UnstableFn (SORT…) SORT)", "UnstableFn takes a list of sorts and a sort")
	case kind == value.KindFn:
		args = slices.Concat(args[0].Items(), args[1:])
	case len(args) != params:
		fault.Raise(fault.Type, src.At(n.Offset), "%s takes %s, but has %d", n.Head(), plural(params, "sort"), len(args))
	}
	sort.Kind, sort.Params = kind, c.sorts(src, args)
	// A function value may capture arguments of any sort.
	sort.Merges = kind == value.KindFn || slices.ContainsFunc(sort.Params, func(s *value.Sort) bool { return s.Merges })
}

// sortInPlace returns the first sort of the shape that n describes, and declares one if there is none.
func (c *Catalog) sortInPlace(src *fault.Source, n *syntax.Node) *value.Sort {
	const longest = 1000
	c.oldForm(src.At(n.Offset), syntax.InPlaceForm, syntax.InPlaceToday)
	name := n.Append(nil, longest)
	if len(name) > longest {
		fault.Raise(fault.TooLarge, src.At(n.Offset), "a sort written in place has at most %d bytes", longest)
	}
	sort := &value.Sort{Name: string(name)}
	c.describeContainer(src, n, sort)
	c.mem.Spend(len(c.db.Values.Sorts))
	for _, known := range c.db.Values.Sorts {
		if known.Kind == sort.Kind && slices.Equal(known.Params, sort.Params) {
			return known
		}
	}
	c.mem.Charge(declBytes + len(name))
	return c.addSort(sort)
}
