package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// runaway grows without end, and soon finds that $e is (N 3).
const runaway = `
(datatype E (N i64) (Add E E))
(rewrite (Add (N a) (N b)) (N (+ a b)))
(rewrite (Add a b) (Add b a))
(rule ((= x (N a)) (= y (N b))) ((Add x y)))
(let $e (Add (N 1) (N 2)))`

const saturate = "(run-schedule (saturate (run)))"

// algebra simplifies smallTerm to bestTerm.
const (
	algebra = `
(datatype Math (Num i64) (Var String) (Mul Math Math) (Div Math Math))
(rewrite (Div (Mul a b) c) (Mul a (Div b c)))
(rewrite (Div (Num n) (Num n)) (Num 1) :when ((!= n 0)))
(rewrite (Mul a (Num 1)) a)`
	smallTerm = `(Div (Mul (Var "a") (Num 2)) (Num 2))`
	bestTerm  = `(Var "a")`
)

// optimize makes a small call, on a session or else on the cached program, and checks its answer. The answer is computed each time.
func (c *client) optimize(ctx context.Context, session string) error {
	request := &pb.OptimizeRequest{SessionId: session, Terms: []string{smallTerm}, NoCache: true}
	if session == "" {
		request.Program = algebra
	}
	reply, err := c.Optimize(ctx, request)
	if err == nil && reply.GetResults()[0].GetText() != bestTerm {
		err = fmt.Errorf("a wrong answer: %v", reply)
	}
	return err
}

// optimizeOverREST is optimize on a session, at a server's REST address.
func (c *client) optimizeOverREST(ctx context.Context, address, session string) error {
	reply, err := fetch(ctx, c, http.MethodPost, address+"/v1/sessions/"+session+":optimize", fmt.Sprintf(`{"terms": [%q], "noCache": true}`, smallTerm))
	if err == nil && !strings.Contains(reply, strconv.Quote(bestTerm)) {
		err = fmt.Errorf("a wrong answer: %s", reply)
	}
	return err
}

// runAway saturates a new session until the memory runs out, and checks that it still gives the best term.
func (c *client) runAway(ctx context.Context) error {
	id, err := c.session(context.WithoutCancel(ctx), runaway+"(run 1)")
	if err != nil {
		return err
	}
	reply, err := c.Run(ctx, &pb.RunRequest{SessionId: id, Program: saturate + "(extract $e)"})
	if err == nil && (reply.GetStopReason() != pb.StopReason_STOP_REASON_MEMORY_LIMIT || reply.GetOutputs()[0].GetText() != "(N 3)\n") {
		err = fmt.Errorf("a runaway ended with %v", reply)
	}
	return errors.Join(err, c.drop(ctx, id))
}
