package snapshot

import (
	"encoding/binary"
	"io"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/codec"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/saturate"
	"github.com/egglogd/egglogd/engine/internal/state"
	"github.com/egglogd/egglogd/engine/internal/types"
)

const (
	snapshotMagic = "egglogd snapshot"
	deltaMagic    = "egglogd delta\x00\x00\x00"
)

// A file's format is 1 plus the numbers of the features that it has, so it is the lowest that can hold its content.
const (
	// withHistory means that each stretch holds its part of the history.
	withHistory = 1 << iota
	// withAdditions means that it declares something that the first release does not know. Its body starts
	// with the extensions that it needs.
	withAdditions
	// withDialects means that each declaration says how it is to be read, since one needs syntax.Auto.
	withDialects
	// withCommands means that the history has the text of commands, and records of the kinds that came with that.
	withCommands

	lastFormat = 1 + withHistory + withAdditions + withDialects + withCommands
)

// Save writes a snapshot: all that decides how the engine goes on, pushed states included.
// It changes nothing, and calls checkpoint often.
func Save(to io.Writer, s *state.State, checkpoint func()) {
	w, features := begin(to, s, snapshotMagic, -1, checkpoint)
	w.Bool(!s.Catalog.Extended)
	w.Bool(s.Catalog.Naive)
	w.Bool(s.Catalog.Strict)
	saveStretches(w, s, -1, features)
	rules := make([]int, s.Rules.Len())
	for i := range rules {
		rules[i] = i
	}
	saveTallies(w, s.Rules, rules)
	w.Close()
}

// SaveDelta writes what has happened since the mark at a depth, and the tallies of the given rules.
func SaveDelta(to io.Writer, s *state.State, depth int, rules []int, checkpoint func()) {
	w, features := begin(to, s, deltaMagic, depth, checkpoint)
	w.Int(depth)
	saveStretches(w, s, depth, features)
	saveTallies(w, s.Rules, rules)
	w.Close()
}

func begin(to io.Writer, s *state.State, magic string, depth int, checkpoint func()) (w *codec.Writer, features uint32) {
	if s.Catalog.Proofs {
		features |= withHistory | withCommands
	}
	from := markAt(s, depth).Catalog
	needs := s.Catalog.Needs(from)
	additions := len(needs) > 0 || s.Catalog.Additions(from) || holdsMatches(s.Now()) ||
		slices.ContainsFunc(s.Marks()[min(depth+1, s.Depth()):], holdsMatches)
	if additions {
		features |= withAdditions
	}
	if s.Catalog.NeedsDialects(from) {
		features |= withDialects
	}
	_, err := to.Write(binary.LittleEndian.AppendUint32([]byte(magic), 1+features))
	fault.Abort(err)
	if w = codec.NewWriter(to, checkpoint); additions {
		saveNeeds(w, needs)
	}
	return w, features
}

func holdsMatches(m state.Mark) bool {
	return slices.ContainsFunc(m.Schedulers, func(b *saturate.BackOff) bool { return b.HoldMatches })
}

// markAt returns the mark at a depth, where -1 stands for the empty engine, and Depth for the present.
func markAt(s *state.State, depth int) state.Mark {
	switch {
	case depth < 0:
		return state.Mark{Catalog: types.EmptyMark()}
	case depth < s.Depth():
		return s.Marks()[depth]
	}
	return s.Now()
}

// saveStretches writes what has happened since the mark at a depth. Every later mark is one that push has opened.
func saveStretches(w *codec.Writer, s *state.State, depth int, features uint32) {
	from, marks := markAt(s, depth), s.Marks()
	ends := slices.Concat(marks[min(depth+1, len(marks)):], []state.Mark{s.Now()})
	for i, stretch := range s.DB.Stretches(depth, w.Checkpoint) {
		to := ends[i]
		stretch.Save(w, func() { s.Catalog.Save(w, from.Catalog, to.Catalog, features&withDialects != 0) })
		changed := !slices.Equal(from.Schedulers, to.Schedulers)
		if w.Bool(changed); changed {
			saveSchedulers(w, to.Schedulers, features&withAdditions != 0)
		}
		w.Int(int(to.Pushes - from.Pushes))
		from = to
	}
}

func saveSchedulers(w *codec.Writer, schedulers []*saturate.BackOff, additions bool) {
	w.Int(len(schedulers))
	for _, s := range schedulers {
		w.String(s.Name)
		for _, limit := range []int64{s.MatchLimit, s.BanLength, s.NodeLimit} {
			w.Int(int(limit))
		}
		if additions {
			w.Bool(s.HoldMatches)
		}
		w.Int(len(s.Bans))
		for _, b := range s.Bans {
			w.Int(int(b.Times))
			w.Int(int(b.Wait))
		}
	}
}

func saveTallies(w *codec.Writer, all *saturate.Rules, rules []int) {
	w.Int(len(rules))
	for _, rule := range rules {
		w.Int(rule)
		w.Int(int(all.Tally(rule).Matches))
		w.Int(int(all.Tally(rule).Time))
	}
}
