package engine_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/term"
)

func Example() {
	e := engine.New(engine.Config{})
	result, err := e.Run(context.Background(), engine.Request{
		Program: `
			(datatype Math (Num i64) (Var String) (Mul Math Math))
			(rewrite (Mul x (Num 1)) x)
			(let $e (Mul (Var "a") (Num 1)))
			(run 10)
			(extract $e)`,
		Limits: engine.Limits{Rows: 100_000},
	})
	if err != nil {
		log.Fatal(err)
	}
	best := result.Outputs[0].(*engine.Extraction)
	fmt.Println(result.Stop, "at cost", best.Terms[0].Cost)
	if _, err := best.WriteTo(os.Stdout); err != nil {
		log.Fatal(err)
	}
	// Output:
	// completed at cost 2
	// (Var "a")
}

func ExampleError() {
	_, err := engine.New(engine.Config{}).Run(context.Background(), engine.Request{
		Name:    "rules.egg",
		Program: "(datatype Math (Num i64) (Add Math Math))\n(rewrite (Num n) (Add (Num 0) n))",
	})
	if failure, ok := errors.AsType[*engine.Error](err); ok {
		fmt.Print(failure.Report())
	}
	// Output:
	// rules.egg:2:31: Add takes a Math as its second argument, but n is an i64
	//   (rewrite (Num n) (Add (Num 0) n))
	//                                 ^
	//   did you mean (Num n)?
}

// A builder makes terms without any text, and a result's terms can be walked, printed, or copied into the next request.
func ExampleEngine_Optimize() {
	ctx, e := context.Background(), engine.New(engine.Config{})
	if _, err := e.Run(ctx, engine.Request{Program: "(datatype Math (Num i64) (Var String) (Mul Math Math)) (rewrite (Mul x (Num 1)) x)"}); err != nil {
		log.Fatal(err)
	}
	var b term.Builder
	root := b.Call("Mul", b.Call("Var", b.String(`a "quoted" name`)), b.Call("Num", b.Int(1)))
	terms := engine.Terms{DAG: b.DAG(), Roots: []term.ID{root}}
	answer, err := e.Optimize(ctx, engine.OptimizeRequest{ExtractRequest: engine.ExtractRequest{Terms: terms}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(b.DAG().Text(root), "is", answer)
	// Output:
	// (Mul (Var "a \"quoted\" name") (Num 1)) is (Var "a \"quoted\" name")
}

func ExampleEngine_Explore() {
	ctx, e := context.Background(), engine.New(engine.Config{})
	_, err := e.Run(ctx, engine.Request{Program: `
		(datatype Math (Num i64) (Var String) (Mul Math Math))
		(rewrite (Mul x (Num 1)) x)
		(let $e (Mul (Var "a") (Num 1)))
		(run 10)`})
	if err != nil {
		log.Fatal(err)
	}
	part, err := e.Explore(ctx, engine.ExploreRequest{Terms: engine.Terms{Texts: []string{"$e"}}, Cheapest: true})
	if err != nil {
		log.Fatal(err)
	}
	for _, class := range part.Classes {
		fmt.Println("the class of", class.Text)
		for _, row := range class.ENodes {
			fmt.Println(" ", part.Rows[row].Table, "at cost", part.Rows[row].Cost)
		}
	}
	// Output:
	// the class of (Var "a")
	//   Var at cost 2
	//   Mul at cost 5
	// the class of (Num 1)
	//   Num at cost 2
}

func ExampleNewExtensions() {
	extensions, err := engine.NewExtensions(
		engine.Sort("Duration", time.ParseDuration, time.Duration.String),
		engine.Primitive("+", func(a, b time.Duration) time.Duration { return a + b }),
		engine.Primitive("per", func(d time.Duration, n int64) (time.Duration, bool) {
			if n == 0 {
				return 0, false
			}
			return d / time.Duration(n), true
		}),
	)
	if err != nil {
		log.Fatal(err)
	}
	e := engine.New(engine.Config{Extensions: extensions})
	result, err := e.Run(context.Background(), engine.Request{Program: `(extract (+ (Duration "1h") (per (Duration "1h") 8)))`})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(result)
	// Output: (Duration "1h7m30s")
}
