package syntax

import (
	"math"
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
)

// IsSchedule reports whether a word begins a schedule that is not also a command.
func IsSchedule(word string) bool {
	return word == "saturate" || word == "repeat" || word == "seq" || word == "run-with"
}

func (p *parser) runCommand(n *Node) {
	if args := n.Args(); len(args) > 0 && (IsSchedule(args[0].Head()) || args[0].Head() == "run") {
		p.expectedHint(&args[0], "a ruleset's name or a number of iterations", "a schedule runs with (run-schedule "+args[0].Brief()+")")
	}
	p.emit(p.run(n))
}

func (p *parser) schedulerCommand(n *Node) { p.emit(p.letScheduler(n)) }

func (p *parser) runSchedule(n *Node) {
	p.emit(&Schedule{origin: origin{n}, Kind: Sequence, Steps: p.schedules(n.Args())})
}

// run parses the command (run [RULESET] COUNT [:until FACT…]).
func (p *parser) run(n *Node) *Schedule {
	if args := n.Args(); len(args) == 0 || args[0].Is(":until") || args[0].Kind == Symbol && (len(args) == 1 || args[1].Is(":until")) {
		p.old(n, "run with no count", "(run-schedule (saturate (run …)))")
		return &Schedule{origin: origin{n}, Kind: Saturate, Steps: []*Schedule{p.schedule(n)}}
	}
	args := n.Args()
	step := &Schedule{origin: origin{n}, Kind: Step}
	if len(args) >= 2 && args[1].Kind == Int {
		step.Ruleset, args = p.symbol(&args[0], "a ruleset's name"), args[1:]
	}
	times := p.count(&args[0], "a number of iterations")
	p.until(step, args[1:])
	return &Schedule{origin: origin{n}, Kind: Repeat, Times: times, Steps: []*Schedule{step}}
}

func (p *parser) until(step *Schedule, args []Node) {
	for _, o := range p.options(args, ":until") {
		if step.HasUntil {
			p.refuse(o.name, "run takes only one :until")
		}
		step.HasUntil, step.Until = true, p.facts(o.values)
	}
}

func (p *parser) schedules(ns []Node) []*Schedule {
	steps := budget.Make[*Schedule](p.mem, len(ns))
	for i := range ns {
		steps[i] = p.schedule(&ns[i])
	}
	p.checkPushes(steps)
	return steps
}

func (p *parser) schedule(n *Node) *Schedule {
	const what = "a schedule: a ruleset's name, run, seq, repeat or saturate"
	p.mem.Charge(commandBytes)
	s := &Schedule{origin: origin{n}}
	if n.IsName() {
		s.Ruleset = p.symbol(n, what)
		return s
	}
	switch p.head(n, what) {
	case "let-scheduler":
		return p.letScheduler(n)
	case "run", "run-with":
		args := n.Args()
		if n.Head() == "run-with" {
			p.experimental(n)
			args = p.args(n, 1, many, "(run-with SCHEDULER [RULESET] [:until FACT…])")
			s.Scheduler, args = p.symbol(&args[0], "a scheduler's name"), args[1:]
		}
		for i := range args[:min(len(args), 2)] {
			if args[i].Kind == Int && !args[0].Is(":until") && (i > 0 || !args[i].IsName()) {
				step := ListOf(0, slices.Delete(slices.Clone(n.Items()), len(n.Items())-len(args)+i, len(n.Items())-len(args)+i+1))
				fault.RaiseHint(fault.Syntax, p.at(&args[i]), "write (repeat "+args[i].Brief()+" "+step.Brief()+")",
					"inside a schedule, %s is one iteration and takes no count", n.Head())
			}
		}
		if len(args) > 0 && !args[0].Is(":until") {
			s.Ruleset, args = p.symbol(&args[0], "a ruleset's name"), args[1:]
		}
		p.until(s, args)
	case "seq":
		s.Kind, s.Steps = Sequence, p.schedules(n.Args())
	case "saturate":
		s.Kind, s.Steps = Saturate, p.schedules(n.Args())
	case "repeat":
		args := p.args(n, 1, many, "(repeat COUNT SCHEDULE…)")
		s.Kind, s.Times, s.Steps = Repeat, p.count(&args[0], "a number of repetitions"), p.schedules(args[1:])
	default:
		switch {
		case p.extended && n.Head() == "run-schedule":
			s.Kind, s.Steps = Sequence, p.schedules(n.Args())
		case p.extended && slices.Contains(scheduleCommands, n.Head()):
			s.Kind, s.Commands = Perform, p.perform(n)
		default:
			p.notASchedule(n, what)
		}
	}
	return s
}

// DefaultBanLength is the BanLength of a scheduler that does not give one.
const DefaultBanLength = 5

func (p *parser) letScheduler(n *Node) *Schedule {
	const usage = "(let-scheduler NAME (back-off [:match-limit N] [:ban-length N] [:node-limit N] [:hold-matches]))"
	p.experimental(n)
	args := p.args(n, 2, 2, usage)
	s := &Schedule{origin: origin{n}, Kind: Bind, Scheduler: p.symbol(&args[0], "a name"), BackOff: BackOff{1000, DefaultBanLength, math.MaxInt64, false}}
	if args[1].Head() != "back-off" {
		p.expected(&args[1], "a scheduler, of which there is one kind: (back-off …)")
	}
	fields := map[string]*int64{":match-limit": &s.BackOff.MatchLimit, ":ban-length": &s.BackOff.BanLength, ":node-limit": &s.BackOff.NodeLimit}
	for _, o := range p.options(args[1].Args(), ":match-limit", ":ban-length", ":node-limit", ":hold-matches") {
		if o.name.Text() == ":hold-matches" {
			s.BackOff.HoldMatches = p.flag(o)
		} else {
			*fields[o.name.Text()] = p.count(p.value(o), "a limit")
		}
	}
	return s
}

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
