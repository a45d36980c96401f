package browse_test

import (
	"testing"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/interp/interptest"
	"github.com/egglogd/egglogd/engine/internal/value"
)

func TestOnlyAClassThatARowHoldsHasAValidHandle(t *testing.T) {
	f := interptest.New(t, `(datatype A (X) (Y)) (datatype B (Z)) (sort Bs (Vec B)) (relation r (Bs))
		(X) (Y) (r (vec-of (Z))) (union (X) (Y)) (delete (Z))`)
	handles := f.Reader.Handles(f.Budget.Open())
	// The second class has been merged, the third lies only in a container, and the fourth is a relation's row.
	for class, want := range []string{"A", "", "B", "", ""} {
		wellMade := handles.Name(value.Value(class))
		if want == "" {
			interptest.Fails(t, fault.Stale, "is stale", func() { handles.Class(wellMade) })
		} else if sort, got := handles.Class(wellMade); sort.Name != want || int(got) != class {
			t.Errorf("class %d comes back as %d of %s", class, got, sort.Name)
		}
	}
}

func TestTheDigestCoversWhatCellsMean(t *testing.T) {
	seen := map[string]string{}
	for _, program := range []string{
		`(datatype E (A String)) (A "x")`, `(datatype E (A String)) (A "y")`, `(datatype E (B String)) (B "x")`, `(datatype F (A String)) (A "x")`,
		`(datatype E (A String)) (subsume (A "x"))`, `(datatype E (A f64)) (A 1.0)`, `(datatype E (A f64)) (A 2.0)`,
		`(sort V (Vec i64)) (datatype E (A V)) (A (vec-of 1))`, `(sort V (Vec i64)) (datatype E (A V)) (A (vec-of 2))`,
		`(sort V (UnstableFn (i64 i64) i64)) (datatype E (A V)) (A (unstable-fn "+"))`, `(sort V (UnstableFn (i64 i64) i64)) (datatype E (A V)) (A (unstable-fn "-"))`,
	} {
		f := interptest.New(t, program)
		handle := f.Reader.Handles(f.Budget.Open()).Name(0)
		if other, ok := seen[handle]; ok {
			t.Errorf("%s and %s have the same handles", program, other)
		}
		seen[handle] = program
	}
}
