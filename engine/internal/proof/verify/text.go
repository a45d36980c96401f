package verify

import (
	"encoding/binary"
	"math"
	"strconv"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// spelling numbers the different s-expressions in a command's text. A name counts as its call without arguments,
// and two literals as one if they have the same value.
type spelling = int32

// absent is the spelling of an expression that the text does not have.
const absent spelling = -1

// The first byte of a key in Command.Spellings.
const (
	aList    = '(' // the spellings of the arguments, and a name; for (), neither
	anAction = '!' // the same of the whole command, as far as its first two arguments
	anInt    = 'i'
	aFloat   = 'f'
	aString  = '"'
)

// text looks expressions up in a command's text, or enters them while it is read.
type text struct {
	*checker
	command *proof.Command
	reading bool
	// unitRows has the call of a relation count as (), which it does in a command that needs that to be well
	// typed. sawRow says that there is such a call below the top.
	unitRows, sawRow bool
	// bound has the spellings of each name that the open let* forms bind, the innermost last.
	bound map[string][]spelling
}

// text reads a command's text, unless that has been done.
func (c *checker) text(command *proof.Command) *text {
	t := &text{checker: c, command: command}
	if command.Text == "" || command.Spellings != nil {
		return t
	}
	mem, held := c.mem.Open(), command.Mem.Held()
	defer mem.Close()
	command.Spellings, t.reading = map[string]spelling{}, true
	if failure := fault.Catch(func() { t.read(mem) }); failure != nil {
		if command.Spellings = nil; failure.Kind != fault.Syntax {
			command.Mem.Refund(command.Mem.Held() - held)
			panic(failure)
		}
	}
	t.reading = false
	return t
}

func (t *text) read(mem *budget.Account) {
	forms := syntax.Read(&fault.Source{Text: t.command.Text}, syntax.DialectOf(t.catalog.Extended), mem)
	for i := range forms {
		if t.enter(&forms[i], true, mem); t.sawRow {
			t.unitRows = true
			t.enter(&forms[i], true, mem)
		}
	}
}

// enter numbers an s-expression and all that it holds.
func (t *text) enter(n *syntax.Node, whole bool, mem *budget.Account) spelling {
	switch {
	case n.IsName() && len(t.bound[n.Text()]) > 0:
		return t.bound[n.Text()][len(t.bound[n.Text()])-1]
	case t.isLet(n):
		return t.enterLet(n, mem)
	case n.IsName():
		return t.call(aList, n.Text())
	case n.Kind == syntax.Int:
		return t.call(anInt, strconv.FormatInt(n.Int(), 10))
	case n.Kind == syntax.Float:
		return t.float(n.Float())
	case n.Kind == syntax.String:
		return t.call(aString, n.Text())
	case len(n.Items()) == 0:
		return t.call(aList, "")
	}
	items := budget.Make[spelling](mem, len(n.Items()))
	defer budget.Free(mem, &items)
	for i := range items {
		if i > 0 || n.Head() == "" {
			items[i] = t.enter(&n.Items()[i], false, mem)
		}
	}
	if n.Head() == "" {
		return absent
	}
	spelt := t.call(aList, n.Head(), items[1:]...)
	if whole && len(items) > 2 {
		t.call(anAction, n.Head(), items[1:3]...)
	}
	if f := t.catalog.Lookup(n.Head()); !whole && f != nil && f.Output.Relation {
		if t.sawRow = true; t.unitRows {
			return t.call(aList, "")
		}
	}
	return spelt
}

// call returns the spelling of a name with some arguments.
func (t *text) call(kind byte, name string, args ...spelling) spelling {
	if kind == aList && name == "=" { // as a condition
		name = prim.Equality.Name
	} else if kind == aList && len(args) == 0 && name != "" {
		if i, ok := syntax.MachineInt(name); ok { // such as 0xFF, which may be a name too
			kind, name = anInt, strconv.FormatInt(i, 10)
		}
	}
	t.mem.Spend(8 + len(args) + len(name)/16)
	t.key = t.key[:0]
	budget.Reserve(t.mem, &t.key, 5+4*len(args)+len(name))
	t.key = binary.LittleEndian.AppendUint32(append(t.key, kind), uint32(len(args)))
	for _, arg := range args {
		if arg == absent {
			return absent
		}
		t.key = binary.LittleEndian.AppendUint32(t.key, uint32(arg))
	}
	t.key = append(t.key, name...)
	known := t.command.Spellings
	if spelt, ok := known[string(t.key)]; ok {
		return spelt
	} else if !t.reading {
		return absent
	}
	t.command.Mem.Charge(nameBytes + len(t.key))
	spelt := spelling(len(known))
	known[string(t.key)] = spelt
	return spelt
}

func (t *text) float(f float64) spelling {
	switch {
	case math.IsNaN(f):
		return t.call(aList, "NaN")
	case math.IsInf(f, 1):
		return t.call(aList, "inf")
	case f == 0:
		f = 0 // both zeros are one value
	}
	return t.call(aFloat, strconv.FormatUint(math.Float64bits(f), 16))
}

// literal spells a term that is written as one token. No text can name a class or a container in that way.
func (t *text) literal(term *proof.Term) spelling {
	switch store, v := t.env.Store, term.Value; {
	case term.Kind != proof.Literal:
	case term.Sort == value.Unit:
		return t.call(aList, "")
	case term.Sort == value.Bool:
		return t.call(aList, strconv.FormatBool(v != 0))
	case term.Sort == value.I64:
		return t.call(anInt, strconv.FormatInt(store.Int(v), 10))
	case term.Sort == value.F64:
		return t.float(store.Float(v))
	case term.Sort == value.String:
		return t.call(aString, string(store.Bytes(v)))
	}
	return absent
}

// first returns the cell of the first of some terms, if there are any.
func (c *checker) first(args []proof.TermID) value.Value {
	if len(args) == 0 {
		return 0
	}
	return c.meanings[args[0]].cell
}

// tableCall spells a table's call, given the cell of its first argument. A global goes by its name, and not by its slot.
func (t *text) tableCall(f *types.Func, first value.Value, spellings []spelling) spelling {
	if !f.Slotted {
		return t.call(aList, f.Name, spellings...)
	}
	if global := t.catalog.GlobalAt(first); global != nil && global.Table == f.Table {
		return t.call(aList, global.Name)
	}
	return absent
}

// primitiveCall does the same for a primitive, and may change the spellings. A function value's target goes by its name.
func (t *text) primitiveCall(p *prim.Instance, first value.Value, spellings []spelling) spelling {
	if parts := p.Parts(); parts != nil {
		return t.conditional(parts, spellings)
	}
	if p.Name == prim.MakeFunction && len(spellings) > 0 && within(int(first), t.env.Targets) {
		spellings[0] = t.call(aString, t.env.Targets[first].Name)
	}
	return t.call(aList, p.Name, spellings...)
}

// has reports whether the text has a spelling. An input without text has only its expressions to go by.
func (t *text) has(s spelling) bool { return s != absent || t.command.Text == "" }

func (t *text) is(verb string, first, second spelling) bool {
	return t.has(t.call(anAction, verb, first, second))
}

// unites reports whether the command is the union of two expressions. Early releases wrote that with set.
func (t *text) unites(a, b spelling) bool {
	return t.is("union", a, b) || t.is("union", b, a) || t.is("set", a, b) || t.is("set", b, a)
}

// sets reports whether the command gives a function's call, which has some arguments, an output.
func (t *text) sets(f *types.Func, call spelling, args []spelling, out spelling) bool {
	constructor, prices := strings.CutPrefix(f.Name, syntax.CostTable)
	return t.is("set", call, out) || f.Slotted && (t.is("let", call, out) || t.is("define", call, out)) ||
		prices && t.is("set-cost", t.call(aList, constructor, args...), out)
}
