package client_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/egglogd/egglogd/client"
	"github.com/egglogd/egglogd/engine/term"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

const rules = `(datatype M (Num i64) (Var String) (Mul M M)) (rewrite (Mul x (Num 1)) x)`

// A compiler builds a term, has it optimized, and walks the answer.
func Example() {
	c, err := client.Dial(address, client.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = c.Close() }()

	var b client.Builder
	x := b.Call("Mul", b.Call("Var", b.String("x")), b.Call("Num", b.Int(1)))
	square := b.Call("Mul", x, x)
	reply, err := c.Optimize(context.Background(), &pb.OptimizeRequest{Program: rules, Nodes: b.Nodes(), Roots: []uint32{square}})
	if err != nil {
		panic(err)
	}
	best := reply.GetResults()[0]
	dag, err := client.Decode(reply.GetNodes(), best.GetRoot())
	if err != nil {
		panic(err)
	}
	root := dag[term.ID(best.GetRoot())]
	fmt.Println(best.GetText())
	fmt.Println(root.Text, "shares its arguments:", root.Args[0] == root.Args[1])
	// Output:
	// (Mul (Var "x") (Var "x"))
	// Mul shares its arguments: true
}

// A session keeps its e-graph between calls, and a stream reports as the program runs.
func ExampleMessages() {
	c, err := client.Dial(address, client.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = c.Close() }()
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()

	session, err := c.CreateSession(ctx, &pb.CreateSessionRequest{Program: rules + `(let $e (Mul (Var "a") (Num 1)))`})
	if err != nil {
		panic(err)
	}
	stream, err := c.RunStream(ctx, &pb.RunStreamRequest{SessionId: session.GetSessionId(), Program: "(run 5) (extract $e)"})
	if err != nil {
		panic(err)
	}
	for event, err := range client.Messages(stream) {
		switch {
		case err != nil:
			panic(err)
		case event.GetOutput() != nil:
			fmt.Print(event.GetOutput().GetText())
		case event.GetDone() != nil:
			fmt.Println(event.GetDone().GetStopReason())
		}
	}
	// Output:
	// (Var "a")
	// STOP_REASON_COMPLETED
}

func ExampleError() {
	c, err := client.Dial(address, client.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = c.Close() }()

	_, err = c.Optimize(context.Background(), &pb.OptimizeRequest{Program: rules, Terms: []string{`(Num "one")`}})
	if failure, ok := errors.AsType[*client.Error](err); ok {
		fmt.Println(failure.Reason, "in", failure.Diagnostic.GetFile(), "at column", failure.Diagnostic.GetColumn())
	}
	// Output: TYPE_ERROR in <term 0> at column 6
}
