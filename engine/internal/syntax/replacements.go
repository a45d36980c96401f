package syntax

// Replacement tells what to write for a name that was or is a part of some egglog, but cannot be used where it stands.
func Replacement(name string) string {
	switch name {
	case "define":
		return "write " + DefineToday
	case "declare":
		return "write (constructor NAME () SORT)"
	case "print":
		return "write print-function"
	case "query-extract", "extract":
		return "write (extract EXPR) as a command; a rule can add what it finds to a relation, for print-function"
	case "simplify":
		return "write (push), (let $e EXPR), the schedule, (extract $e) and (pop)"
	case "calc":
		return "write (push), the terms, (run N :until (= A B)), (check (= A B)) and (pop)"
	case "query":
		return "write check, or a rule that fills a relation for print-function"
	case "clear":
		return "write (push) before the facts and (pop) here"
	case "clear-rules", "add-ruleset", "load-ruleset":
		return "declare (ruleset NAME), give rules :ruleset NAME, and write (run NAME N)"
	case "check-proof":
		return "write prove, and run with --proofs"
	case ":on_merge":
		return "write a rule that matches the function's value"
	}
	if k, ok := keywords[name]; ok && !k.standard || name == "set-cost" {
		return "--dialect auto accepts it as a command"
	}
	return ""
}
