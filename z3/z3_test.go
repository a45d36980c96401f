package z3_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/egglogd/egglogd/internal/testenv"
	"github.com/egglogd/egglogd/z3"
)

func TestTheSolverAnswersAndIsEndedAtTheDeadline(t *testing.T) {
	testenv.Program(t, "z3")
	solver, err := z3.Find()
	if err != nil {
		t.Fatal(err)
	}
	// It complains that there is no model, and exits with 1.
	if answer, err := solver.Solve(t.Context(), "(declare-const x Int) (assert (< x x)) (check-sat) (get-value (x))"); err != nil || !strings.HasPrefix(answer, "unsat\n") {
		t.Errorf("got %q, %v", answer, err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	const hard = "(declare-const a (_ BitVec 256)) (declare-const b (_ BitVec 256)) (assert (distinct a (bvadd (bvurem a b) (bvmul b (bvudiv a b))))) (check-sat)"
	if answer, err := solver.Solve(ctx, hard); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %q, %v", answer, err)
	}
	if _, err := (z3.Solver{Path: t.TempDir()}).Solve(t.Context(), ""); err == nil {
		t.Error("a folder has answered")
	}
}
