package engine

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
)

func (r *run) printSize(src *fault.Source, c *syntax.PrintSize) {
	if c.Name != nil {
		at := src.At(c.Name.Offset)
		f := r.catalog.Func(c.Name.Text, at)
		if f.Hidden {
			fault.Raise(fault.Invalid, at, "%s is a global or a hidden table, and has no size to print", c.Name.Brief())
		}
		r.emit(&Sizes{Tables: []TableSize{{f.Name, int64(r.db.Tables[f.Table].Live())}}, Single: true}, nil)
		return
	}
	mem := r.budget.Open()
	defer mem.Close()
	mem.Spend(8 * len(r.catalog.Funcs))
	mem.Charge(24 * len(r.catalog.Funcs))
	r.emit(&Sizes{Tables: r.tableSizes()}, mem)
}

// placeNamer names rules by position. It goes on from the last one, so that a
// source's rules, which come in order, take one pass over it.
type placeNamer struct {
	last fault.Pos
	line int
}

func (n *placeNamer) name(rule *types.Rule) string {
	at := rule.At
	if at.Source != n.last.Source || at.Offset < n.last.Offset {
		n.last, n.line = at.Source.At(0), at.Source.LinesBefore+1
	}
	n.line += fault.CountLines(at.Source.Text[n.last.Offset:at.Offset])
	n.last = at
	return fmt.Sprintf("%s:%d", at.Source.Name, n.line)
}

func (r *run) printStats(src *fault.Source, c *syntax.PrintStats) {
	mem := r.budget.Open()
	defer mem.Close()
	out := &Statistics{}
	var namer placeNamer
	for _, rule := range r.catalog.Rules {
		mem.Spend(64)
		mem.Charge(160)
		t := r.rules[rule.ID].tally
		out.Rules = append(out.Rules, RuleStats{
			Name: rule.Name, Named: rule.Named, Place: namer.name(rule), Ruleset: rule.Ruleset.Name, Matches: t.matches, Time: t.time,
		})
	}
	slices.SortStableFunc(out.Rules, func(a, b RuleStats) int { return cmp.Compare(a.Time, b.Time) })
	if c.File == nil {
		r.emit(out, mem)
		return
	}
	r.writeFile(c.File.Text, src.At(c.File.Offset), out.json(), false)
}

// json gives the statistics under the keys of egglog 3.0's report.
func (s *Statistics) json() []byte {
	type duration struct {
		Secs  int64 `json:"secs"`
		Nanos int64 `json:"nanos"`
	}
	sum := func(d duration, t time.Duration) duration {
		t += time.Duration(d.Secs)*time.Second + time.Duration(d.Nanos)
		return duration{int64(t / time.Second), int64(t % time.Second)}
	}
	matches, ruleTimes, rulesetTimes := map[string]int64{}, map[string]duration{}, map[string]duration{}
	for _, rule := range s.Rules {
		matches[rule.label()] += rule.Matches
		ruleTimes[rule.label()] = sum(ruleTimes[rule.label()], rule.Time)
		rulesetTimes[rule.Ruleset] = sum(rulesetTimes[rule.Ruleset], rule.Time)
	}
	data, _ := json.Marshal(map[string]any{ // maps of strings to numbers always encode
		"num_matches_per_rule": matches, "search_and_apply_time_per_rule": ruleTimes, "search_and_apply_time_per_ruleset": rulesetTimes,
	})
	return append(data, '\n')
}
