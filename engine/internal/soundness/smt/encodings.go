package smt

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/egglogd/egglogd/engine/internal/prim"
)

// encoding is a primitive in SMT-LIB. In its terms, $0, $1 and $2 are the arguments, and $* is all of them.
type encoding struct {
	value, defined string
	// ring marks a machine operation whose low bits depend only on the low bits of its operands. Its value is not yet masked.
	ring bool
}

func fill(term string, args []string) string {
	pairs := []string{"$*", strings.Join(args, " ")}
	for i, arg := range args[:min(len(args), 3)] {
		pairs = append(pairs, "$"+strconv.Itoa(i), arg)
	}
	return strings.NewReplacer(pairs...).Replace(term)
}

// table has the encodings by name and signature.
type table map[string]encoding

func (t table) of(p *prim.Instance) (encoding, bool) {
	e, ok := t[p.Builtin()+" "+p.Signature]
	return e, ok
}

func (t table) partial(name, signature, value, defined string) {
	t[name+" "+signature] = encoding{value: value, defined: defined}
}
func (t table) total(name, signature, value string) { t.partial(name, signature, value, "true") }
func (t table) test(name, inputs, holds string)     { t.partial(name, inputs+" -> Unit", "true", holds) }

// order adds the comparisons of a sort, given the name of its "less than".
func (t table) order(sort, less string) {
	pair := sort + " " + sort
	for name, holds := range map[string]string{"<": "(# $0 $1)", ">": "(# $1 $0)", "<=": "(not (# $1 $0))", ">=": "(not (# $0 $1))", "=": "(= $0 $1)"} {
		holds = strings.Replace(holds, "#", less, 1)
		t.test(name, pair, holds)
		t.total("bool-"+name, pair+" -> bool", holds)
	}
	t.total("min", pair+" -> "+sort, "(ite ("+less+" $0 $1) $0 $1)")
	t.total("max", pair+" -> "+sort, "(ite ("+less+" $1 $0) $0 $1)")
}

// withBits has the encodings in which an i64 is a bit-vector.
var withBits = sync.OnceValue(func() table {
	t := table{}
	t.total("not", "bool -> bool", "(not $0)")
	t.total("or", "[bool] -> bool", "(or false false $*)")
	for _, name := range []string{"and", "xor", "=>"} {
		t.total(name, "bool bool -> bool", "("+name+" $*)")
	}
	t.test("guard", "bool", "$0")
	t.ints()
	t.machineInts()
	t.floats()
	t.bigInts()
	t.fractions("BigRat")
	t.fractions("Rational")
	return t
})

// withIntegers has those in which it is an integer. They are fewer, but a solver is far better at products of integers, and at
// formulas that mix them with fractions.
var withIntegers = sync.OnceValue(func() table {
	const unary, binary = "i64 -> i64", "i64 i64 -> i64"
	t := maps.Clone(withBits())
	maps.DeleteFunc(t, func(overload string, _ encoding) bool { return strings.Contains(overload, "i64") })
	checked := func(name, signature, value string) { t.partial(name, signature, value, "(is-i64 "+value+")") }
	t.order("i64", "<")
	for _, name := range []string{"+", "-", "*"} {
		checked(name, binary, "("+name+" $*)")
	}
	checked("-", unary, "(- $0)")
	checked("abs", unary, "(ite (< $0 0) (- $0) $0)")
	const divides = "(and (distinct $1 0) (is-i64 (quotient $*)))"
	t.partial("/", binary, "(quotient $*)", divides)
	t.partial("%", binary, "(- $0 (* $1 (quotient $*)))", divides)
	t.total("bigint", "i64 -> BigInt", "$0")
	t.partial("rational", "i64 i64 -> Rational", "(/ (to_real $0) (to_real $1))", "(distinct $1 0)")
	t.partial("to-i64", "BigRat -> i64", "(to_int $0)", "(and (is_int $0) (is-i64 (to_int $0)))")
	return t
})

func (t table) ints() {
	const unary, binary = "i64 -> i64", "i64 i64 -> i64"
	t.order("i64", "bvslt")
	t.partial("+", binary, "(bvadd $*)", "(= (bvadd ((_ sign_extend 1) $0) ((_ sign_extend 1) $1)) ((_ sign_extend 1) (bvadd $*)))")
	t.partial("-", binary, "(bvsub $*)", "(= (bvsub ((_ sign_extend 1) $0) ((_ sign_extend 1) $1)) ((_ sign_extend 1) (bvsub $*)))")
	t.partial("*", binary, "(bvmul $*)", "(= (bvmul ((_ sign_extend 64) $0) ((_ sign_extend 64) $1)) ((_ sign_extend 64) (bvmul $*)))")
	t.partial("/", binary, "(bvsdiv $*)", "(divides (_ bv64 64) $*)")
	t.partial("%", binary, "(bvsrem $*)", "(divides (_ bv64 64) $*)")
	t.total("&", binary, "(bvand $*)")
	t.total("|", binary, "(bvor $*)")
	t.total("^", binary, "(bvxor $*)")
	t.partial("<<", binary, "(bvshl $*)", "(bvult $1 (_ bv64 64))")
	t.partial(">>", binary, "(bvashr $*)", "(bvult $1 (_ bv64 64))")
	t.total("not-i64", unary, "(bvnot $0)")
	t.partial("log2", unary, "(bvsub (bit-length $0) (_ bv1 64))", "(bvsgt $0 (_ bv0 64))")
	t.partial("abs", unary, "(ite (bvslt $0 (_ bv0 64)) (bvneg $0) $0)", "(distinct $0 #x8000000000000000)")
	t.partial("-", unary, "(bvneg $0)", "(distinct $0 #x8000000000000000)")
}

func (t table) machineInts() {
	const unary, binary = "i64 i64 -> i64", "i64 i64 i64 -> i64"
	spell := strings.NewReplacer("A", "(low $0 $1)", "B", "(low $0 $2)", "S", "(signed $0 $1)", "T", "(signed $0 $2)").Replace
	add := func(name, signature, value, defined string) {
		t.partial(name, signature, spell(value), "(and (is-width $0) "+spell(defined)+")")
	}
	ring := func(name, signature, value string) { t[name+" "+signature] = encoding{value, "(is-width $0)", true} }
	for _, name := range []string{"bvadd", "bvsub", "bvmul"} {
		ring(name, binary, "("+name+" $1 $2)")
	}
	ring("bvneg", unary, "(bvneg $1)")
	ring("bvnot", unary, "(bvnot $1)")
	ring("bvtrunc", unary, "$1")
	add("bvudiv", binary, "(bvudiv A B)", "(distinct B (_ bv0 64))")
	add("bvurem", binary, "(bvurem A B)", "(distinct B (_ bv0 64))")
	add("bvsdiv", binary, "(low $0 (bvsdiv S T))", "(divides $0 S T)")
	add("bvsrem", binary, "(low $0 (bvsrem S T))", "(divides $0 S T)")
	add("bvshl", binary, "(low $0 (bvshl $1 B))", "(bvult B $0)")
	add("bvlshr", binary, "(bvlshr A B)", "(bvult B $0)")
	add("bvashr", binary, "(low $0 (bvashr S B))", "(bvult B $0)")
	add("bvrotl", binary, "(rotate $0 A (bvurem B $0))", "true")
	add("bvrotr", binary, "(rotate $0 A (bvsub $0 (bvurem B $0)))", "true")
	add("bvpopcount", unary, "(ones A)", "true")
	add("bvclz", unary, "(bvsub $0 (bit-length A))", "true")
	add("bvctz", unary, "(ones (low $0 (bvand (bvnot $1) (bvsub $1 (_ bv1 64)))))", "true")
	add("bvbswap", unary, "(bvlshr (swap-bytes A) (bvsub (_ bv64 64) $0))", "(= ((_ extract 2 0) $0) #b000)")
	add("bvsigned", unary, "S", "true")
	for name, operands := range map[string]string{"bvult": "A B", "bvule": "A B", "bvslt": "S T", "bvsle": "S T"} {
		add(name, "i64 i64 i64 -> Unit", "true", "("+name+" "+operands+")")
	}
}

func (t table) floats() {
	const unary, binary = "f64 -> f64", "f64 f64 -> f64"
	t.order("f64", "float-less")
	t.total("+", binary, "(fp.add RNE $*)")
	t.total("-", binary, "(fp.sub RNE $*)")
	t.total("*", binary, "(fp.mul RNE $*)")
	t.partial("/", binary, "(fp.div RNE $*)", "(not (fp.isZero $1))")
	t.total("neg", unary, "(fp.neg $0)")
	t.total("-", unary, "(fp.neg $0)")
	t.total("abs", unary, "(fp.abs $0)")
	t.partial("sqrt", unary, "(fp.sqrt RNE $0)", "(not (fp.isNegative $0))")
	t.test("f64-is-finite", "f64", "(not (or (fp.isNaN $0) (fp.isInfinite $0)))")
	t.total("to-f64", "i64 -> f64", "((_ to_fp 11 53) RNE $0)")
	t.total("to-i64", "f64 -> i64", "(ite (fp.isNaN $0) (_ bv0 64) (ite (fp.geq $0 ((_ to_fp 11 53) #x43e0000000000000)) #x7fffffffffffffff "+
		"(ite (fp.leq $0 ((_ to_fp 11 53) #xc3e0000000000000)) #x8000000000000000 ((_ fp.to_sbv 64) RTZ $0))))")
	t.total("f32-round", unary, "((_ to_fp 11 53) RNE ((_ to_fp 8 24) RNE $0))")
	t.total("f64-from-bits", "i64 -> f64", "((_ to_fp 11 53) $0)")
	t.total("f32-from-bits", "i64 -> f64", "((_ to_fp 11 53) RNE ((_ to_fp 8 24) ((_ extract 31 0) $0)))")
	t.total("f64-to-bits", "f64 -> i64", "(ite (fp.isNaN $0) #x7ff8000000000000 (fp.to_ieee_bv $0))")
	t.total("f32-to-bits", "f64 -> i64", "(ite (fp.isNaN $0) #x000000007fc00000 ((_ zero_extend 32) (fp.to_ieee_bv ((_ to_fp 8 24) RNE $0))))")
}

// exact adds what integers and fractions have in common.
func (t table) exact(sort string) {
	t.order(sort, "<")
	t.total("-", sort+" -> "+sort, "(- $0)")
	for _, name := range []string{"+", "-", "*"} {
		t.total(name, sort+" "+sort+" -> "+sort, "("+name+" $*)")
	}
}

func (t table) bigInts() {
	const binary = "BigInt BigInt -> BigInt"
	t.exact("BigInt")
	t.total("bigint", "i64 -> BigInt", "(integer $0)")
	t.partial("/", binary, "(quotient $*)", "(distinct $1 0)")
	t.partial("%", binary, "(- $0 (* $1 (quotient $*)))", "(distinct $1 0)")
	t.total("not-Z", "BigInt -> BigInt", "(- (- $0) 1)")
	t.partial("bigrat", "BigInt BigInt -> BigRat", "(/ (to_real $0) (to_real $1))", "(distinct $1 0)")
	t.partial("rational", "BigInt BigInt -> Rational", "(/ (to_real $0) (to_real $1))", "(distinct $1 0)")
	t.partial("rational", "i64 i64 -> Rational", "(/ (to_real (integer $0)) (to_real (integer $1)))", "(distinct $1 (_ bv0 64))")
}

// fractions are encoded as reals. What holds for all reals holds for them, and a model that is irrational is not believed.
func (t table) fractions(sort string) {
	unary := sort + " -> " + sort
	t.exact(sort)
	t.partial("/", sort+" "+unary, "(/ $*)", "(distinct $1 0.0)")
	t.total("neg", unary, "(- $0)")
	t.total("abs", unary, "(ite (< $0 0.0) (- $0) $0)")
	t.total("floor", unary, "(to_real (to_int $0))")
	t.total("ceil", unary, "(to_real (- (to_int (- $0))))")
	t.total("round", unary, "(to_real (ite (< $0 0.0) (- (to_int (- 0.5 $0))) (to_int (+ $0 0.5))))")
	t.partial("log", unary, "0.0", "(= $0 1.0)")
	t.partial("cbrt", unary, "1.0", "(= $0 1.0)")
	t.partial("to-i64", sort+" -> i64", "((_ int2bv 64) (to_int $0))", "(and (is_int $0) (<= (- 9223372036854775808.0) $0 9223372036854775807.0))")
}

// helpers are the functions that the encodings call, each after those that it calls itself. W is the sort of an i64.
var helpers = sync.OnceValue(func() [][2]string {
	length, ones, bytes := "", "", ""
	for i := range 64 {
		length += fmt.Sprintf(" (bvredor ((_ extract 63 %d) a))", 63-i)
		ones += fmt.Sprintf(" ((_ zero_extend 6) ((_ extract %d %[1]d) a))", i)
	}
	for i := range 8 {
		bytes += fmt.Sprintf(" ((_ extract %d %d) a)", 8*i+7, 8*i)
	}
	return [][2]string{
		{"is-width", "((w W)) Bool (and (bvuge w (_ bv1 64)) (bvule w (_ bv64 64)))"},
		{"low", "((w W) (a W)) W (bvand a (bvnot (bvshl #xffffffffffffffff w)))"},
		{"sign", "((w W)) W (bvshl (_ bv1 64) (bvsub w (_ bv1 64)))"},
		{"signed", "((w W) (a W)) W (ite (= (bvand a (sign w)) (_ bv0 64)) (low w a) (bvor a (bvshl #xffffffffffffffff w)))"},
		{"divides", "((w W) (a W) (b W)) Bool (and (distinct b (_ bv0 64)) (not (and (= a (bvneg (sign w))) (= b #xffffffffffffffff))))"},
		{"rotate", "((w W) (a W) (n W)) W (low w (bvor (bvshl a n) (bvlshr a (bvsub w n))))"},
		{"ones", "((a W)) W ((_ zero_extend 57) (bvadd" + ones + "))"},
		{"bit-length", "((a W)) W (ones (concat" + length + "))"},
		{"swap-bytes", "((a W)) W (concat" + bytes + ")"},
		{"integer", "((a W)) Int (- (bv2nat a) (ite (bvslt a (_ bv0 64)) 18446744073709551616 0))"},
		{"is-i64", "((a Int)) Bool (<= (- 9223372036854775808) a 9223372036854775807)"},
		{"quotient", "((a Int) (b Int)) Int (ite (>= a 0) (div a b) (- (div (- a) b)))"},
		{"one-zero", "((a Float64)) Float64 (ite (fp.isZero a) (_ +zero 11 53) a)"},
		{"float-less", "((a Float64) (b Float64)) Bool (or (fp.lt a b) (and (fp.isNaN b) (not (fp.isNaN a))))"},
	}
})

// helpersOf returns the definitions of the helpers that a text calls.
func helpersOf(text string) (definitions string) {
	for _, helper := range slices.Backward(helpers()) {
		if call := "(" + helper[0] + " "; strings.Contains(text, call) || strings.Contains(definitions, call) {
			definitions = "(define-fun " + helper[0] + " " + strings.ReplaceAll(helper[1], "W", "(_ BitVec 64)") + ")\n" + definitions
		}
	}
	return definitions
}
