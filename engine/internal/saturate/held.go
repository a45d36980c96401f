package saturate

import (
	"math"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/join"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// A banned rule finds its matches again when its ban ends, unless their rows have been deleted or subsumed
// meanwhile. So if anything may do that to a rule's tables, a ban first copies the matches into a hidden table.
// There they follow unions, marks and snapshots as any rows do. When the rule next runs, it acts on the
// held matches that its search can no longer find. All other rules pay nothing for this.
//
// With :hold-matches, every ban moves the matches there, and raises the rule's watermark past them. They are then
// owed: the rule acts on all of them when it next runs, and that scheduler lets it search again only afterwards.

// MaxHeld is the most matches that a ban holds. With more it holds none, since a ban exists to avoid such numbers.
const MaxHeld = 1 << 16

// fragile returns the tables from which a rule, or a command of the schedule, deletes or subsumes rows.
func (p *preparation) fragile() map[int]bool {
	if p.losing != nil {
		return p.losing
	}
	p.losing = map[int]bool{}
	for _, rule := range p.catalog.Rules {
		p.mem.Spend(1 + len(rule.Actions.Ops)/4)
		for i := range rule.Actions.Ops {
			if op := &rule.Actions.Ops[i]; op.Kind == types.Delete || op.Kind == types.Subsume {
				p.losing[op.Func.Table] = true
			}
		}
	}
	p.whole.EachCommand(func(command syntax.Command) {
		if a, ok := command.(*syntax.Action); ok && (a.Kind == syntax.Delete || a.Kind == syntax.Subsume) {
			if f := p.catalog.Lookup(a.Left.Head()); f != nil {
				p.losing[f.Table] = true
			}
		}
	})
	return p.losing
}

// holdMatches copies the matches of the rules that a step's scheduler is about to ban, if they are to be held.
func (r *Runner) holdMatches(s *schedule, p *preparation) {
	b := *s.scheduler
	if b.holdsOptions() || b.MatchLimit >= MaxHeld || !b.HoldMatches && len(p.fragile()) == 0 || b.full(r.db) {
		return
	}
	for _, rule := range s.rules {
		var ban Ban
		if rule.ID < len(b.Bans) {
			ban = b.Bans[rule.ID]
		}
		r.db.Budget.Count(1 + len(rule.Query.Atoms))
		since, most := r.since(rule), b.mostMatches(ban)
		// It is too early to know the matches of a rule that may have to wait.
		if rule.Waits || ban.Wait > 1 || most >= MaxHeld || !r.mayMatch(rule, &r.rules.states[rule.ID]) || b.HoldMatches && r.owed(rule) > 0 ||
			!b.HoldMatches && !slices.ContainsFunc(rule.Query.Atoms, func(a types.Atom) bool { return p.losing[a.Table] }) {
			continue
		}
		depth := r.db.Open()
		count := r.searchAside(rule, r.searchOf(rule), join.Request{Since: since, Limited: true, Most: MaxHeld}, nil)
		if r.db.Rollback(depth); most < count && count <= MaxHeld {
			r.hold(rule, since, b.HoldMatches)
		}
	}
}

// searchAside runs a search of a rule's query outside its turn.
func (r *Runner) searchAside(rule *types.Rule, search *join.Search, request join.Request, sink join.Sink) int64 {
	j := r.joiner()
	defer j.Return()
	r.applier.aim(rule, nil, nil)
	return j.Run(search, request, sink)
}

func (r *Runner) hold(rule *types.Rule, since db.Epoch, owed bool) {
	f := r.catalog.DeclareHeld(rule)
	if f == nil {
		return
	}
	q := *rule.Query
	q.Distinct = q.Distinct && !owed // the scheduler counts what is owed
	search, regs := join.New(r.db, &q), q.Witness()
	defer search.Close()
	depth := r.db.Open()
	sink := &holder{r.db.Tables[f.Table], owed, make([]value.Value, len(q.Outputs)), make([]value.Value, len(regs))}
	r.searchAside(rule, search, join.Request{Since: since, Witness: regs}, sink)
	if r.db.Settle(); owed {
		r.db.NextEpoch()
		r.db.RaiseWatermark(rule.ID)
	}
	r.db.Commit(depth)
}

// holder is a join.Sink that adds each match to a table.
type holder struct {
	table            *db.Table
	owed             bool
	outputs, witness []value.Value
}

func (h *holder) Room() join.Room { return join.Room{Cells: h.outputs, Witnesses: h.witness, Lanes: 1} }

func (h *holder) Flush(int) {
	if h.owed {
		h.table.Set(h.witness, value.FromBool(true))
	} else {
		h.table.Fill(h.witness, value.FromBool(false)) // a match that is owed stays so
	}
}

// owed counts the matches that a rule is owed.
func (r *Runner) owed(rule *types.Rule) (count int64) {
	if held := r.heldFor(rule); held != nil {
		for row := held.Next(0, held.Len(), 0); row < held.Len(); row = held.Next(row+1, held.Len(), 0) {
			r.db.Budget.Count(1)
			count += int64(held.Out(row))
		}
	}
	return count
}

// heldFor returns the table of a rule's held matches, or nil if it has none.
func (r *Runner) heldFor(rule *types.Rule) *db.Table {
	if f := r.catalog.Held(rule); f != nil && r.db.Tables[f.Table].Live() > 0 {
		return r.db.Tables[f.Table]
	}
	return nil
}

// release gives the applier a rule's held matches that are owed or have lost a row, and deletes all that are held.
func (r *Runner) release(rule *types.Rule) {
	q, held := rule.Query, r.heldFor(rule)
	if held == nil {
		return
	}
	mem := r.db.Budget.Open()
	defer mem.Close()
	m := match{db: r.db, query: q, regs: budget.Make[value.Value](mem, q.Regs), known: budget.Make[bool](mem, q.Regs)}
	for _, c := range q.Consts {
		m.regs[c.Reg], m.known[c.Reg] = c.In(r.db.Values), true
	}
	columns := q.Witness()
	room := r.applier.Room()
	for row := held.Next(0, held.Len(), 0); row < held.Len(); row = held.Next(row+1, held.Len(), 0) {
		witness := held.Row(row)[:len(columns)]
		held.Delete(witness)
		for i, reg := range columns {
			m.regs[reg], m.known[reg] = witness[i], true
		}
		if r.db.Budget.Count(1 + len(columns)); held.Out(row) == 0 && !m.lost() {
			continue
		}
		for i, reg := range q.Outputs {
			room.Cells[i*room.Lanes] = m.regs[reg]
		}
		copy(room.Witnesses, witness)
		r.applier.Flush(1)
	}
}

// match holds the registers of a held match. Those that are not known are classes which only one atom mentions.
type match struct {
	db        *db.DB
	query     *types.Query
	regs, key []value.Value
	known     []bool
}

// lost reports whether a row of the match had been deleted or subsumed when this iteration began.
// A function's row whose value has changed is not lost: the rule matches the new value instead.
func (m *match) lost() bool {
	var skip uint64
	if !m.query.SeesSubsumed {
		skip = math.MaxUint64
	}
	m.db.Budget.Tick()
	for _, atom := range m.query.Atoms {
		t, last := m.db.Tables[atom.Table], len(atom.Args)-1
		m.db.Budget.Spend(4 + last)
		m.key = m.key[:0]
		for _, reg := range atom.Args[:last] {
			m.key = append(m.key, m.regs[reg])
		}
		row, out := t.Find(m.key), atom.Args[last]
		if row >= t.Visible() || t.Skipped(row, skip) || atom.Constructor && m.known[out] && t.Out(row) != m.regs[out] {
			return true
		}
	}
	return false
}
