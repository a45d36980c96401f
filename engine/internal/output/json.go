package output

import (
	"encoding/json"
	"time"
)

// JSON gives the statistics under the keys of egglog 3.0's report.
func (s *Statistics) JSON() []byte {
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
