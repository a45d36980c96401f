package payload

import (
	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// EncodeReport converts a request's measures. The request may have taken effect already, so
// it does not fail for want of room, but leaves out the rules with the fewest matches.
func (r *Room) EncodeReport(stats engine.Stats, report engine.Report) *pb.Stats {
	all := report.Rules
	for i := range all {
		rule := &all[i]
		size := int64(64 + len(rule.Name) + len(rule.Place) + len(rule.Ruleset) + len(rule.EmptyTable))
		for _, stage := range rule.Join {
			size += int64(32 + len(stage.Atom))
		}
		if !r.TryTake(size, 256+4*size) {
			report.Rules = all[:i]
			break
		}
	}
	encoded := wire.EncodeReport(stats, report)
	encoded.RulesOmitted = int64(len(all) - len(report.Rules))
	return encoded
}
