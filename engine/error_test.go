package engine

import (
	"errors"
	"testing"
)

func TestAnErrorHasACodeForItsCause(t *testing.T) {
	for program, want := range map[string]string{
		"(F x)": "unknown-variable x", "(G)": "unknown-function G", "(relation r (U))": "unknown-sort U", "(run nope 1)": "unknown-ruleset nope",
		"(print-size nope)": "unknown-table nope", "(run-schedule (run-with s))": "unknown-scheduler s", `(F "a")`: "sort-mismatch ", `(union (F 1) 2)`: "sort-mismatch ",
		"(F)": "wrong-arity F", `(let $x (+ 1 "a"))`: "no-overload +", "(let $x (f))": "undefined-function f", "(F (/ 1 0))": "undefined-primitive /",
		`(panic "a: b")`: "panic a: b", "(set (f) 1) (set (f) 2)": "merge-conflict f", "(fail (F 1))": "did-not-fail ", "(check (F 1))": "check-failed ",
		"(": "syntax ", "(pop)": "invalid-command ", "(sort A (Vec T)) (sort B (Vec i64)) (let $x (vec-empty))": "ambiguous-overload vec-empty",
	} {
		_, err := New(Config{}).Run(t.Context(), Request{Program: "(datatype T (F i64)) (function f () i64 :no-merge)" + program})
		if failure, _ := errors.AsType[*Error](err); failure == nil || failure.Code+" "+failure.Subject != want {
			t.Errorf("%s gives %#v, and not %s", program, err, want)
		}
	}
}
