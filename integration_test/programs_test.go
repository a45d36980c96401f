package integration

import (
	"fmt"
	"strings"
)

// The programs that tests of several topics share.

// algebra simplifies $e to (Var "a").
const algebra = `
(datatype Math (Num i64) (Var String) (Mul Math Math) (Div Math Math))
(rewrite (Div (Mul a b) c) (Mul a (Div b c)))
(rewrite (Div (Num n) (Num n)) (Num 1) :when ((!= n 0)))
(rewrite (Mul a (Num 1)) a)
(let $e (Div (Mul (Var "a") (Num 2)) (Num 2)))`

// endless never saturates, and stays small.
const endless = `(function ticks () i64 :merge (+ old new)) (rule () ((set (ticks) 1)) :naive) (set (ticks) 0)`

const saturate = "(run-schedule (saturate (run)))"

// swelling simplifies $e to (Var "a"), and then grows without end.
const swelling = algebra + "(run 5) (rule ((= x (Mul _ _)) (= y (Mul _ _))) ((Mul x y)))"

// counting fills the relation r with the numbers up to 3000.
const counting = "(relation r (i64)) (r 0) (rule ((r n) (< n 3000)) ((r (+ n 1)))) (run 3000)"

// growing adds a row in each iteration, for ever.
const growing = "(relation count (i64)) (count 0) (rule ((count n)) ((count (+ n 1))))"

// doubling declares $t0 to $tN, each of which prints twice as long as the one before.
func doubling(n int) string {
	program := "(datatype T (Leaf) (Node T T)) (let $t0 (Leaf))"
	for i := range n {
		program += fmt.Sprintf("(let $t%d (Node $t%d $t%d))", i+1, i, i)
	}
	return program
}

func successors(depth int, of string) string {
	return strings.Repeat("(S ", depth) + of + strings.Repeat(")", depth)
}

// torrent changes the session, and then prints far more than the buffers on the way can hold.
var torrent = fmt.Sprintf("(Num 99) (let $s %q)", strings.Repeat("x", 64<<10)) + strings.Repeat("(extract $s)", 2000)

const mixedTables = algebra + `
(sort Terms (Vec Math)) (sort Ints (Vec i64)) (constructor Sum (Terms) Math)
(relation edge (i64 i64)) (function size (Math) i64 :no-merge)`
