package join

import (
	"math"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// In (reach s a) (edge a b) (edge b c), with the outputs s and c, the last two atoms give the same for every s.
// Shortlists spare them their dead ends, but not the many ways that lead to one c. So where a bound output
// is no concern of the rest of a Distinct query, the search records the distinct outputs that the rest gives for the
// values of its frontier, and replays them when those values come again. One recording goes on at a time.

// The words of a finished recording. Its matches lie in the same table.
const (
	recordFirst  = iota // the offset of the first match
	recordCount         // the number of matches
	recordSaved         // the work that finding them again would take
	recordMask          // if there is none, what that is blamed on
	recordFailed        // and the item that has failed
)

// rest describes all that remains at a node, where that is worth recording.
type rest struct {
	part
	// below lists the registers that are yet to be bound. The first few are the outputs among them.
	below   []types.Reg
	outputs int
	// matched is what to blame for a replay that has matches.
	matched  blame
	fleeting bool
}

// recording is the one that is going on.
type recording struct {
	*rest
	// serial tells it from all others of the search. It is zero while none goes on.
	serial uint32
	count  uint32
	// lost is the work that the search would have skipped as explored, if it had not been recording.
	lost int64
	// seen counts the matches, the repeated ones too.
	seen int64
	// full says that a match has found no room.
	full bool
}

// matchWork is what passing a match on is taken to cost, in rows.
const matchWork = 2

// planRest returns nil unless several atoms remain at a node, and some bound output is not in their frontier.
// The planner must be at the node.
func (s *Search) planRest(n *node, labels []int32, open *part) *rest {
	if n.remaining < 2 || open.empty || len(n.pending) > 0 {
		return nil
	}
	r := &rest{part: s.part(labels, func(int32) bool { return true }, nil, -2)}
	passenger := false
	for _, output := range s.query.Outputs {
		if s.mem.Spend(1 + len(r.below)); s.isBound(output) {
			passenger = passenger || s.blameOf(output) != 0 && !slices.Contains(r.regs, output)
		} else if !slices.Contains(r.below, output) && len(r.below) <= maxKey {
			r.below = append(r.below, output)
		}
	}
	if r.outputs = len(r.below); !passenger || r.id == 0 || r.outputs > maxKey {
		return nil
	}
	for reg := range types.Reg(s.query.Regs) {
		if !s.isBound(reg) && !slices.Contains(r.below[:r.outputs], reg) {
			r.below = append(r.below, reg)
		}
	}
	r.matched = s.blameOf(r.regs...) | s.blameOf(s.query.Outputs...)
	r.fleeting = s.fixesRootRow(n, open.regs)
	s.nodes.Charge(128 + len(r.items) + 12*len(r.regs) + 4*cap(r.below))
	return r
}

// recorded returns the registers that a match is recorded with. Only a witness needs more than the outputs.
func (s *Search) recorded(r *rest) []types.Reg {
	if s.witness.regs != nil {
		return r.below
	}
	return r.below[:r.outputs]
}

// proposeReplaying replays the recording for the present frontier. If there is none, it tries the atom's rows, and makes one.
func (s *Search) proposeReplaying(n *node, c *choice) blame {
	m, site, r := &s.memory, &c.child.site, s.layoutOf(n, c).rest
	if r == nil || s.sink == nil {
		site.replaying.balance = math.MinInt64 / 2
		return s.proposeRows(n, c)
	}
	s.work += probeWork
	site.replaying.balance -= probePrice
	if at := m.records.find(s.keyOf(r.regs, r.id)); at != 0 {
		saved := rowPrice * (int64(m.records.words[at+recordSaved]) - matchWork*int64(m.records.words[at+recordCount]))
		site.replaying.save(saved)
		site.recording.save(saved)
		return s.replay(r, at)
	}
	if m.recording.serial != 0 || site.recording.balance < 0 {
		return s.proposeRows(n, c)
	}
	m.serials++
	m.recording = recording{rest: r, serial: m.serials}
	first, work := len(m.records.words), s.work
	cause := s.proposeRows(n, c)
	made := m.recording
	m.recording, work = recording{}, s.work-work
	extra := min(made.lost, work) + probeWork*(1+made.seen)
	site.recording.balance -= rowPrice * extra
	if key := s.keyOf(r.regs, r.id); made.full || !m.records.makeRoom(m.budget, len(key)+recordFailed+1, m.most()) {
		m.records.words = m.records.words[:first]
	} else {
		saved := min(max(work-made.lost, 0)+matchWork*made.seen, math.MaxInt32)
		m.records.add(key, uint32(first), made.count, uint32(saved), r.mask(cause), uint32(s.failed))
	}
	return cause
}

func (s *Search) replay(r *rest, at uint32) blame {
	records := &s.memory.records
	count, next := records.words[at+recordCount], records.words[at+recordFirst]
	if count == 0 {
		s.failed = int32(records.words[at+recordFailed])
		return r.cause(records.words[at+recordMask])
	}
	for regs := s.recorded(r); count > 0; count-- {
		s.env.Budget.Spend(1 + len(regs)/4)
		for _, reg := range regs {
			s.regs[reg], next = value.Value(records.words[next]), next+1
		}
		s.work++
		s.emit()
	}
	s.failed = noFailure
	return r.matched
}

// record adds the present match to the recording, and reports whether its outputs are new there.
func (s *Search) record() (fresh bool) {
	m := &s.memory
	r := &m.recording
	key := s.keyOf(r.below[:r.outputs], 0, r.serial)
	seen := &m.seen
	if r.fleeting {
		seen = m.beneathRootRow()
	}
	if r.seen++; seen.find(key) != 0 {
		return false
	}
	m.note(seen, key)
	regs := s.recorded(r.rest)
	if r.full = r.full || !m.records.makeRoom(m.budget, len(regs), m.most()); !r.full {
		for _, reg := range regs {
			m.records.words = append(m.records.words, uint32(s.regs[reg]))
		}
		r.count++
	}
	return true
}
