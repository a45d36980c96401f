package interp

import (
	"fmt"
	"hash/maphash"
	"math"
	"time"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/extract"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/state"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/term"
)

// watcher reports each cheaper term that is found for some expressions.
type watcher struct {
	state    *state.State
	report   func(index int, best *output.Extraction) error // may be nil
	watches  []watch
	nextLook time.Time
}

type watch struct {
	src   *fault.Source
	expr  *syntax.Node
	found bool
	// shape tells the last term from others, if its cost has overflowed.
	cost, shape uint64
}

var shapeSeed = maphash.MakeSeed()

func shapeOf(dag term.DAG, mem *budget.Account) uint64 {
	var h maphash.Hash
	h.SetSeed(shapeSeed)
	for i := range dag {
		mem.Spend(32)
		_, _ = fmt.Fprint(&h, dag[i]) // a hash takes everything
	}
	return h.Sum64()
}

func newWatcher(s *state.State, exprs []string, report func(int, *output.Extraction) error, mem *budget.Account) *watcher {
	w := &watcher{state: s, report: report}
	for i, text := range exprs {
		mem.Charge(128)
		src, expr := expression(s, fmt.Sprintf("<watch %d>", i), text, mem)
		w.watches = append(w.watches, watch{src: src, expr: expr})
	}
	return w
}

// lookBetweenIterations looks at the expressions, unless looking has lately taken more than a fifth of the time.
func (w *watcher) lookBetweenIterations() {
	if len(w.watches) == 0 {
		return
	}
	start := time.Now()
	if start.Before(w.nextLook) {
		return
	}
	maxRows := w.state.DB.MaxRows
	w.state.DB.MaxRows = math.MaxInt
	for i := range w.watches {
		// The program may have yet to declare what the expression names.
		if failure := w.look(i); failure != nil && failure.Kind != fault.Type {
			panic(failure)
		}
	}
	w.state.DB.MaxRows = maxRows
	const share, negligible = 4, time.Millisecond
	if took := time.Since(start); took > negligible {
		w.nextLook = time.Now().Add(share * took)
	}
}

func (w *watcher) finish() {
	for i := range w.watches {
		if failure := w.look(i); failure != nil && (failure.Kind != fault.Type || !w.watches[i].found) {
			panic(failure)
		}
	}
}

// look reports a watched expression's term if it has one, and that is an improvement.
func (w *watcher) look(index int) *fault.Error {
	watched, mem := &w.watches[index], w.state.Budget.Open()
	defer mem.Close()
	var out *output.Extraction
	depth := w.state.Open()
	failure := fault.Catch(func() {
		roots, _ := evaluateRoots(w.state, watched.src, []*syntax.Node{watched.expr}, nil)
		out = w.state.Reader.Extract(nil, roots, 0, mem)
	})
	w.state.Rollback(depth)
	if failure != nil {
		if w.state.Reader.Forget(); failure.Kind.Expected() {
			return nil
		}
		return failure
	}
	// Costs that have overflowed cannot be compared, but extraction changes its choice only for one that is no dearer.
	cost, shape := out.Terms[0].Cost, uint64(0)
	if cost == extract.Overflow {
		shape = shapeOf(out.DAG, mem)
	}
	if !watched.found || cost < watched.cost || cost == watched.cost && shape != watched.shape {
		watched.found, watched.cost, watched.shape = true, cost, shape
		if w.report != nil {
			fault.Abort(w.report(index, out))
		}
	}
	return nil
}
