package resolve

import (
	"github.com/egglogd/egglogd/engine/internal/symtab"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// MeaningVariable declares one of the variables on which a meaning calls its table. It hides whatever else has its name.
func MeaningVariable(r *Resolver, name *syntax.Node) {
	hash := symtab.Hash(name.Text())
	if !name.Is("_") && r.find(name.Text(), hash) >= 0 {
		r.refuse(name, "a meaning is for all rows of a table, so each argument needs a variable of its own", "%s stands for two arguments", name.Brief())
	}
	r.declare(name, hash)
}
