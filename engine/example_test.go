package engine_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"

	"github.com/egglogd/egglogd/engine"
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
