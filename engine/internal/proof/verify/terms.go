package verify

import (
	"encoding/binary"
	"errors"
	"fmt"
	"runtime"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// meaning identifies a term: two terms are the same exactly if their meanings are equal. Each distinct term of
// a class gets a cell of its own, so primitives can run on terms as they run on classes.
type meaning struct {
	sort *value.Sort
	cell value.Value
	role role
}

// role says where a term may stand.
type role uint8

const (
	// aValue is a literal, a container or a term of a class. Only values are arguments and bindings.
	aValue role = iota
	// aGlobal is a global whose sort is not one of classes. It stands only in equations.
	aGlobal
	aRow
	aCall
)

// term checks that a term is well formed and well sorted, and returns its meaning.
func (c *checker) term(t *proof.Term) (meaning, error) {
	c.mem.Spend(4 + len(t.Args))
	for i, arg := range t.Args {
		if !within(arg, c.meanings) || c.meanings[arg].role != aValue {
			return meaning{}, fmt.Errorf("argument %d is not an earlier value", i)
		}
	}
	if t.Sort != nil && (!within(t.Sort.ID, c.env.Sorts) || c.env.Sorts[t.Sort.ID] != t.Sort) {
		return meaning{}, errors.New("its sort is not declared")
	}
	switch t.Kind {
	case proof.Literal:
		if t.Sort == nil || t.Sort.Merges || len(t.Args) > 0 || !c.stored(t.Sort, t.Value) {
			return meaning{}, errors.New("it is not a literal of its sort")
		}
		return meaning{t.Sort, t.Value, aValue}, nil
	case proof.Apply:
		return c.application(t)
	case proof.Container:
		return c.container(t)
	case proof.Opaque:
		if t.Sort == nil || t.Sort.Kind != value.KindClass || len(t.Args) > 0 {
			return meaning{}, errors.New("only a class can be opaque")
		}
		return meaning{t.Sort, c.name(t.Kind, uint32(t.Value), nil), aValue}, nil
	case proof.Call:
		if t.Prim == nil || t.Prim.Def == nil {
			return meaning{}, errors.New("it calls no primitive")
		}
		// A call is never compared with another term, so it needs no cell.
		return meaning{t.Sort, 0, aCall}, nil
	}
	return meaning{}, errors.New("it is of no known kind")
}

// stored reports whether a cell is a value of a sort. The store does not check cells, so this tries to read it.
func (c *checker) stored(sort *value.Sort, v value.Value) (ok bool) {
	defer func() {
		if failure := recover(); failure != nil {
			if _, outOfRange := failure.(runtime.Error); !outOfRange {
				panic(failure)
			}
		}
	}()
	switch sort.Kind {
	case value.KindUnit:
		return v == 0
	case value.KindBool:
		return v <= 1
	case value.KindI64:
		return c.env.FromInt(c.env.Int(v)) == v
	case value.KindF64:
		return c.env.FromFloat(c.env.Float(v)) == v
	default:
		return c.env.Words(sort, v) > 0 && (!sort.IsContainer() || c.env.SortOf(v) == sort)
	}
}

// cellsOf returns the cells of some terms. The list is valid until the next call.
func (c *checker) cellsOf(terms []proof.TermID) []value.Value {
	c.cells = c.cells[:0]
	for _, id := range terms {
		budget.Push(c.mem, &c.cells, c.meanings[id].cell)
	}
	return c.cells
}

// nameBytes is what an entry of a map from strings to numbers is charged besides its text, while the map grows too.
const nameBytes = 96

// name returns a number that only terms with the same kind, head and arguments share.
func (c *checker) name(kind proof.TermKind, head uint32, args []value.Value) value.Value {
	c.mem.Spend(4 + len(args))
	c.key = c.key[:0]
	budget.Reserve(c.mem, &c.key, 5+4*len(args))
	c.key = binary.LittleEndian.AppendUint32(append(c.key, byte(kind)), head)
	for _, arg := range args {
		c.key = binary.LittleEndian.AppendUint32(c.key, uint32(arg))
	}
	n, ok := c.names[string(c.key)]
	if !ok {
		c.mem.Charge(nameBytes + len(c.key))
		n = value.Value(len(c.names))
		c.names[string(c.key)] = n
	}
	return n
}

func (c *checker) declared(f *types.Func) bool {
	return f != nil && within(f.Table, c.catalog.Funcs) && c.catalog.Funcs[f.Table] == f
}

func (c *checker) application(t *proof.Term) (meaning, error) {
	f := t.Func
	if !c.declared(f) {
		return meaning{}, errors.New("its table is not declared")
	}
	inputs, arity, m := f.Inputs, len(f.Inputs), meaning{sort: f.Output}
	switch {
	case f.Slotted:
		if inputs, arity = []*value.Sort{value.I64}, 1; f.Output.Kind != value.KindClass {
			m.role = aGlobal
		}
	case !f.Constructor:
		arity, m = arity+1, meaning{role: aRow}
	}
	if len(t.Args) != arity || t.Sort != m.sort {
		return m, fmt.Errorf("it has not the arity and sort of %s", tableName(f))
	}
	for i, arg := range t.Args {
		want := f.Output
		if i < len(inputs) {
			want = inputs[i]
		}
		if c.meanings[arg].sort != want {
			return m, fmt.Errorf("argument %d of %s has the wrong sort", i, tableName(f))
		}
	}
	m.cell = c.name(t.Kind, uint32(f.Table), c.cellsOf(t.Args))
	return m, nil
}

func (c *checker) container(t *proof.Term) (meaning, error) {
	if t.Sort == nil || !t.Sort.IsContainer() {
		return meaning{}, errors.New("its sort is not a container's")
	}
	draft := c.env.Draft(t.Sort, len(t.Args))
	for _, arg := range t.Args {
		draft.Add(c.meanings[arg].cell)
	}
	content := draft.Content()
	if !c.shaped(t.Sort, content) {
		return meaning{}, fmt.Errorf("it has not the layout of a %s", t.Sort.Name)
	}
	for i, arg := range t.Args {
		want := c.env.SortAt(t.Sort, content, i)
		isCount := want == nil && t.Sort.Kind == value.KindMultiSet
		if want == nil {
			want = value.I64
		}
		if c.meanings[arg].sort != want || isCount && c.env.Int(content[i]) <= 0 {
			return meaning{}, fmt.Errorf("element %d does not belong in a %s", i, t.Sort.Name)
		}
	}
	return meaning{t.Sort, draft.Normalize(), aValue}, nil
}

// shaped reports whether a container's content has a length, and for a function value a target, that fit its sort.
func (c *checker) shaped(sort *value.Sort, content []value.Value) bool {
	switch sort.Kind {
	case value.KindPair:
		return len(content) == 2
	case value.KindMaybe:
		return len(content) <= 1
	case value.KindMap, value.KindMultiSet:
		return len(content)%2 == 0
	case value.KindFn:
		if len(content) == 0 || !within(int(content[0]), c.env.Targets) {
			return false
		}
		target := c.env.Targets[content[0]]
		return target.Sort == sort && len(content) == 1+len(target.Captured)
	default:
		return true
	}
}

// same reports whether two terms, which must be in the proof, are the same.
func (c *checker) same(a, b proof.TermID) bool { return c.meanings[a] == c.meanings[b] }

func (c *checker) sameList(a, b []proof.TermID) bool {
	c.mem.Spend(len(a))
	return slices.EqualFunc(a, b, c.same)
}
