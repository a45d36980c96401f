// Package deadline divides the time until a call's deadline among saturation, extraction and the reply.
//
// Extraction takes time in proportion to the e-graph, so saturation must end the sooner, the more rows it has made.
// The time for a row is only an estimate. A caller therefore also extracts now and then while the rules run, which
// gives it an answer to fall back on, and corrects the estimate.
package deadline

import "time"

const (
	// firstPerRow is what extracting is taken to cost for each row until that has been measured, and leastPerRow
	// is the least that it is ever taken to cost.
	firstPerRow, leastPerRow = 500 * time.Nanosecond, 150 * time.Nanosecond
	// undoPerRow is what undoing or storing a row is taken to cost.
	undoPerRow = 40 * time.Nanosecond
	// measurable is the number of rows from which an extraction's time says something about larger ones.
	measurable = 4096
	// leastForReply is kept for the reply however near the deadline is, up to a third of the time.
	leastForReply = 15 * time.Millisecond
	// horizon is the distance of a deadline from which the estimate alone is safe for an e-graph that has just begun to grow.
	horizon = 10 * time.Second
)

// Plan is the division of one call's time. A nil Plan stands for a call without a deadline.
type Plan struct {
	window time.Duration
	// Saturation ends by lastIteration, and all work by end.
	lastIteration, end time.Time
	nextLook           time.Time
	// oldRows existed before the call, and settledRows after the last whole iteration.
	oldRows, settledRows int
	perRow               time.Duration
	// keeping says that time is being kept for a final schedule.
	keeping bool
	// nextGrowth, unless it is zero, is the number of new rows at which the next look is due whatever the time.
	nextGrowth int
}

// New returns the plan of a call that begins now, with so many rows. It returns nil if the deadline is zero.
func New(now, deadline time.Time, rows int) *Plan {
	if deadline.IsZero() {
		return nil
	}
	window := deadline.Sub(now)
	reply := max(window/8, min(leastForReply, window/3))
	return &Plan{
		window: window, lastIteration: deadline.Add(-max(window/5, reply)), end: deadline.Add(-reply),
		nextLook: now.Add(window / 16), oldRows: rows, settledRows: rows, perRow: firstPerRow,
	}
}

// Near reports whether an answer to fall back on is wanted even before the first iteration.
func (p *Plan) Near() bool { return p != nil && p.window < horizon }

// extraction estimates the time of extracting. The roots may reach few of a large session's
// rows, so the old ones cannot claim more than half of the call's time.
func (p *Plan) extraction(rows int) time.Duration {
	old := min(rows, p.oldRows)
	return min(time.Duration(old)*p.perRow, p.window/2) + time.Duration(rows-old)*p.perRow
}

// End is when work on a database of so many rows must stop. It is zero if there is no deadline.
func (p *Plan) End(rows int) time.Time {
	if p == nil {
		return time.Time{}
	}
	return p.end.Add(-time.Duration(max(rows-p.oldRows, 0)) * undoPerRow)
}

// Halfway is halfway from some moment to End. What is made by then can still be sent, even if it is large.
func (p *Plan) Halfway(from time.Time, rows int) time.Time {
	if p == nil {
		return time.Time{}
	}
	return from.Add(p.End(rows).Sub(from) / 2)
}

// MustStop reports whether saturation must stop, in an iteration that has come to so many rows.
func (p *Plan) MustStop(now time.Time, rows int) bool {
	rows = max(rows, p.settledRows)
	if p.keeping {
		now = now.Add(max(p.window/5, min(time.Duration(rows-p.oldRows)*finalPerRow, p.window/2)))
	}
	return !now.Before(p.lastIteration) || !now.Add(p.extraction(rows)).Before(p.End(rows))
}

// finalPerRow is what a final schedule is taken to cost for each row.
const finalPerRow = 2 * time.Microsecond

// KeepForFinal says whether saturation must leave time for a final schedule.
func (p *Plan) KeepForFinal(keep bool) {
	if p != nil {
		p.keeping = keep
	}
}

// Iterated notes the rows after a whole iteration, and reports whether it is time to extract from them.
func (p *Plan) Iterated(now time.Time, rows int) (look bool) {
	p.settledRows = rows
	if growth := rows - p.oldRows; p.nextGrowth > 0 && p.nextGrowth <= growth && growth <= smallGrowth {
		p.nextGrowth = 2 * growth
		return true
	}
	return !now.Before(p.nextLook)
}

// An e-graph is worth a search of its own once it has grown by firstGrowth rows, and is small up to smallGrowth.
const firstGrowth, smallGrowth = 256, 1 << 14

// LookWhileSmall asks for a look each time that a small e-graph has doubled. A search for shared terms does
// best in a small one, so a call with more time must not pass by those in which a call with less would have searched.
func (p *Plan) LookWhileSmall() {
	if p.Near() {
		p.nextGrowth = firstGrowth
	}
}

// Search is the time that a look at so many rows may spend on searching for shared terms.
func (p *Plan) Search(rows int) time.Duration {
	const longest = 20 * time.Millisecond
	if growth := rows - p.oldRows; p.nextGrowth == 0 || growth < firstGrowth || growth > smallGrowth {
		return 0
	}
	return min(p.window/16, longest)
}

// Looked notes an extraction that has just ended. Looking takes about a quarter of the time at most.
func (p *Plan) Looked(now time.Time, took time.Duration, rows int) {
	if rows >= measurable {
		// A larger e-graph fits the cache less well.
		p.perRow = max(3*took/time.Duration(2*rows), leastPerRow)
	}
	if next := now.Add(max(3*took, p.window/64)); next.After(p.nextLook) {
		p.nextLook = next
	}
}
