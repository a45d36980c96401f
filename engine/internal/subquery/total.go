package subquery

import (
	"math/big"
	"math/bits"

	"github.com/egglogd/egglogd/engine/internal/join/exec"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// total folds the matches of a subquery. Its result does not depend on their order: a sum is exact until its end, where
// an i64 must fit and an f64 is rounded. It is also the sink of a search.
type total struct {
	kind types.SubqueryKind
	sort *value.Sort
	fold *prim.Instance
	env  *prim.Env

	count int64
	// high and low are a sum of integers, in 128 bits.
	high   int64
	low    uint64
	floats floatSum
	// pair holds the result of the primitive so far, and the next value. Failed says that it has been undefined.
	pair   [2]value.Value
	failed bool

	room [32]value.Value
}

func (t *total) begin(e *prim.Env) {
	t.env, t.count, t.high, t.low, t.failed = e, 0, 0, 0, false
	t.floats.clear()
}

func (t *total) add(v value.Value) {
	switch t.count++; {
	case t.kind == types.Sum && t.sort == value.I64:
		n := t.env.Int(v)
		low, carry := bits.Add64(t.low, uint64(n), 0)
		t.low, t.high = low, t.high+n>>63+int64(carry)
	case t.kind == types.Sum && t.sort == value.F64:
		t.floats.add(t.env.Float(v))
	case t.count == 1:
		t.pair[0] = v
	case !t.failed:
		t.pair[1] = v
		result, ok := t.fold.Apply(t.env, t.fold, t.pair[:])
		t.pair[0], t.failed = result, !ok
	}
}

func (t *total) result() (value.Value, bool) {
	e := t.env
	switch t.env = nil; {
	case t.kind == types.NotExists:
		return 0, t.count == 0
	case t.kind == types.Count:
		return e.FromInt(t.count), true
	case t.kind == types.Sum && t.sort == value.I64:
		if t.high != int64(t.low)>>63 {
			return 0, false
		}
		return e.FromInt(int64(t.low)), true
	case t.kind == types.Sum && t.sort == value.F64:
		return e.FromFloat(t.floats.rounded()), true
	case t.kind != types.Sum || t.count > 0:
		return t.pair[0], t.count > 0 && !t.failed
	case t.sort == value.BigRat:
		return e.FromRatio(e.FromBig(new(big.Int)), e.FromBig(big.NewInt(1))), true
	}
	return e.FromBig(new(big.Int)), true
}

// Room is that of exec.Sink.
func (t *total) Room() exec.Room { return exec.Room{Cells: t.room[:], Lanes: len(t.room)} }

// Flush is that of exec.Sink.
func (t *total) Flush(n int) {
	for _, v := range t.room[:n] {
		t.add(v)
	}
}
