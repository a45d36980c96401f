package prim

// maybes are the primitives of the sort Maybe, a container with one element or none.
var maybes = []Def{
	{"maybe-none", "-> (Maybe T)", containerOf},
	{"maybe-some", "T -> (Maybe T)", containerOf},
	{"maybe-unwrap", "(Maybe T) -> T", func(e *Env, _ *Instance, a []Value) (Value, bool) { return unwrap(e, a[0]) }},
	{"maybe-unwrap-or", "(Maybe T) T -> T", func(e *Env, _ *Instance, a []Value) (Value, bool) {
		if v, ok := unwrap(e, a[0]); ok {
			return v, true
		}
		return a[1], true
	}},
	{"unstable-maybe-match", "(Maybe T) (UnstableFn (T) U) U -> U", func(e *Env, _ *Instance, a []Value) (Value, bool) {
		if v, ok := unwrap(e, a[0]); ok {
			return e.apply(a[1], v)
		}
		return a[2], true
	}},
	{"unstable-catch", "(UnstableFn () T) -> (Maybe T)", func(e *Env, p *Instance, a []Value) (Value, bool) {
		if v, ok := e.apply(a[0]); ok {
			return containerOf(e, p, []Value{v})
		}
		return containerOf(e, p, nil)
	}},
}

func unwrap(e *Env, maybe Value) (Value, bool) {
	if content := e.Content(maybe); len(content) > 0 {
		return content[0], true
	}
	return 0, false
}
