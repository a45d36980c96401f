// Package smt states a goal in SMT-LIB, and reads a solver's answer.
//
// Each node becomes two definitions: its value, and whether it has one. A primitive that has no encoding becomes an
// uninterpreted function. So "unsat" can be believed, but a model must be tried with the real primitives. A
// program's names appear only in comments, as quoted text.
package smt

import (
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/soundness/formula"
	"github.com/egglogd/egglogd/engine/internal/value"
)

type node = formula.Node

// Query asks whether any of some goals can be met.
type Query struct {
	Text string
	// Unencoded names the primitives of which the solver is told nothing.
	Unencoded []string

	formula *formula.Formula
	nodes   []*node
	// integers says that an i64 is an integer in it, and not a bit-vector.
	integers bool
}

// writer builds a query's text.
type writer struct {
	*Query
	mem   *budget.Account
	store *value.Store
	body  strings.Builder
	// unknown numbers the primitives without an encoding.
	unknown map[overload]int
}

type overload struct {
	def  *prim.Def
	args int
}

// New returns the query for some goals. The title goes into a comment, and the text is charged to mem.
func New(f *formula.Formula, title string, goals []formula.Goal, mem *budget.Account) *Query {
	var roots []*node
	var cases []string
	for _, goal := range goals {
		conditions := append(slices.Clip(goal.Given), goal.Breach)
		roots, cases = append(roots, conditions...), append(cases, apply("and", "true", each(conditions, valueOf)))
	}
	w := &writer{Query: &Query{formula: f, nodes: f.Reach(roots...)}, mem: mem, store: f.Env.Store, unknown: map[overload]int{}}
	w.integers = !slices.ContainsFunc(w.nodes, needsBits)
	var asked []string
	for _, n := range w.nodes {
		if w.node(n); n.Kind == formula.Variable {
			asked = append(asked, "x"+strconv.Itoa(n.ID))
		}
	}
	w.line("(assert %s)\n(check-sat)", apply("or", "false", cases))
	if len(asked) > 0 {
		w.line("(get-value (%s))", strings.Join(asked, " "))
	}
	body := w.body.String()
	w.Text = "; Is there a counterexample to " + strconv.QuoteToASCII(title) + "?\n(set-option :produce-models true)\n" + helpersOf(body) + body
	return w.Query
}

func needsBits(n *node) bool {
	if n.Kind != formula.Call {
		return false
	}
	_, asBits := withBits().of(n.Prim)
	_, asInteger := withIntegers().of(n.Prim)
	return asBits && !asInteger
}

func (q *Query) encodings() table {
	if q.integers {
		return withIntegers()
	}
	return withBits()
}

func (w *writer) line(format string, args ...any) {
	text := fmt.Sprintf(format, args...)
	w.mem.Charge(4 * len(text))
	w.mem.Spend(len(text))
	w.body.WriteString(text + "\n")
}

func each(nodes []*node, text func(*node) string) (texts []string) {
	for _, n := range nodes {
		texts = append(texts, text(n))
	}
	return texts
}

// apply applies an associative operator, and leaves out the operands that are its identity.
func apply(operator, identity string, operands []string) string {
	switch operands = slices.DeleteFunc(operands, func(s string) bool { return s == identity }); len(operands) {
	case 0:
		return identity
	case 1:
		return operands[0]
	}
	return "(" + operator + " " + strings.Join(operands, " ") + ")"
}

func valueOf(n *node) string { return "v" + strconv.Itoa(n.ID) }

func definedOf(n *node) string {
	if n.Total {
		return "true"
	}
	return "d" + strconv.Itoa(n.ID)
}

// sortOf gives a sort's counterpart. Values that are only ever compared, such as strings, are numbered.
func (q *Query) sortOf(sort *value.Sort) string {
	if sort == value.I64 && q.integers {
		return "Int"
	}
	switch sort.Kind {
	case value.KindBool, value.KindUnit:
		return "Bool"
	case value.KindI64:
		return "(_ BitVec 64)"
	case value.KindF64:
		return "Float64"
	case value.KindBigRat, value.KindRational:
		return "Real"
	default:
		return "Int"
	}
}

func (w *writer) node(n *node) {
	v, d := "", ""
	args := each(n.Args, valueOf)
	switch n.Kind {
	case formula.Variable:
		v = w.variable(n)
	case formula.Constant:
		v = w.constant(n.Sort, n.Value)
	case formula.Undefined:
		w.line("(declare-const x%d %s)", n.ID, w.sortOf(n.Sort))
		v, d = "x"+strconv.Itoa(n.ID), "false"
	case formula.Call:
		v, d = w.call(n, args)
		d = apply("and", "true", append(each(n.Args, definedOf), d))
	case formula.If:
		v, d = fmt.Sprintf("(ite %s %s %s)", args[0], args[1], args[2]), fmt.Sprintf("(ite %s %s %s)", args[0], definedOf(n.Args[1]), definedOf(n.Args[2]))
		if n.Args[2].Kind == formula.Undefined {
			v = args[1]
		}
	case formula.Defined:
		v = definedOf(n.Args[0])
	case formula.Equal:
		v = apply("and", "true", append(each(n.Args, definedOf), "(= "+args[0]+" "+args[1]+")"))
	case formula.Not:
		v = "(not " + args[0] + ")"
	case formula.And:
		v = apply("and", "true", args)
	}
	if w.line("(define-fun v%d () %s %s)", n.ID, w.sortOf(n.Sort), v); !n.Total {
		w.line("(define-fun d%d () Bool %s)", n.ID, d)
	}
}

// variable declares a variable. A float is declared as its bits, which every solver prints in the same way.
func (w *writer) variable(n *node) string {
	name, sort := "x"+strconv.Itoa(n.ID), w.sortOf(n.Sort)
	if n.Sort == value.F64 {
		sort = "(_ BitVec 64)"
	}
	switch w.line("(declare-const %s %s) ; %s", name, sort, strconv.QuoteToASCII(n.Name)); {
	case n.Sort == value.F64:
		return "(one-zero ((_ to_fp 11 53) " + name + "))"
	case n.Sort == value.I64 && w.integers:
		w.line("(assert (is-i64 %s))", name)
	}
	return name
}

func (w *writer) constant(sort *value.Sort, v value.Value) string {
	integer := func(z *big.Int, suffix string) string {
		if w.mem.Spend(len(z.Bits()) * len(z.Bits()) / 16); z.Sign() < 0 {
			return "(- " + z.String()[1:] + suffix + ")"
		}
		return z.String() + suffix
	}
	switch sort.Kind {
	case value.KindUnit:
		return "true"
	case value.KindBool:
		return strconv.FormatBool(v != 0)
	case value.KindI64:
		if w.integers {
			return integer(big.NewInt(w.store.Int(v)), "")
		}
		return fmt.Sprintf("#x%016x", uint64(w.store.Int(v)))
	case value.KindF64:
		return fmt.Sprintf("((_ to_fp 11 53) #x%016x)", math.Float64bits(w.store.Float(v)))
	case value.KindBigInt:
		return integer(w.store.Big(v), "")
	case value.KindBigRat, value.KindRational:
		n, d := w.store.Ratio(v)
		return "(/ " + integer(w.store.Big(n), ".0") + " " + integer(w.store.Big(d), ".0") + ")"
	default:
		return strconv.FormatUint(uint64(v), 10)
	}
}

// call returns a call's value, and the condition that it is defined if its arguments are.
func (w *writer) call(n *node, args []string) (v, d string) {
	e, ok := w.encodings().of(n.Prim)
	if !ok {
		return w.uninterpreted(n, args)
	}
	if e.ring {
		for i, arg := range n.Args[1:] {
			args[1+i] = unmasked(arg, n.Width())
		}
		w.line("(define-fun r%d () (_ BitVec 64) %s)", n.ID, fill(e.value, args))
		return fmt.Sprintf("(low %s r%d)", args[0], n.ID), fill(e.defined, args)
	}
	if v = fill(e.value, args); n.Sort == value.F64 {
		v = "(one-zero " + v + ")"
	}
	return v, fill(e.defined, args)
}

// unmasked returns a term that has the same low bits as a node. Sums and products of such terms are polynomials,
// which a solver can put in normal form without looking at a single bit.
func unmasked(n, width *node) string {
	for n.Kind == formula.If && n.Args[2].Kind == formula.Undefined {
		n = n.Args[1]
	}
	if n.Width() == width {
		if e, _ := withBits().of(n.Prim); e.ring {
			return "r" + strconv.Itoa(n.ID)
		}
	}
	return valueOf(n)
}

func (w *writer) uninterpreted(n *node, args []string) (v, d string) {
	key := overload{n.Prim.Def, len(args)}
	number, declared := w.unknown[key]
	if !declared {
		number, w.unknown[key] = n.ID, n.ID
		sorts := strings.Join(each(n.Args, func(arg *node) string { return w.sortOf(arg.Sort) }), " ")
		w.line("(declare-fun f%d (%s) %s) ; %s", number, sorts, w.sortOf(n.Sort), strconv.QuoteToASCII(n.Prim.Name))
		w.line("(declare-fun has%d (%s) Bool)", number, sorts)
		if !slices.Contains(w.Unencoded, n.Prim.Name) {
			w.Unencoded = append(w.Unencoded, n.Prim.Name)
		}
	}
	call := func(function string) string {
		if function += strconv.Itoa(number); len(args) == 0 {
			return function
		}
		return "(" + function + " " + strings.Join(args, " ") + ")"
	}
	if n.Sort == value.Unit {
		return "true", call("has")
	}
	return call("f"), call("has")
}
