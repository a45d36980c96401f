// Package lint warns of what is well typed, and yet is probably a mistake.
//
// A Linter is shown each command after the front end has accepted it. It reads the typed core, so a warning does
// not depend on how a rule was written. A warning must be rare on real programs, or nobody will read it: where
// there is doubt, the linter is silent.
package lint

import (
	"fmt"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/resolve"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// The codes of the warnings.
const (
	SimilarVariable = "similar-variable"
	Contradiction   = "contradiction"
	EmptyTable      = "empty-table"
	IdleRuleset     = "idle-ruleset"
	DuplicateRule   = "duplicate-rule"
	NoChange        = "no-change"
	UnstableMerge   = "unstable-merge"
	IgnoredResult   = "ignored-result"
)

// Codes lists them all.
var Codes = []string{SimilarVariable, Contradiction, EmptyTable, IdleRuleset, DuplicateRule, NoChange, UnstableMerge, IgnoredResult}

// Linter looks at one program. What the catalog held before is taken to be right.
type Linter struct {
	catalog *types.Catalog
	mem     *budget.Account
	// tables and rulesets are those that the program has declared, and the default ruleset. The lists are in order.
	tables      map[*types.Func]*table
	rulesets    map[*types.Ruleset]*ruleset
	tableList   []*table
	rulesetList []*ruleset
	// scheduled says that some schedule has a step.
	scheduled bool
	// shapes gives the latest rule of each shape.
	shapes map[string]*types.Rule
	shaper shaper
}

// table is what is known of a relation or a function.
type table struct {
	*types.Func
	// merge is the place of the merge expression, until that has been warned of.
	merge fault.Pos
	// counts says that merging a value in twice is not the same as merging it in once.
	counts  bool
	filled  bool
	readers []reader
}

// reader is a rule that needs a row of a table.
type reader struct {
	src *fault.Source
	cmd *syntax.Rule
}

// ruleset is what is known of a ruleset.
type ruleset struct {
	name string
	// at is its declaration or, for the default ruleset, its first rule.
	at    fault.Pos
	rules int
	run   bool
}

// noteBytes is what the linter charges for each thing that it remembers.
const noteBytes = 128

// New returns a linter, which gives its warnings to the catalog and charges its notes to mem.
func New(catalog *types.Catalog, mem *budget.Account) *Linter {
	l := &Linter{catalog: catalog, mem: mem, tables: map[*types.Func]*table{}, rulesets: map[*types.Ruleset]*ruleset{}, shapes: map[string]*types.Rule{}}
	l.Ruleset(fault.Pos{}, catalog.Rulesets[0])
	return l
}

func (l *Linter) warn(at fault.Pos, code, hint, format string, args ...any) {
	l.catalog.Warn(fault.Warning{At: at, Code: code, Message: fmt.Sprintf(format, args...), Hint: hint})
}

// Table is shown a table's declaration.
func (l *Linter) Table(src *fault.Source, cmd *syntax.Table, f *types.Func) {
	l.Actions(f.Merge)
	l.Actions(f.Default)
	// A rule set usually knows many more constructors than one input has, so those are not expected to have rows.
	if f.Constructor && !f.Output.Relation {
		return
	}
	t := &table{Func: f}
	l.mem.Charge(noteBytes)
	l.tables[f], l.tableList = t, append(l.tableList, t)
	if cmd.Merge != nil {
		t.merge = src.At(cmd.Merge.Offset)
		l.merge(t)
	}
}

// Primitive is shown a primitive that the program has declared.
func (l *Linter) Primitive(p *prim.Instance) {
	for _, step := range p.Steps() {
		if step.Constructor {
			l.Fills(l.catalog.Funcs[step.Table])
		}
		l.fillThrough(step.Prim)
	}
}

// Ruleset is shown a ruleset's declaration.
func (l *Linter) Ruleset(at fault.Pos, r *types.Ruleset) {
	l.mem.Charge(noteBytes)
	l.rulesets[r] = &ruleset{name: r.Name, at: at}
	l.rulesetList = append(l.rulesetList, l.rulesets[r])
}

// Runs is told that a schedule runs a ruleset.
func (l *Linter) Runs(r *types.Ruleset) {
	if l.scheduled = true; l.rulesets[r] != nil {
		l.rulesets[r].run = true
	}
}

// Fills is told that something may add a row to a table.
func (l *Linter) Fills(f *types.Func) {
	if t := l.tables[f]; t != nil {
		t.filled, t.readers = true, nil
	}
}

// Actions is shown the actions of a command, which may be nil.
func (l *Linter) Actions(p *types.Program) {
	for i := 0; p != nil && i < len(p.Ops); i++ {
		switch op := &p.Ops[i]; {
		case op.Kind == types.Intern && op.Func.Output.Relation, op.Kind == types.Set, op.Kind == types.Lookup && op.Func.Default != nil:
			l.Fills(op.Func)
		case op.Kind == types.Apply:
			l.fillThrough(op.Prim)
		}
	}
}

// fillThrough takes it that a function value, once it is made, may add to the table that it names.
// It also looks into a conditional.
func (l *Linter) fillThrough(p *prim.Instance) {
	if p != nil && p.Name == prim.If {
		l.Primitive(p)
	}
	if p == nil || p.Builtin() != prim.MakeFunction {
		return
	}
	l.mem.Spend(len(l.catalog.Values.Targets))
	for _, target := range l.catalog.Values.Targets {
		if callee := target.Callee.(prim.Callee); callee.Prim == nil {
			l.Fills(l.catalog.Funcs[callee.Table])
		}
	}
}

// mostRegs bounds the queries that are looked at closely, which takes quadratic time. Nobody has typed a larger one.
const mostRegs = 2000

// Rule is shown a rule, with its variables.
func (l *Linter) Rule(src *fault.Source, cmd *syntax.Rule, rule *types.Rule, variables []resolve.Variable) {
	l.mem.Spend(8 * (rule.Query.Regs + rule.Actions.Regs))
	l.Actions(rule.Actions)
	rule.Query.EachQuery(func(q *types.Query) {
		for _, call := range q.Calls {
			l.fillThrough(call.Prim)
		}
	})
	for _, atom := range rule.Query.Atoms {
		t := l.tables[l.catalog.Funcs[atom.Table]]
		if t != nil && !t.filled && (len(t.readers) == 0 || t.readers[len(t.readers)-1].cmd != cmd) {
			budget.Push(l.mem, &t.readers, reader{src, cmd})
		}
	}
	if set := l.rulesets[rule.Ruleset]; set != nil && !cmd.Once {
		if set.rules++; set.at.Source == nil {
			set.at = rule.At
		}
	}
	if rule.Query.Regs > mostRegs {
		return
	}
	l.sets(rule)
	l.ignoredResults(rule.At, rule.Query, nil)
	// A misspelt variable may be why a rule is wrong in the other ways, and a rule that never matches changes nothing.
	if l.similarVariables(src, rule.Query, 0, nil, variables) || l.contradiction(rule) || l.noChange(rule) || cmd.Once {
		return
	}
	l.duplicate(rule)
}

// Finish gives the warnings that need the whole program. It must not be called if a command had an error, since
// that may have been the one that fills a table or runs a ruleset.
func (l *Linter) Finish() {
	for _, t := range l.tableList {
		for _, r := range t.readers {
			l.warn(r.src.At(callOf(t.Name, r.cmd).Offset), EmptyTable, "", "nothing adds a row to %s, so this rule never matches", fault.Clip(t.Name))
		}
	}
	for _, set := range l.rulesetList {
		switch {
		case !l.scheduled || set.run || set.rules == 0:
		case set.name == "":
			l.warn(set.at, IdleRuleset, "give it a :ruleset, or add (run) to a schedule",
				"no schedule runs the default ruleset, which has %s, starting with this one", types.Plural(set.rules, "rule"))
		default:
			l.warn(set.at, IdleRuleset, "", "no schedule runs the ruleset %s, which has %s", fault.Clip(set.name), types.Plural(set.rules, "rule"))
		}
	}
}

// callOf returns the first call of a name in a rule's query, or else the rule.
func callOf(name string, cmd *syntax.Rule) *syntax.Node {
	var find func(n *syntax.Node) *syntax.Node
	find = func(n *syntax.Node) (found *syntax.Node) {
		if n.Head() == name {
			return &n.Items()[0]
		}
		for i := 1; i < len(n.Items()) && found == nil; i++ {
			found = find(&n.Items()[i])
		}
		return found
	}
	for _, fact := range cmd.Query {
		if found := find(fact.Form); found != nil {
			return found
		}
	}
	return cmd.Form()
}
