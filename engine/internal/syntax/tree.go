package syntax

import (
	"path/filepath"

	"github.com/egglogd/egglogd/engine/internal/fault"
)

// Command is one of the pointer types below. Names are Symbol nodes, so that
// errors can point at them.
type Command interface {
	// Form returns the s-expression that the command came from.
	Form() *Node
}

type origin struct{ form *Node }

func (o origin) Form() *Node { return o.form }

// Sort declares a sort of classes or, with Container, of containers.
type Sort struct {
	origin
	Name      *Node
	Container *Node  // such as (Vec i64)
	Leaders   string // :internal-uf, a table that redirects the roots of extraction
}

// TableKind tells the three kinds of table apart.
type TableKind uint8

// The kinds of table.
const (
	Function TableKind = iota
	Constructor
	Relation
)

// Table declares a function, a constructor or a relation.
type Table struct {
	origin
	Kind    TableKind
	Name    *Node
	Inputs  []Node
	Output  *Node // nil for a relation
	Merge   *Node // nil for :no-merge
	Default *Node
	// CostBy computes the cost of a constructor's terms.
	CostBy *Node
	// Old marks a function declared with no merge option, as early releases allowed. It is a constructor if its
	// output is a sort of classes, a relation if its output is Unit, and otherwise a :no-merge function.
	Old bool
	// Listed makes print-size show the table although it is a Global. The declare command sets it.
	Listed        bool
	Cost          uint64
	Unextractable bool
	Hidden        bool // :internal-hidden
	Global        bool // :internal-let
}

// Primitive declares a primitive that computes Body, in which the arguments are called _0, _1 and so on.
type Primitive struct {
	origin
	Name         *Node
	Inputs       []Node
	Output, Body *Node
}

// Ruleset declares a ruleset or, if Combined, the union of Parts.
type Ruleset struct {
	origin
	Name     *Node
	Combined bool
	Parts    []Node
}

// Rule declares a rule. Rewrites become rules.
type Rule struct {
	origin
	Name    string // empty unless the user gave one
	Ruleset *Node  // nil for the default ruleset
	Query   []Fact
	Actions []Action
	// Reversed marks the second rule of a birewrite.
	Reversed bool
	// Naive rules match the whole database each time they run.
	Naive bool
	// Reads lets the actions look up functions.
	Reads        bool
	SeesSubsumed bool
	// Once marks the rule of a for command, which runs immediately and is not kept.
	Once bool
}

// Word returns the word that begins the rule. It returns "" for a nil Rule, which stands for any other command.
func (c *Rule) Word() string {
	if c == nil {
		return ""
	}
	return c.form.Head()
}

// IsRewrite reports whether the rule was written as a rewrite or a birewrite.
func (c *Rule) IsRewrite() bool { return c.Word() == "rewrite" || c.Word() == "birewrite" }

// Sides names the side of a rewrite that the rule matches, and the one that it builds.
func (c *Rule) Sides() (matched, built string) {
	if c.Reversed {
		return "right", "left"
	}
	return "left", "right"
}

// OneWayHint is for a birewrite that cannot run in this rule's direction.
func (c *Rule) OneWayHint() string {
	matched, built := c.Sides()
	return "birewrite also runs from " + matched + " to " + built + "; for the other direction alone, write (rewrite " +
		c.Actions[0].Right.Brief() + " " + c.Query[0].Right.Brief() + ")"
}

// Fact is one condition of a query. It holds if Left has a value and, when Right is not nil, the two are
// equal. Form is the fact as it was written.
type Fact struct {
	Form, Left, Right *Node
}

// ActionKind is what an action does.
type ActionKind uint8

// The kinds of action. Each comment says what Left and Right hold.
const (
	Evaluate ActionKind = iota // the expression
	Let                        // the name, the expression
	Set                        // the call, the value
	Union                      // the two sides
	Delete                     // the call
	Subsume                    // the call
	Panic                      // the message
)

// Action is a step of a rule, or a command on its own.
type Action struct {
	origin
	Kind        ActionKind
	Left, Right *Node
	// Misshapen is set on a call whose first word also begins a command, but which does not have that command's
	// shape. It is the error to give unless the program has a table of that name.
	Misshapen *fault.Error
}

// Defines reports whether a let was written as define.
func (a *Action) Defines() bool { return a.form.Head() == "define" }

// ScheduleKind is the kind of a schedule.
type ScheduleKind uint8

// The kinds of schedule.
const (
	Step     ScheduleKind = iota // one iteration of Ruleset, unless Until holds
	Sequence                     // Steps in order
	Repeat                       // Steps, Times times or until nothing changes
	Saturate                     // Steps until nothing changes
	Bind                         // makes Scheduler name a new BackOff, for the steps after it
	Perform                      // carries out Commands
)

// Schedule says which rulesets run in what order.
type Schedule struct {
	origin
	Kind     ScheduleKind
	Steps    []*Schedule
	Times    int64
	Ruleset  *Node // nil for the default ruleset
	HasUntil bool
	Until    []Fact
	// Scheduler names the scheduler that a Step runs under, or the one that a Bind declares.
	Scheduler *Node
	BackOff   BackOff
	Commands  []Command
	// Undone says that the step stands between a push and its pop, so that nothing it does lasts.
	Undone bool
	// Warnings is set only on the schedule that ParseSchedule returns.
	Warnings []fault.Warning
}

// BackOff configures a scheduler that bans a rule for BanLength iterations when
// it has more than MatchLimit matches, and doubles both each time. It runs no
// rule once there are NodeLimit constructor rows.
type BackOff struct {
	MatchLimit, BanLength, NodeLimit int64
	// HoldMatches makes a rule act, when its ban ends, on just the matches that it was banned for.
	HoldMatches bool
}

// Check requires that the facts hold together.
type Check struct {
	origin
	Facts []Fact
}

// Prove asks for a proof that the facts hold together or, if Constructor is set, that it has a row.
type Prove struct {
	origin
	Facts       []Fact
	Constructor *Node
	// InWords asks for the proof as explain gives it, and not in egglog's notation.
	InWords bool
}

// Extract asks for the cheapest term of an expression, or for several variants.
type Extract struct {
	origin
	Expr, Variants *Node
	// Matching makes Expr a pattern, as in query-extract. Each value that it matches is extracted.
	Matching bool
	// Sharing counts the cost of each distinct subterm once.
	Sharing bool
}

// MultiExtract asks for several variants of each of several expressions.
type MultiExtract struct {
	origin
	Variants *Node
	Exprs    []Node
	// Named says that shared subterms are printed once, under names.
	Sharing, Named bool
}

// KeepBest deletes all rows but those of some tables, and those of their values' best terms.
type KeepBest struct {
	origin
	Tables  []Node // strings
	Sharing bool
}

// PrintTableStats describes the distribution of the values in one table, or in all.
type PrintTableStats struct {
	origin
	Name *Node
}

// SetOption sets a limit for the schedules that follow it, as early releases could.
type SetOption struct {
	origin
	// Name is MatchLimit or RowLimit.
	Name string
	// Value is math.MaxInt64 for no limit.
	Value int64
}

// The options that SetOption sets.
const (
	// MatchLimit is the match limit of a back-off scheduler for the steps that name none.
	MatchLimit = "match_limit"
	// RowLimit is the number of rows beyond which those steps start no iteration.
	RowLimit = "node_limit"
)

// Push saves the state Count times.
type Push struct {
	origin
	Count int64
}

// Pop restores the state Count times.
type Pop struct {
	origin
	Count int64
}

// Fail requires that a command fails.
type Fail struct {
	origin
	Command Command
}

// PrintFunction lists up to Rows rows of a table, into File if there is one.
type PrintFunction struct {
	origin
	Name, File *Node
	Rows       int64
	// CSV is egglog's CSV, and Plain is what input reads.
	CSV, Plain, Header bool
}

// PrintSize prints the size of one table, or of all.
type PrintSize struct {
	origin
	Name *Node
}

// PrintStats prints the rules' statistics, into File if there is one.
type PrintStats struct {
	origin
	File *Node
}

// Input reads rows from a file.
type Input struct {
	origin
	Name, File *Node
	FactFormat
}

// FactFormat says how a file of rows is laid out. The zero value is egglog's: fields between tabs, without quotes.
type FactFormat struct {
	// Delimiter is set for CSV, and Chosen says that the program has named it.
	Delimiter rune
	Chosen    bool
	// Header says that the first row is to be skipped.
	Header bool
}

// Output appends the cheapest terms of expressions to a file.
type Output struct {
	origin
	File  *Node
	Exprs []Node
}

// Include runs another file's commands.
type Include struct {
	origin
	File *Node
	// Import says that the command is import, which runs a file only once.
	Import bool
}

// Path returns the name under which the file is opened, for a command of the file with the given name.
func (c *Include) Path(from string) string {
	name := c.File.Text()
	if !c.Import {
		return name
	}
	if !filepath.IsAbs(name) {
		name = filepath.Join(filepath.Dir(from), name)
	}
	return filepath.ToSlash(filepath.Clean(name))
}
