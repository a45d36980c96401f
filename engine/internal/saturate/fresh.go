package saturate

import (
	"github.com/egglogd/egglogd/engine/internal/join"
	"github.com/egglogd/egglogd/engine/internal/strata"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// findNew gives the applier a rule's new matches, and returns their number as join.Joiner.Run does.
func findNew(j *join.Joiner, rule *types.Rule, turn *join.Turn, to *applier) int64 {
	if rule.Fired == nil {
		return j.Run(turn.Search, turn.Request, to)
	}
	fresh, request := strata.NewFresh(j.Env.DB, rule, to), turn.Request
	defer fresh.Close()
	if request.Witness = fresh.Witness(); request.Since == 0 {
		fresh.ExpectAll()
	}
	matches := j.Run(turn.Search, request, fresh)
	if !request.Limited || matches <= request.Most {
		fresh.Finish()
	}
	return matches
}
