// Package certificate holds a proof as plain data, for a program to replay or display.
//
// A certificate is a list of steps, each of which concludes from earlier steps that two terms are equal.
// That a term or a row exists is written as an equation between it and itself.
package certificate

import "github.com/egglogd/egglogd/engine/term"

// Certificate is a proof of some goals.
type Certificate struct {
	// Terms holds every term that the certificate mentions. No two nodes are alike, so two terms are the same
	// exactly if their IDs are.
	//
	// A global is a call of its name without arguments. A row of a function that is not a constructor or a
	// relation is a call with the row's value as an extra last argument, and its Sort is empty. A class that was
	// made while nothing was recorded is a Missing node, whose Int tells it from others. A container is the call
	// that makes it, such as set-of. Any other call of a primitive is the Left of an Assumed step, or spells a
	// large number.
	Terms term.DAG
	// Rules are the rules that the steps use, in order of first use.
	Rules []Rule
	// Steps lists premises before the steps that use them.
	Steps []Step
	// Goals are the facts that were asked for.
	Goals []Goal
	// Bindings are the values of the query's variables, if the goals are the facts of a query.
	Bindings []Binding
}

// Rule identifies a rule of the program.
type Rule struct {
	// Name is the rule's :name if it has one, and Named is then true. Otherwise Name is the start of the
	// rule's text.
	Name  string
	Named bool
	// Place is the file and line of its declaration.
	Place string
	// Ruleset is the name of its ruleset, which is empty for the default one.
	Ruleset string
}

// Kind says how a step reaches its conclusion. The values are stable.
type Kind string

// The kinds of step.
const (
	// Given is an input, stated by a command, a fact file or an insertion, in the terms that were written. Its
	// premises are the rows that the command looked up and the assumptions that it made, so most have none.
	Given Kind = "given"
	// Assumed held when it was used, but cannot be verified afterwards. An example is that two classes
	// differed. If a command made the assumption, its premises are the facts that it may have depended on.
	Assumed Kind = "assumed"
	// Refl concludes that a term equals itself, without showing that it exists. It has no premises.
	Refl Kind = "refl"
	// Sym concludes b = a from a = b.
	Sym Kind = "sym"
	// Trans concludes a = c from a = b and b = c.
	Trans Kind = "trans"
	// Congr concludes t = (f … b …) from t = (f … a …) and a = b.
	Congr Kind = "congr"
	// Elements concludes that two containers are equal from equations between their elements.
	Elements Kind = "elements"
	// Fire concludes what one action of a rule did at one match. Its premises are the rows that the
	// rule matched or looked up, and the assumptions that it made. A for command counts as a rule.
	Fire Kind = "rule"
	// Merge concludes what a function's merge expression did. Its first two premises end in the rows with the old
	// and the new value. For an old function of classes that has a :default and no :merge, it equates those two.
	Merge Kind = "merge"
)

// Step concludes that Left equals Right.
type Step struct {
	Kind Kind
	// Left and Right are nodes of the certificate's Terms.
	Left, Right term.ID
	// Premises are indexes into the certificate's Steps.
	Premises []int
	// Rule is an index into the certificate's Rules for a Fire step, and -1 for any other.
	Rule int
	// Bindings are the values of the rule's variables in a Fire step.
	Bindings []Binding
	// Function is the name of the function whose merge expression a Merge step uses.
	Function string
	// Argument is the position, from zero, of the argument that a Congr step replaces.
	Argument int
	// Place is the file and line of the command behind a Given or an Assumed step, as far as they are known.
	Place string
	// Note says in words what an Assumed step assumes, or where a Given step comes from. It may be empty.
	Note string
	// Outdated says that Right is a function's row whose value has since changed or been deleted.
	Outdated bool
}

// Binding is the term that a variable stood for. Name is the variable's name in the source.
type Binding struct {
	Name string
	Term term.ID
}

// Goal is one fact that was asked for.
type Goal struct {
	// Step is the index of the step that concludes the fact.
	Step int
	// Rewrites lead from that step's Left to its Right, one subterm at a time. There are none if the two
	// are the same term.
	Rewrites []Rewrite
	// Truncated says that Rewrites stop short of Right, because the chain is too long. A chain can be exponentially
	// longer than the steps that it comes from. The Steps are always complete.
	Truncated bool
}

// Rewrite replaces one subterm by an equal one.
type Rewrite struct {
	// Term is the whole term after the rewrite.
	Term term.ID
	// Path leads from the root to the subterm. Each element is the position of an argument, from zero.
	Path []int
	// Step is the index of the step that justifies the rewrite. It is never a Refl, Sym, Trans or Congr step.
	Step int
	// Reversed says that the step's Right is replaced by its Left. Otherwise its Left is replaced by its Right.
	Reversed bool
}
