package syntax

import (
	"maps"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
)

// keyword is a word that begins a command.
type keyword struct {
	parse func(*parser, *Node)
	// standard says that egglog 3.0 has the command. Otherwise only the extended language does.
	standard bool
	claim    claim
}

// claim says what (WORD …) means in the extended language when WORD begins a command, and the
// program has also declared a table or global of that name.
type claim uint8

const (
	// yields makes the form a call of the program's table. Every new command must yield, so that
	// adding it cannot break a program that already uses its name. That is why this is the zero value.
	yields claim = iota
	// byShape makes the form the command if it has the command's shape, and otherwise a call. Early
	// releases let programs use these words, but egglog 3.0 reads them as commands whatever is declared.
	byShape
	// always makes the form the command. Even early releases reserved these words.
	always
)

// keywords is filled by init, because the parsing functions refer to it.
var keywords map[string]keyword

func init() {
	keywords = map[string]keyword{
		"sort":         {(*parser).sort, true, always},
		"datatype":     {(*parser).datatype, true, always},
		"function":     {(*parser).function, true, always},
		"relation":     {(*parser).relation, true, always},
		"ruleset":      {(*parser).ruleset, true, always},
		"rule":         {(*parser).rule, true, always},
		"rewrite":      {(*parser).rewrite, true, always},
		"birewrite":    {(*parser).rewrite, true, always},
		"let":          {(*parser).actionCommand, true, always},
		"set":          {(*parser).actionCommand, true, always},
		"union":        {(*parser).actionCommand, true, always},
		"delete":       {(*parser).actionCommand, true, always},
		"panic":        {(*parser).actionCommand, true, always},
		"run":          {(*parser).runCommand, true, always},
		"run-schedule": {(*parser).runSchedule, true, always},
		"check":        {(*parser).check, true, always},
		"extract":      {(*parser).extract, true, always},
		"push":         {(*parser).push, true, always},
		"pop":          {(*parser).pop, true, always},
		"fail":         {(*parser).fail, true, always},
		"print-size":   {(*parser).printSize, true, always},
		"input":        {(*parser).input, true, always},
		"output":       {(*parser).output, true, always},
		"include":      {(*parser).include, true, always},

		"constructor":               {(*parser).constructor, true, byShape},
		"datatype*":                 {(*parser).datatypes, true, byShape},
		"unstable-combined-ruleset": {(*parser).combinedRuleset, true, byShape},
		"subsume":                   {(*parser).actionCommand, true, byShape},
		"print-function":            {(*parser).printFunction, true, byShape},
		"print-stats":               {(*parser).printStats, true, byShape},

		"prove":        {parse: (*parser).prove, standard: true},
		"prove-exists": {parse: (*parser).proveExists, standard: true},
		"explain":      {parse: (*parser).explain},
		"meaning":      {parse: parseMeaning},
		"import":       {parse: (*parser).include},

		"define":            {parse: (*parser).define},
		"declare":           {parse: (*parser).declare},
		"print":             {parse: (*parser).print},
		"query-extract":     {parse: (*parser).queryExtract},
		"simplify":          {parse: (*parser).simplify},
		"set-option":        {parse: (*parser).setOption},
		"for":               {parse: (*parser).forEach},
		"with-ruleset":      {parse: (*parser).withRuleset},
		"with-dynamic-cost": {parse: (*parser).withDynamicCost},
		"multi-extract":     {parse: (*parser).multiExtract},
		"let-scheduler":     {parse: (*parser).schedulerCommand},
		"primitive":         {parse: (*parser).primitive},
		"keep-best":         {parse: (*parser).keepBest},
		"print-table-stats": {parse: (*parser).printTableStats},
	}
}

// Keywords returns, in order, the words that begin a command of egglog 3.0 and, if extended is set, the others too.
func Keywords(extended bool) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(keywords)), func(word string) bool { return !extended && !keywords[word].standard })
}

// IsKeyword reports whether a word begins a command in the extended language.
func IsKeyword(word string) bool { return keywords[word].parse != nil }

// KeepsItsMeaning reports whether a word can begin a command even in a program that has declared a table of that name.
func KeepsItsMeaning(word string) bool { return keywords[word].claim != yields }

func (p *parser) command(n *Node) {
	k, ok := keywords[p.head(n, "a command")]
	switch {
	case !ok || !k.standard && !p.extended:
		p.emit(call(n))
	case k.claim == always || !p.extended:
		k.parse(p, n)
	case k.claim == yields:
		p.emit(&Deferred{origin{n}, p.dialect})
	default:
		if misshapen := p.attempt(func() { k.parse(p, n) }); misshapen != nil {
			p.emit(&Action{origin: origin{n}, Left: n, Misshapen: misshapen})
		}
	}
}

// call returns the action that evaluates n.
func call(n *Node) *Action { return &Action{origin: origin{n}, Kind: Evaluate, Left: n} }

// attempt runs parse. If that finds a syntax error, or one of the other kinds given, attempt takes back what it has
// emitted and returns the error.
func (p *parser) attempt(parse func(), others ...fault.Kind) *fault.Error {
	commands, warnings := len(p.Commands), len(p.Warnings)
	failure := fault.Catch(parse)
	if failure == nil {
		return nil
	}
	if failure.Kind != fault.Syntax && !slices.Contains(others, failure.Kind) {
		panic(failure)
	}
	p.Commands, p.Warnings = p.Commands[:commands], p.Warnings[:warnings]
	return failure
}

// Deferred is a form whose meaning depends on what has been declared by the time it runs. It is a call
// if the program has a table, global or primitive named like its first word, and otherwise a command.
type Deferred struct {
	origin
	dialect Dialect
}

// Expand returns the commands that d stands for. The caller says whether its first word is declared.
func (d *Deferred) Expand(source *fault.Source, declared bool, mem *budget.Account) *Program {
	p := newParser(source, d.dialect, mem)
	if declared {
		p.emit(call(d.form))
	} else {
		keywords[d.form.Head()].parse(p, d.form)
	}
	return &p.Program
}

func (p *parser) emit(c Command) {
	p.mem.Tick()
	p.mem.Charge(commandBytes)
	p.Commands = append(p.Commands, c)
}
