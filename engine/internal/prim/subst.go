package prim

import (
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/subst"
)

// Substitute names the primitive that has an instance for each sort of classes.
const Substitute = "unstable-subst"

var substitutions = []Def{
	{Substitute, "R (Map C C) -> R", func(e *Env, p *Instance, a []Value) (Value, bool) {
		var onRead func(*db.Table, []Value)
		if e.Proxy != nil { // a proof then has the reasons of the rows that the copy rests on
			onRead = func(t *db.Table, key []Value) { e.Proxy.Call(t.ID, key) }
		}
		return subst.Apply(e.DB, p.Out, a[0], a[1], onRead), true
	}},
}
