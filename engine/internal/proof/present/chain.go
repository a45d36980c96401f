package present

import (
	"iter"
	"slices"

	"github.com/egglogd/egglogd/engine/certificate"
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/term"
)

// chainWork is the allowance that all the chains of a certificate share. A chain uses a unit for each step
// that it visits and for each argument that it copies.
const chainWork = 1 << 18

// visit is a step that remains to be flattened. It acts on the subterm that the first depth elements of the
// current path lead to or, unless argument is negative, on that argument of it.
type visit struct {
	step, depth, argument int
	reversed              bool
}

// chain flattens a step into the rewrites that lead from its left to its right, without those that lead in a
// circle. It stops short if the allowance runs out. The rewrites are charged to result.
func (doc *document) chain(step int, allowance *int, result *budget.Account) (rewrites []certificate.Rewrite, truncated bool) {
	mem := doc.scratch.Open()
	defer mem.Close()
	current, end := doc.Steps[step].Left, doc.Steps[step].Right
	// reached gives the number of rewrites after which the chain is at a term.
	reached := map[term.ID]int{current: 0}
	var path []int
	var stack []visit
	budget.Push(mem, &stack, visit{step: step, argument: -1})
	for current != end && *allowance > 0 {
		*allowance--
		mem.Tick()
		v := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		s := &doc.Steps[v.step]
		if s.Left == s.Right {
			continue
		}
		if path = path[:v.depth]; v.argument >= 0 {
			budget.Push(mem, &path, v.argument)
		}
		switch s.Kind {
		case certificate.Sym:
			budget.Push(mem, &stack, visit{s.Premises[0], len(path), -1, !v.reversed})
		case certificate.Trans, certificate.Congr:
			first, second := visit{s.Premises[0], len(path), -1, v.reversed}, visit{s.Premises[1], len(path), -1, v.reversed}
			if s.Kind == certificate.Congr {
				second.argument = s.Argument
			}
			if v.reversed {
				first, second = second, first
			}
			budget.Push(mem, &stack, second)
			budget.Push(mem, &stack, first)
		default:
			_, to := sides(s, v.reversed)
			current = doc.replace(current, path, to, allowance)
			if n, ok := reached[current]; ok {
				for _, undone := range rewrites[n:] {
					delete(reached, undone.Term)
				}
				rewrites = rewrites[:n]
				continue
			}
			mem.Charge(entryBytes)
			budget.Push(result, &rewrites, certificate.Rewrite{Term: current, Path: budget.Clone(result, path), Step: v.step, Reversed: v.reversed})
			reached[current] = len(rewrites)
		}
	}
	return rewrites, current != end
}

// sides returns the term that a step replaces, and the one that it puts in its place.
func sides(s *certificate.Step, reversed bool) (from, to term.ID) {
	if reversed {
		return s.Right, s.Left
	}
	return s.Left, s.Right
}

// replace returns root with another subterm at the end of a path.
func (ts *terms) replace(root term.ID, path []int, with term.ID, allowance *int) term.ID {
	spine := budget.Make[term.ID](ts.scratch, len(path))
	defer budget.Free(ts.scratch, &spine)
	for i, argument := range path {
		spine[i], root = root, ts.dag[root].Args[argument]
	}
	for i, id := range slices.Backward(spine) {
		n := ts.dag[id]
		*allowance -= len(n.Args)
		n.Args = append(ts.room(len(n.Args))[:0], n.Args...)
		n.Args[path[i]] = with
		with = ts.add(n, ts.shapes[id])
	}
	return with
}

// parts yields some equations, each once. In place of one that opens, it yields its premises.
func (doc *document) parts(equations []directed, opens func(step int) bool) iter.Seq[directed] {
	return func(yield func(directed) bool) {
		mem := doc.scratch.Open()
		defer mem.Close()
		stack, seen, opened := budget.Clone(mem, equations), map[equation]bool{}, map[int]bool{}
		slices.Reverse(stack)
		for len(stack) > 0 {
			mem.Spend(8)
			part := stack[len(stack)-1]
			stack = stack[:len(stack)-1]
			s := &doc.Steps[part.step]
			e := equation{min(s.Left, s.Right), max(s.Left, s.Right)}
			if s.Left == s.Right || seen[e] || opened[part.step] {
				continue
			}
			mem.Charge(2 * entryBytes)
			if opened[part.step], seen[e] = true, !opens(part.step); seen[e] {
				if !yield(part) {
					return
				}
				continue
			}
			first := len(stack)
			for _, premise := range s.Premises {
				budget.Push(mem, &stack, directed{premise, part.reversed != (s.Kind == certificate.Sym)})
			}
			if !part.reversed {
				slices.Reverse(stack[first:])
			}
		}
	}
}

// origin traces a step that shows that its right side exists back to the input, rule or merge that made the term.
// It returns that step and the term as it was made, with the equations that have since rewritten it, charged to mem.
func (doc *document) origin(step int, mem *budget.Account) (maker int, made term.ID, equations []directed) {
	right := true
	for {
		doc.mem.Tick()
		s := &doc.Steps[step]
		switch s.Kind {
		case certificate.Sym:
			step, right = s.Premises[0], !right
		case certificate.Congr:
			if step = s.Premises[0]; right {
				budget.Push(mem, &equations, directed{step: s.Premises[1]})
			}
		case certificate.Trans:
			near, far := s.Premises[0], s.Premises[1]
			if right {
				near, far = far, near
			}
			if step = near; !doc.about[near].exists {
				step = far
				budget.Push(mem, &equations, directed{step: near})
			}
		default:
			slices.Reverse(equations)
			_, made = sides(s, !right)
			return step, made, equations
		}
	}
}
