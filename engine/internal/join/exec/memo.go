package exec

import (
	"math"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/index"
	"github.com/egglogd/egglogd/engine/internal/join/plan"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// A search can come to the same place in many ways, so it keeps two memos.
//
// A part's results depend only on its frontier. The memo of results says, for the values of that, that the part has no
// match, or lists the outputs that it gives. That is a tree decomposition whose bags are made only where they are needed.
//
// In a Distinct search, the outputs so far and the frontiers of the parts that will bind the others are a state. A
// state that has been visited, and has had matches, can give nothing new.
//
// Most searches gain from neither. So each part pays for its probes from a small share of the work done beneath it, and
// from the work that its probes have saved. The memos' sizes are bounded by the tables', and never by free memory.

const (
	// warmUp is the work that a task does before it memoizes anything.
	warmUp = 512
	// probeWork is the cost of a probe, in rows proposed. A part may spend one share of its work on each kind of probe.
	probeWork, share = 8, 32
	// matchWork is the cost of acting on a match.
	matchWork = 2
	// A list is replayed only if solving the part in place costs so much for each of its results. Replaying passes the memo of states by.
	shortList = 8
	// A part may make so many probes on trust. Once it is out of credit, it saves up for as many, since hits come close together.
	firstProbes = 16
	// maxKey is the most words in a key.
	maxKey = 48
)

type memo struct {
	// from is the Work after which the memos are used.
	from                    int64
	results, visited, given index.Words
	sites                   []site // by part
	task                    uint64
	// gain is the work that the memos have saved, less that which they have cost. Listing is the part of that cost that has gone into lists.
	// Repeated is the work of the parts with few results whose frontiers have come again.
	gain, listing, began, repeated int64
	// farHits counts the visits that an earlier piece of the task has saved.
	farHits int
	piece   uint32
	// unsolved counts the parts without outputs that have counted as Matched because their state had been visited.
	unsolved int

	// recording is set while a part is solved on its own, for a list of its results. Those lie in recorded.
	recording *recording
	recorded  []uint32
	serials   uint32
	key       [maxKey]uint32

	worker  *Worker
	budget  *budget.Budget
	bytes   int
	maxSize int64
}

// site is what a task knows of one part.
type site struct {
	task uint64
	// usual follows the median of the work of solving the part in place. The mean would be that of a few first
	// visits, which do the work of many later ones.
	usual int64
	// Each is a credit, in shares of a unit of work.
	results, visited, listing int64
}

type recording struct {
	part   *plan.Part
	serial uint32
	count  uint32
}

// The words of an entry of results.
const (
	resultCount = iota // the number of results, or unlisted
	resultList         // the offset of the first
	resultWork         // what solving the part has taken, if that is known and its results were few

	unlisted = math.MaxUint32
)

// Forget begins a task with empty memos.
func (w *Worker) Forget() {
	w.memo.free()
	w.NextVariant()
}

func (m *memo) free() {
	if m.bytes > freeBytes {
		m.budget.Refund(m.bytes - freeBytes)
	}
	if m.bytes > 0 {
		m.results, m.visited, m.given, m.recorded, m.bytes = index.Words{}, index.Words{}, index.Words{}, nil, 0
	}
}

// NextVariant begins a task with only the outputs that have had a match.
func (w *Worker) NextVariant() {
	m := &w.memo
	m.results.Empty()
	m.visited.Empty()
	m.task, m.repeated = m.task+1, 0
	m.from, m.began, m.gain, m.listing, m.farHits, m.recording, m.worker, m.maxSize = w.Work+warmUp, w.Work, 0, 0, 0, nil, w, 0
	if !w.Plan.Memoizes || w.OnlyNew {
		m.from = math.MaxInt64
	} else if w.Eager {
		m.from = 0
	}
}

// MemoPays reports whether the memos have made the task much cheaper, or promise to: repeats get more frequent as they fill.
func (w *Worker) MemoPays() bool { return 8*w.memo.gain+32*w.memo.repeated > w.Work-w.memo.began }

// Charge is that of index.Payer.
func (m *memo) Charge(bytes int) {
	if more := m.bytes + bytes - max(m.bytes, freeBytes); more > 0 {
		m.budget = m.worker.own().Env.Budget
		m.budget.Charge(more)
	}
	m.bytes += bytes
}

// Poll is that of index.Payer, and is called only for a table that has been charged for.
func (m *memo) Poll() { m.budget.Poll() }

// full reports whether a table has all the words that it may.
func (m *memo) full(t *index.Words) bool {
	if m.maxSize == 0 {
		m.maxSize = min(1<<19+32*m.worker.Views.Rows(), 1<<28)
	}
	return t.Size >= m.maxSize
}

// tidy runs between the pieces of a task, when no list is being read. States that come again only within a piece would just fill the cache.
func (m *memo) tidy() {
	const cached = 1 << 13
	if m.piece++; m.visited.Entries > cached && 16*m.farHits < m.visited.Entries {
		m.visited.Empty()
		m.farHits = 0
	}
	if m.results.Entries > 0 && m.full(&m.results) {
		m.results.Empty()
	}
}

func (m *memo) siteOf(part *plan.Part) *site {
	if int(part.ID) >= len(m.sites) {
		m.sites = resized(m.sites, int(m.worker.Plan.Parts))
	}
	s := &m.sites[part.ID]
	if s.task != m.task {
		first, ample := int64(firstProbes*probeWork*share), int64(1<<20)
		if *s = (site{task: m.task, results: first, visited: first}); m.worker.Eager {
			*s = site{task: m.task, usual: 64, results: ample, visited: ample, listing: ample}
		}
	}
	return s
}

func (w *Worker) layout(part *plan.Part) *plan.Layout {
	if part.Layout == nil {
		w.planner().PlanLayout(part)
	}
	return part.Layout
}

// extend appends the values of some registers to a key. It returns nil if that is nil or gets too long.
func (w *Worker) extend(key []uint32, regs []plan.Reg) []uint32 {
	if key == nil || len(key)+len(regs) >= maxKey {
		return nil
	}
	for _, r := range regs {
		key = append(key, uint32(w.regs[r]))
	}
	return key
}

func (m *memo) frontierKey(w *Worker, part *plan.Part) []uint32 {
	return w.extend(append(m.key[:0], uint32(part.ID)), w.layout(part).Frontier)
}

// resting is how far below zero a credit is kept while it is being saved up.
const resting = firstProbes * probeWork * share

func earn(credit, work int64) int64 {
	if credit < 0 && credit+work >= 0 {
		credit += resting
	}
	return credit + work
}

// probe pays for a probe from a credit, and reports whether it could.
func (m *memo) probe(w *Worker, credit *int64) bool {
	if *credit < 0 {
		return false
	}
	if *credit, m.gain, w.Work = *credit-probeWork*share, m.gain-probeWork, w.Work+probeWork; *credit < 0 {
		*credit -= resting
	}
	return true
}

func (m *memo) save(credit *int64, work int64) {
	*credit, m.gain = earn(*credit, work*share), m.gain+work
}

// stateKey has the outputs, and the frontiers of the parts that bind some, from p on. It zeroes those that are unbound.
// It also returns the table for that key: a state with no such part is just some outputs, and holds in every variant.
func (m *memo) stateKey(w *Worker, p pending) ([]uint32, *index.Words) {
	key, outputs, in := append(m.key[:0], 0, 0), w.Plan.Query.Outputs, &m.given
	if r := m.recording; r != nil {
		key[1], outputs, in = r.serial, r.part.Layout.Locals[:r.part.Outputs], &m.visited
	}
	for ; key != nil; p = w.agenda[p.next] {
		if p.part.Outputs > 0 {
			l := w.layout(p.part)
			for _, r := range l.Locals[:p.part.Outputs] {
				w.regs[r] = 0
			}
			key, in = w.extend(append(key, uint32(p.part.ID)), l.Frontier), &m.visited
		}
		if p.next == none {
			break
		}
	}
	if key = w.extend(key, outputs); key != nil {
		key[0] = uint32(len(key))
	}
	return key, in
}

// solve is Worker.expand with the memos.
func (m *memo) solve(w *Worker, p pending, c *plan.Choice, depth Outcome) Outcome {
	s, visits := m.siteOf(p.part), false
	if w.Distinct && len(w.Plan.Query.Outputs) > 0 && m.probe(w, &s.visited) {
		if key, in := m.stateKey(w, p); key != nil {
			if at := in.Find(key); at != 0 {
				m.save(&s.visited, int64(in.Data[at]))
				m.farHits += int(value.FromBool(in.Data[at+1] != m.piece && in == &m.visited))
				m.unsolved += int(value.FromBool(p.part.Outputs == 0))
				return Matched
			}
			visits = true
		}
	}
	before, matches := w.Work, w.Matches
	result, inPlace := m.useResults(w, p, c, depth)
	work := w.Work - before
	if s = m.siteOf(p.part); inPlace && work+matchWork*(w.Matches-matches) > s.usual {
		s.usual += 1 + s.usual/4
	} else if inPlace {
		s.usual -= s.usual / 5
	}
	s.results, s.visited, s.listing = earn(s.results, work), earn(s.visited, work), s.listing+3*work
	if visits && result == Matched {
		if key, in := m.stateKey(w, p); in.Find(key) == 0 {
			m.note(in, key, work+w.Matches-matches)
		}
	}
	return result
}

// note enters a state in a table, which is emptied if it is full.
func (m *memo) note(in *index.Words, key []uint32, work int64) {
	if m.full(in) {
		in.Empty()
	}
	in.Add(m, key, uint32(min(work, math.MaxInt32)), m.piece)
}

// useResults solves the agenda by the list of its top part's results, if there is a short one, and else in place.
func (m *memo) useResults(w *Worker, p pending, c *plan.Choice, depth Outcome) (result Outcome, inPlace bool) {
	s, plain := m.siteOf(p.part), p.part.Atoms == 1 && !w.Plan.Projects && len(w.Plan.Query.Calls) == 0 // its index lists its results
	if plain || !m.probe(w, &s.results) || m.frontierKey(w, p.part) == nil {
		return w.expand(p, c, depth), true
	}
	if at := m.results.Find(m.frontierKey(w, p.part)); at != 0 {
		// A frontier that has come twice is likely to come again.
		usual := max(s.usual, int64(m.results.Data[at+resultWork]))
		listed := m.results.Data[at+resultCount] == unlisted && m.list(w, p, c, depth, at, usual)
		entry, s := m.results.Data[at:], m.siteOf(p.part)
		if count := int64(entry[resultCount]); count <= 1 || count <= usual/shortList {
			if saved := max(int64(entry[resultWork]), usual*min(count, 1)) - count; !listed {
				m.save(&s.results, saved)
				s.listing += saved * share * min(count, 1)
			}
			return m.replay(w, p, at, depth), false
		}
		return w.expand(p, c, depth), true
	}
	before, matches, unsolved := w.Work, w.Matches, m.unsolved
	if result = w.expand(p, c, depth); result == Stopped || m.full(&m.results) {
		return result, true
	}
	key, work := m.frontierKey(w, p.part), uint32(min(w.Work-before, math.MaxInt32))
	switch {
	case result != Matched && w.failed == p.part:
		m.results.Add(m, key, 0, 0, work)
	case p.part.Costly > 0: // a call that has been put off may yet reject what the part has matched
	case p.part.Outputs == 0 && w.Distinct && m.unsolved != unsolved:
	case p.part.Outputs == 0 && w.Distinct:
		at := m.results.Add(m, key, 1, 0, 0)
		m.results.Data[at+resultList] = uint32(len(m.results.Data))
		m.appendResult(w, &m.results.Data, p.part)
	default:
		few := p.next == none && m.recording == nil && int64(work) > shortList*(w.Matches-matches+probeWork)
		m.results.Add(m, key, unlisted, 0, work*uint32(value.FromBool(few)))
	}
	return result, true
}

// kept returns the registers that a part's result is kept with. Only a witness needs more than the outputs.
func (w *Worker) kept(part *plan.Part) []plan.Reg {
	if w.Witness != nil {
		return part.Layout.Locals
	}
	return part.Layout.Locals[:part.Outputs]
}

func (m *memo) appendResult(w *Worker, words *[]uint32, part *plan.Part) {
	index.ReserveWords(m, words, len(w.kept(part)))
	for _, r := range w.kept(part) {
		*words = append(*words, uint32(w.regs[r]))
	}
}

// list solves a part on its own, as far as its credit goes, and puts its results in an entry. It reports whether it has.
func (m *memo) list(w *Worker, p pending, c *plan.Choice, depth Outcome, at uint32, usual int64) bool {
	s := m.siteOf(p.part)
	allowed := min(s.listing/share, (w.Work-m.began)/4+max(m.gain, 0)-m.listing)
	known := int64(m.results.Data[at+resultWork])
	if m.repeated, m.results.Data[at+resultWork] = m.repeated+known, 0; w.Eager {
		allowed = usual
	} else if known > 0 {
		allowed = max(allowed, 2*known)
	} else if allowed < 2*usual || usual < 2*probeWork {
		return false
	}
	if m.full(&m.results) {
		return false
	}
	m.serials++
	outer, own, first, before, limit := m.recording, recording{part: p.part, serial: m.serials}, len(m.recorded), w.Work, w.limit
	m.recording, p.next = &own, none
	w.Limit(min(allowed, limit-before))
	whole := w.expand(p, c, depth) != Stopped
	if m.recording, w.due = outer, 0; w.limit >= 0 {
		w.limit = limit
	}
	work := w.Work - before
	// A list that is used at once has also done the work of solving the part in place.
	if s = m.siteOf(p.part); whole && int64(own.count) <= usual/shortList {
		work = max(work-usual, 0)
	}
	s.listing, m.listing, m.gain = s.listing-work*share, m.listing+work, m.gain-work
	if whole {
		index.ReserveWords(m, &m.results.Data, len(m.recorded)-first)
		m.results.Data[at+resultCount], m.results.Data[at+resultList] = own.count, uint32(len(m.results.Data))
		m.results.Data[at+resultWork] = uint32(known)
		m.results.Data = append(m.results.Data, m.recorded[first:]...)
		m.results.Size += int64(own.count) * int64(p.part.Outputs)
	}
	m.recorded = m.recorded[:first]
	return whole
}

// record adds the present match to the list that is being made, unless the search is Distinct and it has that result.
func (m *memo) record(w *Worker) Outcome {
	r := m.recording
	if key := w.extend(append(m.key[:0], 0, r.serial), r.part.Layout.Locals[:r.part.Outputs]); key != nil && w.Distinct {
		if key[0], w.Work = uint32(len(key)), w.Work+probeWork/2; m.visited.Find(key) != 0 {
			return Matched
		}
		m.note(&m.visited, key, probeWork)
	}
	if r.count++; int64(r.count)*int64(r.part.Outputs) > m.maxSize/4 {
		return Stopped
	}
	m.appendResult(w, &m.recorded, r.part)
	return Matched
}

// replay solves the rest of the agenda for each listed result of its top part.
func (m *memo) replay(w *Worker, p pending, at uint32, depth Outcome) Outcome {
	count, next, regs := m.results.Data[at+resultCount], m.results.Data[at+resultList], w.kept(p.part)
	if count == 0 {
		return w.exhaust(p)
	}
	for ; count > 0; count-- {
		if w.Work++; w.Work > w.due && w.poll() {
			return Stopped
		}
		for _, r := range regs {
			w.regs[r], next = value.Value(m.results.Data[next]), next+1
		}
		if below := w.resume(p.next, depth+1); below != Matched {
			return below
		}
	}
	return Matched
}
