// Package state holds all that an engine keeps between requests, and the marks that return it to an earlier moment.
//
// It only ties the parts together. The phases below it get the parts that they need, never the whole.
package state

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/action"
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/compile"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/proof/derive"
	"github.com/egglogd/egglogd/engine/internal/readout"
	"github.com/egglogd/egglogd/engine/internal/saturate"
	"github.com/egglogd/egglogd/engine/internal/strata"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// State is one engine's declarations, data and rules.
type State struct {
	Budget   *budget.Budget
	DB       *db.DB
	Catalog  *types.Catalog
	Compiler *compile.Compiler
	Rules    *saturate.Rules
	Machine  *action.Machine
	Reader   *readout.Reader
	Proofs   *derive.Cache

	// merger evaluates merge expressions, which may be needed while Machine is busy.
	merger *action.Machine
	// marks has an entry for each of the database's marks. A phase that changes only the
	// database may open further marks there, and closes them before the next Open here.
	marks []Mark
}

// Mark is what a rollback restores besides the database.
type Mark struct {
	Catalog    types.Mark
	Schedulers []*saturate.BackOff
	// Pushes is how many states pop can return to while this mark is the innermost.
	// A mark that push opened has more than the one outside it.
	Pushes int64
}

// New returns an empty state that is charged to b.
func New(b *budget.Budget, options types.Options) *State {
	d := db.New(b)
	if options.Proofs {
		d.StartHistory()
	}
	return assemble(d, types.NewCatalog(d.Values, b, options), saturate.NewRules(b))
}

func assemble(d *db.DB, catalog *types.Catalog, rules *saturate.Rules) *State {
	s := &State{
		Budget: d.Budget, DB: d, Catalog: catalog, Compiler: compile.New(catalog), Rules: rules,
		Machine: action.New(d), Reader: readout.New(d, catalog), Proofs: derive.NewCache(d, catalog), merger: action.New(d),
	}
	catalog.OnTable = func(f *types.Func) { d.AddTable(schemaOf(f)) }
	d.Merge = func(t *db.Table, key []value.Value, old, proposed value.Value) value.Value {
		return s.merger.Merge(catalog.Funcs[t.ID], key, old, proposed)
	}
	return s
}

// Fork returns an independent copy, charged to b, with the same marks open.
func (s *State) Fork(b *budget.Budget) *State {
	d := s.DB.Fork(b)
	f := assemble(d, s.Catalog.Fork(d.Values, b), s.Rules.Fork(b))
	f.marks = budget.Clone(b, s.marks)
	return f
}

// Marks returns the open marks, the outermost first. The list must not be changed.
func (s *State) Marks() []Mark { return s.marks }

// Depth is the number of open marks.
func (s *State) Depth() int { return len(s.marks) }

// Now returns the mark that Open would make.
func (s *State) Now() Mark { return Mark{s.Catalog.Mark(), s.Rules.Schedulers, s.Pushes()} }

// Open opens a mark and returns its depth.
func (s *State) Open() int {
	budget.Reserve(s.Budget, &s.marks, 1)
	s.DB.Open()
	s.marks = append(s.marks, s.Now())
	return len(s.marks) - 1
}

// Commit closes the mark at a depth and keeps what was done under it. Marks inside it stay open.
func (s *State) Commit(depth int) {
	s.DB.Commit(depth)
	s.marks = slices.Delete(s.marks, depth, depth+1)
}

// Rollback returns to the moment at which the mark at a depth was opened, and closes it and those inside it.
func (s *State) Rollback(depth int) {
	s.Catalog.Rollback(s.marks[depth].Catalog)
	s.DB.Rollback(depth)
	s.Rules.Schedulers = s.marks[depth].Schedulers
	s.Rules.Truncate(len(s.Catalog.Rules))
	clear(s.marks[depth:])
	s.marks = s.marks[:depth]
	budget.Trim(s.Budget, &s.marks)
}

// Declare carries out a command if it only adds to the catalog, and reports whether it did.
func (s *State) Declare(src *fault.Source, command syntax.Command) bool {
	if !s.Compiler.Declare(src, command) {
		return false
	}
	if _, isRule := command.(*syntax.Rule); isRule {
		rule := s.Catalog.Rules[s.DB.AddWatermark()]
		s.prepareFor(rule)
		strata.Watch(s.DB, rule)
		s.Rules.Add()
	}
	return true
}

// Rule compiles a rule that is run once, and not declared.
func (s *State) Rule(src *fault.Source, command *syntax.Rule) *types.Rule {
	rule := s.Compiler.Rule(src, command)
	s.prepareFor(rule)
	return rule
}

// prepareFor marks each table that a rule deletes from, which the database must know before the rule runs.
func (s *State) prepareFor(rule *types.Rule) {
	for i := range rule.Actions.Ops {
		if op := &rule.Actions.Ops[i]; op.Kind == types.Delete {
			s.DB.Tables[op.Func.Table].Deletable = true
		}
	}
}

// Rest frees what only a running request needs.
func (s *State) Rest() {
	s.Budget.Checkpoint, s.Budget.Crew = nil, nil
	s.Catalog.EndRequest()
	s.Compiler.Rest()
	s.DB.History.Rest()
	s.Machine.Rest()
	s.Rules.Rest()
	s.merger.Rest()
	s.Reader.Tidy()
	s.Proofs.Tidy()
	s.DB.Values.Rest()
	s.Budget.Settle()
}
