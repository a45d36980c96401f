package present

import (
	"cmp"
	"fmt"
	"strconv"

	"github.com/egglogd/egglogd/engine/certificate"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/term"
)

const (
	// maxProse bounds the text, with the three lists at its end.
	maxProse = 64 << 10
	// lineWidth is where a list of bindings goes on to the next line.
	lineWidth = 100
	// glance is the allowance for finding out whether an equality is too plain to deserve a number.
	glance = 256
	// look is the allowance for the chain of a numbered fact. One that needs more is told in outline.
	look = 16 * glance
)

// prose writes the goals, and then each fact that they rest on, once and under a number.
type prose struct {
	page
	doc *document
	// lemmas has the step of each numbered fact, and numbers the number of each such fact.
	lemmas  []int
	numbers map[fact]int
	// current is the number of the fact that is being written, or zero for a goal.
	current int
	// told has the steps whose reasons have been written, and shared those that are needed in several places.
	told, shared map[int]bool
	allowance    int
	// cut says that a chain stops short.
	cut bool
}

// fact identifies an equality by its step, and the existence of a row or a term by the term and the step that made it.
type fact struct {
	step   int
	exists bool
	term   term.ID
}

func writeProse(doc *document) (text []byte, truncated bool) {
	// Only writing shows which steps are shared. A text that is cut off may not get to all of them in the first pass.
	const passes = 4
	shared := map[int]bool{}
	for pass := 1; ; pass++ {
		known := len(shared)
		w := &prose{
			page: page{terms: doc.terms, names: &names{terms: doc.terms, numbers: map[term.ID]int{}}, limit: maxProse - 3*listRoom - 6*remarkRoom},
			doc:  doc, numbers: map[fact]int{}, told: map[int]bool{}, shared: shared, allowance: chainWork,
		}
		if w.write(); len(shared) == known || pass == passes {
			return w.text, w.cut || w.elided
		}
	}
}

func (w *prose) write() {
	doc := w.doc
	if len(doc.Bindings) > 0 {
		w.bindings("The query holds ", doc.Bindings)
	} else if len(doc.Goals) == 0 {
		w.line("The query holds by computation alone.")
	}
	for i := 0; i < len(doc.Goals) && !w.full; i++ {
		w.section("", doc.Goals[i].Step, &doc.Goals[i])
	}
	for w.current = 1; w.current <= len(w.lemmas) && !w.full; w.current++ {
		w.section("["+strconv.Itoa(w.current)+"] ", w.lemmas[w.current-1], nil)
	}
	if w.cut = w.cut || w.full; w.cut {
		w.heading(fmt.Sprintf("The rest is left out. Steps in the whole proof: %d.", len(doc.Steps)))
		w.list("  it uses ", len(doc.Rules), func(i int) string { return ruleLabel(&doc.Rules[i]) })
	}
	if steps := doc.assumptions(); len(steps) > 0 {
		w.heading("The proof assumes these, which held when they were used:")
		w.list("  ", len(steps), func(i int) string { return w.assumption(&doc.Steps[steps[i]]) })
	}
	if len(w.names.named) > 0 {
		w.heading("These terms are written by number:")
		w.definitions(maxProse - remarkRoom)
	}
}

func (w *prose) heading(text string) {
	w.extend(remarkRoom)
	w.line()
	w.line(text)
}

// isEquality reports whether a step is read as an equality, and not as the existence of its right side.
func (w *prose) isEquality(step int) bool {
	s := &w.doc.Steps[step]
	return s.Left != s.Right && !w.isRow(s.Right) || !w.doc.about[step].exists
}

// section explains one fact. Goal is nil for a numbered one.
func (w *prose) section(label string, step int, goal *certificate.Goal) {
	s := &w.doc.Steps[step]
	if len(w.text) > 0 {
		w.line()
	}
	w.line(label, w.equation(s.Left, s.Right))
	switch {
	case w.shapes[s.Left] == primitiveCall:
		w.reason("  ", step, false)
	case !w.isEquality(step):
		w.derivation(step)
	case s.Left == s.Right:
		w.line("  is the same term on both sides")
	case goal != nil:
		w.equality(step, goal.Rewrites, goal.Truncated)
	default:
		allowance := look
		rewrites, truncated := w.doc.chain(step, &allowance, w.scratch)
		w.equality(step, rewrites, truncated)
	}
}

func (w *prose) derivation(step int) {
	mem := w.scratch.Open()
	defer mem.Close()
	maker, made, equations := w.doc.origin(step, mem)
	if made == w.doc.Steps[step].Right {
		w.justify("  ", maker, false)
		return
	}
	w.line("  is ", w.row(made))
	w.justify("    ", maker, false)
	for equation := range w.doc.parts(equations, func(step int) bool { return w.doc.about[step].inside }) {
		if w.cite("  since ", equation.step); w.full {
			return
		}
	}
}

// justify gives a step's reason, or says where that is given.
func (w *prose) justify(indent string, step int, reversed bool, evident ...term.ID) {
	if see, shared := w.toldElsewhere(step); shared {
		w.line(indent, see)
	} else {
		w.reason(indent, step, reversed, evident...)
	}
}

// toldElsewhere notes that a step's reason is needed here. One that several places need is given once, under a number.
func (w *prose) toldElsewhere(step int) (see string, shared bool) {
	s, key := &w.doc.Steps[step], fact{step: step}
	if isBare(s) || w.full {
		return "", false
	}
	if !w.isEquality(step) {
		key = fact{step, true, s.Right}
	}
	if w.scratch.Charge(2 * entryBytes); w.told[step] {
		w.shared[step] = true
	}
	if w.told[step] = true; !w.shared[step] || w.current != 0 && w.numbers[key] == w.current {
		return "", false
	}
	return w.refer(key, step), true
}

// reason says why a step holds that does not follow from the laws of equality. That the evident terms exist
// goes without saying.
func (w *prose) reason(indent string, step int, reversed bool, evident ...term.ID) {
	s := &w.doc.Steps[step]
	switch s.Kind {
	case certificate.Fire:
		direction := ""
		if reversed {
			direction = ", reversed"
		}
		w.line(indent, "by ", ruleLabel(&w.doc.Rules[s.Rule]), direction)
		w.bindings(indent, s.Bindings)
		w.conditions(indent, w.doc.about[step].source)
	case certificate.Merge:
		w.line(indent, "by the :merge of ", fault.Clip(s.Function))
		// The old and the new row may be alike, and both count.
		for _, premise := range s.Premises {
			w.cite(indent+"from ", premise)
		}
		return
	case certificate.Elements:
		w.line(indent, "by their elements")
	default:
		w.line(indent, source(s))
	}
	for _, i := range w.telling(len(s.Premises), func(i int) equation {
		premise := &w.doc.Steps[s.Premises[i]]
		return equation{premise.Left, premise.Right}
	}, evident...) {
		switch premise := &w.doc.Steps[s.Premises[i]]; {
		case w.shapes[premise.Left] != primitiveCall:
			w.cite(indent+"from ", s.Premises[i])
		case len(premise.Premises) > 0:
			w.cite(indent+"assuming ", s.Premises[i])
		case !w.full:
			w.line(indent, "assuming ", w.equation(premise.Left, premise.Right))
		}
	}
}

func ruleLabel(rule *certificate.Rule) string {
	name := cmp.Or(fault.Clip(rule.Name), "the rule")
	if rule.Named {
		name = "rule " + name
	}
	return name + " at " + fault.Clip(rule.Place)
}

// source says where a Given or an Assumed step comes from.
func source(s *certificate.Step) string {
	text := string(s.Kind)
	if s.Place != "" {
		text += " at " + fault.Clip(s.Place)
	}
	if s.Note != "" {
		text += " (" + fault.Clip(s.Note) + ")"
	}
	return text
}

// bindings writes as many bindings on each line as fit.
func (w *prose) bindings(prefix string, bindings []certificate.Binding) {
	line := prefix + "with"
	for i, b := range bindings {
		if w.full {
			return
		}
		item := " " + fault.Clip(b.Name) + " = " + w.term(b.Term)
		if i > 0 {
			if line += ","; len(line)+len(item) > lineWidth {
				w.line(line)
				line = fmt.Sprintf("%*s", len(prefix)+len("with"), "")
			}
		}
		line += item
	}
	if len(bindings) > 0 {
		w.line(line)
	}
}

// conditions writes the calls in a rule's query that the checker has computed. The others are among its premises.
func (w *prose) conditions(indent string, s *proof.Step) {
	q := s.Rule.Query
	for _, call := range q.Calls {
		if w.full {
			return
		}
		w.mem.Spend(len(call.Args))
		n, out := term.Node{Text: call.Prim.Name}, w.nodes[s.Bindings[call.Out]]
		sorts := q.Sorts[:0:0]
		for _, r := range call.Args {
			n.Args, sorts = append(n.Args, w.nodes[s.Bindings[r]]), append(sorts, q.Sorts[r])
		}
		// A call such as (vec-of 1 2) only spells its result.
		if spelt := w.dag[out].Kind == term.Call && w.dag[out].Text == n.Text; !spelt && !proof.Momentary(call.Prim, sorts) {
			w.line(indent, "where ", w.result(&n, out))
		}
	}
}

// cite names a fact that another rests on. An input is told on the spot, and any other gets a number.
func (w *prose) cite(prefix string, step int) {
	if w.full {
		return
	}
	s, mem := &w.doc.Steps[step], w.scratch.Open()
	defer mem.Close()
	key, direct := fact{step: step}, true
	if w.isEquality(step) {
		for w.doc.Steps[key.step].Kind == certificate.Sym {
			w.mem.Tick()
			key.step = w.doc.Steps[key.step].Premises[0]
		}
	} else {
		maker, made, _ := w.doc.origin(step, mem)
		key, direct = fact{maker, true, s.Right}, made == s.Right
	}
	text := w.equation(s.Left, s.Right)
	if w.shapes[s.Right] == global && s.Kind == certificate.Given {
		text = w.equation(s.Right, s.Left)
	}
	if input := &w.doc.Steps[key.step]; direct && isBare(input) {
		w.line(prefix, text, ", ", source(input))
		return
	}
	if w.numbers[key] == 0 && !key.exists {
		allowance := glance
		rewrites, truncated := w.doc.chain(step, &allowance, mem)
		if n, given := w.globals(asHops(rewrites, mem)); n > 0 && n == len(rewrites) && !truncated {
			w.line(prefix, text, ", ", given)
			return
		}
	}
	w.line(prefix, text, ", ", w.refer(key, step))
}

// refer points to a fact by its number, and gives it one if it has none. The step is the one that proves it.
func (w *prose) refer(key fact, step int) string {
	if w.numbers[key] == 0 {
		w.scratch.Charge(2 * entryBytes)
		w.lemmas = append(w.lemmas, step)
		w.numbers[key] = len(w.lemmas)
	}
	return "see [" + strconv.Itoa(w.numbers[key]) + "]"
}

// assumptions lists the steps that are assumed or outdated, without repeats.
func (doc *document) assumptions() (steps []int) {
	seen := map[equation]bool{}
	for i := range doc.Steps {
		s := &doc.Steps[i]
		e := equation{s.Left, s.Right}
		if doc.mem.Tick(); doc.isRow(s.Right) {
			e.left = e.right
		}
		if (s.Kind == certificate.Assumed || s.Outdated) && !seen[e] {
			doc.scratch.Charge(2 * entryBytes)
			seen[e], steps = true, append(steps, i)
		}
	}
	return steps
}

func (p *page) assumption(s *certificate.Step) string {
	text := p.equation(s.Left, s.Right)
	if s.Kind == certificate.Assumed && s.Note != "" && p.shapes[s.Left] != primitiveCall {
		text += " (" + fault.Clip(s.Note) + ")"
	}
	if s.Outdated {
		text += ", which has since changed or been deleted"
	}
	return text
}
