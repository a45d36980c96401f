package plan

import (
	"fmt"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// after plans a query over one relation, and returns the node that follows a row of its first atom.
func after(outputs []Reg, edges ...[2]Reg) (*Plan, *Node) {
	q := &types.Query{Regs: 10 + len(edges), Outputs: outputs}
	for i, edge := range edges {
		q.Atoms = append(q.Atoms, types.Atom{Args: []Reg{edge[0], edge[1], Reg(10 + i)}})
	}
	p := New(q, (&budget.Budget{Limit: 1 << 20}).Open())
	part := &p.Root(false).Parts[0]
	p.Child(part, &part.Choices[0])
	return p, part.Choices[0].Child
}

func TestTheMiddleOfAChainSplitsItAndThePartWithoutOutputsGoesFirst(t *testing.T) {
	p, n := after([]Reg{0}, [2]Reg{1, 2}, [2]Reg{0, 1}, [2]Reg{2, 3}, [2]Reg{3, 4})
	var got []string
	for i := range n.Parts {
		part := &n.Parts[i]
		p.PlanLayout(part)
		got = append(got, fmt.Sprint(part.Atoms, part.Outputs, len(part.Choices), part.Layout.Frontier))
	}
	if want := "[2 0 1 [2] 1 1 1 [1]]"; fmt.Sprint(got) != want {
		t.Errorf("the parts' atoms, outputs, choices and frontiers are %v, want %v", got, want)
	}
}

func TestTheLastEdgeOfATriangleIsLookedUp(t *testing.T) {
	p, n := after(nil, [2]Reg{0, 1}, [2]Reg{1, 2}, [2]Reg{0, 2})
	if len(n.Parts) != 1 || len(n.Parts[0].Choices) != 2 || len(n.Counts) != 2 {
		t.Fatalf("after one edge: %+v", n)
	}
	c := &n.Parts[0].Choices[0]
	if p.Child(&n.Parts[0], c); len(c.Child.Parts) != 0 || len(c.Child.Steps) != 1 || c.Child.Steps[0].Item != 3-c.Item {
		t.Errorf("after two edges: %+v", c.Child)
	}
}
