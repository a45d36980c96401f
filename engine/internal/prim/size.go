package prim

import (
	"strings"

	"github.com/egglogd/egglogd/engine/internal/db"
)

// sizes are the primitives that count the rows that queries can see.
var sizes = []Def{
	{"get-size!", "[String] -> i64", func(e *Env, _ *Instance, a []Value) (Value, bool) {
		if len(a) == 0 {
			return e.FromInt(countRows(e, func(*db.Table) bool { return true })), true
		}
		total := int64(0)
		for _, name := range a {
			total += countRows(e, func(t *db.Table) bool { return t.Name == string(e.Bytes(name)) })
		}
		return e.FromInt(total), true
	}},
	{"get-node-size!", "-> i64", func(e *Env, _ *Instance, _ []Value) (Value, bool) {
		return e.FromInt(countRows(e, func(t *db.Table) bool { return t.Nodes })), true
	}},
}

func countRows(e *Env, wanted func(*db.Table) bool) (rows int64) {
	e.Budget.Count(len(e.DB.Tables))
	for _, t := range e.DB.Tables {
		if wanted(t) && !strings.HasPrefix(t.Name, "@") {
			rows += int64(t.LiveVisible())
		}
	}
	return rows
}
