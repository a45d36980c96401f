package search

import (
	"math"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/soundness/formula"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// enumeration tries every combination of the first values of the variables. At level k a width goes up to k, and
// any other variable takes 2ᵏ values, so that it goes through all that fit such a width.
type enumeration struct {
	*Searcher
	// due has, for each number of variables that have values, the conditions that can then be tested.
	due    [][]*node
	ranges map[*node]interval
	level  int
	end    int
	// whole says that no value has been left out, and no condition has been in doubt.
	whole bool
}

// interval is the least and the greatest value that the conditions allow an i64.
type interval struct{ least, most int64 }

var unbounded = interval{math.MinInt64, math.MaxInt64}

// mostLevels bounds the values of one variable, and mostCombinations those of a goal that is tried in full, with completeEffort.
const (
	mostLevels       = 16
	mostCombinations = 1 << 17
	completeEffort   = 2_000_000
)

// enumerate reports whether it has found values that meet the goal, or else whether it has tried all that there are.
func (s *Searcher) enumerate(effort int) (found, complete bool) {
	e := &enumeration{Searcher: s, due: make([][]*node, len(s.variables)+1), ranges: map[*node]interval{}, level: 1, end: s.Work + effort/4}
	for _, condition := range s.goal.Given {
		s.Env.Budget.Spend(len(s.variables))
		needed := len(s.variables)
		for needed > 0 && s.variables[needed-1].Variables&condition.Variables == 0 {
			needed--
		}
		e.due[needed] = append(e.due[needed], condition)
		e.bound(condition)
	}
	if e.combinations() <= mostCombinations {
		e.level, e.end = mostLevels, s.Work+completeEffort
	}
	for ; e.level <= mostLevels && s.Work < e.end; e.level++ {
		if e.whole = true; e.from(0) {
			return true, false
		} else if e.whole {
			return false, true
		}
	}
	return false, false
}

// bound notes what a condition says of a variable's range, if it compares that with a constant.
func (e *enumeration) bound(condition *node) {
	if condition.Kind != formula.Defined || condition.Args[0].Kind != formula.Call {
		return
	}
	call := condition.Args[0]
	if len(call.Args) != 2 || call.Args[0].Sort != value.I64 {
		return
	}
	lesser, greater := call.Args[0], call.Args[1]
	switch call.Prim.Builtin() {
	case ">", ">=":
		lesser, greater = greater, lesser
	case "<", "<=":
	default:
		return
	}
	// A strict comparison allows one value fewer, which the condition itself then rejects.
	if r := e.rangeOf(lesser); greater.Kind == formula.Constant {
		e.ranges[lesser] = interval{r.least, min(r.most, e.store.Int(greater.Value))}
	} else if r := e.rangeOf(greater); lesser.Kind == formula.Constant {
		e.ranges[greater] = interval{max(r.least, e.store.Int(lesser.Value)), r.most}
	}
}

func (e *enumeration) rangeOf(variable *node) interval {
	if r, ok := e.ranges[variable]; ok {
		return r
	}
	return unbounded
}

// allowed returns the range of an i64, given the values of the variables in known.
func (e *enumeration) allowed(variable *node, known uint64) interval {
	r := e.rangeOf(variable)
	if width := e.fits[variable]; width != nil && width.Variables&^known == 0 && len(e.Variables) <= 64 && e.bits(width) < 64 {
		r = interval{max(r.least, 0), min(r.most, low(e.bits(width), -1))}
	}
	return r
}

func (r interval) count() float64 { return max(float64(r.most)-float64(r.least)+1, 0) }

// combinations counts the values that the variables can have together.
func (e *enumeration) combinations() float64 {
	count := 1.0
	for _, variable := range e.variables {
		switch variable.Sort {
		case value.Bool:
			count *= 2
		case value.I64:
			count *= e.allowed(variable, 0).count()
		default:
			return math.Inf(1)
		}
	}
	return count
}

// from tries the values of the i'th variable and those after it, and stops at the first that meet the goal.
func (e *enumeration) from(i int) (found bool) {
	for _, condition := range e.due[i] {
		if !e.Holds(condition) {
			e.whole = e.whole && e.Fails(condition)
			return false
		}
	}
	if i == len(e.variables) {
		e.whole = e.whole && e.Fails(e.goal.Breach)
		return e.test()
	}
	count, nth := e.values(i)
	for k := range count {
		if e.Work >= e.end {
			e.whole = false
			return false
		}
		if e.Set(e.variables[i], nth(k)); e.from(i + 1) {
			return true
		}
	}
	return false
}

// values returns how many values the i'th variable takes at the present level, and a function that gives each.
func (e *enumeration) values(i int) (int, func(int) value.Value) {
	variable, count := e.variables[i], 1<<e.level
	if variable.Sort == value.I64 {
		var known uint64
		for _, earlier := range e.variables[:i] {
			known |= earlier.Variables
		}
		r := e.allowed(variable, known)
		if size := uint64(r.most - r.least); r.most < r.least {
			return 0, nil
		} else if size < uint64(count) {
			return int(size) + 1, func(k int) value.Value { return e.store.FromInt(r.least + int64(k)) }
		}
		if e.whole = false; slices.Contains(e.widths, variable) {
			return e.level, func(k int) value.Value { return value.Value(k + 1) }
		}
		w := e.bits(e.fits[variable])
		return count, func(k int) value.Value { return e.store.FromInt(low(w, zigzag(k))) }
	}
	if e.whole = e.whole && variable.Sort == value.Bool; !isNumber(variable.Sort) {
		count = min(count, len(e.pools[variable.Sort]))
	}
	return count, func(k int) value.Value { return e.small(variable.Sort, k) }
}
