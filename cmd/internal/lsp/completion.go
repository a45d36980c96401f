package lsp

import (
	"context"
	"slices"
	"strings"

	"go.lsp.dev/protocol"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/analysis"
	"github.com/egglogd/egglogd/engine/lexicon"
)

// openList is a list that is open at the cursor, as far as it comes before the cursor.
type openList struct {
	// first is the index of its parenthesis among the tokens.
	first int
	// items counts the head too, and option is the last option among them.
	items        int
	head, option string
}

// listsAt returns the lists that are open before a token, outermost first. It works on tokens, because the form
// at the cursor is seldom whole.
func listsAt(f *file, next int) (open []openList) {
	for i, token := range f.tokens()[:next] {
		switch {
		case token.Kind == lexicon.Comment:
			continue
		case token.Kind == lexicon.Close:
			open = open[:max(len(open)-1, 0)]
			continue
		case beginsCommand(f, token):
			open = open[:0]
		}
		if len(open) > 0 {
			list := &open[len(open)-1]
			if text := f.textOf(token); list.items == 0 {
				list.head = text
			} else if text[0] == ':' {
				list.option = text
			}
			list.items++
		}
		if token.Kind == lexicon.Open {
			open = append(open, openList{first: i})
		}
	}
	return open
}

// beginsCommand takes a parenthesis at the start of a line for a new command, even if the one before it is not closed.
func beginsCommand(f *file, token lexicon.Token) bool {
	return token.Kind == lexicon.Open && token.Start > 0 && f.text[token.Start-1] == '\n'
}

var (
	callables = []analysis.Kind{analysis.Constructor, analysis.Function, analysis.Relation, analysis.Primitive}
	values    = []analysis.Kind{analysis.Variable, analysis.Global}
)

// expected says which kinds of name can come next in some open lists. It is empty where a new name is being made up.
func expected(open []openList) []analysis.Kind {
	if len(open) == 0 {
		return nil
	}
	inner := open[len(open)-1]
	for depth, list := range open {
		nested := len(open) - 1 - depth
		switch list.head {
		case "datatype", "datatype*":
			// The lists inside begin with the names of constructors, and those of a datatype* first with a sort's.
			if variant := 1 + strings.Count(list.head, "*"); nested < variant || nested == variant && inner.items == 0 || inner.option != "" {
				return nil
			}
			return []analysis.Kind{analysis.Sort}
		case "sort", "function", "constructor", "relation", "primitive":
			if list.items == 1 {
				return nil
			} else if list.option == "" && list.items+1-min(nested, 1) <= 4 { // the head, the name, the inputs, the output
				return []analysis.Kind{analysis.Sort}
			}
		}
	}
	switch head := inner.head; {
	case inner.items == 0:
		return callables
	case inner.option == ":ruleset", inner.option == "" && slices.Contains(takeRulesets, head):
		return []analysis.Kind{analysis.Ruleset}
	case head == "run-with":
		return []analysis.Kind{analysis.Scheduler, analysis.Ruleset}
	case inner.items == 1 && slices.Contains(takeTables, head):
		return callables[:3]
	case inner.items == 1 && slices.Contains(makeNames, head):
		return nil
	}
	return values
}

var (
	takeRulesets = strings.Fields("run run-schedule saturate seq repeat unstable-combined-ruleset with-ruleset")
	takeTables   = strings.Fields("print-size print-function print-table-stats input prove-exists")
	makeNames    = strings.Fields("let define ruleset let-scheduler")
)

// completer collects the names that may take the place of the word at the cursor.
type completer struct {
	word  protocol.Range
	items protocol.CompletionItemSlice
	seen  map[string]bool
}

// add keeps the first item of each name. The items are shown in the order in which their groups were added.
func (c *completer) add(group string, name string, kind protocol.CompletionItemKind, detail, comment string) {
	if c.seen[name] {
		return
	}
	c.seen[name] = true
	item := protocol.CompletionItem{
		Label: name, Kind: kind, SortText: protocol.NewOptional(group + name), TextEdit: &protocol.TextEdit{Range: c.word, NewText: name},
	}
	if detail != "" {
		item.Detail.Set(detail)
	}
	if comment != "" {
		item.Documentation = protocol.String(comment)
	}
	c.items = append(c.items, item)
}

func (s *server) Completion(ctx context.Context, params *protocol.CompletionParams) (protocol.CompletionResult, error) {
	f, p, err := viewOf(ctx).programOf(ctx, params.TextDocument.URI)
	if err != nil {
		return nil, err
	}
	cursor := f.offsetOf(params.Position)
	start, next := cursor, f.tokenFrom(cursor)
	c := completer{items: protocol.CompletionItemSlice{}, seen: map[string]bool{}}
	if next < len(f.tokens()) && f.tokens()[next].Start < cursor {
		switch token := f.tokens()[next]; token.Kind {
		case lexicon.Comment, lexicon.String:
			return c.items, nil
		case lexicon.Atom:
			start = token.Start
		default:
			next++
		}
	}
	c.word = f.rangeOf(start, cursor)
	extended := s.config.Dialect != engine.Dialect3
	if strings.HasPrefix(f.text[start:cursor], ":") {
		for _, option := range lexicon.Options(extended) {
			c.add("", option, protocol.CompletionItemKindProperty, "", "")
		}
		return c.items, nil
	}
	open, word := listsAt(f, next), place{f, start, cursor}
	kinds := expected(open)
	if c.addDeclared(p, kinds, word); slices.Contains(kinds, analysis.Variable) {
		c.addUnresolved(p, open[0].first, word)
	}
	c.addBuiltIn(kinds, extended)
	return c.items, nil
}

// addDeclared adds the variables of the command at the cursor, and what is declared before it or in another file.
func (c *completer) addDeclared(p *program, kinds []analysis.Kind, word place) {
	// A later declaration of a name hides one that has been popped.
	for i := range slices.Backward(p.Symbols) {
		s := &p.Symbols[i]
		at, form := p.placeOf(s.At), p.placeOf(s.Form)
		switch here := form.file == word.file && form.start <= word.start && word.start <= form.end; {
		case !slices.Contains(kinds, s.Kind):
		case s.Kind == analysis.Variable:
			if here && (at.file == nil || at.start != word.start) {
				c.add("0", s.Name, appearances[s.Kind].completion, s.Signature, "")
			}
		case at.file != nil && (at.file != word.file || at.start < word.start || s.Kind == analysis.Sort):
			c.add("1", s.Name, appearances[s.Kind].completion, s.Signature, p.commentOn(s))
		}
	}
}

// addUnresolved adds the arguments in a command that the check has made nothing of. If the command is not yet
// well formed, those are its variables.
func (c *completer) addUnresolved(p *program, first int, word place) {
	f := word.file
	for i, depth := first+1, 1; i < len(f.tokens()) && depth > 0 && !beginsCommand(f, f.tokens()[i]); i++ {
		switch token := f.tokens()[i]; {
		case token.Kind == lexicon.Open:
			depth++
		case token.Kind == lexicon.Close:
			depth--
		case f.tokens()[i-1].Kind != lexicon.Open && token.Start != word.start:
			if _, resolved := p.useAt(f, token.Start); !resolved && lexicon.IsName(f.textOf(token)) {
				c.add("0", f.textOf(token), appearances[analysis.Variable].completion, "", "")
			}
		}
	}
}

func (c *completer) addBuiltIn(kinds []analysis.Kind, extended bool) {
	if slices.Contains(kinds, analysis.Sort) {
		for _, name := range lexicon.Sorts(extended) {
			c.add("2", name, appearances[analysis.Sort].completion, "", "")
		}
	}
	if !slices.Contains(kinds, analysis.Primitive) {
		return
	}
	for _, word := range lexicon.Keywords(extended) {
		c.add("2", word, protocol.CompletionItemKindKeyword, "", "")
	}
	overloads := map[string][]string{}
	for _, primitive := range lexicon.Primitives(extended) {
		overloads[primitive.Name] = append(overloads[primitive.Name], primitive.Signature)
	}
	for _, primitive := range lexicon.Primitives(extended) {
		c.add("3", primitive.Name, appearances[analysis.Primitive].completion, primitive.Signature, strings.Join(overloads[primitive.Name][1:], "\n"))
	}
}
