package lint

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// contradiction warns of a rule whose facts cannot hold together, and reports whether it has.
func (l *Linter) contradiction(rule *types.Rule) bool {
	why := "it needs one thing to equal two different values"
	if !rule.Query.Never {
		why = l.conflict(rule.Query)
	}
	if why != "" {
		l.warn(rule.At, Contradiction, "", "this rule never matches: %s", why)
	}
	return why != ""
}

// ignoredResults warns of a fact that looks like a condition but is none, since it holds whatever its value is.
// Params are the registers that the query around this one has given values.
func (l *Linter) ignoredResults(at fault.Pos, q *types.Query, params []types.Reg) {
	if len(q.Calls) == 0 {
		return
	}
	l.mem.Spend(q.Regs)
	uses := make([]int, q.Regs)
	use := func(regs ...types.Reg) {
		for _, r := range regs {
			uses[r]++
		}
	}
	use(slices.Concat(params, q.Outputs)...)
	for _, atom := range q.Atoms {
		use(atom.Args...)
	}
	for _, call := range q.Calls {
		use(append(slices.Clip(call.Args), call.Out)...)
	}
	for _, c := range q.Consts {
		use(c.Reg)
	}
	for _, v := range q.Variables {
		use(v.Reg)
	}
	for _, call := range q.Calls {
		switch name, s := fault.Clip(call.Prim.Name), call.Subquery; {
		case uses[call.Out] > 1:
		case q.Sorts[call.Out] == value.Bool:
			l.warn(at, IgnoredResult, "to require true, write (guard ("+name+" …))", "the fact (%s …) is a bool, and holds even where that is false", name)
		case s != nil && s.Kind == types.Count:
			l.warn(at, IgnoredResult, "to require a match, write (> (count …) 0)", "the fact (count …) holds even where the count is 0")
		}
	}
	q.EachSubquery(func(s *types.Subquery) { l.ignoredResults(at, s.Query, s.Params) })
}

// guard says that a test holds of two registers.
type guard struct {
	test string
	a, b types.Reg
}

// opposites pairs each test that is understood with the one that holds exactly where it does not.
var opposites = func() map[string]string {
	pairs := map[string]string{"<": ">=", "<=": ">", "=": "!="}
	for _, container := range []string{"set", "map", "vec", "multiset"} {
		pairs[container+"-contains"] = container + "-not-contains"
	}
	for test, opposite := range maps.Clone(pairs) {
		pairs[opposite] = test
	}
	return pairs
}()

// guardsOf lists a query's tests. One that gives a bool counts if the query says which.
func guardsOf(q *types.Query) (guards []guard) {
	truth := map[types.Reg]bool{}
	for _, c := range q.Consts {
		truth[c.Reg] = c.Value != 0
	}
	for _, call := range q.Calls {
		if call.Prim.Builtin() == "guard" {
			truth[call.Args[0]] = true
		}
	}
	for _, call := range q.Calls {
		test, givesBool := strings.CutPrefix(call.Prim.Builtin(), "bool-")
		holds, known := truth[call.Out]
		if opposites[test] == "" || givesBool && !known {
			continue
		}
		if givesBool && !holds {
			test = opposites[test]
		}
		guards = append(guards, guard{test, call.Args[0], call.Args[1]})
	}
	return guards
}

// mostGuards bounds the work on one rule, which is cubic.
const mostGuards = 40

// conflict says which of a query's tests cannot hold together, or returns "".
func (l *Linter) conflict(q *types.Query) string {
	if len(q.Calls) == 0 {
		return ""
	}
	guards := guardsOf(q)
	if guards = guards[:min(len(guards), mostGuards)]; len(guards) == 0 || l.satisfiable(q, guards) {
		return ""
	}
	for i := len(guards) - 1; i >= 0; i-- {
		if fewer := slices.Delete(slices.Clone(guards), i, i+1); !l.satisfiable(q, fewer) {
			guards = fewer
		}
	}
	var texts []string
	for _, g := range guards {
		texts = append(texts, "("+g.test+" "+l.describe(q, g.a)+" "+l.describe(q, g.b)+")")
	}
	if last := len(texts) - 1; last > 0 {
		return strings.Join(texts[:last], ", ") + " and " + texts[last] + " cannot hold together"
	}
	return texts[0] + " cannot hold"
}

func (l *Linter) describe(q *types.Query, r types.Reg) string {
	if i := slices.IndexFunc(q.Consts, func(c types.Const) bool { return c.Reg == r }); i >= 0 {
		return l.catalog.Values.Describe(q.Sorts[r], q.Consts[i].Value)
	}
	if i := slices.IndexFunc(q.Variables, func(v types.Variable) bool { return v.Reg == r }); i >= 0 {
		return fault.Clip(q.Variables[i].Name)
	}
	return "…"
}

// satisfiable reports false only if no values pass all the tests. Comparisons are taken as bounds on the
// differences of registers, which conflict if they have a cycle of negative length.
func (l *Linter) satisfiable(q *types.Query, guards []guard) bool {
	var regs []types.Reg
	for _, g := range guards {
		if slices.Contains(guards, guard{opposites[g.test], g.a, g.b}) {
			return false
		}
		regs = append(regs, g.a, g.b)
	}
	slices.Sort(regs)
	regs = slices.Compact(regs)
	d := newDifferences(regs)
	l.mem.Spend(len(q.Consts) + len(regs)*len(regs)*len(regs)/4)
	l.placeConstants(q, d)
	for _, g := range guards {
		switch g.test {
		case "<":
			d.atMost(g.a, g.b, -1)
		case "<=":
			d.atMost(g.a, g.b, 0)
		case ">":
			d.atMost(g.b, g.a, -1)
		case ">=":
			d.atMost(g.b, g.a, 0)
		case "=":
			d.atMost(g.a, g.b, 0)
			d.atMost(g.b, g.a, 0)
		}
	}
	return d.close() && !slices.ContainsFunc(guards, func(g guard) bool { return g.test == "!=" && d.equal(g.a, g.b) })
}

// placeConstants bounds the differences of the numbers among the registers. Only their order matters, and for
// integers how many lie between two, so a gap is never taken to be wider than all the registers could fill.
func (l *Linter) placeConstants(q *types.Query, d differences) {
	store, wide := l.catalog.Values, len(d.regs)+1
	for _, sort := range []*value.Sort{value.I64, value.F64} {
		var numbers []types.Const
		for _, c := range q.Consts {
			if q.Sorts[c.Reg] == sort && d.has(c.Reg) {
				numbers = append(numbers, c)
			}
		}
		slices.SortFunc(numbers, func(a, b types.Const) int {
			if sort == value.I64 {
				return cmp.Compare(store.Int(a.Value), store.Int(b.Value))
			}
			return cmp.Compare(-store.Float(b.Value), -store.Float(a.Value)) // NaN is the greatest
		})
		for i := 1; i < len(numbers); i++ {
			low, high, gap := numbers[i-1], numbers[i], wide
			if sort == value.I64 {
				gap = int(min(uint64(store.Int(high.Value)-store.Int(low.Value)), uint64(wide)))
			}
			d.atMost(high.Reg, low.Reg, gap)
			d.atMost(low.Reg, high.Reg, -gap)
		}
	}
}

// differences holds an upper bound on a-b for each pair of some registers.
type differences struct {
	regs   []types.Reg // in order
	bounds []int
}

const unbounded = math.MaxInt32

func newDifferences(regs []types.Reg) differences {
	d := differences{regs, slices.Repeat([]int{unbounded}, len(regs)*len(regs))}
	for _, r := range regs {
		d.atMost(r, r, 0)
	}
	return d
}

func (d differences) has(r types.Reg) bool {
	_, ok := slices.BinarySearch(d.regs, r)
	return ok
}

func (d differences) bound(a, b types.Reg) *int {
	i, _ := slices.BinarySearch(d.regs, a)
	j, _ := slices.BinarySearch(d.regs, b)
	return &d.bounds[i*len(d.regs)+j]
}

func (d differences) atMost(a, b types.Reg, most int) { *d.bound(a, b) = min(*d.bound(a, b), most) }

func (d differences) equal(a, b types.Reg) bool { return *d.bound(a, b) == 0 && *d.bound(b, a) == 0 }

// close tightens every bound, as Floyd and Warshall do, and reports whether they are consistent.
func (d differences) close() bool {
	n := len(d.regs)
	for via := range n {
		for i := range n {
			for j := range n {
				if first, second := d.bounds[i*n+via], d.bounds[via*n+j]; first != unbounded && second != unbounded {
					d.bounds[i*n+j] = min(d.bounds[i*n+j], first+second)
				}
			}
			if d.bounds[i*n+i] < 0 {
				return false
			}
		}
	}
	return true
}
