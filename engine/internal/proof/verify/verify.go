// Package verify checks a proof against the rules and the commands that it cites.
//
// It sees the proof, the declarations, the text of the commands and the store's values. It never sees the database or its
// history, and shares no logic with the code that matches rules, runs them or builds proofs, so a bug in
// those cannot vouch for itself.
//
// It takes four things on trust: the Assumed steps, the data of inputs that have no text, the primitives, and that
// each rule and query which a step points to is one that the type checker made.
package verify

import (
	"errors"
	"fmt"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// checker holds what has been established about the terms and steps that it has passed.
type checker struct {
	*proof.Proof
	catalog *types.Catalog
	env     prim.Env
	mem     *budget.Account

	// meanings has an entry for each term, and names numbers the terms that are not literals or containers.
	meanings []meaning
	names    map[string]value.Value
	// exists says of each step whether it shows that its terms have been in the database.
	exists []bool
	// spellings has an entry for each expression, and effects what the primitives among those have done.
	spellings []spelling
	effects   map[effect]bool

	key    []byte
	cells  []value.Value
	sorts  []*value.Sort
	needed []bool
}

// Check returns nil if every step of p follows from its premises. Otherwise the error names the first term or
// step that is wrong, and says why.
//
// Check interns values of its own in the store, which the caller should roll back. It raises a fault when the
// budget runs out.
func Check(p *proof.Proof, catalog *types.Catalog, store *value.Store, b *budget.Budget) error {
	c := &checker{
		Proof: p, catalog: catalog, env: prim.Env{Store: store, Budget: b}, mem: b.Open(),
		names: map[string]value.Value{}, effects: map[effect]bool{},
	}
	defer c.mem.Close()
	var err error
	if failure := fault.Catch(func() { err = checkAll(c) }); failure != nil {
		// The engine could not have made a value that is too large, so such a value is the proof's mistake.
		if failure.Kind != fault.TooLarge {
			panic(failure)
		}
		return fmt.Errorf("after %d terms and %d steps: %s", len(c.meanings), len(c.exists), failure.Message)
	}
	return err
}

func checkAll(c *checker) error {
	budget.Reserve(c.mem, &c.meanings, len(c.Terms))
	for i := range c.Terms {
		m, err := c.term(&c.Terms[i])
		if err != nil {
			return fmt.Errorf("term %d: %w", i, err)
		}
		c.meanings = append(c.meanings, m)
	}
	budget.Reserve(c.mem, &c.exists, len(c.Steps))
	for i := range c.Steps {
		exists, err := c.step(&c.Steps[i])
		if err != nil {
			return fmt.Errorf("step %d (%s): %w", i, describe(&c.Steps[i]), err)
		}
		c.exists = append(c.exists, exists)
	}
	if len(c.Goals) == 0 {
		return errors.New("the proof has no goal")
	}
	for i, goal := range c.Goals {
		if c.mem.Tick(); !within(goal, c.Steps) {
			return fmt.Errorf("goal %d is not a step", i)
		}
	}
	return nil
}

func within[I ~int | ~int32, T any](i I, list []T) bool { return 0 <= i && int(i) < len(list) }

var kindNames = [...]string{
	proof.Given: "given", proof.Assumed: "assumed", proof.Refl: "reflexivity", proof.Sym: "symmetry", proof.Trans: "transitivity",
	proof.Congr: "congruence", proof.Elements: "elements", proof.Rule: "rule", proof.Merge: "merge", proof.Match: "match",
}

func describe(s *proof.Step) string {
	switch {
	case int(s.Kind) >= len(kindNames):
		return "of no known kind"
	case s.Kind == proof.Rule && s.Rule != nil:
		return "rule " + fault.Clip(s.Rule.Name)
	}
	return kindNames[s.Kind]
}
