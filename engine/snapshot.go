package engine

import (
	"context"
	"encoding/binary"
	"io"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/codec"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// The format is described in docs/snapshots.md.
const (
	snapshotMagic = "egglogd snapshot"
	deltaMagic    = "egglogd delta\x00\x00\x00"
	formatVersion = 1
)

// Save writes a snapshot: all that decides how the engine goes on, pushed states included.
func (e *Engine) Save(ctx context.Context, to io.Writer) error {
	if err := e.usable(); err != nil {
		return err
	}
	return save(ctx, to, snapshotMagic, func(w *codec.Writer) {
		w.Bool(e.config.Dialect == Dialect3)
		w.Bool(e.config.Naive)
		w.Bool(e.config.Strict)
		e.saveHistory(w, -1)
		rules := make([]int, len(e.rules))
		for i := range rules {
			rules[i] = i
		}
		e.saveTallies(w, rules)
	})
}

func save(ctx context.Context, to io.Writer, magic string, body func(*codec.Writer)) error {
	if failure := fault.Catch(func() {
		_, err := to.Write(binary.LittleEndian.AppendUint32([]byte(magic), formatVersion))
		fault.Abort(err)
		w := codec.NewWriter(to, supervise(ctx).obey)
		body(w)
		w.Close()
	}); failure != nil {
		return publicError(failure)
	}
	return nil
}

// saveHistory writes what has happened since the mark at a depth, where -1 stands
// for the empty engine. Every later mark is one that push has opened.
func (s *state) saveHistory(w *codec.Writer, depth int) {
	from := s.now()
	if depth < 0 {
		from = mark{catalog: types.EmptyMark()}
	} else if depth < len(s.marks) {
		from = s.marks[depth]
	}
	ends := slices.Concat(s.marks[min(depth+1, len(s.marks)):], []mark{s.now()})
	for i, stretch := range s.db.Stretches(depth, w.Checkpoint) {
		to := ends[i]
		stretch.Save(w, func() { s.catalog.Save(w, from.catalog, to.catalog) })
		changed := !slices.Equal(from.schedulers, to.schedulers)
		if w.Bool(changed); changed {
			saveSchedulers(w, to.schedulers)
		}
		w.Int(int(to.pushes - from.pushes))
		from = to
	}
}

func saveSchedulers(w *codec.Writer, schedulers []*backOff) {
	w.Int(len(schedulers))
	for _, s := range schedulers {
		w.String(s.name)
		for _, limit := range []int64{s.MatchLimit, s.BanLength, s.NodeLimit} {
			w.Int(int(limit))
		}
		w.Int(len(s.bans))
		for _, b := range s.bans {
			w.Int(int(b.times))
			w.Int(int(b.wait))
		}
	}
}

func (s *state) saveTallies(w *codec.Writer, rules []int) {
	w.Int(len(rules))
	for _, rule := range rules {
		w.Int(rule)
		w.Int(int(s.rules[rule].matches))
		w.Int(int(s.rules[rule].time))
	}
}
