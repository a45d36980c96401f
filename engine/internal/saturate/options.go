package saturate

import (
	"math"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// optionScheduler names the scheduler that holds the limits that set-option sets. It runs every step that
// names no scheduler. It is kept among the declared ones, so that marks, forks and snapshots keep it too,
// and no program can name it, since the name has spaces.
const optionScheduler = "limits of set-option"

func (b *BackOff) holdsOptions() bool { return b.Name == optionScheduler }

// SetOption carries out a set-option command.
func (r *Rules) SetOption(src *fault.Source, c *syntax.SetOption) {
	next := BackOff{Name: optionScheduler, BackOff: syntax.BackOff{MatchLimit: math.MaxInt64, BanLength: syntax.DefaultBanLength, NodeLimit: math.MaxInt64}}
	if i := slices.IndexFunc(r.Schedulers, (*BackOff).holdsOptions); i >= 0 {
		next = *r.Schedulers[i]
	}
	if c.Name == syntax.MatchLimit {
		next.MatchLimit, next.Bans = c.Value, nil
	} else {
		next.NodeLimit = c.Value
	}
	others := slices.DeleteFunc(slices.Clone(r.Schedulers), (*BackOff).holdsOptions)
	if len(others) == MaxSchedulers {
		fault.Raise(fault.TooLarge, src.At(c.Form().Offset), "at most %d schedulers can be declared, and set-option needs one", MaxSchedulers)
	}
	r.Schedulers = slices.Concat(others, []*BackOff{&next})
}
