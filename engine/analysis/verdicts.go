package analysis

// Verdict is what verifying a rule against the program's meanings has shown.
type Verdict string

// The verdicts.
const (
	// Refuted means that some values make the rule unsound.
	Refuted Verdict = "refuted"
	// Partial means that the rule unites a term that may be undefined with one that is defined.
	Partial Verdict = "partial"
	// Uncovered means that the rule concludes something that has no meaning, or that it could not be checked.
	Uncovered Verdict = "uncovered"
	// Tested means that none of the values that were tried refutes the rule.
	Tested Verdict = "tested"
	// Proved means that a solver, or trying all values, has shown the rule sound.
	Proved Verdict = "proved"
)

// Verdicts lists the verdicts, from the worst to the best.
func Verdicts() []Verdict { return []Verdict{Refuted, Partial, Uncovered, Tested, Proved} }

// Verification is all that verifying a program has found.
type Verification struct {
	// Errors are those that checking the program finds. If there are any, no rule has been verified.
	Errors []Finding
	// Files lists the program and the files that it includes, each once.
	Files []File
	// Meanings counts the meanings that have been given.
	Meanings int
	// Rules are in the order of their declarations. A birewrite is two rules.
	Rules []RuleVerdict
}

// Count returns the number of rules that have a verdict.
func (v *Verification) Count(verdict Verdict) (n int) {
	for i := range v.Rules {
		if v.Rules[i].Verdict == verdict {
			n++
		}
	}
	return n
}

// Failed reports whether the program has an error, or a rule that is refuted.
func (v *Verification) Failed() bool { return len(v.Errors) > 0 || v.Count(Refuted) > 0 }

// RuleVerdict is the verdict on a rule, or on the merge expression of a function that has a meaning.
type RuleVerdict struct {
	// Name is the rule's :name, or else the start of its text. For a merge expression it is "merge of FUNCTION".
	Name    string
	Ruleset string
	Merge   bool
	// These give the place of the declaration, as in a [Finding].
	File         string
	Line, Column int
	Excerpt      string
	Caret        int

	Verdict Verdict
	// Reason says in a sentence why the rule has its verdict, and Hint may suggest what to do.
	Reason, Hint string
	// Counterexample is nil unless the verdict is Refuted or Partial.
	Counterexample *Counterexample
	// Cases counts the times that the search has tried the rule on values that meet its guards.
	Cases int
	// Query is filled only on request. It asks in SMT-LIB for a counterexample.
	Query string
}

// Counterexample shows how a rule goes wrong.
type Counterexample struct {
	// Values are those of the rule's variables.
	Values []Binding
	// Terms gives what the terms that the Reason names come to.
	Terms []Binding
}

// Binding is a variable or a term, and its value as text. That is "undefined" if it has none.
type Binding struct{ Name, Value string }
