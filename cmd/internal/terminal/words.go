package terminal

import "strings"

// word is something typed at the prompt that is meant for the prompt itself. Such words
// have no parentheses, so they can never be a command or a call of a program's table.
type word uint8

const (
	noWord word = iota
	helpWord
	exitWord
)

func wordOf(line string) word {
	switch strings.ToLower(strings.TrimSpace(line)) {
	case "help", "?", ":help", ":h":
		return helpWord
	case "exit", "quit", ":exit", ":quit", ":q":
		return exitWord
	}
	return noWord
}

// wordHint returns advice for a failed command that looks like a word with parentheses, such as (exit), or "".
func wordHint(program string) string {
	if bare := strings.Trim(program, "() \t\n"); wordOf(bare) != noWord {
		return "  type " + bare + " without parentheses\n"
	}
	return ""
}

const greeting = "egglogd: type help for help, and exit or Ctrl-D to leave.\n"

// helpExample is a whole program, which a test runs.
const helpExample = `  (datatype Math (Num i64) (Add Math Math))        ; declare a sort and its constructors
  (rewrite (Add (Num a) (Num b)) (Num (+ a b)))    ; add a rule
  (let $e (Add (Num 1) (Num 2)))                   ; add a term and name it
  (run 5)                                          ; run the rules for up to 5 iterations
  (check (= $e (Num 3)))                           ; test that facts hold
  (extract $e)                                     ; print the cheapest equal term
  (print-size)                                     ; count the rows of each table
  (print-function Add)                             ; list a table
  (push) (pop)                                     ; save the state, and return to it
`

const help = `Type egglog commands. A command may span lines, and runs when its last ( is closed.
A command that fails changes nothing. For example:

` + helpExample + `
(include "FILE") runs a file. If egglogd was started with --proofs, (explain FACT…)
says why facts hold. The whole language is described in docs/language.md.

  Ctrl-C          stops a run, or drops the command that you are typing
  Up, Down        go through earlier commands, and Ctrl-R searches them
  exit, Ctrl-D    leave
`
