package interp

import (
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// desugar prints a command, and reports whether that is all there is to do for it.
// Declarations, push and pop are still carried out, since later commands are checked against them.
func (p printer) desugar(src *fault.Source, command syntax.Command) (done bool) {
	switch c := command.(type) {
	case *syntax.Include, *syntax.Deferred:
		return false // the commands that they stand for are printed
	case *syntax.Sort, *syntax.Table, *syntax.Primitive, *syntax.Meaning, *syntax.Ruleset, *syntax.Push, *syntax.Pop:
	case *syntax.Rule:
		done = c.Once
	case *syntax.Action:
		p.state.Compiler.Action(src, c)
		done = true
	case *syntax.Check:
		p.state.Compiler.Facts(src, c.Facts, false)
		done = true
	case *syntax.Prove:
		p.state.Compiler.Facts(src, c.Facts, false)
		done = true
	default:
		done = true
	}
	mem := p.state.Budget.Open()
	defer mem.Close()
	text := syntax.Print(command)
	mem.Charge(len(text))
	p.sink.emit(&output.Code{Text: text}, mem)
	return done
}
