package main

import (
	"context"
	_ "embed"
	"fmt"
	"go/types"
	"math/bits"

	"github.com/egglogd/egglogd/engine"
)

//go:embed rules.egg
var rules string

// newEngine returns an engine with the rules, and with the sort and the primitives that they use.
func newEngine(ctx context.Context) (*engine.Engine, error) {
	extensions, err := engine.NewExtensions(
		engine.Sort("Type", parseKind, func(kind types.BasicKind) string { return types.Typ[kind].Name() }),
		engine.Primitive("unsigned", func(kind types.BasicKind) (struct{}, bool) { return struct{}{}, integers[kind].least == 0 }),
		engine.Primitive("fitting", func(kind types.BasicKind, n int64) (int64, bool) {
			return n, integers[kind].least <= n && n <= integers[kind].most
		}),
		engine.Primitive("exact-log2", func(n int64) (int64, bool) { return int64(bits.TrailingZeros64(uint64(n))), n > 0 && n&(n-1) == 0 }),
	)
	if err != nil {
		return nil, err
	}
	e := engine.New(engine.Config{Extensions: extensions})
	_, err = e.Run(ctx, engine.Request{Name: "rules.egg", Program: rules})
	return e, err
}

func parseKind(name string) (types.BasicKind, error) {
	if object := types.Universe.Lookup(name); object != nil {
		if kind, ok := kindOf(object.Type()); ok {
			return kind, nil
		}
	}
	return types.Invalid, fmt.Errorf("%s is not an integer type", name)
}
