package output

// Report is what one request's rules did.
type Report struct {
	Changed, Saturated bool
	Rules              []RuleFigures
	Iterations         []IterationFigures
	Growth             []RuleFigures
}

// RuleFigures is what a rule did in one request.
type RuleFigures struct {
	RuleStats
	Rows, Unions, Searches int64
	Stopped                bool
	EmptyTable             string
	Join                   []JoinStage
}

// JoinStage is an atom of a rule's query, at one place in the order in which the join tried atoms.
type JoinStage struct {
	Atom                   string
	Depth                  int
	Visits, Steps, Matches int64
}

// IterationFigures describes the database after an iteration.
type IterationFigures struct {
	Number, Rows, Classes int64
	Stopped               bool
}
