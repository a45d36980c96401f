package snapshot

import (
	"bytes"
	"encoding/binary"
	"io"
	"math"
	"strings"
	"time"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/codec"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/saturate"
	"github.com/egglogd/egglogd/engine/internal/state"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// Load reads a snapshot, which need not be trusted, into an empty state that has a mark open.
// Working room is charged to mem.
func Load(from io.Reader, s *state.State, mem *budget.Account) {
	load(from, s, snapshotMagic, mem, func(in *codec.Reader) {
		s.Catalog.Extended = !in.Bool()
		s.Catalog.Naive, s.Catalog.Strict = in.Bool(), in.Bool()
	})
}

// Apply reads a delta into a state that stands where the saved one stood before, and has a mark open.
// If the saved request had popped older marks, rewind is given the depth to return to, and must open a mark there.
func Apply(from io.Reader, s *state.State, mem *budget.Account, rewind func(depth int)) {
	load(from, s, deltaMagic, mem, func(in *codec.Reader) {
		if depth := in.Below(s.Depth(), "the number of pushes"); depth < s.Depth()-1 {
			rewind(depth)
		}
	})
}

// Sniff reports whether a file starts as a snapshot does, and returns a reader of the whole file.
func Sniff(file io.Reader) (whole io.Reader, isSnapshot bool) {
	var start bytes.Buffer
	if _, err := io.CopyN(&start, file, int64(len(snapshotMagic))); err != nil {
		file = failingReader{err}
	}
	return io.MultiReader(&start, file), start.String() == snapshotMagic
}

type failingReader struct{ err error }

func (r failingReader) Read([]byte) (int, error) { return 0, r.err }

func load(from io.Reader, s *state.State, magic string, mem *budget.Account, preamble func(*codec.Reader)) {
	s.Catalog.OnWarning = func(fault.Pos, string) {}
	failure := fault.Catch(func() {
		features := readHeader(from, magic) - 1
		recorded, additions := features&withHistory != 0, features&withAdditions != 0
		codec.Require(recorded || features&withCommands == 0, "its format has the text of commands, but no history")
		if magic == deltaMagic {
			codec.Require(recorded == s.Catalog.Proofs, "only one of the delta and the session records proofs")
		} else if recorded && !s.Catalog.Proofs {
			s.Catalog.Proofs = true
			s.DB.StartHistory()
		}
		in := codec.NewReader(from, mem)
		if additions {
			checkNeeds(in, s.Catalog.Extensions)
		}
		preamble(in)
		loader := db.NewLoader(s.DB, in, mem, magic == snapshotMagic)
		loader.Recorded = recorded
		loadStretches(in, s, loader, features)
		loadTallies(in, s.Rules)
		in.Close()
	})
	if failure == nil {
		return
	}
	// Any other failure, such as a type error in a declaration, means that the file is damaged.
	_, lacks := failure.Detail.(lacking)
	codec.Require(lacks || failure.Kind == fault.Snapshot || failure.Kind == fault.Memory || failure.Kind == fault.Aborted, failure.Message)
	panic(failure)
}

func readHeader(from io.Reader, magic string) (format uint32) {
	header := make([]byte, len(magic)+4)
	codec.ReadFull(from, header[:1])
	for i := range len(magic) {
		if header[i] != magic[i] {
			fault.Raise(fault.Snapshot, fault.Pos{}, "this is not an %s", strings.TrimRight(magic, "\x00"))
		}
		codec.ReadFull(from, header[i+1:][:1])
	}
	codec.ReadFull(from, header[len(magic)+1:])
	if format = binary.LittleEndian.Uint32(header[len(magic):]); format < 1 || format > lastFormat {
		fault.RaiseHint(fault.Snapshot, fault.Pos{}, "open it with a later release of egglogd",
			"the snapshot is of format %d, and this release reads formats up to %d", format, lastFormat)
	}
	return format
}

func loadStretches(in *codec.Reader, s *state.State, loader *db.Loader, features uint32) {
	for {
		loader.Load(func() { s.Compiler.Load(in, features&withDialects != 0, s.Declare) })
		if in.Bool() {
			s.Rules.Schedulers = loadSchedulers(in, s.Rules.Len(), features&withAdditions != 0)
		}
		pushes := in.Below(state.MaxPushes+1, "the number of pushes")
		if pushes == 0 {
			return
		}
		s.Push(int64(pushes))
	}
}

func readCount(in *codec.Reader) int64 {
	n := in.Uint()
	codec.Require(n <= math.MaxInt64, "a count is out of range")
	return int64(n)
}

func loadSchedulers(in *codec.Reader, rules int, additions bool) []*saturate.BackOff {
	schedulers := make([]*saturate.BackOff, in.Below(saturate.MaxSchedulers+1, "the number of schedulers"))
	for i := range schedulers {
		s := &saturate.BackOff{Name: in.String(), BackOff: syntax.BackOff{MatchLimit: readCount(in), BanLength: readCount(in), NodeLimit: readCount(in)}}
		s.HoldMatches = additions && in.Bool()
		codec.Require(len(s.Name) <= saturate.MaxSchedulerName, "a scheduler's name is too long")
		s.Bans = make([]saturate.Ban, in.Below(rules+1, "the number of bans"))
		for j := range s.Bans {
			s.Bans[j] = saturate.Ban{Times: uint8(in.Below(saturate.MaxBans+1, "a rule's bans")), Wait: readCount(in)}
		}
		schedulers[i] = s
	}
	return schedulers
}

func loadTallies(in *codec.Reader, rules *saturate.Rules) {
	for range in.Count() {
		rule := in.Below(rules.Len(), "a rule")
		rules.SetTally(rule, saturate.Tally{Matches: readCount(in), Time: time.Duration(readCount(in))})
	}
}
