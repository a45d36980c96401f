package interp

import (
	"fmt"
	"time"

	"github.com/egglogd/egglogd/engine/internal/deadline"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/ingest"
	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/proof/present"
	"github.com/egglogd/egglogd/engine/internal/readout"
	"github.com/egglogd/egglogd/engine/internal/state"
)

// explainResults explains why each extracted term equals the root that it was extracted for. The terms matter more
// than their proofs, so once the time or the memory runs short, the remaining ones are left out with a warning.
// Each root's best term comes before any root's other variants.
func explainResults(s *state.State, plan *deadline.Plan, roots []readout.Root, best *output.Extraction, to *sink) []*output.Explanation {
	p, work, depth := prover{s}, s.Budget.Open(), s.DB.Depth()
	explanations, made := make([]*output.Explanation, len(best.Terms)), 0
	s.Budget.Growing = true // the reply needs memory too
	defer func() { s.Budget.Growing = false }()
	failure := s.Budget.Try(plan.Halfway(time.Now(), s.DB.Rows()), func() {
		s.DB.Open()
		inserter := ingest.NewInserter(s.DB, s.Catalog, s.Machine, best.DAG, work)
		inserter.Insert(nil, nil)
		index := p.index(work)
		explain := func(root readout.Root, term int) {
			held := work.Held()
			built := index.Equal(root.Sort, root.Stated, inserter.Stated(best.Terms[term].Root), work)
			explanations[term] = p.vouch(built, present.Explain, to.held)
			work.Refund(work.Held() - held)
			made++
		}
		for _, bestOnly := range []bool{true, false} {
			first := 0
			for i, root := range roots {
				end := first + 1
				if best.Variants {
					end = first + best.Groups[i]
				}
				if bestOnly {
					explain(root, first)
				}
				for term := first + 1; term < end && !bestOnly; term++ {
					explain(root, term)
				}
				first = end
			}
		}
	})
	if work.Close(); s.DB.Depth() > depth {
		s.DB.Rollback(depth)
	}
	if s.Budget.Growing = false; failure != nil {
		to.warn(fault.Pos{}, fmt.Sprintf("not every result could be explained, only %d of %d: %s", made, len(explanations), failure.Message))
	}
	return explanations
}
