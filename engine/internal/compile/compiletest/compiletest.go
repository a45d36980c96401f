// Package compiletest gives the tests of the front end's passes a catalog to work on.
package compiletest

import (
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/compile"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Program compiles commands, without running any.
type Program struct {
	*types.Catalog
	*compile.Compiler
}

// On returns a program that adds to a catalog.
func On(catalog *types.Catalog) Program {
	catalog.OnWarning = func(fault.Pos, string) {}
	return Program{catalog, compile.New(catalog)}
}

// New returns an empty program.
func New(options types.Options) Program {
	b := new(budget.Budget)
	return On(types.NewCatalog(value.NewStore(b), b, options))
}

// Source compiles all the commands of a source, and raises the first error.
func (p Program) Source(src *fault.Source) {
	for part := range syntax.Parse(src, p.Extended, p.Budget) {
		p.commands(src, part.Commands)
	}
}

func (p Program) commands(src *fault.Source, commands []syntax.Command) {
	for _, command := range commands {
		if p.Declare(src, command) {
			continue
		}
		switch c := command.(type) {
		case *syntax.Action:
			p.Action(src, c)
		case *syntax.Check:
			p.Facts(src, c.Facts, false)
		case *syntax.Deferred:
			p.commands(src, p.Expand(src, c, p.Budget.Open()).Commands)
		default:
			panic("these tests do not run " + c.Form().Brief())
		}
	}
}

// Try checks one command, and takes back its declarations if it fails.
func (p Program) Try(text string) *fault.Error {
	src, m := fault.Source{Text: text}, p.Mark()
	failure := fault.Catch(func() { p.Source(&src) })
	if failure != nil {
		p.RollbackAlone(m)
		return failure
	}
	if !strings.HasPrefix(text, "(let") {
		p.Declared(src, syntax.Auto, m)
	}
	return nil
}

// Must is Try for a text that has no error.
func (p Program) Must(t *testing.T, text string) Program {
	t.Helper()
	if failure := p.Try(text); failure != nil {
		t.Fatalf("%s: %v", text, failure)
	}
	return p
}

// Declarations are a few of every kind.
const Declarations = `(datatype E (N i64) (F E) (G E E)) (relation r (i64)) (sort Ints (Vec i64)) (sort Texts (Vec String))
	(function low (E) i64 :merge (min old new)) (function sum (E) i64 :merge (+ old new)) (relation ints (Ints)) (let $g (N 0))`
