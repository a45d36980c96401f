package prim

import "github.com/egglogd/egglogd/engine/internal/value"

// AddColumns applies a primitive to whole columns, and reports whether it could. It can if the primitive
// adds integers that are so small that they and their sums are their own cells, as most costs and distances are.
func AddColumns(p *Instance, left, right, sums []Value) bool {
	if p.Builtin() != "+" || p.Out != value.I64 {
		return false
	}
	var bits Value
	for i := range sums {
		bits |= left[i] | right[i]
	}
	if bits >= 1<<30 {
		return false
	}
	for i := range sums {
		sums[i] = left[i] + right[i]
	}
	return true
}
