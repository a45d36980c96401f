package saturate_test

import (
	"slices"
	"testing"
	"time"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/interp/interptest"
	"github.com/egglogd/egglogd/engine/internal/saturate"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// counting adds one row in each iteration, for ever.
const counting = "(relation r (i64)) (r 0) (rule ((r n)) ((r (+ n 1))))"

// doubling has 2^(n+1) - 1 rows after n iterations.
const doubling = "(relation r (i64)) (r 1) (rule ((r n)) ((r (* 2 n)) (r (+ 1 (* 2 n)))))"

func newRunner(f *interptest.Fixture, control saturate.Control) *saturate.Runner {
	parts := saturate.Parts{DB: f.DB, Collector: new(f.DB.NewCollector()), Catalog: f.Catalog, Machine: f.Machine, Rules: f.Rules}
	r := saturate.NewRunner(parts, control, f.Budget.Open())
	f.Budget.Checkpoint = func() {
		if r.Saturating() {
			r.CheckLimits()
		}
	}
	return r
}

func follow(r *saturate.Runner, schedule string) *saturate.Runner {
	changesIn(r, schedule)
	return r
}

// changesIn follows a schedule, and counts its events.
func changesIn(r *saturate.Runner, schedule string) (events int) {
	course := r.Start(interptest.Parse[*syntax.Schedule]("(run-schedule " + schedule + ")"))
	defer course.Close()
	for event, ok := course.Next(); ok; event, ok = course.Next() {
		if events++; event.Failure != nil {
			panic(event.Failure)
		}
	}
	return events
}

func TestSchedulesRunTheirStepsAsOftenAsTheySay(t *testing.T) {
	for schedule, want := range map[string][2]int64{ // the iterations, and the rows of r
		"(run)":                                 {1, 2},
		"(repeat 0 (run))":                      {0, 1},
		"(repeat 3 (run) (run))":                {6, 7},
		"(seq (run) (repeat 2 (run)))":          {3, 4},
		"(saturate (run :until (r 5)))":         {5, 6},
		"(saturate (run few))":                  {4, 4},
		"(repeat 100 (run few))":                {4, 4},
		"(repeat 2 (saturate (run few)) (run))": {7, 6},
	} {
		f := interptest.New(t, counting+"(ruleset few) (rule ((r n) (< n 3)) ((r (+ n 1))) :ruleset few)")
		if r := follow(newRunner(f, saturate.Control{}), schedule); [2]int64{r.Iterations, int64(f.Rows("r"))} != want || r.Stop != saturate.Completed {
			t.Errorf("%s took %d iterations to %d rows, want %v", schedule, r.Iterations, f.Rows("r"), want)
		}
	}
}

func TestAMatchFiresOnceAndOnlyChangesAreAnnounced(t *testing.T) {
	f := interptest.New(t, "(relation r (i64)) (r 0) (rule ((r n) (< n 10)) ((r (+ n 1))))")
	r := newRunner(f, saturate.Control{})
	if changes := changesIn(r, "(saturate (run)) (run)"); r.Matches != 10 || f.Rules.Tally(0).Matches != 10 || changes != 10 {
		t.Errorf("%+v, with %d changes", r.Totals, changes)
	}
}

func TestEachLimitStopsAtTheLastWholeIteration(t *testing.T) {
	closed, asked := make(chan struct{}), 0
	close(closed)
	for _, c := range []struct {
		control saturate.Control
		stop    saturate.Stop
		rows    int
	}{
		{saturate.Control{Limits: saturate.Limits{Iterations: 3}}, saturate.IterationLimit, 15},
		{saturate.Control{MayIterate: func() bool { asked++; return asked <= 2 }}, saturate.IterationLimit, 7},
		{saturate.Control{Limits: saturate.Limits{Rows: 100}}, saturate.RowLimit, 63},
		{saturate.Control{Limits: saturate.Limits{Time: time.Second}, Started: time.Now().Add(-time.Minute)}, saturate.TimeLimit, 1},
		{saturate.Control{Interrupt: closed}, saturate.Interrupted, 1},
	} {
		f := interptest.New(t, doubling)
		r := follow(follow(newRunner(f, c.control), "(saturate (run))"), "(run)")
		if r.Stop != c.stop || f.Rows("r") != c.rows || f.DB.Depth() != 0 || r.Saturating() {
			t.Errorf("got %v at %d rows, want %v at %d", r.Stop, f.Rows("r"), c.stop, c.rows)
		}
	}
}

func TestTheMemoryLimitLeavesAQuarterFree(t *testing.T) {
	f := interptest.New(t, doubling)
	f.Budget.Limit = 1 << 20
	r := follow(newRunner(f, saturate.Control{}), "(saturate (run))")
	if r.Stop != saturate.MemoryLimit || r.Iterations < 10 || f.Rows("r") != 2<<r.Iterations-1 || f.Budget.Used() > 3<<18 || f.Budget.Growing {
		t.Errorf("%v after %d iterations, with %d rows in %d bytes", r.Stop, r.Iterations, f.Rows("r"), f.Budget.Used())
	}
}

func TestTheActionsOfAStoppedIterationCountInTheTime(t *testing.T) {
	f := interptest.New(t, doubling+"(run 12)")
	r := follow(newRunner(f, saturate.Control{Limits: saturate.Limits{Rows: 16_000}}), "(run)")
	if r.Stop != saturate.RowLimit || r.Iterations != 0 || r.Apply <= 0 {
		t.Errorf("%v with %+v", r.Stop, r.Totals)
	}
}

func TestAnErrorIsNotALimit(t *testing.T) {
	for schedule, c := range map[string]struct {
		kind fault.Kind
		want string
	}{
		"(repeat 5 (run))": {fault.Panic, "three"},
		"(run-with none)":  {fault.Invalid, "unknown scheduler none"},
	} {
		r := newRunner(interptest.New(t, counting+"(rule ((r 3)) ((panic \"three\")))"), saturate.Control{})
		if interptest.Fails(t, c.kind, c.want, func() { follow(r, schedule) }); r.Stop != saturate.Completed || r.Saturating() {
			t.Errorf("%s left the runner at %v", schedule, r.Stop)
		}
	}
}

func TestABannedRuleLosesNoMatch(t *testing.T) {
	f := interptest.New(t, counting+`(run 9) (relation copy (i64)) (ruleset c) (rule ((r n)) ((copy n)) :ruleset c)
		(let-scheduler s (back-off :match-limit 3 :ban-length 4))`)
	r, before := newRunner(f, saturate.Control{}), f.Rules.Schedulers[0]
	if follow(r, "(run-with s c)"); f.Rows("copy") != 0 || f.Rules.Schedulers[0].Bans[1].Times != 1 || before.Bans != nil {
		t.Errorf("%d rows are copied, and the scheduler went from %+v to %+v", f.Rows("copy"), before, f.Rules.Schedulers[0])
	}
	// The limit doubles from 3 to 6 to 12, which lets the ten matches through.
	if follow(r, "(saturate (run-with s c))"); f.Rows("copy") != 10 || r.Matches != 10 || f.Rules.Schedulers[0].Bans[1].Times != 2 {
		t.Errorf("%d rows are copied, with %+v", f.Rows("copy"), f.Rules.Schedulers[0])
	}
}

func TestSetOptionLimitsTheStepsThatNameNoScheduler(t *testing.T) {
	f := interptest.New(t, doubling)
	f.Rules.SetOption(nil, &syntax.SetOption{Name: syntax.MatchLimit, Value: 4})
	if follow(newRunner(f, saturate.Control{}), "(repeat 4 (run))"); f.Rows("r") != 15 {
		t.Errorf("there are %d rows", f.Rows("r"))
	}
}

func TestRunOnceSeesTheWholeDatabaseAndDeclaresNothing(t *testing.T) {
	f := interptest.New(t, counting+"(run 2)")
	r := newRunner(f, saturate.Control{})
	r.RunOnce(f.Rule(interptest.Parse[*syntax.Rule]("(rule ((r n)) ((r (+ n 100))))")))
	if r.Matches != 3 || f.Rows("r") != 6 || f.Rules.Len() != 1 {
		t.Errorf("%d matches gave %d rows", r.Matches, f.Rows("r"))
	}
}

func TestTheJournalRestoresTheTallies(t *testing.T) {
	f := interptest.New(t, "(ruleset idle) (rule () () :ruleset idle)"+counting+"(run 2)")
	before := f.Rules.Tally(1)
	r := follow(newRunner(f, saturate.Control{}), "(repeat 3 (run))")
	if changed := f.Rules.Changed(r.Journal()); !slices.Equal(changed, []int{1}) || f.Rules.Tally(1).Matches != 5 {
		t.Errorf("rules %v have changed, to %+v", changed, f.Rules.Tally(1))
	}
	if f.Rules.Restore(r.Journal()); f.Rules.Tally(1) != before {
		t.Errorf("got %+v, want %+v", f.Rules.Tally(1), before)
	}
}
