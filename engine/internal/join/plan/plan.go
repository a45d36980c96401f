// Package plan says what a search does once some atoms have proposed rows. It reads no table.
//
// A plan is an AND/OR tree. At a Node, some registers are bound. The facts that remain fall into Parts, which share no
// unbound register, and all of which must match. In a Part, any one of the Choices may go next, and leads to another Node.
// Only the nodes that a search visits are ever built. They depend on the query alone, so keeping them changes no result.
package plan

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/index"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Reg is a register of the query.
type Reg = types.Reg

// Node is what follows from one more row, or from one more call.
type Node struct {
	// A row is compared with the registers that were bound before, then read, and then compared where the atom repeats a register.
	Checks, Binds, Repeats []Column
	// Steps have at most one outcome each. Counts then narrow the candidates of the atoms that are left.
	Steps  []Step
	Counts []Count
	// Parts are in the order in which to solve them.
	Parts []Part
	// Batch is planned when it is first wanted.
	Batch *Batch
	// Leaders, at a root, has the atoms among the parts' choices, in order.
	Leaders []Leader

	parent, root *Node
}

// Leader is an atom with which a search may begin.
type Leader struct {
	Part *Part
	*Choice
	// Covered says that an earlier atom accepts whichever row this one does, and binds nothing else that is read.
	// This atom's variant can then give no outputs but those of the earlier one's.
	Covered bool
}

// Column pairs a column of a row with a register.
type Column struct {
	Col int32
	Reg Reg
}

// Step looks up an atom's key, or else calls a primitive.
type Step struct {
	// Item is the atom or, numbered after the atoms, the call.
	Item int32
	Out  Reg
	Args []Reg
	// Binds says that Out is unbound, and is not to be compared.
	Binds bool
	// Costly says that the call may be costly, and Storeless when it leaves the store alone.
	Costly    bool
	Storeless prim.Storeless
	Prim      *prim.Instance // nil for an atom
}

// Count narrows an atom's candidates to one group of an index. Candidates lie in numbered slots, and
// the slot with an atom's own number has all its rows.
type Count struct {
	Atom, Before, Slot int32
	// Access is the index, as a place in Plan.Accesses, and Regs has its key.
	Access int32
	Regs   []Reg
}

// Access is an index on an atom's table.
type Access struct {
	Atom int32
	Spec index.Spec
}

// Part is some of the remaining facts, which unbound registers connect.
type Part struct {
	// Choices are the calls that are ready, and then the atoms that a row has narrowed. At a root they are all the atoms.
	Choices []Choice
	// Ready is the number of those calls.
	Ready int32
	ID    int32
	Size
	// Far lists the other atoms, and Layout the registers. Each is planned when it is first wanted.
	Far    []Choice
	Layout *Layout

	node *Node
	seed int32 // one of its items
}

// Size counts a part's atoms, its calls that may be costly, and its unbound outputs.
type Size struct{ Atoms, Costly, Outputs int32 }

// Choice is an atom that may propose its candidates, or a costly call that may be made.
type Choice struct {
	Item, Slot int32
	// Detour is 1 if the choice binds none of the part's outputs, so that its rows may lead to the same ones.
	Detour uint8
	Child  *Node
}

// Plan is the tree of one query.
type Plan struct {
	Query    *types.Query
	Accesses []Access
	// Slots and Parts are the numbers in use so far.
	Slots, Parts int32
	// Estimates has, for each call that may be costly, how to tell its cost.
	Estimates []prim.Estimate
	// Memoizes says that a search may come to the same state twice.
	Memoizes bool
	// Projects says that some atom HasUnreadKey.
	Projects bool

	mem   *budget.Account
	roots [2]*Node
	graph
	builder
}

// New returns a plan without nodes, which charges mem for itself.
func New(q *types.Query, mem *budget.Account) *Plan {
	mem.Charge(512)
	p := &Plan{Query: q, mem: mem, Slots: int32(len(q.Atoms)), graph: newGraph(q, mem)}
	for i := range q.Calls {
		if estimate := prim.EstimateOf(q.Calls[i].Prim); estimate != nil {
			if p.Estimates == nil {
				p.Estimates = budget.Make[prim.Estimate](mem, len(q.Calls))
			}
			p.Estimates[i] = estimate
		}
	}
	p.Projects = slices.ContainsFunc(q.Atoms, p.HasUnreadKey)
	p.Memoizes = len(q.Atoms) > 2 || p.Projects
	p.marks, p.items = budget.Make[uint32](mem, 2*q.Regs), budget.Make[itemState](mem, len(q.Atoms)+len(q.Calls))
	return p
}

// Built returns a root if it has been built. At the cautious one, a call that may be costly is a choice and not a step.
func (p *Plan) Built(cautious bool) *Node { return p.roots[value.FromBool(cautious)] }

// HasUnreadKey reports whether rows of an atom can differ only in cells that nothing reads.
func (p *Plan) HasUnreadKey(atom types.Atom) bool {
	return slices.ContainsFunc(atom.Args[:len(atom.Args)-1], func(r Reg) bool { return !p.Read(r) })
}

func (p *Plan) isAtom(item int32) bool { return int(item) < len(p.Query.Atoms) }

func (p *Plan) isCostly(item int32) bool {
	return p.Estimates != nil && !p.isAtom(item) && p.Estimates[int(item)-len(p.Query.Atoms)] != nil
}
