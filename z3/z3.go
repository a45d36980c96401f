// Package z3 runs the Z3 theorem prover, as the solver of the engine's Verify.
package z3

import (
	"context"
	"fmt"
	"os/exec"
	"strings"
	"time"
)

// Solver starts Z3 anew for each query.
type Solver struct {
	// Path is the program to start.
	Path string
}

// Find returns the solver that is called z3 on the PATH, or an error if there is none.
func Find() (Solver, error) {
	path, err := exec.LookPath("z3")
	return Solver{path}, err
}

// mostMegabytes is the memory at which Z3 gives up.
const mostMegabytes = 2048

// Solve runs an SMT-LIB script, and returns what that prints. It ends the program when ctx is done.
func (s Solver) Solve(ctx context.Context, script string) (string, error) {
	command := exec.CommandContext(ctx, s.Path, "-smt2", "-in", fmt.Sprint("-memory:", mostMegabytes))
	if deadline, ok := ctx.Deadline(); ok { // so that it ends even if this process is killed first
		command.Args = append(command.Args, fmt.Sprint("-T:", int(time.Until(deadline).Seconds())+2))
	}
	var complaint strings.Builder
	command.Stdin, command.Stderr, command.WaitDelay = strings.NewReader(script), &complaint, time.Second
	answer, err := command.Output()
	switch {
	case ctx.Err() != nil:
		return "", ctx.Err()
	case err != nil && len(answer) == 0: // it also exits with 1 if it is asked for a model where there is none
		return "", fmt.Errorf("%s: %w %s", s.Path, err, strings.TrimSpace(complaint.String()))
	}
	return string(answer), nil
}
