package prim

import "github.com/egglogd/egglogd/engine/internal/value"

// Storeless is a bound on a primitive's cells, below which it neither reads nor changes the store.
// Such a call may be made while another goroutine interns values. Zero allows no call.
type Storeless uint64

// StorelessOf returns a primitive's bound.
func StorelessOf(p *Instance) Storeless {
	ints := len(p.In) == 2 && p.In[0] == value.I64 && p.In[1] == value.I64
	switch p.Builtin() {
	case "!=", "bool-!=", "value-eq":
		return 1 << 32
	case "<", ">", "<=", ">=", "min", "max", "/", "%", "&", "|", "^", ">>":
		return Storeless(value.FromBool(ints)) << 31
	case "bvult", "bvule", "bvslt", "bvsle", "bvpopcount", "bvclz", "bvctz", "bvtrunc", "bvlshr", "bvudiv", "bvurem":
		return 1 << 31
	case "+":
		return Storeless(value.FromBool(ints)) << 30
	case "*":
		return Storeless(value.FromBool(ints)) << 15
	}
	return 0
}

// Allows reports whether a call leaves the store alone.
func (bound Storeless) Allows(args []Value) bool {
	return len(args) >= 2 && Storeless(args[0]|args[1]|args[len(args)-1]) < bound
}
