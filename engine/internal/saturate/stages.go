package saturate

import (
	"slices"
	"strconv"

	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// stageNamer names the stages of a rule's join for its profile.
type stageNamer struct {
	db    *db.DB
	query *types.Query
}

// atom writes an atom as a fact, with the source's names for its variables.
func (n stageNamer) atom(i int32) string {
	const mostArgs = 12
	atom := &n.query.Atoms[i]
	key, text := len(atom.Args)-1, "("+fault.Clip(n.db.Tables[atom.Table].Name)
	for _, r := range atom.Args[:min(key, mostArgs)] {
		text += " " + n.register(r)
	}
	if key > mostArgs {
		text += " …"
	}
	if result := n.register(atom.Args[key]); result != "_" && result != "()" {
		return fault.Clip("(= " + result + " " + text + "))")
	}
	return fault.Clip(text + ")")
}

// register gives a variable's name or a literal. A value without a name is numbered if it joins two facts.
func (n stageNamer) register(r types.Reg) string {
	q, places := n.query, 0
	n.db.Budget.Spend(q.Regs + len(q.Atoms) + len(q.Calls))
	if i := slices.IndexFunc(q.Variables, func(v types.Variable) bool { return v.Reg == r }); i >= 0 {
		return fault.Clip(q.Variables[i].Name)
	}
	if i := slices.IndexFunc(q.Consts, func(c types.Const) bool { return c.Reg == r }); i >= 0 {
		return n.db.Values.Describe(q.Sorts[r], q.Consts[i].In(n.db.Values))
	}
	count := func(regs ...types.Reg) {
		for _, other := range regs {
			if other == r {
				places++
			}
		}
	}
	for _, atom := range q.Atoms {
		count(atom.Args...)
	}
	for _, call := range q.Calls {
		count(call.Args...)
		count(call.Out)
	}
	if places > 1 {
		return "_" + strconv.Itoa(int(r))
	}
	return "_"
}
