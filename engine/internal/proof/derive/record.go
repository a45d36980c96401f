package derive

import (
	"math"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/rulecode"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// moment is when something happened: its record's position, then the operation of a firing counted
// from 1, and then the firing's place in its batch. That is the order in which a batch runs.
// A moment also names what happened then.
type moment uint64

const (
	laneBits = 8
	// never is later than all that has been recorded.
	never = moment(math.MaxUint64)
)

func momentOf(pos history.Pos, op, lane int) moment {
	return moment(pos)<<32 | moment(op+1)<<laneBits | moment(lane)
}

func (m moment) pos() history.Pos { return history.Pos(m >> 32) }
func (m moment) op() int          { return int(uint32(m)>>laneBits) - 1 }
func (m moment) lane() int        { return int(m & (1<<laneBits - 1)) }

// start is the moment before all operations of the same record.
func (m moment) start() moment { return m >> 32 << 32 }

// require checks something that holds of every history that an engine has written.
func require(ok bool) {
	if !ok {
		history.Damaged()
	}
}

// reader decodes records. It trusts nothing, since a history may have come from a snapshot.
type reader struct {
	log     *history.Log
	store   *value.Store
	catalog *types.Catalog
	mem     *budget.Account
	// The layouts are made when first needed, by rule and by table.
	rules, merges []*layout
	// kept has what has been made of Once records and of long Text records, by position.
	kept map[history.Pos]kept
	room []value.Value
}

type kept struct {
	layout  *layout
	command *proof.Command
}

func (r *reader) code(pos history.Pos, mem *budget.Account) *rulecode.Reader {
	return &rulecode.Reader{Log: r.log, Catalog: r.catalog, Store: r.store, Mem: mem, At: pos}
}

func (r *reader) table(id int) *types.Func {
	require(id < len(r.catalog.Funcs))
	return r.catalog.Funcs[id]
}

// inputs returns the sorts of a table's key.
func inputs(f *types.Func) []*value.Sort {
	if f.Slotted {
		return slotSorts
	}
	return f.Inputs
}

var slotSorts = []*value.Sort{value.I64}

// column returns the sort of a table's column, the output being the last.
func column(f *types.Func, col int) *value.Sort {
	if in := inputs(f); col < len(in) {
		return in[col]
	}
	return f.Output
}

// layout says where the words of a firing or a merge hold each register.
type layout struct {
	*types.Trace
	rule    *types.Rule // nil for a merge
	fn      *types.Func // nil for a rule
	program *types.Program
	regs    []operand
	// once is the position of the record of a for command's rule, and otherwise zero.
	once history.Pos
	// declaration is where a rule comes from, once a proof has needed that.
	declaration *proof.Command
	// plain says which of the program's registers must be written as the terms that their classes were born with,
	// because a primitive reads them, whose result is only known in those terms.
	plain []bool
}

// operand is where a register of a program gets its value.
type operand struct {
	word     int32 // or -1 for a constant
	op       int32 // that computes it, or -1
	mask     value.Value
	constant value.Value
}

func (o *operand) in(words []value.Value) value.Value {
	if o.word < 0 {
		return o.constant
	}
	return words[o.word] & o.mask
}

func (r *reader) newLayout(l *layout, q *types.Query) *layout {
	p := l.program
	r.mem.Spend(p.Regs + len(p.Ops))
	r.mem.Charge(256 + 4*(len(l.Witness)+len(l.Slots)))
	l.regs, l.plain = budget.Make[operand](r.mem, p.Regs), budget.Make[bool](r.mem, p.Regs)
	for i := range l.regs {
		l.regs[i] = operand{word: int32(i), op: -1, mask: math.MaxUint32}
	}
	if q != nil {
		for i, reg := range q.Outputs {
			word, _ := slices.BinarySearch(l.Witness, reg)
			l.regs[i].word = int32(word)
		}
	}
	for _, c := range p.Consts {
		l.regs[c.Reg] = operand{word: -1, op: -1, constant: c.In(r.store)}
	}
	for i := range p.Ops {
		op := &p.Ops[i]
		if op.Kind <= types.Apply {
			l.regs[op.Out].word, l.regs[op.Out].op = l.Slots[i], int32(i)
		}
		if op.Kind == types.Intern {
			l.regs[op.Out].mask = ^history.Fresh
		}
		for _, reg := range op.Args {
			l.plain[reg] = l.plain[reg] || op.Kind == types.Apply
		}
	}
	return l
}

// ruleLayout returns the layout of a declared rule. A rollback may have given its number to another since the last call.
func (r *reader) ruleLayout(id int) *layout {
	require(id < len(r.catalog.Rules))
	rule := r.catalog.Rules[id]
	if extend(r.mem, &r.rules, id+1); r.rules[id] == nil || r.rules[id].rule != rule {
		r.rules[id] = r.layoutOf(rule)
	}
	return r.rules[id]
}

func (r *reader) layoutOf(rule *types.Rule) *layout {
	return r.newLayout(&layout{Trace: types.NewTrace(rule.Query, rule.Actions), rule: rule, program: rule.Actions}, rule.Query)
}

// onceLayout returns the layout of the rule of a for command, whose record is at a position.
func (r *reader) onceLayout(pos history.Pos) *layout {
	if r.kept[pos].layout == nil {
		kind, _ := history.Split(r.log.At(pos))
		require(kind == history.Once)
		rule := r.code(pos+2, r.mem).Rule()
		rule.Ruleset = r.catalog.Rulesets[0]
		l := r.layoutOf(rule)
		l.once = pos
		r.kept[pos] = kept{layout: l}
	}
	return r.kept[pos].layout
}

func (r *reader) mergeLayout(table int) *layout {
	f := r.table(table)
	require(f.Merge != nil)
	if extend(r.mem, &r.merges, table+1); r.merges[table] == nil || r.merges[table].fn != f {
		r.merges[table] = r.newLayout(&layout{Trace: f.MergeTrace, fn: f, program: f.Merge}, nil)
	}
	return r.merges[table]
}

// isTraced reports whether the records of a kind hold traces.
func isTraced(kind history.Kind) bool {
	return kind == history.Fired || kind == history.FiredOnce || kind == history.Merged
}

// traced returns the layout of the record of a moment, which holds traces, and the position of its firing's words.
func (r *reader) traced(at moment) (l *layout, start history.Pos) {
	switch kind, id := history.Split(r.log.At(at.pos())); kind {
	case history.Merged:
		return r.mergeLayout(id), at.pos() + 1 + history.Pos(len(inputs(r.table(id))))
	case history.FiredOnce:
		l, start = r.onceLayout(r.referent(at.pos()+2)), at.pos()+3
	default:
		l, start = r.ruleLayout(id), at.pos()+2
	}
	return l, start + history.Pos(at.lane()*l.Width)
}

// referent returns the node that the word at a position refers to.
func (r *reader) referent(pos history.Pos) history.Pos {
	node := history.Pos(r.log.At(pos))
	require(node < pos)
	return node
}

// appendRow appends to cells the row that was added at a moment, and returns its table too.
func (r *reader) appendRow(cells []value.Value, at moment) (*types.Func, []value.Value) {
	pos := at.pos()
	kind, id := history.Split(r.log.At(pos))
	if isTraced(kind) {
		l, start := r.traced(at)
		words := r.log.Words(start, l.Width, &r.room)
		if at.op() < len(l.program.Ops) {
			return l.program.Ops[at.op()].Func, l.appendRow(cells, at.op(), words)
		}
		for p := pos + 1; p < start; p++ {
			cells = append(cells, r.log.At(p))
		}
		return l.fn, append(cells, l.regs[l.program.Results[0].Reg].in(words))
	}
	f := r.table(id)
	arity := history.Pos(len(inputs(f)))
	switch kind {
	case history.Made:
		for i := range arity {
			cells = append(cells, r.log.At(r.referent(pos+2+i)+1))
		}
		return f, append(cells, r.log.At(pos+1))
	case history.Put:
		for i := range arity + 1 {
			cells = append(cells, r.log.At(r.referent(pos+2+i)+1))
		}
	default:
		for i := range arity + 1 {
			cells = append(cells, r.log.At(pos+1+i))
		}
	}
	return f, cells
}

// appendRow appends to cells the row that an operation on a table is about.
func (l *layout) appendRow(cells []value.Value, i int, words []value.Value) []value.Value {
	op := &l.program.Ops[i]
	for _, reg := range op.Args {
		cells = append(cells, l.regs[reg].in(words))
	}
	if op.Kind == types.Subsume {
		return append(cells, words[l.Slots[i]]&^history.Fresh)
	}
	return append(cells, l.regs[op.Out].in(words))
}
