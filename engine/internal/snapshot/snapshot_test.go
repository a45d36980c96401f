package snapshot_test

import (
	"bytes"
	"errors"
	"io"
	"os"
	"slices"
	"testing"
	"testing/iotest"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/interp/interptest"
	"github.com/egglogd/egglogd/engine/internal/snapshot"
	"github.com/egglogd/egglogd/engine/internal/state"
	"github.com/egglogd/egglogd/engine/internal/types"
)

const program = `(datatype E (N i64) (Add E E)) (sort V (Vec E)) (function name (V) String :merge new)
	(rewrite (Add a b) (Add b a) :name "swap") (let-scheduler s (back-off :match-limit 1))
	(let $e (Add (N 1) (Add (N 2) (N 3)))) (run-schedule (run-with s)) (push 2) (set (name (vec-of $e)) "e") (run 1)`

func save(s *state.State) []byte {
	var data bytes.Buffer
	snapshot.Save(&data, s, func() {})
	return data.Bytes()
}

func load(from io.Reader, b *budget.Budget) *state.State {
	s := state.New(b, types.Options{})
	depth := s.Open()
	snapshot.Load(from, s, b.Open())
	s.Commit(depth)
	return s
}

// apply reads a delta, and returns the depth to which it had to rewind, or else -1.
func apply(s *state.State, delta []byte) (rewound int) {
	depth, rewound := s.Open(), -1
	snapshot.Apply(bytes.NewReader(delta), s, s.Budget.Open(), func(to int) {
		s.Rollback(to)
		depth, rewound = s.Open(), to
	})
	s.Commit(depth)
	return rewound
}

// deltaOf runs a program and returns its change.
func deltaOf(f *interptest.Fixture, program string) []byte {
	var data bytes.Buffer
	depth := f.Open()
	f.Run(program)
	snapshot.SaveDelta(&data, f.State, depth, []int{0}, func() {})
	f.Commit(depth)
	return data.Bytes()
}

func TestASnapshotHoldsEveryPartOfTheState(t *testing.T) {
	options := types.Options{Extended: true, Naive: true, Strict: true}
	f := interptest.On(t, state.New(new(budget.Budget), options), program)
	data := save(f.State)
	s := load(iotest.OneByteReader(bytes.NewReader(data)), new(budget.Budget))
	if s.Catalog.Options != options || s.Pushes() != 2 || s.Rules.Tally(0) != f.Rules.Tally(0) || s.Rules.Tally(0).Matches == 0 {
		t.Errorf("got %+v, %d pushes and %+v", s.Catalog.Options, s.Pushes(), s.Rules.Tally(0))
	}
	if bans := s.Rules.Schedulers[0].Bans; len(bans) != 1 || bans[0].Times != 1 || !bytes.Equal(save(s), data) {
		t.Errorf("it saves other bytes, or has lost the ban: %v", bans)
	}
	interptest.On(t, s, `(check (= (name (vec-of $e)) "e") (Add (N 3) (N 2))) (pop 2) (check (Add (N 2) (N 3))) (fail (check (Add (N 3) (N 2))))`)
}

func TestADeltaBringsACopyUpToDate(t *testing.T) {
	f := interptest.New(t, program)
	follower := f.Fork(new(budget.Budget))
	for _, change := range []string{"", "(union (N 1) (N 2)) (run 2)", "(relation r (E)) (push) (r $e)", "(delete (N 3)) (let-scheduler other (back-off))"} {
		if rewound := apply(follower, deltaOf(f, change)); rewound != -1 || !bytes.Equal(save(follower), save(f.State)) {
			t.Errorf("after %q the states differ", change)
		}
	}
}

func TestADeltaRewindsTheMarksThatItsRequestPopped(t *testing.T) {
	f := interptest.New(t, program+"(push)")
	follower := f.Fork(new(budget.Budget))
	f.Rollback(1)
	if rewound := apply(follower, deltaOf(f, "(N 9)")); rewound != 1 || !bytes.Equal(save(follower), save(f.State)) {
		t.Errorf("it rewound to %d, and has %d pushes", rewound, follower.Pushes())
	}
}

func TestADeltaOfAnotherStateIsRefused(t *testing.T) {
	delta := deltaOf(interptest.New(t, program), "(N 9)")
	for _, other := range []string{"", "(push)", program + "(N 8)"} {
		interptest.Fails(t, fault.Snapshot, "", func() { apply(interptest.New(t, other).State, delta) })
	}
}

func readSample(t *testing.T, name string) []byte {
	data, err := os.ReadFile("../../testdata/format1/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestDamagedSnapshotsAreRefused(t *testing.T) {
	sample := readSample(t, "sample.snapshot")
	refused := func(data []byte, want string) {
		t.Helper()
		interptest.Fails(t, fault.Snapshot, want, func() { load(bytes.NewReader(data), new(budget.Budget)) })
	}
	for i := 0; i < len(sample) && !t.Failed(); i++ {
		flipped := slices.Clone(sample)
		flipped[i] ^= 1 << (i % 8)
		refused(flipped, "snapshot")
		refused(sample[:i], "cut short")
	}
	refused(append(slices.Clone(sample), 0), "more follows")
	refused([]byte("(datatype E)"), "not an egglogd snapshot")
	refused(readSample(t, "sample.delta"), "not an egglogd snapshot")
	refused([]byte("egglogd snapshot\x63\x00\x00\x00"), "format 99")
}

func TestAFullMemoryOrAFailingReaderIsNotTakenForDamage(t *testing.T) {
	sample, broken := readSample(t, "sample.snapshot"), errors.New("broken")
	interptest.Fails(t, fault.Memory, "out of memory", func() { load(bytes.NewReader(sample), &budget.Budget{Limit: 4 << 10}) })
	failure := fault.Catch(func() {
		load(io.MultiReader(bytes.NewReader(sample[:100]), iotest.ErrReader(broken)), new(budget.Budget))
	})
	if failure == nil || failure.Kind != fault.Aborted || !errors.Is(failure.Cause, broken) {
		t.Errorf("got %+v", failure)
	}
}
