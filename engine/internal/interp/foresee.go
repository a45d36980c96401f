package interp

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/saturate"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// foresee tells the standby of the extractions among some commands, if the first is a schedule. It looks only as far as
// nothing but schedules changes the database, so that an earlier answer is still a right one.
func (p printer) foresee(src *fault.Source, ahead []syntax.Command) {
	const mostAhead = 256
	if c, ok := ahead[0].(*syntax.Schedule); !ok || c.Kind == syntax.Bind || p.standby.plan == nil || p.standby.runner.Stop != saturate.Completed {
		return
	}
	var questions []*question
	for _, command := range ahead[:min(len(ahead), mostAhead)] {
		if !leavesRowsAlone(command) {
			break
		}
		if x, ok := extractionOf(command); ok {
			questions = append(questions, &question{command: command, look: func(mem *budget.Account) *output.Extraction {
				depth := p.state.Open()
				defer p.state.Rollback(depth)
				roots, variants := x.evaluate(p.state, src)
				return p.extract(roots, variants, x.sharing, mem)
			}})
		}
	}
	p.standby.expect(questions...)
}

// leavesRowsAlone reports whether a command changes the database only by running rules, or by adding its terms.
func leavesRowsAlone(command syntax.Command) (alone bool) {
	switch c := command.(type) {
	case *syntax.Schedule:
		alone = true
		c.EachCommand(func(syntax.Command) { alone = false })
	case *syntax.Extract, *syntax.MultiExtract, *syntax.Check, *syntax.PrintSize, *syntax.PrintStats, *syntax.PrintFunction:
		alone = true
	}
	return alone
}
