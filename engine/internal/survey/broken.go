package survey

import (
	"maps"
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/analysis"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// breakName notes that a name's declaration has had an error. If the name has another declaration that one stays, unless
// the new one contradicts it, so that a later use could mean either.
func (s *survey) breakName(src *fault.Source, name *syntax.Node, kind analysis.Kind, form *syntax.Node, contradicts bool) {
	d := s.catalog.Find(name.Text())
	if name.IsName() && (contradicts || d.Kind == types.Undeclared || d.Kind == types.RulesetDecl && kind != analysis.Ruleset) {
		broken := &types.Decl{Name: name.Text(), Kind: types.Broken}
		s.catalog.Add(broken)
		s.index.declare(src, name, kind, form, broken)
	}
}

// contradicts reports whether a command declares a table or a global again, and may give it other sorts.
func (s *survey) contradicts(command syntax.Command) bool {
	switch c := command.(type) {
	case *syntax.Action:
		return s.catalog.Find(c.Left.Text()).Kind == types.GlobalDecl
	case *syntax.Table:
		named := func(n syntax.Node, sort *value.Sort) bool { return n.Is(sort.Name) }
		f := s.catalog.Lookup(c.Name.Text())
		return f != nil && (!slices.EqualFunc(c.Inputs, f.Inputs, named) || c.Output != nil && !named(*c.Output, f.Output))
	}
	return false
}

// declarers gives the kind of thing that each command declares under its first argument.
var declarers = map[string]analysis.Kind{
	"sort": analysis.Sort, "datatype": analysis.Sort, "constructor": analysis.Constructor, "declare": analysis.Constructor,
	"function": analysis.Function, "relation": analysis.Relation, "primitive": analysis.Primitive,
	"ruleset": analysis.Ruleset, "unstable-combined-ruleset": analysis.Ruleset, "let": analysis.Global, "define": analysis.Global,
}

// salvage takes what it can from a form that could not be understood: the names that it seems to declare, and the
// uses of those that are declared. A piece is a form that an unbalanced parenthesis may have cut from a datatype.
func (s *survey) salvage(src *fault.Source, form *syntax.Node, piece bool) {
	word := form.Head()
	if word != "" && !s.catalog.Callable(word) && !syntax.IsKeyword(word) {
		if word = s.nearestDeclarer(word); word == "" && piece {
			s.variant(src, form)
		}
	}
	s.seeming(src, form, word, true)
	s.index.loose(src, form)
}

// nearestDeclarer returns the declaring command that an unknown word is a misspelling of, or "".
func (s *survey) nearestDeclarer(word string) string {
	for _, declarer := range slices.Sorted(maps.Keys(declarers)) {
		if types.Distance(word, declarer, s.mem.Budget) <= len(declarer)/3 {
			return declarer
		}
	}
	return ""
}

// seeming breaks the names that a list which starts with a word seems to declare, and those of the lists in it.
func (s *survey) seeming(src *fault.Source, n *syntax.Node, word string, top bool) {
	s.mem.Tick()
	items := n.Items()
	// A let inside a form is a rule's, unless a missing parenthesis has let that form swallow a command.
	if kind := declarers[word]; kind != "" && len(items) > 1 && (top || kind != analysis.Global || strings.HasPrefix(items[1].Text(), "$")) {
		s.breakName(src, &items[1], kind, n, false)
	}
	for i := 1; i < len(items); i++ {
		switch item := &items[i]; {
		case word == "datatype" && i > 1 && declarers[item.Head()] == "":
			s.variant(src, item)
		case word == "datatype*" && item.Head() != "" && item.Head() != "sort":
			s.breakName(src, &item.Items()[0], analysis.Sort, item, false)
			for j := range item.Args() {
				s.variant(src, &item.Args()[j])
			}
		default:
			s.seeming(src, item, item.Head(), false)
		}
	}
}

// variant breaks the name of a datatype's variant, and of those that it has swallowed.
func (s *survey) variant(src *fault.Source, n *syntax.Node) {
	s.mem.Tick()
	if n.Head() == "" {
		s.breakName(src, n, analysis.Constructor, n, false)
		return
	}
	s.breakName(src, &n.Items()[0], analysis.Constructor, n, false)
	for i := range n.Args() {
		if _, _, container := value.ContainerKind(n.Args()[i].Head()); n.Args()[i].Head() != "" && !container {
			s.variant(src, &n.Args()[i])
		}
	}
}
