package engine

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
)

// This file is a naive evaluator of stratified Datalog with unions. It follows the manual, and shares nothing with the engine.
//
// Every value is an int. A column of the sort e holds the class of (N i), as its least i, and one of the sort w
// holds that of (Wrap (N i)), which only congruence unites.

const leaves = 4

type modelTable struct {
	name string
	// sorts has i, e or w for each column. A function's last column is its output, which is merged by max.
	sorts    string
	function bool
}

// The first four are inputs, which no rule adds to. N is the constructor.
var modelTables = []modelTable{
	{"A", "i", false}, {"B", "ii", false}, {"C", "ie", false}, {"D", "w", false},
	{"P", "i", false}, {"Q", "ii", false}, {"R", "ii", false}, {"S", "e", false}, {"T", "ew", false}, {"U", "iii", false}, {"V", "i", false},
	{"f", "ii", true}, {"g", "ei", true}, {"N", "ie", true},
}

const modelInputs, modelHeads = 4, 13

func modelSchema() string {
	text := "(datatype E (N i64)) (datatype W (Wrap E))" + numbered(leaves, "(Wrap (N %[1]d))")
	for _, t := range modelTables[:modelHeads] {
		sorts := strings.Fields(strings.NewReplacer("i", "i64 ", "e", "E ", "w", "W ").Replace(t.sorts))
		if t.function {
			text += fmt.Sprintf("(function %s (%s) i64 :merge (max old new))", t.name, sorts[0])
		} else {
			text += fmt.Sprintf("(relation %s (%s))", t.name, strings.Join(sorts, " "))
		}
	}
	return text + "\n"
}

// operand is a variable, whose name starts with its sort, or else a constant. One whose name ends in _ is written as _.
type operand struct {
	name  string
	value int
}

type binding map[string]int

func (o operand) in(b binding) int {
	if o.name == "" {
		return o.value
	}
	return b[o.name]
}

func (o operand) text(sort byte) string {
	switch {
	case strings.HasSuffix(o.name, "_"):
		return "_"
	case o.name == "":
		return fmt.Sprintf(map[byte]string{'i': "%d", 'e': "(N %d)", 'w': "(Wrap (N %d))"}[sort], o.value)
	}
	return o.name
}

// modelFact is an atom of a table if op is empty. The first operand of succ and of an aggregate is its result.
type modelFact struct {
	op       string
	table    int
	operands []operand
	inner    []modelFact
}

func (f modelFact) call() (call, output string) {
	t, texts := modelTables[f.table], []string{}
	for i, o := range f.operands {
		texts = append(texts, o.text(t.sorts[i]))
	}
	if t.function {
		return "(" + t.name + " " + texts[0] + ")", texts[1]
	}
	return "(" + t.name + " " + strings.Join(texts, " ") + ")", ""
}

// factsText writes facts in a random order, so a form may come before the facts that fix its variables.
func factsText(rng *rand.Rand, facts []modelFact) string {
	var texts []string
	for _, f := range facts {
		arg := func(i int) string { return f.operands[i].text('i') }
		var text string
		switch f.op {
		case "":
			if call, output := f.call(); output == "" {
				text = call
			} else {
				text = "(= " + output + " " + call + ")"
			}
		case "<", "!=", "=":
			text = fmt.Sprintf("(%s %s %s)", f.op, arg(0), arg(1))
		case "succ":
			text = fmt.Sprintf("(= %s (%% (+ %s 1) %d))", arg(0), arg(1), leaves)
		case "not-exists":
			text = "(not-exists " + factsText(rng, f.inner) + ")"
		case "count":
			text = fmt.Sprintf("(= %s (count %s))", arg(0), factsText(rng, f.inner))
		default:
			text = fmt.Sprintf("(= %s (%s %s %s))", arg(0), f.op, arg(1), factsText(rng, f.inner))
		}
		texts = append(texts, text)
	}
	rng.Shuffle(len(texts), func(i, j int) { texts[i], texts[j] = texts[j], texts[i] })
	return strings.Join(texts, " ")
}

// modelRule's head is an atom, or has the op union.
type modelRule struct {
	body []modelFact
	head modelFact
}

func (f modelFact) action() string {
	if f.op == "union" {
		return "(union " + f.operands[0].text('e') + " " + f.operands[1].text('e') + ")"
	}
	call, output := f.call()
	if output != "" {
		return "(set " + call + " " + output + ")"
	}
	return call
}

type modelRow [3]int

type model struct {
	rows   []map[modelRow]bool
	leader [leaves]int
	rules  []modelRule
}

func newModel() *model {
	m := new(model)
	for range modelTables {
		m.rows = append(m.rows, map[modelRow]bool{})
	}
	for i := range leaves {
		m.leader[i], m.rows[modelHeads][modelRow{i, i}] = i, true
	}
	return m
}

func (m *model) canonical(sort byte, v int) int {
	if sort == 'i' {
		return v
	}
	return m.leader[v]
}

// unify returns a binding in which an operand has a value, or nil.
func (m *model) unify(b binding, o operand, sort byte, v int) binding {
	if _, bound := b[o.name]; b != nil && o.name != "" && !bound {
		b = maps.Clone(b)
		b[o.name] = v
	}
	if b == nil || m.canonical(sort, o.in(b)) != v {
		return nil
	}
	return b
}

// matches tries the facts from left to right, and returns the distinct bindings.
func (m *model) matches(facts []modelFact, b binding) []binding {
	if b == nil {
		return nil
	} else if len(facts) == 0 {
		return []binding{b}
	}
	var next []binding
	switch f := facts[0]; f.op {
	case "":
		for row := range m.rows[f.table] {
			extended := b
			for i, o := range f.operands {
				extended = m.unify(extended, o, modelTables[f.table].sorts[i], row[i])
			}
			next = append(next, extended)
		}
	case "<", "!=", "=":
		if x, y := f.operands[0].in(b), f.operands[1].in(b); map[string]bool{"<": x < y, "!=": x != y, "=": x == y}[f.op] {
			next = append(next, b)
		}
	case "succ":
		next = append(next, m.unify(b, f.operands[0], 'i', (f.operands[1].in(b)+1)%leaves))
	case "not-exists":
		if len(m.matches(f.inner, b)) == 0 {
			next = append(next, b)
		}
	default:
		var values []int
		sum := 0
		for _, match := range m.matches(f.inner, b) {
			values, sum = append(values, f.operands[1].in(match)), sum+f.operands[1].in(match)
		}
		results := map[string]int{"count": len(values), "sum": sum}
		if len(values) > 0 {
			results["minimum"], results["maximum"] = slices.Min(values), slices.Max(values)
		}
		if result, defined := results[f.op]; defined {
			next = append(next, m.unify(b, f.operands[0], 'i', result))
		}
	}
	var all []binding
	for _, b := range next {
		all = append(all, m.matches(facts[1:], b)...)
	}
	return all
}

// ground returns a head with the values of a binding.
func (f modelFact) ground(b binding) modelFact {
	g := modelFact{op: f.op, table: f.table}
	for _, o := range f.operands {
		g.operands = append(g.operands, operand{value: o.in(b)})
	}
	return g
}

func (m *model) rowOf(f modelFact) (row modelRow) {
	for i, o := range f.operands {
		row[i] = m.canonical(modelTables[f.table].sorts[i], o.value)
	}
	return row
}

// holds reports whether a ground action would change nothing.
func (m *model) holds(f modelFact) bool {
	if f.op == "union" {
		return m.leader[f.operands[0].value] == m.leader[f.operands[1].value]
	}
	wanted := m.rowOf(f)
	for row := range m.rows[f.table] {
		if row == wanted || modelTables[f.table].function && row[0] == wanted[0] && row[1] > wanted[1] {
			return true
		}
	}
	return false
}

// perform carries out a ground action, and rebuilds.
func (m *model) perform(f modelFact) {
	if f.op != "union" {
		m.rows[f.table][m.rowOf(f)] = true
	} else {
		a, b := m.leader[f.operands[0].value], m.leader[f.operands[1].value]
		for i, leader := range m.leader {
			if leader == max(a, b) {
				m.leader[i] = min(a, b)
			}
		}
	}
	for i, t := range modelTables {
		rebuilt := map[modelRow]bool{}
		for row := range m.rows[i] {
			for col := range len(t.sorts) {
				row[col] = m.canonical(t.sorts[col], row[col])
			}
			rebuilt[row] = true
		}
		for row := range rebuilt {
			for other := range rebuilt {
				if t.function && other[0] == row[0] && other[1] < row[1] {
					delete(rebuilt, other)
				}
			}
		}
		m.rows[i] = rebuilt
	}
}

// tableSet has a bit for each table, and one more for Wrap.
type tableSet uint

const tableN, tableWrap tableSet = 1 << modelHeads, 2 << modelHeads

// classTables returns those that hold classes, which any union counts as changing.
func classTables() (set tableSet) {
	for i, t := range modelTables {
		if strings.ContainsAny(t.sorts, "ew") {
			set |= 1 << i
		}
	}
	return set | tableWrap
}

// mentions returns the constructors of the constants of an atom or an action.
func (f modelFact) mentions() (set tableSet) {
	for i, o := range f.operands {
		if f.op == "" && o.name == "" {
			set |= map[byte]tableSet{'e': tableN, 'w': tableN | tableWrap}[modelTables[f.table].sorts[i]]
		}
	}
	return set
}

// writes returns what an action may change, as far as its text tells. The terms that it mentions do exist already.
func (f modelFact) writes() tableSet { return f.changes() | f.mentions() }

func (f modelFact) changes() tableSet {
	if f.op == "union" {
		return classTables()
	}
	return 1 << f.table
}

// reads returns the tables of all the facts, and those that are inside forms.
func reads(facts []modelFact) (all, inside tableSet) {
	for _, f := range facts {
		inner, _ := reads(f.inner)
		if all, inside = all|inner, inside|inner; f.op == "" {
			all |= 1<<f.table | f.mentions()
		}
	}
	return all, inside
}

// awaited returns the tables that a rule's forms read, directly or through other tables.
func (m *model) awaited(rule modelRule) tableSet {
	_, set := reads(rule.body)
	for range modelTables {
		for _, other := range m.rules {
			if all, _ := reads(other.body); other.head.writes()&set != 0 {
				set |= all
			}
		}
	}
	return set
}

func (m *model) hasCycle() bool {
	return slices.ContainsFunc(m.rules, func(rule modelRule) bool { return rule.head.writes()&m.awaited(rule) != 0 })
}

// iterate runs one iteration, and reports whether it has changed anything.
func (m *model) iterate() bool {
	var unfinished tableSet
	todo := make([][]modelFact, len(m.rules))
	for i, rule := range m.rules {
		for _, b := range m.matches(rule.body, binding{}) {
			if action := rule.head.ground(b); !m.holds(action) {
				todo[i], unfinished = append(todo[i], action), unfinished|action.changes()
			}
		}
	}
	for i, rule := range m.rules {
		if m.awaited(rule)&unfinished != 0 {
			todo[i] = nil
		}
	}
	actions := slices.Concat(todo...)
	for _, action := range actions {
		if !m.holds(action) {
			m.perform(action)
		}
	}
	return len(actions) > 0
}

// modelWriter makes random facts and rules.
type modelWriter struct {
	*rand.Rand
	names int
	// monotone keeps a rule from reading a function's output, unless it does so inside a form.
	monotone bool
}

func (w *modelWriter) fresh(sort byte, scope *[]string) operand {
	w.names++
	*scope = append(*scope, fmt.Sprintf("%c%d", sort, w.names))
	return operand{name: (*scope)[len(*scope)-1]}
}

// known returns a variable of a sort, or now and then a constant.
func (w *modelWriter) known(sort byte, scope []string) operand {
	fitting := slices.DeleteFunc(slices.Clone(scope), func(name string) bool { return name[0] != sort })
	if len(fitting) == 0 || w.IntN(8) == 0 {
		return operand{value: w.IntN(leaves)}
	}
	return operand{name: fitting[w.IntN(len(fitting))]}
}

func (w *modelWriter) atom(scope *[]string) modelFact {
	f := modelFact{table: w.IntN([]int{modelInputs, len(modelTables)}[min(w.IntN(3), 1)])}
	for _, sort := range []byte(modelTables[f.table].sorts) {
		o := w.known(sort, *scope)
		if choice := w.IntN(8); choice == 0 {
			w.names++
			o = operand{name: fmt.Sprintf("%c%d_", sort, w.names)}
		} else if choice < 3 || o.name == "" && choice < 7 {
			o = w.fresh(sort, scope)
		}
		f.operands = append(f.operands, o)
	}
	return f
}

// facts adds the variables that it binds to the scope. The forms come last, since they must know all of those.
func (w *modelWriter) facts(scope *[]string, atoms, forms, depth int) (facts []modelFact) {
	outer := *scope
	for range atoms {
		facts = append(facts, w.atom(scope))
	}
	switch own := (*scope)[len(outer):]; w.IntN(10) {
	case 0, 1:
		facts = append(facts, modelFact{op: []string{"<", "!=", "="}[w.IntN(3)], operands: []operand{w.known('i', *scope), w.known('i', *scope)}})
	case 2:
		facts = append(facts, modelFact{op: "succ", operands: []operand{w.known('i', outer), w.known('i', own)}})
	}
	for range forms {
		inner := slices.Clip(*scope)
		f := modelFact{op: []string{"not-exists", "not-exists", "not-exists", "count", "count", "sum", "minimum", "maximum"}[w.IntN(8)]}
		if f.inner = w.facts(&inner, 1+w.IntN(4)/3, w.IntN(6)/5*min(depth, 1), depth-1); f.op != "not-exists" {
			if f.operands = []operand{w.known('i', *scope), w.known('i', inner)}; w.IntN(4) > 0 {
				f.operands[0] = w.fresh('i', scope)
			}
		}
		facts = append(facts, f)
	}
	return facts
}

// action is a union, or adds to one of the tables in a range.
func (w *modelWriter) action(scope []string, from, to int) modelFact {
	if w.IntN(10) == 0 {
		return modelFact{op: "union", operands: []operand{w.known('e', scope), w.known('e', scope)}}
	}
	f := modelFact{table: from + w.IntN(to-from)}
	for _, sort := range []byte(modelTables[f.table].sorts) {
		f.operands = append(f.operands, w.known(sort, scope))
	}
	return f
}

func (w *modelWriter) rule() modelRule {
	for {
		var scope []string
		body := w.facts(&scope, min(w.IntN(8), 1+w.IntN(2)), w.IntN(5)/2, 2)
		if !w.monotone || !slices.ContainsFunc(body, func(f modelFact) bool { return f.op == "" && modelTables[f.table].function }) {
			return modelRule{body, w.action(scope, modelInputs, modelHeads)}
		}
	}
}
