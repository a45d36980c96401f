package interp

import (
	"cmp"

	"github.com/egglogd/egglogd/engine/analysis"
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/readout"
	"github.com/egglogd/egglogd/engine/internal/soundness"
	"github.com/egglogd/egglogd/engine/internal/state"
	"github.com/egglogd/egglogd/engine/internal/survey"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Survey checks a program as if it were the next request, and runs none of it. Of the Program, only the name, the
// text and the files count.
func Survey(in *Interpreter, call Call, p Program, symbols bool) (report *analysis.Report, err error) {
	err = readProgram(in, call, p, func(s *state.State, request survey.Request, mem *budget.Account) {
		if request.Symbols = symbols; s.Catalog.HasMeanings() {
			request.Earlier = s.Catalog
			report = survey.Check(emptyLike(s.Catalog, mem), request, mem)
		} else {
			report = survey.Check(s.Catalog.Fork(s.DB.Values.Declarations(mem.Budget), mem.Budget), request, mem)
		}
	})
	return report, err
}

// Verify holds the rules that have been declared, and then those of a program, to their meanings. It takes the Program as Survey does.
func Verify(in *Interpreter, call Call, p Program, options soundness.Options) (result *analysis.Verification, err error) {
	err = readProgram(in, call, p, func(s *state.State, request survey.Request, mem *budget.Account) {
		request.Earlier, request.TermOf = s.Catalog, func(global *types.Func) string { return termOf(s, global) }
		catalog := emptyLike(s.Catalog, mem)
		catalog.Values.FromFloat(0) // a store keeps the sign of its first zero
		var subjects []types.Subject
		if result, subjects = survey.Subjects(catalog, request, mem); len(result.Errors) == 0 {
			result.Rules = soundness.Verify(catalog, subjects, options, mem)
		}
	})
	return result, err
}

func emptyLike(catalog *types.Catalog, mem *budget.Account) *types.Catalog {
	return types.NewCatalog(value.NewStore(mem.Budget), mem.Budget, catalog.Options)
}

// termOf returns the cheapest term of a global's value, or "" if it has none or that is long.
func termOf(s *state.State, global *types.Func) string {
	const longest = 4096
	t := s.DB.Tables[global.Table]
	row := t.Find([]value.Value{global.Slot})
	if row == db.NoRow {
		return ""
	}
	mem := s.Budget.Open()
	defer mem.Close()
	best := s.Reader.Extract(nil, []readout.Root{{Sort: global.Output, Value: t.Out(row)}}, 0, mem)
	if len(best.Terms) == 0 {
		return ""
	}
	if text := best.DAG.Brief(best.Terms[0].Root, longest); len(text) <= longest {
		return text
	}
	return ""
}

// readProgram serves a request that reads a program and changes nothing.
func readProgram(in *Interpreter, call Call, p Program, work func(*state.State, survey.Request, *budget.Account)) error {
	_, err := in.serve(call, discard, func(r *request) {
		// The copy of the catalog has a budget of its own, so that all it holds can be given back at once.
		s, b := r.state, in.Config.newBudget()
		defer b.Close()
		b.Limit, b.Checkpoint = max(b.Limit-s.Budget.Used(), 1), s.Budget.Checkpoint
		files, mem := fileSystem{files: p.Files}, b.Open()
		request := survey.Request{Name: cmp.Or(p.Name, "<program>"), Schedulers: schedulerNames(s.Now())}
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
		work(s, request, mem)
	})
	return err
}

func schedulerNames(m state.Mark) (names []string) {
	for _, scheduler := range m.Schedulers {
		names = append(names, scheduler.Name)
	}
	return names
}
