package engine

import (
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/action"
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/extract"
	"github.com/egglogd/egglogd/engine/internal/join"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// state is all that an engine keeps between requests.
type state struct {
	budget  *budget.Budget
	db      *db.DB
	catalog *types.Catalog
	// marks runs parallel to the database's.
	marks []mark
	rules []ruleState // by ID
	// schedulers are those that let-scheduler has declared. The list is never changed, only replaced.
	schedulers []*backOff

	machine, merger *action.Machine
	extractor       *extract.Extractor
}

type mark struct {
	catalog    types.Mark
	schedulers []*backOff
	// pushes is how many states pop can return to while this mark is the innermost.
	// A mark that push opened has more than the one outside it.
	pushes int64
}

type ruleState struct {
	search *join.Search // made when the rule first has something to match
	// blocker is an atom whose table was empty when last seen.
	blocker int
	tally
}

func newState(b *budget.Budget, options types.Options) *state {
	d := db.New(b)
	return assemble(d, types.NewCatalog(d, options))
}

func assemble(d *db.DB, catalog *types.Catalog) *state {
	s := &state{budget: d.Budget, db: d, catalog: catalog, machine: action.New(d), merger: action.New(d)}
	d.Merge = func(t *db.Table, old, proposed value.Value) value.Value {
		return s.merger.Merge(catalog.Funcs[t.ID].Merge, old, proposed)
	}
	return s
}

func (s *state) fork(b *budget.Budget) *state {
	d := s.db.Fork(b)
	f := assemble(d, s.catalog.Fork(d))
	f.marks, f.rules, f.schedulers = budget.Clone(b, s.marks), budget.Clone(b, s.rules), s.schedulers
	for i := range f.rules {
		f.rules[i].search = nil
	}
	return f
}

func (s *state) pushes() int64 {
	if len(s.marks) == 0 {
		return 0
	}
	return s.marks[len(s.marks)-1].pushes
}

func (s *state) now() mark { return mark{s.catalog.Mark(), s.schedulers, s.pushes()} }

// open opens a mark and returns its depth.
func (s *state) open() int {
	budget.Reserve(s.budget, &s.marks, 1)
	s.db.Open()
	s.marks = append(s.marks, s.now())
	return len(s.marks) - 1
}

func (s *state) commit(depth int) {
	s.db.Commit(depth)
	s.marks = slices.Delete(s.marks, depth, depth+1)
}

func (s *state) rollback(depth int) {
	s.catalog.Rollback(s.marks[depth].catalog)
	s.db.Rollback(depth)
	s.schedulers = s.marks[depth].schedulers
	clear(s.marks[depth:])
	s.marks = s.marks[:depth]
	budget.Trim(s.budget, &s.marks)
	if n := len(s.catalog.Rules); n < len(s.rules) {
		s.closeSearches(s.rules[n:])
		s.rules = s.rules[:n]
	}
}

func (s *state) closeSearches(rules []ruleState) {
	for i := range rules {
		if rules[i].search != nil {
			rules[i].search.Close()
			rules[i].search = nil
		}
	}
}

// currentExtractor returns an extractor for the database as it is now.
func (s *state) currentExtractor() *extract.Extractor {
	if s.extractor == nil || !s.extractor.Current() {
		s.dropExtractor()
		s.extractor = extract.New(s.db, s.catalog.Funcs)
	}
	return s.extractor
}

func (s *state) dropExtractor() {
	if s.extractor != nil {
		s.extractor.Close()
		s.extractor = nil
	}
}

// rest frees what only a running request needs.
func (s *state) rest() {
	s.budget.Checkpoint, s.catalog.OnWarning = nil, nil
	s.catalog.Rest()
	s.machine.Rest()
	s.merger.Rest()
	if s.extractor != nil && !s.extractor.Current() {
		s.dropExtractor()
	}
	s.budget.Settle()
}

func (s *state) tableSizes() []TableSize {
	var sizes []TableSize
	for _, f := range s.catalog.Funcs {
		if !f.Hidden {
			sizes = append(sizes, TableSize{f.Name, int64(s.db.Tables[f.Table].Live())})
		}
	}
	slices.SortFunc(sizes, func(a, b TableSize) int { return strings.Compare(a.Name, b.Name) })
	return sizes
}
