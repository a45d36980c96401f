package present

import (
	"strconv"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/term"
)

// names lets a page write a subterm as #1, #2 and so on, where a term is too long because it repeats that subterm.
type names struct {
	*terms
	// numbers has the repeated subterms. That of one is zero until it has been written.
	numbers map[term.ID]int
	// named lists those that have been written.
	named []term.ID
	// sizes has about the length of each node's text, as far as that is short.
	sizes []uint8
}

// findRepeats notes the subterms that occur more than once near the top of a term.
func (ns *names) findRepeats(n *term.Node) {
	const mostNodes = 2048
	mem := ns.scratch.Open()
	defer mem.Close()
	seen, queue := map[term.ID]bool{}, budget.Clone(mem, n.Args[:min(len(n.Args), mostNodes)])
	for i := 0; i < len(queue); i++ {
		mem.Spend(8)
		id := queue[i]
		switch _, known := ns.numbers[id]; {
		case known || len(ns.dag[id].Args) == 0 || ns.size(id) <= shortTerm:
		case seen[id]:
			ns.scratch.Charge(entryBytes)
			ns.numbers[id] = 0
		default:
			mem.Charge(entryBytes)
			args := ns.dag[id].Args
			args = args[:min(len(args), mostNodes-len(queue))]
			budget.Reserve(mem, &queue, len(args))
			seen[id], queue = true, append(queue, args...)
		}
	}
}

func (ns *names) size(id term.ID) int {
	for next := len(ns.sizes); next <= int(id); next++ {
		n := &ns.dag[next]
		ns.mem.Spend(1 + len(n.Args))
		size := 2 + len(n.Text)
		for _, arg := range n.Args {
			size += 1 + int(ns.sizes[arg])
		}
		budget.Push(ns.scratch, &ns.sizes, uint8(min(size, shortTerm+1)))
	}
	return int(ns.sizes[id])
}

// name returns that of a repeated subterm. Unless it is to be written, one that has none yet gets a stand-in.
func (ns *names) name(id term.ID, written bool) (name string, repeated bool) {
	number, repeated := ns.numbers[id]
	if repeated && number == 0 {
		if number = len(ns.named) + 1; written {
			budget.Push(ns.scratch, &ns.named, id)
			ns.numbers[id] = number
		}
	}
	return "#" + strconv.Itoa(number), repeated
}
