package prim

import "github.com/egglogd/egglogd/engine/internal/index"

// Operator is what the join needs to know of a subquery, which it calls as it does a primitive.
type Operator struct {
	// Estimate is nil if the subquery is quick and cannot fail.
	Estimate Estimate
	// Sift, if it is set, keeps the rows at whose arguments the call is defined. The arguments lie one after the other.
	// It changes nothing else, so any goroutine may call it.
	Sift func(room *index.Batch, args []Value, rows []uint32) []uint32
}

// Subquery returns the primitive that stands for a negation or an aggregate in the typed core and in proofs.
// Its signature is a list of its arguments' names, and then the text that follows the word: "(n) (edge n _)".
// It is undefined everywhere, since only a search can compute it.
func Subquery(word, text string) *Instance {
	undefined := func(*Env, *Instance, []Value) (Value, bool) { return 0, false }
	return &Instance{Def: &Def{word, text, undefined}, Needs: Reads, Extension: true, Operator: &Operator{}}
}
