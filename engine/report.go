package engine

import "time"

// ReportLevel says how much a request wants to know of what its rules did.
type ReportLevel uint8

// The levels. Each includes those before it, and none changes what the rules do.
const (
	// ReportSummary fills a Report's Changed, Saturated and Growth.
	ReportSummary ReportLevel = iota
	// ReportRules also fills Rules and Iterations. Counting the classes takes a pass over the database for each
	// iteration that is listed, and one for each schedule.
	ReportRules
	// ReportJoins also fills the Join of each rule in Rules.
	ReportJoins
)

// Report is what the rules did in one request. It includes the work of an iteration that a limit stopped,
// although that iteration's changes were undone.
type Report struct {
	// Changed says that a whole iteration changed the database.
	Changed bool
	// Saturated says that the request's last schedule ended at a fixpoint: each of its steps ran on the final
	// database, with no rule held back by a scheduler, and changed nothing.
	Saturated bool
	// Rules has every rule that existed when a schedule ran, the one with the most matches first.
	Rules []RuleFigures
	// Iterations lists the iterations in order. Of more than 128 it lists only every second, or every fourth,
	// and so on. It always has the last whole iteration, and one that was stopped.
	Iterations []IterationFigures
	// Growth is set when a limit or an interrupt has ended saturation. It has up to three rules that added the
	// most rows, in that order, and then the rule that was stopped if that is another.
	Growth []RuleFigures
}

// RuleFigures is what a rule did in one request.
type RuleFigures struct {
	// RuleStats names the rule. Here its Matches and Time are those of this request alone.
	RuleStats
	// Rows counts the rows that the rule's actions added, including those that rebuilding later merged. When
	// several rules set one function in the same iteration, they share its growth in proportion to their sets.
	Rows int64
	// Unions counts the times that its actions joined two classes. A rewrite whose result is a new row adds that
	// row straight to the class, which is no union.
	Unions int64
	// Searches counts the iterations in which the rule had its turn. It has none while its ruleset does not run,
	// while a table in its query is empty, or while none of those tables has changed.
	Searches int64
	// Stopped says that the rule was running when its iteration was stopped.
	Stopped bool
	// EmptyTable is set in Report.Rules for a rule without matches, if its query needs a row of a table that was
	// empty when the last schedule ended. It names that table.
	EmptyTable string
	// Join shows where the search for matches spent its steps. It is a tree of at most 64 stages, listed with
	// each stage before those below it. The first stage has no atom, and stands for the start of the search.
	Join []JoinStage
}

// JoinStage is an atom of a rule's query whose rows the join went through, for each combination of rows of
// the stages above it. The join chooses its order as it goes, so an atom may appear in several stages. Where
// an atom has only one row to try, it gets no stage.
type JoinStage struct {
	// Atom is written as a fact. Values that have no name in the rule appear as _ or as _1, _2 and so on.
	Atom string
	// Depth is the number of stages above this one.
	Depth int
	// Visits counts the times that the join began to go through the atom's rows.
	Visits int64
	// Steps is about the number of rows that it tried, and Matches the number that completed a match. Both leave
	// out the stages below.
	Steps, Matches int64
}

// IterationFigures describes the database after an iteration.
type IterationFigures struct {
	// Number counts the request's iterations from 1.
	Number int64
	// Rows is the number of rows in all tables, and Classes the number of classes that have a constructor's row.
	Rows, Classes int64
	// Stopped marks an iteration that was stopped and undone. Its Rows are those at the moment of the stop,
	// and its Classes are not counted.
	Stopped bool
}

// Iteration is what one whole iteration did.
type Iteration struct {
	// Number counts the request's iterations from 1.
	Number int64
	// Ruleset is the one that the schedule's step names, which is empty for the default ruleset.
	Ruleset string
	// Changed says that the iteration changed the database, and HeldBack that a scheduler kept a rule from running.
	Changed, HeldBack bool
	// Rules has the rules that had their turn, each with the Matches and Time of this iteration alone.
	Rules []RuleStats
	// Rebuild is the time that it took to apply the sets and deletions, and to rebuild.
	Rebuild time.Duration
}
