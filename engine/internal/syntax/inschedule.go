package syntax

import (
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/fault"
)

// In the extended language a schedule may hold commands, but none that declares: the schedule's rules, queries and
// literals are looked up once, and must stay valid until it ends. For the same reason it pops only what it has pushed.

var scheduleCommands = strings.Fields(`eval set union delete subsume set-cost panic check extract multi-extract
	print-size print-function print-stats print-table-stats keep-best push pop`)

// perform parses a command that stands in a schedule.
func (p *parser) perform(n *Node) []Command {
	if p.rulesOnly {
		p.refuse(n, "this schedule only runs rules, so it cannot hold %s", n.Head())
	}
	before := len(p.Commands)
	switch n.Head() {
	case "eval":
		for i := range n.Args() {
			p.emit(call(&n.Args()[i]))
		}
	case "set-cost":
		p.emit(call(n))
	default:
		keywords[n.Head()].parse(p, n)
	}
	commands := slices.Clone(p.Commands[before:])
	p.Commands = p.Commands[:before]
	return commands
}

// notASchedule refuses a list that stands in a schedule, and is none.
func (p *parser) notASchedule(n *Node, what string) {
	_, isCommand := keywords[n.Head()]
	switch {
	case slices.Contains(scheduleCommands, n.Head()) || n.Head() == "run-schedule":
		p.expectedHint(n, what, AutoHint)
	case p.extended && isCommand:
		p.expectedHint(n, what, "a schedule cannot hold this command; write it before the schedule")
	}
	p.expected(n, what)
}

// checkPushes requires that a list of steps pops exactly the states that it pushes, and marks the steps in between.
func (p *parser) checkPushes(steps []*Schedule) {
	const hint = "in a schedule, each push needs a pop later in the same list"
	var pushed int64
	var last *Node
	for _, step := range steps {
		step.Undone = pushed > 0
		for _, command := range step.Commands {
			switch c := command.(type) {
			case *Push:
				pushed, last = pushed+min(c.Count, 1<<62-pushed), c.form
			case *Pop:
				if pushed -= c.Count; pushed < 0 {
					fault.RaiseHint(fault.Syntax, p.at(c.form), hint, "this pop has no push")
				}
			}
		}
	}
	if pushed > 0 {
		fault.RaiseHint(fault.Syntax, p.at(last), hint, "this list of steps pushes more states than it pops")
	}
}

// EachCommand visits the commands that stand in a schedule, at any depth.
func (s *Schedule) EachCommand(visit func(Command)) {
	for _, c := range s.Commands {
		visit(c)
	}
	for _, step := range s.Steps {
		step.EachCommand(visit)
	}
}
