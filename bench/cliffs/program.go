package main

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
)

const programFile = "case.egg"

// files holds the text of a case's program and of its fact files, by name.
type files map[string][]byte

// writer turns a case into a program.
type writer struct {
	*benchCase
	program strings.Builder
	files   files
}

// files writes the case as an egglog 3.0 program that ends by printing the sizes of its tables.
func (c *benchCase) files() files {
	w := writer{benchCase: c, files: files{}}
	w.line("; Seed %d: %s.", c.seed, c)
	w.declareTables()
	w.loadFilters()
	facts := w.facts()
	switch c.use {
	case check:
		w.loadBatch(0, 1)
		if c.matches {
			w.line("(check %s)", facts)
		} else {
			w.line("(fail (check %s))", facts)
		}
	case recursive:
		w.loadBatch(0, 1)
		w.recursiveRule(facts)
		w.line("(run %d)", c.rounds)
	case once, growing:
		w.rule(facts)
		for batch := range c.rounds {
			w.loadBatch(batch, c.rounds)
			w.line("(run 1)")
		}
	}
	w.line("(print-size)")
	w.files[programFile] = []byte(w.program.String())
	return w.files
}

func (w *writer) line(format string, args ...any) { fmt.Fprintf(&w.program, format+"\n", args...) }

// sort is that of the query's variables.
func (w *writer) sort() string {
	if w.shape.isPattern() {
		return "E"
	}
	return "i64"
}

func (w *writer) hasExtraColumn() bool { return w.tagged() || w.shape == nonLinear }

// declareTables declares the relations that the fact files fill. For a
// pattern it adds the constructors, and the rules that make a term of each row.
func (w *writer) declareTables() {
	if w.shape.isPattern() {
		w.line("(datatype E (Node i64))\n(ruleset build)")
	}
	for t := range w.tables {
		if w.hasExtraColumn() {
			w.line("(relation edge%d (i64 i64 i64))", t)
		} else {
			w.line("(relation edge%d (i64 i64))", t)
		}
		if w.shape.isPattern() {
			sorts, arguments := "i64 E", "x (Node b)"
			if w.shape == nonLinear {
				sorts, arguments = "E E", "(Node b) (Node x)"
			}
			w.line("(constructor Op%d (%s) E)", t, sorts)
			w.line("(rule ((edge%[1]d a x b)) ((union (Node a) (Op%[1]d %[2]s))) :ruleset build)", t, arguments)
		}
	}
}

// input loads a relation from a new fact file.
func (w *writer) input(relation string, text []byte) {
	name := fmt.Sprintf("%s-%d.tsv", relation, len(w.files))
	w.files[name] = text
	w.line("(input %s %q)", relation, name)
}

func appendFact(text []byte, fields ...int) []byte {
	for _, field := range fields {
		text = append(strconv.AppendInt(text, int64(field), 10), '\t')
	}
	text[len(text)-1] = '\n'
	return text
}

// loadBatch loads one of some equal parts of every table.
func (w *writer) loadBatch(batch, batches int) {
	for t, rows := range w.rows {
		var text []byte
		for _, edge := range rows[len(rows)*batch/batches : len(rows)*(batch+1)/batches] {
			if w.hasExtraColumn() {
				text = appendFact(text, edge.from, edge.extra, edge.to)
			} else {
				text = appendFact(text, edge.from, edge.to)
			}
		}
		w.input(fmt.Sprint("edge", t), text)
	}
	if w.shape.isPattern() {
		w.line("(run build 1)")
	}
}

// loadNodes declares a relation that holds the nodes first, first+step and so on, below end.
func (w *writer) loadNodes(relation string, first, step, end int) {
	var text []byte
	for node := first; node < end; node += step {
		text = appendFact(text, node)
	}
	w.line("(relation %s (i64))", relation)
	w.input(relation, text)
}

// loadFilters puts half of the nodes into start, and half into goal. Where the query is to match, those
// include the planted nodes. Otherwise goal has the colour that no path from start can give the far variable.
func (w *writer) loadFilters() {
	if !w.filtered {
		return
	}
	colour := w.far & 1
	if !w.matches {
		colour = ^w.level[w.far] & 1
	}
	w.loadNodes("start", 0, 2, w.bound())
	w.loadNodes("goal", colour, 2, w.bound())
}

func variable(v int) string { return fmt.Sprint("v", v) }

func variables(numbers []int) string {
	var names string
	for _, v := range numbers {
		names += " " + variable(v)
	}
	return names
}

// facts writes the query, with its facts in a random order.
func (w *writer) facts() string {
	var facts []string
	if w.shape.isPattern() {
		facts = append(facts, "(= v0 "+w.pattern(0, &facts)+")")
	} else {
		for i, a := range w.atoms {
			facts = append(facts, fmt.Sprintf("(edge%d v%d%s v%d)", a.table, a.from, w.tag(i), a.to))
		}
	}
	for _, g := range w.guards {
		format := [...]string{differ: "(!= v%d v%d)", ascend: "(< v%d v%d)", sumDivisible: "(= (%% (+ v%d v%d) 3) 0)"}[g.test]
		facts = append(facts, fmt.Sprintf(format, g.left, g.right))
	}
	if w.tagLimit > 0 {
		facts = append(facts, fmt.Sprintf("(< t0 %d)", w.tagLimit))
	}
	if w.filtered {
		facts = append(facts, w.member("start", 0), w.member("goal", w.far))
	}
	rand.New(rand.NewPCG(w.order, 0)).Shuffle(len(facts), func(i, j int) { facts[i], facts[j] = facts[j], facts[i] })
	return strings.Join(facts, "\n       ")
}

// tag is the variable in the extra column of an atom, if there is such a column.
func (w *writer) tag(atom int) string {
	if !w.tagged() {
		return ""
	}
	return fmt.Sprint(" t", atom)
}

// member is the fact that a variable's node is in a relation.
func (w *writer) member(relation string, v int) string {
	if w.shape.isPattern() {
		return fmt.Sprintf("(%[1]s n%[2]d) (= v%[2]d (Node n%[2]d))", relation, v)
	}
	return fmt.Sprintf("(%s v%d)", relation, v)
}

// pattern writes the term of a variable's class. A subterm that is needed by name becomes a fact of its own.
func (w *writer) pattern(v int, facts *[]string) string {
	i := slices.IndexFunc(w.atoms, func(a atom) bool { return a.from == v })
	if i < 0 {
		return variable(v)
	}
	a := w.atoms[i]
	term := fmt.Sprintf("(Op%d%s %s", a.table, w.tag(i), w.pattern(a.to, facts))
	if a.second != none {
		term += " " + w.pattern(a.second, facts)
	}
	term += ")"
	if v > 0 && (slices.Contains(w.outputs, v) || slices.ContainsFunc(w.guards, func(g guard) bool { return g.right == v })) {
		*facts = append(*facts, fmt.Sprintf("(= v%d %s)", v, term))
		return variable(v)
	}
	return term
}

// rule writes a rule whose action can be repeated without effect, and which gives the table Out a row if it has a match.
func (w *writer) rule(facts string) {
	sorts := func(n int) string { return strings.TrimSpace(strings.Repeat(w.sort()+" ", n)) }
	n := len(w.outputs)
	action := "(Out" + variables(w.outputs) + ")"
	switch {
	case w.merges && w.shape.isPattern() && slices.Contains(w.outputs, 0):
		// The new term has the root as an argument, so that no two classes get the same one.
		w.line("(constructor Out (%s) E)", sorts(n))
		action = "(union v0 " + action + ")"
	case w.merges && !w.shape.isPattern() && n > 0:
		w.line("(function Out (%s) i64 :merge (max old new))", sorts(n-1))
		action = fmt.Sprintf("(set (Out%s) v%d)", variables(w.outputs[:n-1]), w.outputs[n-1])
	default:
		w.line("(relation Out (%s))", sorts(n))
	}
	w.line("(rule (%s)\n      (%s))", facts, action)
}

// recursiveRule writes a rule that finds the nodes that some origins lead to, by applying the query over and over.
func (w *writer) recursiveRule(facts string) {
	step := 2
	if w.distribution == layered {
		step = w.stride() // The origins lie in the first layer.
	}
	w.loadNodes("origin", 0, step, step*w.origins)
	w.line("(relation Out (%[1]s %[1]s))\n(ruleset begin)", w.sort())
	w.line("(rule (%s) ((Out v0 v0)) :ruleset begin)\n(run begin 1)", w.member("origin", 0))
	w.line("(rule ((Out s v0)\n       %s)\n      ((Out s v%d)))", facts, w.far)
}
