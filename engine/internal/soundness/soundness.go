// Package soundness holds rules and merge expressions to the meanings that a program gives its sorts and tables.
//
// It translates a rule's query into conditions and its actions into claims, and looks for values that meet the first
// and breach the second. Whatever it cannot translate may give any value, so that it weakens the conditions: a proof
// then still holds, and a counterexample is not reported. Every counterexample has been run through the real primitives.
package soundness

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/egglogd/egglogd/engine/analysis"
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/soundness/formula"
	"github.com/egglogd/egglogd/engine/internal/soundness/search"
	"github.com/egglogd/egglogd/engine/internal/soundness/smt"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Options say how far verifying goes; engine.VerifyRequest describes the fields.
type Options struct {
	Context context.Context
	Solver  interface {
		Solve(ctx context.Context, script string) (answer string, err error)
	}
	SolverTime time.Duration
	Queries    bool
}

// effort is the work that the search gives one rule.
const effort = 400_000

// Verify gives a verdict on each subject, except the merge expressions of functions that have no meaning. The result is charged to mem.
func Verify(catalog *types.Catalog, subjects []types.Subject, options Options, mem *budget.Account) (verdicts []analysis.RuleVerdict) {
	samples := newSamples(catalog, mem)
	for _, subject := range subjects {
		if subject.Rule == nil && subject.Scope.Meaning(subject.Func) == nil {
			continue
		}
		t := &trial{Options: options, RuleVerdict: describe(subject, mem), samples: samples.of}
		mark, scratch := catalog.Values.Mark(), mem.Open()
		if failure := fault.Catch(func() { t.judge(translate(subject, catalog.Values, scratch)) }); failure != nil {
			if failure.Kind != fault.TooLarge {
				panic(failure)
			}
			t.Verdict, t.Reason = analysis.Uncovered, "it is too large to check: "+failure.Message
		}
		catalog.Values.Rollback(mark)
		scratch.Close()
		mem.Charge(sizeOf(&t.RuleVerdict))
		verdicts = append(verdicts, t.RuleVerdict)
	}
	return verdicts
}

func describe(subject types.Subject, mem *budget.Account) analysis.RuleVerdict {
	mem.Spend(int(subject.At.Offset) / 32)
	place := subject.At.Place()
	v := analysis.RuleVerdict{File: subject.At.Source.Name, Line: place.Line, Column: place.Column, Excerpt: valid(place.Excerpt), Caret: place.Caret}
	if rule := subject.Rule; rule != nil {
		v.Name, v.Ruleset = rule.Name, rule.Ruleset.Name
	} else {
		v.Name, v.Merge = "merge of "+subject.Func.Name, true
	}
	return v
}

func valid(text string) string { return strings.ToValidUTF8(text, "\uFFFD") }

func sizeOf(v *analysis.RuleVerdict) int {
	size := 1024 + len(v.Name) + len(v.Reason) + len(v.Query)
	if c := v.Counterexample; c != nil {
		size += 512 * (len(c.Values) + len(c.Terms))
	}
	return size
}

// trial is the verifying of one rule.
type trial struct {
	Options
	analysis.RuleVerdict
	*statement
	samples func(*value.Sort) []value.Value
	// doubt says why the solver has not settled the rule.
	doubt string
}

// question asks for a breach of some claims.
type question struct {
	formula.Goal
	claims  []claim
	verdict analysis.Verdict
	effort  int
	search.Result
}

// unmet reports whether the search has never met the guards. A partial question's follow from those of the one before it.
func (q *question) unmet() bool { return q.Cases == 0 && q.verdict != analysis.Partial }

func (t *trial) judge(s *statement) {
	t.statement = s
	// The gravest comes first.
	questions := []*question{
		{Goal: s.goal(s.strict, s.claims, false), claims: s.claims, verdict: analysis.Refuted, effort: effort},
		{Goal: s.goal(s.lax, s.partial, false), claims: s.partial, verdict: analysis.Partial, effort: effort / 4},
		{Goal: s.goal(s.strict, s.claims, true), claims: s.claims, verdict: analysis.Uncovered, effort: effort / 4},
		{Goal: s.goal(s.lax, s.partial, true), claims: s.partial, verdict: analysis.Uncovered, effort: effort / 4},
	}
	if t.Queries {
		t.Query = t.query(questions).Text
	}
	for _, variable := range s.Variables {
		if sort := variable.Sort; sort.Kind == value.KindForeign && len(t.samples(sort)) == 0 {
			t.Verdict, t.Reason = analysis.Uncovered, "no value of the sort "+sort.Name+" is known"
			t.Hint = "write some, as in (let $sample (" + sort.Name + " \"TEXT\"))"
			return
		}
	}
	var open []*question
	var breached *question
	for _, q := range questions {
		if q.Breach == s.False {
			continue
		}
		q.Result = search.New(s.Formula, q.Goal, t.samples).Run(q.effort)
		if q.verdict != analysis.Partial {
			t.Cases += q.Cases
		}
		if q.Found != nil {
			breached = q
			break
		} else if !q.Complete || q.unmet() {
			open = append(open, q)
		}
	}
	searched, deadline := len(open), time.Now().Add(t.SolverTime)
	// The solver is asked only what could make the verdict worse than the search has.
	for t.Solver != nil && len(open) > 0 && (breached == nil || s.unchecked == "") {
		i, settled := t.ask(open, deadline)
		if settled {
			open = nil
		}
		if i < 0 {
			break
		}
		breached, open = open[i], open[:i]
	}
	t.conclude(breached, open, searched)
}

func (t *trial) query(questions []*question) *smt.Query {
	var goals []formula.Goal
	for _, q := range questions {
		if q.Breach != t.False {
			goals = append(goals, q.Goal)
		}
	}
	return smt.New(t.Formula, t.Name, goals, t.mem)
}

// ask returns the index of the first question that the solver's values breach, or else -1 and whether it has shown that none can be.
func (t *trial) ask(questions []*question, deadline time.Time) (breached int, settled bool) {
	query := t.query(questions)
	ctx, cancel := context.WithDeadline(t.Context, deadline)
	defer cancel()
	answer, err := t.Solver.Solve(ctx, query.Text)
	t.mem.Poll() // the whole request may have ended meanwhile
	switch status := smt.Status(answer); {
	case err != nil && ctx.Err() != nil:
		t.doubt = "the solver had no answer within " + t.SolverTime.String()
	case err != nil:
		t.doubt = "the solver failed: " + valid(fault.Clip(strings.TrimSpace(err.Error())))
	case status == "unsat":
		return -1, true
	case status == "unknown":
		t.doubt = "the solver gave up"
	case status != "sat":
		t.doubt = "the solver answered " + strconv.Quote(fault.Clip(status))
	default:
		for i, q := range questions {
			s := search.New(t.Formula, q.Goal, t.samples)
			if values := s.Save(); query.Model(answer, values, t.samples) {
				if s.Restore(values); s.Meets(q.Goal) {
					q.Found = s.Shrink(values)
					return i, false
				}
			}
		}
		if t.doubt = "the solver's counterexample is none with the real primitives"; len(query.Unencoded) > 0 {
			t.doubt = "the solver is not told what " + fault.Clip(strings.Join(query.Unencoded, " or ")) + " computes"
		}
	}
	return -1, false
}

// conclude gives the verdict, from the gravest question that values breach, and those that are not settled.
func (t *trial) conclude(breached *question, open []*question, searched int) {
	t.Verdict = analysis.Uncovered
	switch {
	case breached != nil && t.unchecked != "":
		t.Reason = "whether it is sound depends on " + fault.Clip(t.unchecked) + ", which cannot be checked"
	case breached != nil:
		t.report(breached)
	case t.unjudged != "":
		t.Reason = "it concludes something about " + fault.Clip(t.unjudged) + ", which has no meaning"
	case slices.ContainsFunc(open, (*question).unmet):
		t.Reason = strings.TrimSuffix("no values were found that meet its guards; "+t.doubt, "; ")
	case len(open) > 0:
		t.Verdict, t.Reason = analysis.Tested, strings.TrimSuffix(fmt.Sprintf("it held in %s; %s", types.Plural(t.Cases, "case"), t.doubt), "; ")
	case searched > 0:
		t.Verdict, t.Reason = analysis.Proved, "the solver has shown that there is no counterexample"
	case t.Cases > 0:
		t.Verdict, t.Reason = analysis.Proved, "it holds in all "+types.Plural(t.Cases, "case")
	default:
		t.Verdict, t.Reason = analysis.Proved, "it concludes nothing that could be false"
	}
	if t.Verdict == analysis.Proved && searched > 0 && t.Cases == 0 {
		t.Hint = "no values were found that meet its guards, so it may never apply"
	}
}

// report describes the first claim that a question's values breach.
func (t *trial) report(q *question) {
	e := formula.NewEvaluator(t.Formula)
	e.Restore(q.Found)
	c := q.claims[slices.IndexFunc(q.claims, func(c claim) bool { return (c.blind != nil) == (q.verdict == analysis.Uncovered) && e.Holds(c.breach) })]
	if t.Verdict = q.verdict; c.blind != nil {
		t.Reason = "it concludes something about " + fault.Clip(nameOf(c.blind)) + ", which may stand for any value"
		return
	}
	t.Reason, t.Counterexample = c.reason, &analysis.Counterexample{}
	listed := map[analysis.Binding]bool{}
	list := func(into *[]analysis.Binding, operands []*operand) {
		for _, o := range operands {
			b := analysis.Binding{Name: o.text, Value: "undefined"}
			if v, ok := e.Value(o.node); ok {
				b.Value = strings.TrimSuffix(t.Env.Describe(o.node.Sort, v), "/1")
			}
			if !listed[b] && b.Name != b.Value && isBase(o.node.Sort) {
				listed[b], *into = true, append(*into, b)
			}
		}
	}
	list(&t.Counterexample.Values, t.named)
	list(&t.Counterexample.Terms, c.shown)
	if len(t.silent) > 0 {
		f := t.silent[0]
		t.Hint = fault.Clip(nameOf(f)) + " has no meaning, so its rows claim nothing"
		if f.Constructor && !f.Output.Relation {
			t.Hint = fault.Clip(nameOf(f)) + " has no meaning, so it may stand for any value"
		}
	} else if q.verdict == analysis.Partial {
		t.Hint = "two such rules can prove that 0 = 1; add a guard that makes the term defined"
	}
}
