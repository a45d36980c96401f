package present

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/egglogd/egglogd/engine/certificate"
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/term"
)

const (
	// maxNotation bounds a proof in egglog's notation. It is larger than maxProse because programs read this
	// text, and a part of it is of no use to them.
	maxNotation = 1 << 20
	// A let names a term that is used twice if it is longer than shortTerm, and any that is longer than longTerm.
	// It names a step that is used twice or would nest deeper than maxNesting. That bounds the recursion in writing.
	shortTerm  = 24
	longTerm   = 200
	maxNesting = 8
)

// notation writes a let for each shared term and step, and then one s-expression.
type notation struct {
	*document
	text []byte
	// termNames and stepNames hold the number in a name plus one, or zero for what is written in place.
	termNames, stepNames []int32
}

func writeEgglog(doc *document) (text []byte, truncated bool) {
	w := &notation{document: doc, termNames: budget.Make[int32](doc.scratch, len(doc.Terms)), stepNames: budget.Make[int32](doc.scratch, len(doc.Steps))}
	termUses, stepUses := w.countUses()
	if w.nameTerms(termUses) && w.nameSteps(stepUses) && w.form(w.goals) {
		comments, elided := w.assumed()
		return append(w.text, comments...), elided
	}
	return fmt.Appendf(w.text, "; The rest is left out. Steps in the whole proof: %d.\n", len(doc.Steps)), true
}

// countUses counts, up to two, how often each term and step would be written if the shared ones were written once.
func (w *notation) countUses() (termUses, stepUses []uint8) {
	termUses, stepUses = budget.Make[uint8](w.scratch, len(w.Terms)), budget.Make[uint8](w.scratch, len(w.Steps))
	use := func(count *uint8) {
		w.mem.Tick()
		*count = min(*count+1, 2)
	}
	for _, goal := range w.Goals {
		use(&stepUses[goal.Step])
	}
	if len(w.Goals) != 1 {
		for _, b := range w.Bindings {
			use(&termUses[b.Term])
		}
	}
	for i := range w.Steps {
		s := &w.Steps[i]
		use(&termUses[s.Left])
		use(&termUses[s.Right])
		for _, premise := range s.Premises {
			use(&stepUses[premise])
		}
		for _, b := range s.Bindings {
			use(&termUses[b.Term])
		}
	}
	for id := len(w.Terms) - 1; id >= 0; id-- {
		if termUses[id] > 0 {
			for _, arg := range w.Terms[id].Args {
				use(&termUses[arg])
			}
		}
	}
	return termUses, stepUses
}

func (w *notation) nameTerms(uses []uint8) (fits bool) {
	sizes, count := budget.Make[int](w.scratch, len(w.Terms)), int32(0)
	for id := range w.Terms {
		n := &w.Terms[id]
		w.mem.Spend(1 + len(n.Args))
		size := 2 + len(n.Text)
		for _, arg := range n.Args {
			size += 1 + sizes[arg]
		}
		if sizes[id] = size; uses[id] == 0 || size <= shortTerm || uses[id] == 1 && size <= longTerm {
			continue
		}
		if !w.form(func() { w.add("(let t", strconv.Itoa(int(count)), " "); w.term(term.ID(id)); w.add(")") }) {
			return false
		}
		count++
		w.termNames[id], sizes[id] = count, len("t10")
	}
	return true
}

func (w *notation) nameSteps(uses []uint8) (fits bool) {
	heights, count := budget.Make[uint8](w.scratch, len(w.Steps)), int32(0)
	for i := range w.Steps {
		w.mem.Spend(1 + len(w.Steps[i].Premises))
		for _, premise := range w.Steps[i].Premises {
			heights[i] = max(heights[i], heights[premise]+1)
		}
		if head(&w.Steps[i]) == "Fiat" || uses[i] < 2 && heights[i] < maxNesting {
			continue
		}
		if !w.form(func() { w.add("(let prf", strconv.Itoa(int(count))); w.nested(i, 1); w.add(")") }) {
			return false
		}
		count++
		w.stepNames[i], heights[i] = count, 0
	}
	return true
}

// form writes a whole top-level form, or nothing if it does not fit.
func (w *notation) form(write func()) (fits bool) {
	start := len(w.text)
	if write(); w.full() {
		w.text = w.text[:start]
		return false
	}
	w.newline(0)
	return true
}

func (w *notation) full() bool { return len(w.text) > maxNotation-2*listRoom }

func (w *notation) add(parts ...string) {
	for _, part := range parts {
		if w.mem.Tick(); !w.full() {
			part = output.Printable(part[:min(len(part), maxNotation)])
			w.mem.Spend(len(part) / 4)
			budget.Reserve(w.scratch, &w.text, len(part))
			w.text = append(w.text, part...)
		}
	}
}

func (w *notation) newline(depth int) {
	budget.Push(w.scratch, &w.text, '\n')
	w.add(strings.Repeat("  ", depth))
}

func (w *notation) quoted(s string) {
	w.add(string(syntax.AppendQuoted(nil, s[:min(len(s), maxNotation)])))
}

func (w *notation) term(id term.ID) {
	switch n := &w.Terms[id]; {
	case w.full():
	case w.termNames[id] != 0:
		w.add("t", strconv.Itoa(int(w.termNames[id]-1)))
	case n.Kind == term.String:
		w.quoted(n.Text)
	case n.Kind == term.Missing:
		w.add("(Unextractable ", strconv.FormatInt(n.Int, 10), ")")
	case n.Kind != term.Call:
		w.add(string(appendScalar(nil, n)))
	case w.shapes[id] == global && strings.HasPrefix(n.Text, "$"): // any other name could be mistaken for a let's
		w.add(n.Text)
	default:
		w.add("(", headOf(n))
		for _, arg := range n.Args {
			w.add(" ")
			w.term(arg)
		}
		w.add(")")
	}
}

// goals writes the one goal. Any other number of them are the premises of a rule that stands for the query.
func (w *notation) goals() {
	if len(w.Goals) == 1 {
		w.step(w.Goals[0].Step, 0)
		return
	}
	premises := budget.Make[int](w.scratch, len(w.Goals))
	for i, goal := range w.Goals {
		premises[i] = goal.Step
	}
	w.add("(Rule (= () ())")
	w.firing("query", premises, w.Bindings, 1)
	w.add(")")
}

var heads = map[certificate.Kind]string{
	certificate.Given: "Fiat", certificate.Assumed: "Fiat", certificate.Refl: "Fiat", certificate.Sym: "Sym", certificate.Trans: "Trans",
	certificate.Congr: "Congr", certificate.Elements: "ContainerNormalize", certificate.Fire: "Rule", certificate.Merge: "MergeFn",
}

// head returns the name of a step's form. A Fiat has no premises, so a command that rests on some is written as a rule.
func head(s *certificate.Step) string {
	if heads[s.Kind] == "Fiat" && len(s.Premises) > 0 {
		return "Rule"
	}
	return heads[s.Kind]
}

// nested writes a step on a line of its own.
func (w *notation) nested(step, depth int) {
	if !w.full() {
		w.newline(depth)
		w.step(step, depth)
	}
}

func (w *notation) step(step, depth int) {
	if name := w.stepNames[step]; name != 0 {
		w.add("prf", strconv.Itoa(int(name-1)))
		return
	}
	s := &w.Steps[step]
	w.add("(", head(s), " (= ")
	w.term(s.Left)
	w.add(" ")
	w.term(s.Right)
	w.add(")")
	if head(s) == "Rule" {
		name := source(s)
		if s.Kind == certificate.Fire {
			name = w.Rules[s.Rule].Name
		}
		w.firing(name, s.Premises, s.Bindings, depth+1)
		w.add(")")
		return
	}
	if s.Kind == certificate.Merge {
		w.add(" ", s.Function)
	}
	for _, premise := range s.Premises {
		w.nested(premise, depth+1)
	}
	if s.Kind == certificate.Congr {
		w.newline(depth + 1)
		w.add(strconv.Itoa(s.Argument))
	}
	w.add(")")
}

func (w *notation) firing(name string, premises []int, bindings []certificate.Binding, depth int) {
	w.newline(depth)
	w.add("(name ")
	w.quoted(name)
	w.add(")")
	w.newline(depth)
	w.add("(premises")
	for _, premise := range premises {
		w.nested(premise, depth+1)
	}
	w.add(")")
	w.newline(depth)
	w.add("(substitution")
	for _, b := range bindings {
		w.add(" (", b.Name, " ")
		w.term(b.Term)
		w.add(")")
	}
	w.add(")")
}

// assumed lists the assumptions in comments, since the notation has only Fiat for them. It reports whether it
// left any part out.
func (w *notation) assumed() (text []byte, truncated bool) {
	p, steps := page{terms: w.terms}, w.assumptions()
	p.list("; Assumed: ", len(steps), func(i int) string { return p.assumption(&w.Steps[steps[i]]) })
	return p.text, p.elided
}
