package saturate

import (
	"math"
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/compile"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// BackOff is a scheduler that holds back the rules that match too much, as egg's does.
//
// A banned rule keeps its watermark, so when it may run again it finds its matches afresh;
// held.go keeps those that it could not. A BackOff is immutable, which lets marks and forks share it.
type BackOff struct {
	syntax.BackOff
	Name string
	Bans []Ban // by rule; those beyond its length have never been banned
}

// Ban is what a scheduler remembers of a rule.
type Ban struct {
	// Times is how often the rule has been banned.
	Times uint8
	// Wait is the number of the rule's iterations until it may run, that one included.
	Wait int64
}

// The bounds on declared schedulers keep them small enough to be charged only when a push keeps a copy.
const (
	MaxSchedulers    = 64
	MaxSchedulerName = 256
	// MaxBans is the number of bans after which a rule's limits stop doubling.
	MaxBans = 62
)

func newBackOff(c *syntax.Schedule) *BackOff {
	return &BackOff{BackOff: c.BackOff, Name: strings.Clone(c.Scheduler.Text())}
}

func (r *Rules) declareScheduler(src *fault.Source, c *syntax.Schedule) {
	at := src.At(c.Scheduler.Offset)
	if slices.ContainsFunc(r.Schedulers, func(b *BackOff) bool { return b.Name == c.Scheduler.Text() }) {
		panic(compile.RedeclaredScheduler(src, c.Scheduler))
	}
	if len(r.Schedulers) == MaxSchedulers || len(c.Scheduler.Text()) > MaxSchedulerName {
		fault.Raise(fault.TooLarge, at, "at most %d schedulers can be declared, with names of up to %d bytes", MaxSchedulers, MaxSchedulerName)
	}
	r.Schedulers = append(slices.Clip(r.Schedulers), newBackOff(c))
}

func (p *preparation) findScheduler(name *syntax.Node) **BackOff {
	p.mem.Spend(len(p.scope))
	for _, place := range slices.Backward(p.scope) {
		if (*place).Name == name.Text() {
			return place
		}
	}
	panic(compile.UnknownScheduler(p.src, name))
}

// doubled returns n·2^times, or as near as an int64 comes.
func doubled(n int64, times uint8) int64 {
	if n > math.MaxInt64>>(times+1) {
		return math.MaxInt64 / 2
	}
	return n << times
}

// mostMatches is how many matches a rule may have without being banned.
func (b *BackOff) mostMatches(ban Ban) int64 {
	return doubled(max(b.MatchLimit, int64(min(ban.Times, 1))), ban.Times)
}

func (b *BackOff) full(d *db.DB) bool {
	return b.NodeLimit < math.MaxInt64 && int64(d.Nodes()) >= b.NodeLimit
}
