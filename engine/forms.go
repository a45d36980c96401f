package engine

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// declares reports whether a command adds to the catalog, and does nothing else.
func declares(command syntax.Command) bool {
	switch c := command.(type) {
	case *syntax.Sort, *syntax.Table, *syntax.Ruleset:
		return true
	case *syntax.Rule:
		return !c.Once
	}
	return false
}

func (r *run) expand(src *fault.Source, c *syntax.Deferred, mem *budget.Account) *syntax.Program {
	return c.Expand(src, r.catalog.Lookup(c.Form().Head()) != nil, mem)
}

// source runs a source's commands, and gives the catalog the text of those that
// declare, which snapshots hold. Last says that nothing follows them in the request.
func (r *run) source(src *fault.Source, last bool) {
	place, placed := *src, uint32(0) // place has the lines and columns before the offset placed
	for part := range syntax.Parse(src, r.catalog.Extended, r.budget) {
		r.warnOf(part)
		commands := part.Commands
		for i, form := range part.Forms {
			before := r.catalog.Mark()
			r.declared = false
			r.commands(src, commands[:form.Commands], last && part.Last && i == len(part.Forms)-1)
			if commands = commands[form.Commands:]; !r.declared {
				continue
			}
			place.Text = src.Text[placed:form.Start]
			start := place.At(uint32(len(place.Text))).Place()
			place.Text, place.LinesBefore, place.ColumnsBefore, placed = src.Text[form.Start:form.End], start.Line-1, start.Column-1, form.Start
			r.catalog.Declared(place, before)
		}
	}
	r.declared = false // an include declares nothing itself
}

func (r *run) warnOf(program *syntax.Program) {
	for _, w := range program.Warnings {
		r.catalog.Warn(w.At, w.Message, w.Message)
	}
}

func (r *run) commands(src *fault.Source, commands []syntax.Command, last bool) {
	for i, c := range commands {
		r.at = src.At(c.Form().Offset)
		if r.Desugar && r.desugar(src, c) {
			continue
		}
		if pop, ok := c.(*syntax.Pop); ok {
			r.pop(pop.Count, last && i == len(commands)-1)
		} else {
			r.command(src, c)
			r.declared = r.declared || declares(c)
		}
	}
}
