package action

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/rulecode"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// recording is the machine's working room for describing what it does in the database's history.
type recording struct {
	// trace is set while the loaded program's batches are recorded, as firings of rule.
	trace *types.Trace
	rule  *types.Rule
	// words holds the trace's words for each match of the batch, and changed whether the match must be kept.
	words   []value.Value
	changed [db.MaxBatch]bool
	effects [db.MaxBatch]value.Value
	// once is the rule of the running for command, and onceAt the position of its record.
	once   *types.Rule
	onceAt history.Pos
	// nodes holds the position of each register's node, while a command's program runs.
	nodes []history.Pos
}

func (r *recording) rest(b *budget.Budget) {
	r.trace, r.rule, r.once, r.words, r.nodes = nil, nil, nil, r.words[:0], r.nodes[:0]
	budget.Trim(b, &r.words)
	budget.Trim(b, &r.nodes)
}

// Panicked is the Detail of the failure that a rule's panic raises, if its firings were being recorded.
type Panicked struct {
	Rule *types.Rule
	// Witness has the values of the registers that Query.Witness lists.
	Witness []value.Value
}

// Record has the batches of the loaded program, which are a rule's actions, recorded as its firings.
// It returns where to put the witnesses: that of match j belongs at words[j*trace.Width:].
// Without it, the database describes the changes as those of the running command.
func (m *Machine) Record(rule *types.Rule, trace *types.Trace) (words []value.Value) {
	r := &m.recording
	r.rule, r.trace, r.words = rule, trace, r.words[:0]
	budget.Reserve(m.env.Budget, &r.words, m.lanes*trace.Width)
	r.words = r.words[:m.lanes*trace.Width]
	return r.words
}

// StateRule records the rule of a for command, which the catalog does not keep, and returns the trace with which
// to Record its firings. It returns nil if the database keeps no history.
func (m *Machine) StateRule(rule *types.Rule) *types.Trace {
	r, log := &m.recording, m.env.DB.History
	if log == nil {
		return nil
	}
	mem := m.env.Budget.Open()
	defer mem.Close()
	words := rulecode.Rule(rule, m.env.Store, mem)
	log.Enter(rule.At)
	log.Quote(rule.At.Source)
	r.once, r.onceAt = rule, log.State(history.Once, 0, history.Word(len(words)))
	log.Append(words...)
	return types.NewTrace(rule.Query, rule.Actions)
}

// source is that of what the rule's primitives and defaults add in passing.
func (r *recording) source() history.Source {
	if r.rule == r.once {
		return history.Command
	}
	return history.InRule + history.Source(r.rule.ID)
}

func (m *Machine) recordFirings(n int) {
	r, log := &m.recording, m.env.DB.History
	m.runTraced(n, r.trace, r.source())
	kept, width := 0, r.trace.Width
	for lane, changed := range r.changed[:n] {
		if changed {
			if kept != lane {
				copy(r.words[kept*width:], r.words[lane*width:][:width])
			}
			kept++
		}
	}
	switch {
	case kept == 0:
	case r.rule == r.once:
		log.Append(history.Header(history.FiredOnce, 0), value.Value(kept), history.Word(r.onceAt))
	default:
		log.Append(history.Header(history.Fired, r.rule.ID), value.Value(kept))
	}
	log.Append(r.words[:kept*width]...)
}

func (m *Machine) recordMerge(f *types.Func, key []value.Value) {
	r, log, old, proposed := &m.recording, m.env.DB.History, m.regs[0], m.regs[1]
	r.words = r.words[:0]
	budget.Reserve(m.env.Budget, &r.words, f.MergeTrace.Width)
	r.words = append(r.words, old, proposed)[:f.MergeTrace.Width]
	m.runTraced(1, f.MergeTrace, history.InMerge)
	if result := m.Result(0); r.changed[0] || result != old && result != proposed {
		log.Append(history.Header(history.Merged, f.Table))
		log.Append(key...)
		log.Append(r.words...)
	}
}

// runTraced runs the program on n matches, and fills in their words and whether they have changed anything.
func (m *Machine) runTraced(n int, trace *types.Trace, source history.Source) {
	r, log := &m.recording, m.env.DB.History
	outer := log.From(source)
	clear(r.changed[:n])
	m.loadConsts(n)
	for i := range m.program.Ops {
		op := &m.program.Ops[i]
		if op.Kind == types.Panic && r.trace != nil {
			failure := fault.Catch(func() { m.step(op, 1) })
			failure.Detail = Panicked{r.rule, slices.Clone(r.words[:len(trace.Witness)])}
			panic(failure)
		}
		if words, at := m.runTelling(op, n), int(trace.Slots[i]); at >= 0 {
			for _, word := range words {
				r.words[at], at = word, at+trace.Width
			}
		}
	}
	log.From(outer)
}

// runTelling runs an operation, notes the matches for which it has changed something, and returns its word for each.
// Whatever a primitive or a default adds in passing is left for the database to describe.
func (m *Machine) runTelling(op *types.Op, n int) (words []value.Value) {
	r, d, width := &m.recording, m.env.DB, len(op.Args)
	if op.Kind == types.Apply || op.Kind == types.Lookup {
		m.runOp(op, n)
		return m.column(op.Out, n)
	}
	words, next := r.effects[:n], value.Value(d.Classes())
	d.History.Quiet = true
	switch op.Kind {
	case types.Intern:
		m.runOp(op, n)
		r.noteFresh(m.column(op.Out, n), next)
	case types.Subsume:
		keys, t := m.gather(op.Args, n), d.Tables[op.Func.Table]
		t.InternBatch(keys, words)
		r.noteFresh(words, next)
		m.step(op, n)
	case types.Equate:
		d.Budget.Spend(n * (1 + width/2))
		d.Tables[op.Func.Table].EquateTelling(m.gather(op.Args, n), m.column(op.Out, n), words, m.observed.Has(op.Func.Table))
		for lane, effect := range words {
			r.changed[lane] = r.changed[lane] || effect != history.Nothing
		}
	case types.Set:
		d.Budget.Spend(n * (1 + width/2))
		keys, t := m.gather(op.Args, n), d.Tables[op.Func.Table]
		for lane, out := range m.column(op.Out, n) {
			key := keys[lane*width:][:width]
			r.changed[lane] = r.changed[lane] || !t.Redundant(key, out)
			t.Set(key, out)
		}
	case types.Union:
		d.Budget.Spend(2 * n)
		for lane, a := range m.column(op.Args[0], n) {
			r.changed[lane] = d.Union(op.Sort, a, m.column(op.Args[1], n)[lane]) || r.changed[lane]
		}
	default:
		m.step(op, n)
	}
	d.History.Quiet = false
	return words
}

// noteFresh copies classes into effects, and marks the first occurrence of each that is new. New classes count up from next.
func (r *recording) noteFresh(classes []value.Value, next value.Value) {
	for lane, class := range classes {
		if class == next {
			class, r.changed[lane] = class|history.Fresh, true
			next++
		}
		r.effects[lane] = class
	}
}
