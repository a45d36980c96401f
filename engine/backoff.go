package engine

import (
	"math"
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/join"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// backOff is a scheduler that holds back the rules that match too much, as egg's does.
//
// A banned rule keeps its watermark, so it loses no match: when it may run again
// it finds them afresh. A backOff is immutable, which lets marks and forks share it.
type backOff struct {
	syntax.BackOff
	name string
	bans []ban // by rule; those beyond its length have never been banned
}

type ban struct {
	times uint8
	// wait is the number of the rule's iterations until it may run, that one included.
	wait int64
}

// maxSchedulers bounds those that are declared, which are charged only where a push keeps their states.
const maxSchedulers = 64

const (
	maxSchedulerName = 256
	// maxBans is where a rule's bans stop doubling its limits.
	maxBans = 62
)

func newBackOff(c *syntax.Schedule) *backOff {
	return &backOff{BackOff: c.BackOff, name: strings.Clone(c.Scheduler.Text)}
}

func (r *run) declareScheduler(src *fault.Source, c *syntax.Schedule) {
	at := src.At(c.Scheduler.Offset)
	if slices.ContainsFunc(r.schedulers, func(b *backOff) bool { return b.name == c.Scheduler.Text }) {
		fault.Raise(fault.Invalid, at, "scheduler %s is already declared", c.Scheduler.Brief())
	}
	if len(r.schedulers) == maxSchedulers || len(c.Scheduler.Text) > maxSchedulerName {
		fault.Raise(fault.TooLarge, at, "at most %d schedulers can be declared, with names of up to %d bytes", maxSchedulers, maxSchedulerName)
	}
	r.schedulers = append(slices.Clip(r.schedulers), newBackOff(c))
}

func (p *preparation) findScheduler(name *syntax.Node) **backOff {
	p.budget.Spend(len(p.scope))
	for _, place := range slices.Backward(p.scope) {
		if (*place).name == name.Text {
			return place
		}
	}
	fault.RaiseHint(fault.Invalid, p.src.At(name.Offset), "declare it with (let-scheduler "+name.Brief()+" (back-off))",
		"unknown scheduler %s", name.Brief())
	return nil
}

// doubled returns n·2^times, or as near as an int64 comes.
func doubled(n int64, times uint8) int64 {
	if n > math.MaxInt64>>(times+1) {
		return math.MaxInt64 / 2
	}
	return n << times
}

// iterateWith runs an iteration under a scheduler, which it then replaces by its
// next state. It reports whether a rule is still held back.
func (r *run) iterateWith(place **backOff, rules []*types.Rule) (waiting bool) {
	next := **place
	r.budget.Spend(len(r.rules) / 8)
	next.bans = make([]ban, len(r.rules))
	copy(next.bans, (*place).bans)
	for _, rule := range rules {
		b := &next.bans[rule.ID]
		b.wait = max(b.wait-1, 0)
	}
	full := func() bool { return next.NodeLimit < math.MaxInt64 && int64(r.db.Nodes()) >= next.NodeLimit }
	progress := r.db.Progress()
	r.iterate(rules, func(rule *types.Rule, search *join.Search, since db.Epoch) bool {
		b := &next.bans[rule.ID]
		if b.wait > 0 || full() {
			return false
		}
		most := doubled(max(next.MatchLimit, int64(min(b.times, 1))), b.times)
		if search.Count(since, most) <= most {
			return true
		}
		*b = ban{min(b.times+1, maxBans), max(doubled(next.BanLength, b.times), 1)}
		return false
	})
	*place = &next
	least := int64(math.MaxInt64)
	for _, rule := range rules {
		if wait := next.bans[rule.ID].wait; wait > 0 {
			least, waiting = min(least, wait), true
		}
	}
	if waiting && progress == r.db.Progress() {
		// Nothing will happen until a ban ends, so skip to then.
		for _, rule := range rules {
			b := &next.bans[rule.ID]
			b.wait = max(b.wait-least, 0)
		}
	}
	return waiting && !full()
}
