package subst_test

import (
	"testing"

	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/interp/interptest"
	"github.com/egglogd/egglogd/engine/internal/subst"
	"github.com/egglogd/egglogd/engine/internal/value"
)

func TestOnlyTheRowsThatLeadToAKeyAreCopiedAndEachOnce(t *testing.T) {
	f := interptest.New(t, `(datatype E (X) (Y) (Z) (F E) (P E E)) (sort M (Map E E)) (function root () E :no-merge) (function m () M :no-merge)
		(set (root) (P (P (F (X)) (F (X))) (F (F (Z))))) (set (m) (map-of (X) (Y)))`)
	out := func(name string) value.Value { return f.DB.Tables[f.Func(name).Table].Out(0) }
	depth, rows, read := f.DB.Open(), f.DB.Rows(), ""
	subst.Apply(f.DB, f.Func("root").Output, out("root"), out("m"), func(t *db.Table, _ []value.Value) { read += t.Name })
	f.DB.Settle()
	if f.DB.Commit(depth); read != "FPP" || f.DB.Rows() != rows+3 {
		t.Errorf("read %s, and added %d rows", read, f.DB.Rows()-rows)
	}
	f.Run("(check (P (P (F (Y)) (F (Y))) (F (F (Z)))))")
}
