package engine

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/egglogd/egglogd/engine/internal/extract"
	"github.com/egglogd/egglogd/engine/internal/value"
	"github.com/egglogd/egglogd/engine/term"
)

// node is a row of a random e-graph.
type node struct {
	op       int
	children []int
	class    int
	hidden   bool
}

// cheapest tries every term of a class in which no class lies below itself.
func cheapest(nodes []node, costs []uint64, class int, above uint) (best uint64, found bool) {
	for _, n := range nodes {
		if n.class != class || n.hidden || above&(1<<class) != 0 {
			continue
		}
		total, ok := costs[n.op], true
		for _, child := range n.children {
			cost, finite := cheapest(nodes, costs, child, above|1<<class)
			total, ok = total+cost, ok && finite
		}
		if ok && (!found || total < best) {
			best, found = total, true
		}
	}
	return best, found
}

// randomGraph returns the program of an e-graph whose classes are the globals $c0, $c1 and so on.
func randomGraph(rng *rand.Rand, classes int) (program string, nodes []node, costs []uint64) {
	program = "(sort E) (constructor Class (i64) E :unextractable)"
	for class := range classes {
		program += fmt.Sprintf("(let $c%d (Class %d))", class, class)
	}
	for op := range 3 + rng.IntN(12) {
		n := node{op: op, class: rng.IntN(classes), hidden: rng.IntN(10) == 0}
		call := fmt.Sprint("(Op", op)
		for range rng.IntN(3) {
			n.children = append(n.children, rng.IntN(classes))
			call += fmt.Sprint(" $c", n.children[len(n.children)-1])
		}
		nodes, costs = append(nodes, n), append(costs, rng.Uint64N(4))
		program += fmt.Sprintf("(constructor Op%d (%s) E :cost %d) (union $c%d %s))", op, strings.Repeat("E ", len(n.children)), costs[op], n.class, call)
		if n.hidden {
			program += "(subsume " + call + "))"
		}
	}
	return program, nodes, costs
}

func treeCost(dag term.DAG, root term.ID, costs []uint64) uint64 {
	var op int
	if _, err := fmt.Sscanf(dag[root].Text, "Op%d", &op); err != nil {
		panic(err)
	}
	total := costs[op]
	for _, arg := range dag[root].Args {
		total += treeCost(dag, arg, costs)
	}
	return total
}

// leanCost is the cost of the term that extraction finds when it is short of memory.
func leanCost(e *Engine, class int, costs []uint64) uint64 {
	s := e.in.State
	global := s.Catalog.Lookup(fmt.Sprint("$c", class))
	holder := s.DB.Tables[global.Table]
	root := extract.Root{Sort: global.Output, Value: holder.Out(holder.Find([]value.Value{global.Slot}))}
	x, mem := extract.New(s.DB, s.Catalog.Funcs), s.Budget.Open()
	defer x.Close()
	defer mem.Close()
	extract.Lean(x, []extract.Root{root})
	b := extract.NewBuilder(x, mem)
	best, _ := b.Best(root.Sort, root.Value)
	return treeCost(b.DAG, best.Root, costs)
}

func TestExtractionEqualsBruteForce(t *testing.T) {
	eachSeed(t, 400, func(t *testing.T, rng *rand.Rand) {
		classes := 2 + rng.IntN(5)
		program, nodes, costs := randomGraph(rng, classes)
		e := New(Config{})
		mustRun(t, e, program)
		for _, class := range rng.Perm(classes) {
			command := fmt.Sprintf("(extract $c%d)", class)
			want, finite := cheapest(nodes, costs, class, 0)
			if !finite {
				mustRun(t, e, "(fail "+command+")")
				continue
			}
			result, err := e.Run(t.Context(), Request{Program: command})
			if err != nil {
				t.Fatal(program, err)
			}
			got, text := result.Outputs[0].(*Extraction), textOf(t, result.Outputs)
			if best := got.Terms[0]; best.Cost != want || treeCost(got.DAG, best.Root, costs) != want {
				t.Fatalf("%s\n%s gives %s at %d, but the least cost is %d", program, command, text, best.Cost, want)
			}
			mustRun(t, e, fmt.Sprintf("(check (= $c%d %s))", class, text))
			if lean := leanCost(e, class, costs); lean != want {
				t.Fatalf("%s\n%s costs %d with little memory, not %d", program, command, lean, want)
			}
			if fresh := mustRun(t, New(Config{}), program+command); fresh != text {
				t.Fatalf("%s\n%s gives %s at first, but %s after other roots", program, command, fresh, text)
			}
		}
	})
}

// cheapestDAG tries every choice of one row for each class.
func cheapestDAG(nodes []node, costs []uint64, classes int, roots []int) (best uint64, found bool) {
	choice := make([]*node, classes)
	var choose func(class int)
	choose = func(class int) {
		if class < classes {
			choice[class] = nil
			choose(class + 1)
			for i := range nodes {
				if choice[class] = &nodes[i]; nodes[i].class == class && !nodes[i].hidden {
					choose(class + 1)
				}
			}
			return
		}
		total, done, valid := uint64(0), uint(0), true
		var visit func(class int, above uint)
		visit = func(class int, above uint) {
			if valid = valid && choice[class] != nil && above&(1<<class) == 0; !valid || done&(1<<class) != 0 {
				return
			}
			for _, child := range choice[class].children {
				visit(child, above|1<<class)
			}
			total, done = total+costs[choice[class].op], done|1<<class
		}
		for _, root := range roots {
			visit(root, 0)
		}
		if valid && (!found || total < best) {
			best, found = total, true
		}
	}
	choose(0)
	return best, found
}

func dagCost(dag term.DAG, costs []uint64) (total uint64) {
	for _, n := range dag {
		total += treeCost(term.DAG{{Text: n.Text}}, 0, costs)
	}
	return total
}

func TestSharingAwareExtractionEqualsBruteForce(t *testing.T) {
	better := 0
	eachSeed(t, 1000, func(t *testing.T, rng *rand.Rand) {
		classes := 2 + rng.IntN(5)
		program, nodes, costs := randomGraph(rng, classes)
		e, roots := New(Config{}), rng.Perm(classes)[:1+rng.IntN(2)]
		mustRun(t, e, program)
		request := ExtractRequest{Costs: map[string]uint64{}}
		for op := range costs {
			costs[op] = rng.Uint64N(10)
			request.Costs[fmt.Sprint("Op", op)] = costs[op]
		}
		for _, root := range roots {
			request.Terms.Texts = append(request.Terms.Texts, fmt.Sprint("$c", root))
		}
		trees, _ := e.Extract(t.Context(), request)
		request.Sharing = true
		shared, err := e.Extract(t.Context(), request)
		want, found := cheapestDAG(nodes, costs, classes, roots)
		if failure, ok := errors.AsType[*Error](err); !found && ok && failure.Kind == KindNoTerm {
			return
		}
		if err != nil || !shared.Optimal || shared.SharedCost != want || dagCost(shared.DAG, costs) != want || shared.DAG.Validate() != nil {
			t.Fatalf("%s\nroots %v under %v: got %+v, %v; want %d", program, roots, costs, shared, err, want)
		}
		for i, line := range strings.Split(strings.TrimSpace(textOf(t, []Output{&shared.Extraction})), "\n") {
			mustRun(t, e, fmt.Sprintf("(check (= $c%d %s))", roots[i], line))
		}
		request.SharingEffort = 1 + time.Duration(rng.IntN(240))
		if hurried, err := e.Extract(t.Context(), request); err != nil || hurried.SharedCost != dagCost(hurried.DAG, costs) || hurried.SharedCost > dagCost(trees.DAG, costs) {
			t.Fatalf("%s\nin a hurry: %+v, %v", program, hurried, err)
		}
		if want < dagCost(trees.DAG, costs) {
			better++
		}
	})
	if better == 0 {
		t.Error("sharing never beat the trees")
	}
}
