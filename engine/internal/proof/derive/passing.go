package derive

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Some records are written by the database, in values alone: those of fact files, and those of what primitives and
// defaults do in passing. Unless they can be traced to a command's text, a proof must assume them.

// touch is a row that a primitive or a default has read or added, or else a union that it has made.
type touch struct {
	at    moment
	f     *types.Func // nil for a union, whose cells are its two classes
	cells []value.Value
	read  bool
}

// caller returns the node of a command whose primitive or default has brought about a record.
func (x *Index) caller(pos history.Pos) (node history.Pos, found bool) {
	list := *x.positions(history.Effects)
	if i, _ := slices.BinarySearch(list, pos); i < len(list) && history.Pos(x.log.At(list[i]+1)) <= pos {
		return list[i] + 2, true
	}
	return 0, false
}

// touches lists what a node's primitive or default has done, and returns the moment at which it began.
func (d *deriver) touches(node history.Pos) (list []touch, began moment) {
	x := d.index
	end, found := x.latest(history.Effects, node)
	if !found || end+2 != node {
		return nil, momentOf(node, 0, 0)
	}
	note := func(read bool) func(moment, *types.Func, []value.Value) {
		return func(at moment, f *types.Func, cells []value.Value) {
			budget.Push(d.mem, &list, touch{at, f, budget.Clone(d.mem, cells), read})
		}
	}
	w, start := walker{reader: &x.reader, visitor: rowVisitor(note(false))}, x.referent(end+1)
	w.seen, w.union = note(true), func(at moment, a, b value.Value) { note(false)(at, nil, []value.Value{a, b}) }
	w.through(start, end)
	return list, momentOf(start, 0, 0)
}

// grounds lists all the steps that a node's primitive or default may have depended on, besides the premises of its
// arguments: the unions that had changed those, and the rows that it has read.
func (d *deriver) grounds(node history.Pos, args []written) []proof.StepID {
	return once(d, d.grounded, node, func() (steps []proof.StepID) {
		for _, arg := range args {
			if arg.link != same && d.Steps[arg.link].Left != d.Steps[arg.link].Right {
				budget.Push(d.mem, &steps, d.shortener.shorten(arg.link, 0))
			}
		}
		touches, began := d.touches(node)
		for _, t := range touches {
			if t.read && d.index.search(t.f, t.cells, began) != never {
				budget.Push(d.mem, &steps, d.shortener.shortenGoal(d.row(t.f, t.cells, began)))
			}
		}
		return steps
	})
}

// passingRow proves a row that the database has described.
func (d *deriver) passingRow(at moment) stated {
	if effect, ok := d.tracedEffect(at); ok {
		return effect
	}
	f, cells := d.index.appendRow(nil, at)
	right := d.rowTerm(f, cells)
	left := right
	if proof.Equational(f) {
		left = d.plain(f.Output, cells[len(cells)-1])
	}
	return stated{d.unexplained(at, left, right), d.sames(len(cells))}
}

// passingUnion proves a union that the database has described.
func (d *deriver) passingUnion(e edge, sort *value.Sort) proof.StepID {
	if effect, ok := d.tracedEffect(e.at); ok {
		return d.trans(d.trans(d.sym(effect.links[0]), effect.step), effect.links[1])
	}
	return d.unexplained(e.at, d.plain(sort, e.a), d.plain(sort, e.b))
}

// tracedEffect quotes the command whose primitive has brought about a record, if it does the same on terms.
func (d *deriver) tracedEffect(at moment) (_ stated, ok bool) {
	node, found := d.index.caller(at.pos())
	if !found {
		return stated{}, false
	}
	if kind, _ := history.Split(d.index.log.At(node)); kind != history.Applied {
		return stated{}, false
	}
	call := d.application(node)
	effect, ok := call.effects[at]
	if !ok {
		return stated{}, false
	}
	return stated{d.quote(at, effect.left, effect.right, nil, call.written), effect.links}, true
}

// unexplained is the step, in plain terms, for a record that neither a rule's action nor a command's text accounts for.
func (d *deriver) unexplained(at moment, left, right proof.TermID) proof.StepID {
	x, s := d.index, proof.Step{Kind: proof.Assumed, Left: left, Right: right}
	switch source := x.source(at.pos()); source {
	case history.Command:
		d.fromCommand(at.pos(), &s)
	case history.Loading:
		s.Note = "it was there before recording began"
	case history.InMerge:
		s.Note = "a primitive or a default in a merge expression added it"
	default:
		s.Note = "a primitive or a default in the actions of the rule " + x.ruleLayout(int(source-history.InRule)).rule.Name + " added it"
	}
	return d.step(s, stepFacts{true, at})
}

func (d *deriver) fromCommand(pos history.Pos, s *proof.Step) {
	x := d.index
	s.Command, s.Note = commandAt(d, pos), "a primitive or a default in the command added it"
	node, found := x.caller(pos)
	literals := s.Left == s.Right && d.Terms[s.Right].Kind == proof.Apply &&
		!slices.ContainsFunc(d.Terms[s.Right].Args, func(arg proof.TermID) bool { return d.Terms[arg].Kind != proof.Literal })
	switch {
	case found:
		args := d.arguments(node)
		s.Premises, s.Operands = d.grounds(node, args), d.exprsOf(args)
	case s.Command.Text != "": // a for command
	case literals:
		s.Kind, s.Note = proof.Given, ""
	case x.isOld(pos):
		s.Note = vagueNote
	default:
		s.Note = "the engine added it for its own use"
	}
}
