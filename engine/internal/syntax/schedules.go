package syntax

import (
	"math"
	"slices"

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
