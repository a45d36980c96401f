package main

import (
	"bytes"
	"context"
	"fmt"
	"go/ast"
	"go/format"
	"go/token"
	"maps"

	"github.com/egglogd/egglogd/engine"
)

// costs are rough latencies in tenths of a cycle.
var costs = map[string]uint64{
	"Neg": 10, "Not": 10, "Add": 10, "Sub": 10, "And": 10, "Or": 10, "Xor": 10, "Shl": 10, "Shr": 10,
	"Mul": 30, "Div": 200, "Rem": 200,
}

// optimize rewrites a file's expressions in one call, and tells how much cheaper they are together.
func optimize(ctx context.Context, path string, source []byte) (optimized []byte, saved uint64, err error) {
	f, err := parse(path, source)
	if err != nil {
		return nil, 0, err
	}
	sites := f.sites()
	if len(sites) == 0 {
		return source, 0, nil
	}
	e, err := newEngine(ctx)
	if err != nil {
		return nil, 0, err
	}
	terms := engine.Terms{DAG: f.terms.DAG()}
	for _, s := range sites {
		terms.Roots = append(terms.Roots, s.root)
	}
	best, err := e.Optimize(ctx, engine.OptimizeRequest{
		ExtractRequest: engine.ExtractRequest{Terms: terms, Costs: costs},
		Limits:         engine.Limits{Iterations: 10, Rows: 1_000_000},
	})
	if err != nil {
		return nil, 0, err
	}

	var out bytes.Buffer
	copied, offset := 0, f.positions.File(f.syntax.Pos()).Offset
	for i, s := range sites {
		before, after := codeOf(terms.DAG, s.root), codeOf(best.DAG, best.Terms[i].Root)
		// Without one of its operands, an expression could leave a variable unused, or become a constant and lose its type.
		if after.cost >= before.cost || after.unfolded || !maps.Equal(before.operands, after.operands) {
			continue
		}
		if s.nested && isOperation(after.syntax) {
			after.syntax = &ast.ParenExpr{X: after.syntax}
		}
		out.Write(source[copied:offset(s.Pos())])
		out.WriteByte(' ')
		if err := format.Node(&out, token.NewFileSet(), after.syntax); err != nil {
			return nil, 0, err
		}
		copied, saved = offset(s.End()), saved+before.cost-after.cost
	}
	out.Write(source[copied:])
	if _, err := parse(path, out.Bytes()); err != nil {
		return nil, 0, fmt.Errorf("the rewritten file does not compile: %w", err)
	}
	optimized, err = format.Source(out.Bytes())
	return optimized, saved, err
}
