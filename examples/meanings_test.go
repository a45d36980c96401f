package examples_test

import (
	"errors"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/analysis"
	"github.com/egglogd/egglogd/internal/testenv"
	"github.com/egglogd/egglogd/z3"
)

type readOnly struct{}

func (readOnly) Open(name string) (io.ReadCloser, error) { return os.Open(name) }
func (readOnly) Write(string, []byte, bool) error        { return errors.ErrUnsupported }

// expected gives the verdicts that a rule of an example may have.
func expected(v analysis.RuleVerdict, hasSolver bool) []analysis.Verdict {
	switch {
	case v.Ruleset == "unguarded":
		return []analysis.Verdict{analysis.Partial}
	case strings.HasSuffix(v.Name, "((contradiction)))") && !hasSolver: // it is sound because nothing meets its guards
		return []analysis.Verdict{analysis.Uncovered}
	}
	return []analysis.Verdict{analysis.Tested, analysis.Proved}
}

func verifyExamples(t *testing.T, solver engine.Solver) {
	// Z3 needs far less for most rules. A rule that it has no time for stays tested, and does not fail the test.
	for file, solverTime := range map[string]time.Duration{
		"meanings/arithmetic.egg": time.Second, "meanings/equations.egg": time.Minute, "meanings/floating-point.egg": time.Second,
		"meanings/matrices.egg": time.Second, "integers/rules.egg": 300 * time.Millisecond,
	} {
		t.Run(file, func(t *testing.T) {
			t.Parallel()
			request := engine.VerifyRequest{Program: `(import "` + file + `")`, Files: readOnly{}, Solver: solver, SolverTime: solverTime}
			result, err := engine.Verify(t.Context(), request, engine.Config{})
			if err != nil {
				t.Fatal(err)
			} else if len(result.Rules) == 0 {
				t.Fatal(result.Errors)
			}
			for _, v := range result.Rules {
				if !slices.Contains(expected(v, solver != nil), v.Verdict) {
					t.Errorf("%s:%d is %s: %s %v", v.File, v.Line, v.Verdict, v.Reason, v.Counterexample)
				}
			}
		})
	}
}

func TestTheSearchRefutesNoExample(t *testing.T) { verifyExamples(t, nil) }

func TestTheSolverRefutesNoExample(t *testing.T) {
	verifyExamples(t, z3.Solver{Path: testenv.Program(t, "z3")})
}

func TestTheShapesOfMatricesRefuteWrongRules(t *testing.T) {
	const wrong = `(rewrite (Product (Kronecker a b) (Kronecker c d)) (Kronecker (Product a c) (Product b d)))
		(rewrite (Transpose (Product a b)) (Product (Transpose a) (Transpose b)))
		(rule ((= m (Product a b))) ((declare m (height b) (width b))))`
	result, err := engine.Verify(t.Context(), engine.VerifyRequest{Program: `(import "meanings/matrices.egg")` + wrong, Files: readOnly{}}, engine.Config{})
	if err != nil || len(result.Errors) > 0 {
		t.Fatal(err, result)
	}
	for _, v := range result.Rules[len(result.Rules)-3:] {
		if v.Verdict != analysis.Refuted {
			t.Errorf("%s is %s: %s", v.Name, v.Verdict, v.Reason)
		}
	}
}
