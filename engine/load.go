package engine

import (
	"context"
	"encoding/binary"
	"io"
	"math"
	"strings"
	"time"

	"github.com/egglogd/egglogd/engine/internal/codec"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// Load returns the engine of a snapshot, which need not be trusted. The snapshot
// gives the language; of config, only Memory and Pool count.
func Load(ctx context.Context, from io.Reader, config Config) (*Engine, error) {
	e := New(config)
	if err := e.load(ctx, from, snapshotMagic, func(_ *run, in *codec.Reader) {
		if e.config.Dialect = DialectAuto; in.Bool() {
			e.config.Dialect = Dialect3
		}
		e.config.Naive, e.config.Strict = in.Bool(), in.Bool()
		e.catalog.Options = e.config.options()
	}); err != nil {
		return nil, err
	}
	return e, nil
}

// Apply makes the change that a Delta has saved, in an engine that stands where
// the changed one stood before. If it fails, the engine is closed.
func (e *Engine) Apply(ctx context.Context, delta io.Reader) error {
	return e.load(ctx, delta, deltaMagic, func(r *run, in *codec.Reader) {
		if depth := in.Below(r.depth+1, "the number of pushes"); depth < r.depth {
			r.rollback(depth)
			r.depth = depth
			r.open()
		}
	})
}

func (e *Engine) load(ctx context.Context, from io.Reader, magic string, begin func(*run, *codec.Reader)) error {
	_, err := e.serve(ctx, Request{}, func(r *run) {
		r.catalog.OnWarning = func(fault.Pos, string) {}
		failure := fault.Catch(func() {
			readHeader(from, magic)
			in := codec.NewReader(from, r.held)
			begin(r, in)
			r.loadHistory(in, magic == snapshotMagic)
			r.loadTallies(in)
			in.Close()
		})
		if failure != nil && failure.Kind != fault.Snapshot && failure.Kind != fault.Memory && failure.Kind != fault.Aborted {
			codec.Require(false, failure.Message)
		} else if failure != nil {
			panic(failure)
		}
	})
	if err != nil {
		e.Close()
	}
	return err
}

func readHeader(from io.Reader, magic string) {
	header := make([]byte, len(magic)+4)
	codec.ReadFull(from, header[:1])
	for i := range len(magic) {
		if header[i] != magic[i] {
			fault.Raise(fault.Snapshot, fault.Pos{}, "this is not an %s", strings.TrimRight(magic, "\x00"))
		}
		codec.ReadFull(from, header[i+1:][:1])
	}
	codec.ReadFull(from, header[len(magic)+1:])
	if version := binary.LittleEndian.Uint32(header[len(magic):]); version != formatVersion {
		fault.RaiseHint(fault.Snapshot, fault.Pos{}, "open it with a later release of egglogd",
			"the snapshot is of format %d, and this release reads format %d", version, formatVersion)
	}
}

func (r *run) loadHistory(in *codec.Reader, whole bool) {
	loader := r.db.NewLoader(in, r.held, whole)
	for {
		loader.Load(func() { r.catalog.Load(in, r.redeclare) })
		if in.Bool() {
			r.loadSchedulers(in)
		}
		pushes := in.Below(maxPushes+1, "the number of pushes")
		if pushes == 0 {
			return
		}
		r.push(int64(pushes))
	}
}

// redeclare carries out the declarations of a saved command, and nothing else.
func (r *run) redeclare(src *fault.Source) {
	mem := r.budget.Open()
	defer mem.Close()
	var declare func(*syntax.Program)
	declare = func(program *syntax.Program) {
		for _, c := range program.Commands {
			if deferred, ok := c.(*syntax.Deferred); ok {
				declare(r.expand(src, deferred, mem))
			} else if declares(c) {
				r.command(src, c)
			}
		}
	}
	for part := range syntax.Parse(src, r.catalog.Extended, r.budget) {
		declare(part)
	}
}

func readCount(in *codec.Reader) int64 {
	n := in.Uint()
	codec.Require(n <= math.MaxInt64, "a count is out of range")
	return int64(n)
}

func (r *run) loadSchedulers(in *codec.Reader) {
	schedulers := make([]*backOff, in.Below(maxSchedulers+1, "the number of schedulers"))
	for i := range schedulers {
		s := &backOff{name: in.String(), BackOff: syntax.BackOff{MatchLimit: readCount(in), BanLength: readCount(in), NodeLimit: readCount(in)}}
		codec.Require(len(s.name) <= maxSchedulerName, "a scheduler's name is too long")
		s.bans = make([]ban, in.Below(len(r.rules)+1, "the number of bans"))
		for j := range s.bans {
			s.bans[j] = ban{uint8(in.Below(maxBans+1, "a rule's bans")), readCount(in)}
		}
		schedulers[i] = s
	}
	r.schedulers = schedulers
}

func (r *run) loadTallies(in *codec.Reader) {
	for range in.Count() {
		rule := &r.rules[in.Below(len(r.rules), "a rule")]
		rule.tally = tally{matches: readCount(in), time: time.Duration(readCount(in))}
	}
}
