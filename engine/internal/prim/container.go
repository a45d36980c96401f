package prim

import "github.com/egglogd/egglogd/engine/internal/value"

// containerOf makes a container whose content is the arguments.
func containerOf(e *Env, p *Instance, a []Value) (Value, bool) {
	draft := e.Draft(p.Out, len(a))
	draft.Add(a...)
	return draft.Normalize(), true
}

// concatenateContainers makes a container of the arguments' contents.
func concatenateContainers(e *Env, p *Instance, a []Value) (Value, bool) {
	size := 0
	for _, v := range a {
		size += len(e.Content(v))
	}
	draft := e.Draft(p.Out, size)
	for _, v := range a {
		draft.Add(e.Content(v)...)
	}
	return draft.Normalize(), true
}

// splice returns a container in which the n cells from offset at are replaced by with. The caller must keep
// the content in its kind's order.
func (e *Env) splice(sort *value.Sort, container Value, at, n int, with ...Value) (Value, bool) {
	content := e.Content(container)
	draft := e.Draft(sort, len(content)-n+len(with))
	draft.Add(content[:at]...)
	draft.Add(with...)
	draft.Add(content[at+n:]...)
	return draft.Finish(), true
}

func length(cellsPerEntry int) Func {
	return func(e *Env, _ *Instance, a []Value) (Value, bool) {
		return e.FromInt(int64(len(e.Content(a[0])) / cellsPerEntry)), true
	}
}

func negate(f Func) Func {
	return func(e *Env, p *Instance, a []Value) (Value, bool) {
		_, ok := f(e, p, a)
		return holds(!ok)
	}
}

func elementAt(e *Env, _ *Instance, a []Value) (Value, bool) {
	if content, i := e.Content(a[0]), e.Int(a[1]); uint64(i) < uint64(len(content)) {
		return content[i], true
	}
	return 0, false
}
