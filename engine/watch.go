package engine

import (
	"fmt"
	"math"
	"time"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// watcher follows the expressions of Request.Watch.
type watcher struct {
	watches  []watch
	nextLook time.Time
}

type watch struct {
	src   *fault.Source
	expr  *syntax.Node
	found bool
	cost  uint64
}

func (r *run) parseWatches() {
	for i, text := range r.Watch {
		r.held.Charge(128)
		src, expr := r.expression(fmt.Sprintf("<watch %d>", i), text)
		r.watches = append(r.watches, watch{src: src, expr: expr})
	}
}

// lookAtWatches is called between iterations.
func (r *run) lookAtWatches() {
	if len(r.watches) == 0 {
		return
	}
	start := time.Now()
	if start.Before(r.nextLook) {
		return
	}
	maxRows := r.db.MaxRows
	r.db.MaxRows = math.MaxInt
	for i := range r.watches {
		// The program may have yet to declare what the expression names.
		if failure := r.look(i); failure != nil && failure.Kind != fault.Type {
			panic(failure)
		}
	}
	r.db.MaxRows = maxRows
	const share, negligible = 4, time.Millisecond
	if took := time.Since(start); took > negligible {
		r.nextLook = time.Now().Add(share * took)
	}
}

func (r *run) finishWatches() {
	for i := range r.watches {
		if failure := r.look(i); failure != nil && (failure.Kind != fault.Type || !r.watches[i].found) {
			panic(failure)
		}
	}
}

// look reports a watched expression's term if it has one, and that is an improvement.
func (r *run) look(index int) *fault.Error {
	w, mem := &r.watches[index], r.budget.Open()
	defer mem.Close()
	var out *Extraction
	depth := r.open()
	failure := fault.Catch(func() {
		roots, _ := r.roots(w.src, []*syntax.Node{w.expr}, nil)
		out = r.extraction(roots, 0, mem)
	})
	r.rollback(depth)
	if failure != nil {
		if r.dropExtractor(); failure.Kind.Expected() {
			return nil
		}
		return failure
	}
	if !w.found || out.Terms[0].Cost < w.cost {
		w.found, w.cost = true, out.Terms[0].Cost
		if r.OnImprovement != nil {
			fault.Abort(r.OnImprovement(index, out))
		}
	}
	return nil
}
