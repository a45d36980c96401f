package interp

import (
	"cmp"

	"github.com/egglogd/egglogd/engine/analysis"
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/state"
	"github.com/egglogd/egglogd/engine/internal/survey"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// Survey checks a program as if it were the next request, and runs none of it. Of the Program, only the name, the
// text and the files count.
func (in *Interpreter) Survey(call Call, p Program, symbols bool) (report *analysis.Report, err error) {
	_, err = in.serve(call, discard, func(r *request) {
		// The copy of the catalog has a budget of its own, so that all it holds can be given back at once.
		s, b := r.state, in.Config.newBudget()
		defer b.Close()
		b.Limit, b.Checkpoint = max(b.Limit-s.Budget.Used(), 1), s.Budget.Checkpoint
		files, mem := fileSystem{files: p.Files}, b.Open()
		request := survey.Request{Name: cmp.Or(p.Name, "<program>"), Symbols: symbols, Schedulers: schedulerNames(s.Now())}
		request.Open = func(name string, at fault.Pos) *fault.Source {
			if at.Source == nil {
				return syntax.Decode(fault.Source{Name: name, Text: p.Text}, false, mem)
			}
			return files.readText(name, at, &fileBuffer{mem: mem}, mem)
		}
		pushes := int64(0)
		for _, m := range s.Marks() {
			if m.Pushes > pushes {
				budget.Push(mem, &request.Pushed, survey.Pushed{Catalog: m.Catalog, Schedulers: schedulerNames(m), Count: m.Pushes - pushes})
			}
			pushes = m.Pushes
		}
		report = survey.Check(s.Catalog.Fork(s.DB.Values.Declarations(b), b), request, mem)
	})
	return report, err
}

func schedulerNames(m state.Mark) (names []string) {
	for _, scheduler := range m.Schedulers {
		names = append(names, scheduler.Name)
	}
	return names
}
