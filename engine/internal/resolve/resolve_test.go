package resolve_test

import (
	"slices"
	"strconv"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/compile/compiletest"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/resolve"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
)

func TestEachNameIsTiedAndEveryUnknownOneIsReported(t *testing.T) {
	p := compiletest.New(types.Options{Extended: true}).Must(t, compiletest.Declarations)
	src := &fault.Source{Text: "(rule ((= e (G x _)) (H true $g) (< 1 n)) ((let y x) (union y z)))"}
	r, got := p.Begin(src), ""
	var describe func(n *syntax.Node)
	describe = func(n *syntax.Node) {
		if ref := resolve.Of(n); n.IsName() && !slices.Contains([]string{"rule", "=", "let", "union"}, n.Text()) {
			got += " " + n.Text() + ":" + [...]string{"literal", "wrong", "opaque", "local", "global", "table", "primitive"}[ref.Kind()]
			if ref.Kind() == resolve.Local {
				got += strconv.Itoa(ref.Index())
			} else if (ref.Kind() == resolve.Table || ref.Kind() == resolve.Global) && p.Decl(ref.Index()).Name != n.Text() {
				t.Errorf("%s is tied to %s", n.Text(), p.Decl(ref.Index()).Name)
			}
		}
		for i := range n.Items() {
			describe(&n.Items()[i])
		}
	}
	for part := range syntax.Parse(src, true, p.Budget) {
		r.RuleOf(part.Commands[0].(*syntax.Rule))
		describe(part.Commands[0].Form())
	}
	if want := " e:local0 G:table x:local1 _:local2 H:wrong true:literal $g:global <:primitive n:local3 y:local4 x:local1 y:local4 z:wrong"; got != want {
		t.Errorf("got %s", got)
	}
	if first := r.Errors.First; first.Message != "unknown function H" || first.Next.Message != "unknown variable z" || first.Next.Next != nil {
		t.Errorf("got %+v and %+v", first, first.Next)
	}
	if r.Variables[0].Reused || !r.Variables[1].Reused || r.Variables[2].Named || r.Variables[4].InQuery {
		t.Errorf("the variables are %+v", r.Variables)
	}
}
