package syntax

import "github.com/egglogd/egglogd/engine/internal/budget"

// run parses the command (run [RULESET] COUNT [:until FACT…]).
func (p *parser) run(n *Node) *Schedule {
	args := p.args(n, 1, many, "(run [RULESET] COUNT [:until FACT…])")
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
	return steps
}

func (p *parser) schedule(n *Node) *Schedule {
	const what = "a schedule: a ruleset's name, run, seq, repeat or saturate"
	p.mem.Charge(commandBytes)
	s := &Schedule{origin: origin{n}}
	if n.Kind == Symbol {
		s.Ruleset = n
		return s
	}
	switch p.head(n, what) {
	case "run":
		args := n.Args()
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
		p.expected(n, what)
	}
	return s
}
