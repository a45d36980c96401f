// Package interptest gives the tests of the packages below the interpreter a state to work on.
//
// A test prepares the state with an egglog program, calls the package under test on its parts, and
// may then look at the outcome with another program.
package interptest

import (
	"fmt"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/interp"
	"github.com/egglogd/egglogd/engine/internal/state"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// Fixture is a state on which programs can run.
type Fixture struct {
	*state.State
	t  testing.TB
	in *interp.Interpreter
}

// New returns the state that a program in the extended language leaves.
func New(t testing.TB, program string) *Fixture {
	t.Helper()
	return On(t, state.New(new(budget.Budget), types.Options{Extended: true}), program)
}

// On runs a program on a state that the test has made.
func On(t testing.TB, s *state.State, program string) *Fixture {
	t.Helper()
	bug := func(message string, stack []byte) error { return fmt.Errorf("%s\n%s", message, stack) }
	f := &Fixture{s, t, &interp.Interpreter{Config: interp.Config{Memory: 1 << 30, Bug: bug}, State: s}}
	s.Budget.Limit = f.in.Config.Memory
	f.Run(program)
	return f
}

// Run runs a program, which must succeed, and returns what it prints.
func (f *Fixture) Run(program string) string {
	f.t.Helper()
	result, err := f.in.Run(interp.Call{Supervisor: interp.Supervisor{Context: f.t.Context()}}, interp.Program{Text: program})
	if err != nil {
		f.t.Fatalf("%v\nin %.2000s", err, program)
	}
	f.Catalog.OnWarning = func(fault.Pos, string) {}
	var text strings.Builder
	for _, out := range result.Outputs {
		_, _ = out.WriteTo(&text) // a builder takes everything
	}
	return text.String()
}

// Func returns the declaration of a table.
func (f *Fixture) Func(name string) *types.Func { return f.Catalog.Func(name, fault.Pos{}) }

// Rows returns the number of live rows in a table.
func (f *Fixture) Rows(name string) int { return f.DB.Tables[f.Func(name).Table].Live() }

// Parse returns the first command of a text.
func Parse[Command syntax.Command](text string) (*fault.Source, Command) {
	src := &fault.Source{Name: "test", Text: text}
	for part := range syntax.Parse(src, true, new(budget.Budget)) {
		return src, part.Commands[0].(Command)
	}
	panic("there is no command in " + text)
}

// Fails requires that work raises a failure of some kind, whose message or hint contains want.
func Fails(t testing.TB, kind fault.Kind, want string, work func()) {
	t.Helper()
	if failure := fault.Catch(work); failure == nil || failure.Kind != kind || !strings.Contains(failure.Message+" "+failure.Hint, want) {
		t.Errorf("got %+v, want a failure of kind %v with %q", failure, kind, want)
	}
}
