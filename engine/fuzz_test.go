package engine

import (
	"context"
	"errors"
	"io"
	"strings"
	"testing"
	"time"
)

// FuzzRun requires that any text runs or is refused, in time, and that a refusal leaves no trace.
func FuzzRun(f *testing.F) {
	for _, c := range readChunks(f) {
		f.Add(c.program, "1\tx\n")
	}
	f.Fuzz(func(t *testing.T, program, file string) {
		var printed [2]string
		for i, dialect := range []Dialect{Dialect3, DialectAuto} {
			e := New(Config{Dialect: dialect, Memory: 16 << 20})
			before := exactState(e)
			ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
			result, err := e.Run(ctx, Request{
				Program: program, Limits: Limits{Iterations: 200, Rows: 5000}, Files: memoryFiles{"bad.tsv": file, "lib.egg": file},
			})
			cancel()
			if failure, ok := errors.AsType[*Error](err); ok && failure.Kind == KindInternal {
				t.Fatalf("%v\n%s", err, failure.Stack())
			} else if ok && failure.Report() == "" || err != nil && exactState(e) != before {
				t.Fatalf("%v left a trace, or has no report", err)
			}
			audit(t, e)
			for _, out := range result.Outputs {
				if _, timed := out.(*Statistics); !timed && out.TextSize() < 1<<20 {
					printed[i] += textOf(t, []Output{out})
					_, _ = WriteShared(io.Discard, out)
				}
			}
			// A function that is named as a cost table gives costs only in DialectAuto.
			if err != nil || file != "1\tx\n" || strings.Contains(program, "(function cost_table_") {
				printed[i] = ""
			} else if i == 1 && printed[0] != "" && printed[0] != printed[1] {
				t.Fatalf("the dialects print %q", printed)
			}
			_, err = New(Config{Dialect: dialect, Memory: 16 << 20}).Run(t.Context(), Request{Program: program, Desugar: true})
			if failure, ok := errors.AsType[*Error](err); ok && failure.Kind == KindInternal {
				t.Fatalf("%v\n%s", err, failure.Stack())
			}
		}
	})
}
